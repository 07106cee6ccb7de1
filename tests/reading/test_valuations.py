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


@pytest.mark.parametrize(("losses", "premium"), [(1, 1000), (1000, 1)])
def test_thousands_in_one_column_are_refused_with_every_year(losses, premium):
    rows = [f"{row},{2e7 / premium:.0f}" for row in triangle("A", 1e7 / losses)]
    (error,) = said(audited(call(rows, amounts="incurred_losses,bureau_premium")), "error")
    assert "A, NY 2019–2023: the losses are out of all scale" in error


def test_small_carriers_out_of_scale_add_up():
    def warnings(*names):
        rows = [f"{name},NY,2020,2020-12-31,{3_000_000 + place},3000" for place, name in enumerate(names)]
        sound = call(triangle("Sound", 1e8)).rows
        return said(audited(call(rows, amounts="incurred_losses,bureau_premium"), valuations=sound))

    # Each puts $3 million at stake, of some $435 million.
    assert not warnings("A")
    assert [each[:11] for each in warnings("A", "B")] == ["warning 264"] * 2


def test_a_whole_call_in_thousands_is_told_by_its_claims():
    def counted(size):
        rows = [f"{row},250" for row in triangle("A", size)]
        return said(audited(call(rows, amounts="incurred_losses,lost_time_claims")))

    assert not counted(1e7)
    # The five years stand at 4.32 times the size, on 1,250 claims.
    assert "the losses come to $35 for each lost-time claim" in counted(1e4)[0]


def test_a_reserve_with_a_digit_too_many_is_questioned_where_it_matters():
    def slipped(year, lag):
        return PATTERN[lag] * (4 if (year, lag) == (2022, 1) else 1)

    sound = call(triangle("Sound", 1e8)).rows
    (warning,) = said(audited(call(triangle("A", 1e7, slipped)), valuations=sound))
    assert "A, NY 2022: losses at 24 months moved far more" in warning
    assert not said(audited(call(triangle("A", 1e6, slipped)), valuations=sound))


def test_the_same_call_under_another_name_is_questioned():
    accepted = call(triangle("Cedar Insurance", 1e7), triangle("Other", 2e7)).rows
    (warning,) = said(audited(call(triangle("Cedar Ins Co", 1e7)), valuations=accepted))
    assert "Cedar Ins Co, NY 2019–2023: it has the same losses as “Cedar Insurance”" in warning
    assert len(said(audited(call(triangle("A", 1e7), triangle("B", 1e7))))) == 1
    assert not said(audited(call(triangle("Cedar Insurance", 1e7)), valuations=accepted))


@pytest.mark.parametrize(("size", "questioned"), [(1e4, True), (1.75e7, True), (1.05e7, False)])
def test_a_correction_far_from_what_it_replaces_is_questioned(size, questioned):
    warnings = said(audited(call(triangle("A", size)), valuations=call(triangle("A", 1e7)).rows))
    assert ["far from what it replaces" in each for each in warnings] == [True] * questioned


def test_a_new_diagonal_is_judged_with_the_triangle_that_it_adds_to():
    def valued(size, *, latest):
        return call([row for row in triangle("A", size) if ("2023-12-31" in row) is latest])

    earlier, whole = valued(1e7, latest=False).rows, call(triangle("A", 1e7)).rows
    assert not said(audited(valued(1e7, latest=True), valuations=earlier))
    assert "a jump of units" in said(audited(valued(1e4, latest=True), valuations=earlier), "error")[0]
    (warning,) = said(audited(valued(1e7, latest=False), valuations=whole))
    assert "a later valuation, of 2023-12-31, is already accepted" in warning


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
