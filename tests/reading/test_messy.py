"""The made-up files in tests/data/messy. Those named same-* and refused-* are in test_files."""

import datetime

import pytest

from experience.reading.call import LOSS_RATIOS
from experience.reading.manuals import CLASSIFICATIONS, RATES
from experience.reading.schedules import CASES
from revisions.editing.schemas import FACTORS
from tests.reading.steps import FORM, figures, read, said
from tests.reading.test_files import MESSY, SHOWN, THREE_CARDS

FOUR_RATES = [("0005", 5.39), ("0042", 12.5), ("3632", 3.07), ("8810", 0.19)]
FORMULAS = {"K2": "9150.5", "L2": "6200", "I3": "66907", "K3": "99254", "L3": "66477"}
KINDS = {"kind": {"05": "temporary", "01": "death", "06": "medical"}}
# What is said of each, and the mend that then gives the three cards.
ASKS = {
    "binary-workbook.xlsb": ("", {}),
    "fixed-width.txt": ("", {}),
    "formula-placeholder-zero.xlsx": ("never calculated", {"cells": {"Cards": FORMULAS}}),
    "heading-only-on-page-two.csv": ("Rows 1, 2, with 20 figures, are not read", {"stacked": True}),
    "hidden-row.xlsx": ("Row 4, with 10 figures, is not read: hidden", {}),
    "injury-type-codes.csv": ("Say what each value stands for", {"values": KINDS}),
    "pivot-blank-labels.csv": (
        "fill the column down",
        {"filled": ["carrier", "state", "policy_year", "report"]},
    ),
    "superscript-footnote.xlsx": ("raised footnote mark", {}),
    "total-formulas-not-calculated.xlsx": ("never calculated", {}),
    "units-above-one-column.csv": ("“(in thousands)”", {"scales": {"payroll": 1000}}),
    "units-dollar-m.csv": ("thousands or millions", {"scales": {"payroll": 1000}}),
}


def other(name, *args, **options):
    return read((MESSY / "other" / name).read_bytes(), *args, **options)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(MESSY.glob("same-*")), ids=lambda path: path.name)
def test_an_ordinary_file_raises_no_doubt(path):
    assert said(read(path.read_bytes(), given={})) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ASKS)
def test_one_finding_names_the_cause_and_a_mend_gives_the_three_cards(name):
    data, (cause, mend) = (MESSY / f"asks-{name}").read_bytes(), ASKS[name]
    assert [cause in one for one in said(read(data, given={}))] == [True] * bool(cause)
    mended = read(data, given={}, **mend)
    assert not mended.refused, said(mended)
    assert mended.rows[SHOWN].to_numpy().tolist() == THREE_CARDS


def test_two_tables_on_a_sheet_are_both_read():
    reading = read((MESSY / "asks-two-tables-second-wider.xlsx").read_bytes(), given={})
    assert figures(reading, "payroll", "death_losses") == [
        ("0042", 1_250_000, 0),
        ("3632", 34_615_000, 66_907),
        ("8810", 6_137_275_140, 0),
    ]
    assert "no column for death_cases, death_losses" in said(reading)[0]


def with_a_notes_sheet(**mends):
    return read((MESSY / "asks-thousands-on-notes-sheet.xlsx").read_bytes(), given={}, **mends)


def test_thousands_on_a_notes_sheet_are_asked_about():
    assert "105" in said(with_a_notes_sheet())[0]


def test_scaling_one_column_names_those_left_in_dollars():
    partly = with_a_notes_sheet(scales={"payroll": 1000})
    assert figures(partly, "payroll")[0] == ("0042", 1_250_000)
    assert "these are read in dollars: G (premium)" in said(partly)[0]


@pytest.mark.parametrize(
    "name", ["two-blocks.csv", "footnote-marks.csv", "percent.csv", "pages-as-sheets.xlsx"]
)
def test_rates(name):
    assert figures(other(f"rates-{name}", RATES, stacked=True), "rate") == FOUR_RATES


def test_a_sheet_of_rates_that_is_left_out_is_named():
    assert "Sheet Table 2, with 4 figures, is not read" in said(other("rates-pages-as-sheets.xlsx", RATES))[0]


def test_codes_of_different_widths_are_doubted():
    assert "differ in width" in said(other("rates-six-digit-codes.csv", RATES))[0]


def test_rates_with_no_heading_are_read_from_the_columns_chosen():
    chosen = other("rates-no-heading-hazard-letter.csv", RATES, mapping={"A": "class_code", "B": "rate"})
    assert figures(chosen, "rate") == sorted([*FOUR_RATES, ("5403", 9.1)])


def test_percent_changes_become_factors():
    assert figures(other("factors-percent-change.csv", FACTORS), "value") == [
        ("amendment", 1.03),
        ("trend", 1.05),
    ]


def test_a_class_with_many_wordings_keeps_the_first_as_its_description():
    assert figures(other("classes-many-wordings.csv", CLASSIFICATIONS), "description", "other_wordings") == [
        ("0005", "Nursery workers", "Tree growing"),
        ("0042", "Landscape gardening", ""),
    ]


def test_a_triangle_becomes_one_row_for_each_year_and_valuation():
    ends = [datetime.date(year, 12, 31) for year in (2019, 2020, 2021)]
    assert figures(other("loss-ratios-triangle.csv", LOSS_RATIOS), "policy_year", "incurred_losses") == [
        (ends[0], 2019, 100),
        (ends[1], 2019, 150),
        (ends[1], 2020, 110),
        (ends[2], 2019, 170),
        (ends[2], 2020, 160),
        (ends[2], 2021, 120),
    ]


def test_a_title_that_contradicts_the_forms_state_and_year_is_questioned():
    titled = said(other("cards-title-other-year.csv", given=FORM))
    found = ["as NJ, but the form has NY" in titled[0], "as 2020, but the form has 2021" in titled[1]]
    assert found == [True] * 2


def test_a_report_under_another_heading_is_asked_about():
    (asked,) = said(other("cards-report-under-other-heading.csv", given={}))
    assert "What does this column hold?" in asked


def test_a_null_character_is_named():
    assert "null character" in said(other("cards-null-character.xlsx", given={}))[0]


def test_a_stray_far_cell_does_not_stop_the_cards_being_read():
    assert figures(other("cards-stray-far-cell.xlsx", given={}), "payroll") == [("3632", 1000)]


def test_a_claimants_name_is_found_and_not_repeated():
    named = other("cases-with-a-name.csv", CASES)
    assert (named.findings[0].rule.number, "Placeholder" in repr(named)) == (109, False)
