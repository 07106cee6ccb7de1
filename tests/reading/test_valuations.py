"""A call that cannot be right. Each carrier's losses reach 60%, 80%, 92% and then all of its size."""

import datetime

import pandas as pd
import pytest

from experience.checks.call import check_call
from experience.checks.context import Context
from experience.checks.valuations import Cause, faults
from experience.reading.call import LOSS_RATIOS
from tests.folders import outside
from tests.reading.steps import read, said

TODAY = datetime.date(2030, 1, 1)
PATTERN = [0.6, 0.8, 0.92, 1, 1]


def triangle(carrier, size, share=lambda year, lag: PATTERN[lag], *, square=False):
    return [
        f"{carrier},NY,{year},{year + lag}-12-31,{round(size * share(year, lag))}"
        for year in range(2019, 2024)
        for lag in range(5 if square else 2024 - year)
    ]


def call(*carriers, amounts="incurred_losses"):
    rows = [row for own in carriers for row in own]
    return read("\n".join([f"carrier,state,accident_year,valued,{amounts}", *rows]), LOSS_RATIOS, strict=True)


def audited(reading, **context):
    check_call(reading, Context(today=TODAY, **context))
    return reading


def known(year, lag):
    return min(lag, 2023 - year)


FAULTY = {
    "zeros below": (Cause.VANISHED, lambda year, lag: PATTERN[lag] * (lag == known(year, lag)), True),
    "a zero between": (Cause.VANISHED, lambda year, lag: PATTERN[lag] * ((year, lag) != (2020, 1)), False),
    "repeats below": (Cause.REPEATED, lambda year, lag: PATTERN[known(year, lag)], True),
    "a stale diagonal": (Cause.REPEATED, lambda year, lag: PATTERN[max(min(lag, 2022 - year), 0)], False),
    "increments": (Cause.INCREMENTS, lambda year, lag: [0.6, 0.2, 0.12, 0.08, 0][lag], False),
    "thousands at last": (Cause.UNITS, lambda year, lag: PATTERN[lag] / 1000 ** (year + lag == 2023), False),
    "thousands at first": (Cause.UNITS, lambda year, lag: PATTERN[lag] / 1000 ** (year + lag < 2022), False),
    "early zeros": (Cause.EARLY_ZEROS, lambda year, lag: PATTERN[lag] * (year + lag > 2020), False),
}


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_is_material_by_its_carriers_size(name):
    cause, share, square = FAULTY[name]
    for size, material in ((3e7, True), (1e5, False)):
        rows = call(triangle("Sound", 1e8), triangle("Odd", size, share, square=square)).rows
        assert {(one.carrier, one.cause, one.material) for one in faults(rows, TODAY)} == {
            ("Odd", cause, material)
        }


def test_a_fault_gives_its_year_and_dollars():
    rows = call(triangle("Odd", 1000, FAULTY["a zero between"][1])).rows
    assert [(one.year, one.stake) for one in faults(rows, TODAY)] == [(2020, 600)]
    early = faults(call(triangle("Odd", 1000)).rows, datetime.date(2023, 12, 30))
    assert {(one.cause, one.material) for one in early} == {(Cause.FUTURE, True)}


def test_ended_development_and_run_off_are_no_faults():
    def run_off(year, lag):
        return PATTERN[min(lag, 2022 - year)]

    closed = [row for row in triangle("Closed", 1e8, run_off, square=True) if row[10:14] < "2021"]
    assert faults(call(triangle("Sound", 1e8, square=True), closed).rows, TODAY) == []


def test_premium_may_be_blank_but_not_fall_to_zero():
    def causes(*premiums):
        rows = [f"A,NY,2020,{2020 + lag}-12-31,500,{premium}" for lag, premium in enumerate(premiums)]
        return [one.cause for one in faults(call(rows, amounts="paid_losses,net_premium").rows, TODAY)]

    assert causes("", 900) == causes(0, 900) == causes(900, "") == []
    assert causes(900, 0) == [Cause.PREMIUM_VANISHED]


def test_small_faults_of_one_cause_add_up_across_files():
    def odd(name):
        return triangle(name, 5e6, FAULTY["a zero between"][1])

    # Each puts $3 million at stake, of some $450 million.
    sound = triangle("Sound", 1e8)
    first = audited(call(odd("First")), valuations=call(sound).rows)
    assert not said(first)
    assert "First (2020): losses to date that fall to nothing" in said(first, "note")[0]
    (error,) = said(audited(call(odd("Second")), valuations=call(sound, odd("First")).rows), "error")
    assert "Second (2020)" in error
    assert "First" not in error
    assert not said(audited(call(triangle("First", 5e6)), valuations=call(odd("First")).rows))


def test_a_tiny_carrier_that_comes_first_is_only_warned():
    tiny = triangle("Tiny", 9000, FAULTY["a zero between"][1])
    assert said(audited(call(tiny)))[0].startswith("warning 264")
    assert audited(call(tiny), all_in=True).refused


def test_premium_in_other_units_than_the_losses_is_a_warning():
    reading = call(["A,NY,2020,2020-12-31,600000,1000"], amounts="incurred_losses,bureau_premium")
    assert "out of all scale" in said(audited(reading))[0]


@pytest.mark.parametrize("units", [1, 1000])
def test_real_triangles_have_nothing_to_clear(units):
    real = pd.read_csv(outside("wkcomp_pos.csv")).query("DevelopmentYear <= 1997")
    columns = {
        "carrier": real["GRNAME"],
        "state": "NY",
        "accident_year": real["AccidentYear"],
        "valued": real["DevelopmentYear"].astype(str) + "-12-31",
        "bureau_premium": real["EarnedPremDIR_D"] * units,
        "paid_losses": real["CumPaidLoss_D"] * units,
        "incurred_losses": (real["IncurLoss_D"] - real["BulkLoss_D"]) * units,
    }
    reading = audited(read(pd.DataFrame(columns).to_csv(index=False), LOSS_RATIOS), all_in=True)
    assert len(reading.rows) == 132 * 55
    assert not said(reading)
