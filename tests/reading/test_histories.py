import datetime
from decimal import Decimal

import pytest

from experience.reading.histories import MODIFICATIONS, RATE_CHANGES
from experience.reading.writer import write_table
from tests.reading.steps import read, said


def change(heading, cell):
    return read(f"State,Effective date,{heading}\nNY,2021-04-01,{cell}", RATE_CHANGES)


@pytest.mark.parametrize(
    ("heading", "cell", "meant"),
    [
        ("Change", "0.05", "0.05"),
        ("Rate change", "(5.2%)", "-0.052"),
        ("Change (%)", "5", "0.05"),
        ("Percent change", "-5", "-0.05"),
        ("Factor", "1.05", "0.05"),
        ("New over old", "0.95", "-0.05"),
        ("Change", "+60%", "0.6"),
        ("Change", "0", "0"),
    ],
)
def test_a_change_is_read_and_written_back(heading, cell, meant):
    reading = change(heading, cell)
    assert not said(reading)
    again = read(write_table(reading.rows, RATE_CHANGES), RATE_CHANGES, strict=True)
    assert again.rows[["effective", "change", "in_force"]].to_numpy().tolist() == [
        [datetime.date(2021, 4, 1), Decimal(meant), False]
    ]


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("Change", "5", "a percent or a factor"),
        ("Change", "1.05", "a percent or a factor"),
        ("Change", "0.95", "a percent or a factor"),
        ("Change", "105%", "the new level"),
        ("Change", "", "blank"),
        ("Factor", "0.05", "not the new level over the old"),
        ("Change,Factor", "5%,0.95", "is not a factor of 0.95"),
        ("Change %", "0.05", "under 0.5%"),
    ],
)
def test_a_doubtful_change_is_named(heading, cell, cause):
    assert cause in said(change(heading, cell))[0]


def test_a_modification_is_a_factor_near_one():
    def modification(heading, cell):
        return read(f"State,Year,{heading}\nNY,2021,{cell}", MODIFICATIONS)

    for heading, cell in (("Average mod", "0.95"), ("Experience modification", "95%"), ("Mod (%)", "95")):
        assert modification(heading, cell).rows["modification"].tolist() == [Decimal("0.95")]
    for cell in ("95", "-5%", "0"):
        assert "a factor near 1" in said(modification("Mod", cell), "error")[0]


@pytest.mark.parametrize(
    "dates", [("4/1/2019", "1/1/2020", "10/1/2021"), ("1.4.2019", "1.1.2020", "1.10.2021")]
)
def test_changes_on_the_first_of_a_month_show_the_order_of_their_dates(dates):
    reading = read("State,Effective,Change\n" + "".join(f"NY,{date},2%\n" for date in dates), RATE_CHANGES)
    assert not said(reading)
    assert list(map(str, reading.rows["effective"])) == ["2019-04-01", "2020-01-01", "2021-10-01"]


@pytest.mark.parametrize("other", ["1/7/2020", "3/5/2020", "5/5/2020"])
def test_any_other_dates_that_show_no_order_are_questioned(other):
    reading = read(f"State,Effective,Change\nNY,4/1/2019,2%\nNY,{other},1%", RATE_CHANGES)
    assert "the day or the month first" in said(reading)[0]
