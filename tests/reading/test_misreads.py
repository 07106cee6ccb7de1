"""Other files of each kind that was once misread. All are made up."""

import datetime

import pytest

from experience.reading.call import LOSS_RATIOS
from experience.reading.manuals import CLASSIFICATIONS, RATES
from experience.reading.schedules import CASES, WAGES
from experience.reading.schema import Field, Schema
from revisions.editing.schemas import FACTORS, LOADINGS
from tests.folders import outside
from tests.reading.books import xlsx, zipped
from tests.reading.steps import figures, read, said

TWO = [("0042", 1000, 70), ("3632", 2000, 90)]
HEAD = "Class,Payroll,Medical\n"
BOTH = "0042,1000,70\n3632,2000,90\n"
LAYOUTS = {
    "a heading again, in other words and another order": (
        HEAD + "0042,1000,70\nMedical Losses,Code,Remuneration\n90,3632,2000"
    ),
    "rules of other kinds": HEAD + "=====,=====,=====\n0042,1000,70\n______________\n3632,2000,90",
    "side by side, with a gap": "Class,Payroll,Medical,,Class,Payroll,Medical\n0042,1000,70,,3632,2000,90",
    "numbers in brackets": HEAD + "(1),(2),(3)\n" + BOTH,
    "numbers that a spreadsheet made negative": HEAD + "-1,-2,-3\n" + BOTH,
    "numbers above": "(1),(2),(3)\n" + HEAD + BOTH,
    "page numbers in cells of their own": (
        "Report,Page,1\n" + HEAD + "0042,1000,70\nReport,Page,2\n" + HEAD + "3632,2000,90"
    ),
    "a form's labels above": "Carrier:,A,State:,NY\nPolicy year:,2021\nNAIC,12345\n" + HEAD + BOTH,
    "a grand total under two tables": (
        HEAD + "0042,1000,70\nCode,Payroll,Medical Losses\n3632,2000,90\nGrand Total,3000,160"
    ),
    "a cover block": "Carrier:,A\nState:,NY\nPolicy Year:,2021\n\n" + HEAD + BOTH,
    "a state in a name and an address": "New Jersey Made-up Insurance Company\nHartford, Connecticut\n"
    + HEAD
    + BOTH,
    "a date parted at its comma": "Printed December 31, 2022\n" + HEAD + BOTH,
    "lettered numbers": HEAD + "(1),(2a),(2b)\n" + BOTH,
    "a heading far down": "Made-up letterhead\n" * 80 + HEAD + BOTH,
    "lined up with spaces, and commas in the figures": (
        "Schedule Z for the year\nClass   Payroll   Medical\n0042   1,000.00        70\n3632   2,000.00      "
        "  90\n"
    ),
    "units under one heading": "Class,Payroll,Medical\n,($000),\n0042,1,70\n3632,2,90",
    "a limit in a footnote": HEAD + BOTH + "Cases are limited to $1 million",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_that_leave_no_doubt(name):
    reading = read(LAYOUTS[name])
    assert (figures(reading, "payroll", "medical_losses"), said(reading)) == (TWO, [])


DOUBTS = {
    HEAD + "0042,1000,70\nKlasse,Heilkosten,Lohnsumme\n3632,90,2000": "Row 4, with 3 figures, is not read",
    HEAD + "1,2,3\n" + BOTH: "taken for the numbers of the columns",
    HEAD + "0042,1000,70\n3632;2000;90\n0005,1,1": "run together in one cell",
    HEAD + "0042,1000,70\nOther Casualty\n3632,2000,90": "“Other Casualty”",
    "Policy year 2021\n"
    + HEAD
    + "0042,1000,70\nPolicy year 2020\n"
    + HEAD
    + "3632,2000,90": "as 2020, but the form",
    "Carrier: Other Casualty\n" + HEAD + BOTH: "as Other Casualty, but the form has A",
    "Class,Payroll ($000),Medical\n" + BOTH + "All amounts in thousands": "may give the units of C (Medical)",
    **{
        f"Payroll {said}\n{HEAD}{BOTH}": "may give the units"
        for said in ("in thous.", "in K", "/ 100", "units: 1000")
    },
    "Payroll for the year,5000000\n" + HEAD + BOTH: "Row 1, with 1 figure, is not read",
    "Class   Payroll\n0042    120 150\n3632    100": "is not a number",
    "Multiply payroll by 1,000\n" + HEAD + BOTH: "may give the units",
    "Class,Payroll ($000)\n0042,1\nPage 2\nClass,Payroll\n3632,2": "elsewhere headed “Payroll ($000)”",
    "Policies effective 1/1/2020 - 12/31/2020\n" + HEAD + BOTH: "as 2020, but the form",
    "Class,Payroll,Premium,Medical\n1,2,3,5\n0042,1,1,1": "numbers of the columns",
    "Class,Payroll,Premium,Medical\n0042,1000,48,125,\n3632,2000,90,": "needs quotation marks",
    "Amounts in $000s\n" + HEAD + BOTH: "may give the units",
    "(000 omitted)\n" + HEAD + BOTH: "may give the units",
    ",Total ($000),\nClass,Payroll,Premium\n" + BOTH: "may give the units of C (Premium)",
    "Class,Payroll per $100,Medical\n" + BOTH: "hundreds, thousands or millions",
    "Class,Payroll,Temporary cases (00s)\n" + BOTH: "not amounts of money, and are read as they stand",
    "Class,Payroll (M),Medical\n" + BOTH: "hundreds, thousands or millions",
    "Class,Payroll,Level\n0042,1000,second": "seems to hold the report",
    "Class,Payroll,Premium %\n0042,1000,5": "not understood",
    "Class,Payroll,Kind,Incurred,Medical\n0042,1000,Death,500,70": "indemnity alone, or include the medical",
    'Carrier,Class,Payroll\nA,0042,1\n",0043,2\n",0044,3\n': "ditto mark",
}


@pytest.mark.parametrize("text", DOUBTS, ids=range(len(DOUBTS)))
def test_doubts_are_raised(text):
    assert any(DOUBTS[text] in one for one in said(read(text))), said(read(text))


@pytest.mark.parametrize(
    ("schema", "head"),
    [(RATES, "Code,Description,Rate"), (CLASSIFICATIONS, "Code,Description,Group")],
    ids=["rates", "classifications"],
)
def test_an_unquoted_comma_drops_no_class(schema, head):
    (error,) = said(read(f"{head}\n0005,Nursery, growers,5\n0042,Landscape,12\n", schema))
    assert "107: row 2" in error


DITTO_MARKS = ['""""', "〃", "do.", "Ditto", "same as above", "''"]


@pytest.mark.parametrize("mark", DITTO_MARKS)
def test_a_ditto_mark_repeats_the_cell_above(mark):
    reading = read(f"Carrier,State,Year,Class,Payroll\nA,NY,2021,0042,1\n{mark},{mark},2021,0043,2", given={})
    assert figures(reading, "carrier", "state") == [("0042", "A", "NY"), ("0043", "A", "NY")]


@pytest.mark.parametrize("mark", DITTO_MARKS)
def test_a_ditto_mark_with_nothing_above_is_refused(mark):
    assert read(f"Carrier,State,Year,Class,Payroll\n{mark},NY,2021,0043,2", given={}).refused


@pytest.mark.parametrize(
    ("head", "death", "temporary"),
    [
        ("Indemnity,Medical", "500,70", "300,20"),
        ("Total Incurred,Medical", "570,70", "320,20"),
        ("Indemnity,Medical,Total Incurred", "500,70,570", "300,20,320"),
        ("Incurred,Indemnity Losses,Medical Losses", "570,500,70", "320,300,20"),
        (
            "Paid Indemnity,Outstanding Indemnity,Paid Medical,Outstanding Medical",
            "400,100,60,10",
            "300,0,20,0",
        ),
    ],
)
def test_injury_rows_keep_their_own_kind(head, death, temporary):
    reading = read(
        f"Class,Payroll,Injury,Lost Time Claims,{head}\n42,1000,Fatal,1,{death}\n42,1000,TTD,4,{temporary}"
    )
    names = [
        "death_losses",
        "temporary_losses",
        "medical_losses",
        "other_indemnity_losses",
        "temporary_cases",
    ]
    assert figures(reading, *names) == [("0042", 500, 300, 90, 0, 4)]


def test_a_rate_headed_per_thousand_is_brought_to_per_hundred():
    assert figures(read('Class,"Rate per $1,000"\n5,53.9', RATES), "rate") == [("0005", 5.39)]


def test_a_rate_headed_per_hundred_is_read_as_it_stands():
    assert figures(read("Class,Rate per $100 of payroll\n5,5.39", RATES), "rate") == [("0005", 5.39)]


@pytest.mark.parametrize(
    "title", ['"Rates per $1,000 of payroll"', "Rates per $1,000 of payroll", "Rates per $1,000"]
)
def test_a_title_that_gives_rates_per_thousand_is_questioned(title):
    assert "rates are kept per $100" in said(read(f"{title}\nClass,Rate\n5,53.9", RATES))[0]


def test_a_rate_formatted_as_a_percent_is_read_as_shown():
    data = xlsx([["Class", "Rate"], [5, (0.0539, {"num_format": "0.00%"})]])
    assert figures(read(data, RATES), "rate") == [("0005", 5.39)]


def test_a_factor_in_percent_is_read_as_a_change_or_a_level():
    values = figures(read("Factor,Value\ntrend,-2%\nwage,104%\namendment,+60%", FACTORS), "value")
    assert values == [("amendment", 1.6), ("trend", 0.98), ("wage", 1.04)]


def test_a_percent_sign_in_the_heading_applies_to_the_factors_below():
    assert figures(read("Factor,Value (%)\ntrend,1.5", FACTORS), "value") == [("trend", 1.015)]


def test_a_loading_in_percent_is_read_as_a_share_or_a_multiplier():
    loadings = read("Item,How,Value\na,share_of_rate,17.5%\nb,multiplier,+5%", LOADINGS)
    assert figures(loadings, "value") == [("a", 0.175), ("b", 1.05)]


def test_a_title_that_says_percent_over_bare_factors_is_questioned():
    assert "no percent sign" in said(read("Values are percent changes\nFactor,Value\ntrend,1.5", FACTORS))[0]


def test_a_strict_reading_refuses_a_factor_in_percent():
    assert read("factor,value\ntrend,5%", FACTORS, strict=True).refused


def formatted_payroll(heading, shown):
    return read(xlsx([["Class", heading], [42, (1250, {"num_format": shown})]]))


def test_a_number_format_that_adds_a_unit_is_questioned():
    assert "number format shows “K”" in said(formatted_payroll("Payroll", '#,##0"K"'))[0]


@pytest.mark.parametrize(
    ("heading", "shown"),
    [("Payroll", '#,##0,"K"'), ("Payroll ($000)", "#,##0,")],
    ids=["unit in the format", "unit in the heading"],
)
def test_a_format_that_only_shows_dollars_as_thousands_scales_nothing(heading, shown):
    assert figures(formatted_payroll(heading, shown), "payroll") == [("0042", 1250)]


@pytest.fixture(scope="module")
def mended():
    wide = "Class,Payroll,Med death,Med temp\n0042,1000,30,40\n0900,5,NULL,1\n3632,2000,90,NULL\nnote 7,7,7,7"
    mends = {
        "mapping": {"Med death": "medical_losses", "Med temp": "medical_losses"},
        "added": ["medical_losses"],
        "values": {"*": {"NULL": ""}},
        "skipped_codes": ["900"],
        "rows": {"": {"5": "skip"}},
    }
    return read(wide, **mends)


def test_several_mends_apply_to_one_file_together(mended):
    assert figures(mended, "payroll", "medical_losses") == TWO


def test_what_staff_skip_is_reported_as_not_read(mended):
    assert [one.partition("not read: ")[2] for one in said(mended)] == [
        "skipped by staff.",
        "staff chose to skip the code (0900).",
    ]


def test_staff_can_name_a_row_as_the_heading():
    unknown = read(
        "Payroll,Class\nKl,Lohn\n0042,1000",
        rows={"": {"2": "heading"}},
        mapping={"Kl": "class_code", "Lohn": "payroll"},
    )
    assert figures(unknown, "payroll") == [("0042", 1000)]


NO_YEAR = {"carrier": "A", "state": "NY"}
YEARS_ACROSS = "Class,2020,2021\n42,1000,2000\nTotal,1000,2000"
YEARS_IN = {
    "tabs": (
        xlsx({"PY2020": [["Class", "Payroll"], [42, 1000]], "2021": [["Class", "Payroll"], [42, 2000]]}),
        {},
    ),
    "titles": ("Policy Year 2020\nClass,Payroll\n42,1000\nPolicy Year 2021\nClass,Payroll\n42,2000", {}),
    "bare titles that staff point to": (
        "2020\nClass,Payroll\n42,1000\n2021\nClass,Payroll\n42,2000",
        {"sources": {"policy_year": "title"}},
    ),
    "a bare title after a full one": (
        "Policy year 2020\nClass,Payroll\n42,1000\n\n2021\nClass,Payroll\n42,2000",
        {},
    ),
    "headings": ("Class,Payroll 2020,2021 Payroll\n42,1000,2000\n43,,", {}),
    "a row above the headings": (",2020,,2021,\nClass,Payroll,Premium,Payroll,Premium\n42,1000,1,2000,2", {}),
    "bare headings that staff call payroll": (YEARS_ACROSS, {"unpivot": "payroll"}),
}


@pytest.mark.parametrize("place", YEARS_IN)
def test_years_are_taken_from_tabs_titles_and_headings(place):
    data, mends = YEARS_IN[place]
    reading = read(data, given=NO_YEAR, **mends)
    wanted = [("0042", 2020, 1000), ("0042", 2021, 2000)]
    assert (figures(reading, "policy_year", "payroll"), said(reading)) == (wanted, [])


def test_a_title_that_contradicts_what_columns_of_years_are_read_as_is_questioned():
    titled = read("Premium by year\n" + YEARS_ACROSS, given=NO_YEAR, unpivot="payroll")
    assert "“Premium by year”, but the columns of years or ages are read as payroll" in said(titled)[0]


def test_columns_headed_only_by_years_are_asked_about():
    assert "headed by years" in said(read(YEARS_ACROSS, given=NO_YEAR))[0]


def test_a_paid_and_an_incurred_triangle_become_one_table():
    text = "Paid losses\nPolicy year,12,18\n2020,10,20\nIncurred losses\nPolicy year,12,18\n2020,30,40"
    reading = read(text, LOSS_RATIOS, given={"carrier": "A", "state": "NY"})
    assert figures(reading, "paid_losses", "incurred_losses") == [
        (datetime.date(2020, 12, 31), 10, 30),
        (datetime.date(2021, 6, 30), 20, 40),
    ]


@pytest.mark.parametrize("title", ["Average paid losses", "Incremental paid losses"])
def test_a_triangle_of_something_else_is_refused(title):
    reading = read(
        f"{title}\nPolicy year,12,24\n2020,10,5", LOSS_RATIOS, given={"carrier": "A", "state": "NY"}
    )
    assert "must hold dollars to date" in said(reading, "error")[0]


def test_a_row_named_all_or_total_is_not_dropped_as_a_total():
    fields = (
        Field("injuries", "choice", choices={"all": "", "permanent_total": ""}),
        Field("wage", "number"),
    )
    reading = read("Injuries,Wage\nall,1\nPermanent total,2\nTotal,3", Schema("t", "T", fields, "injuries"))
    assert figures(reading, "wage") == [("all", 1), ("permanent_total", 2)]
    assert "Row 4, with 1 figure, is not read: taken for a total" in said(reading)[0]


def test_one_bad_value_in_many_rows_is_one_finding():
    rows = "".join(f"{code},NULL,NULL\n" for code in range(1000, 1600))
    (error,) = said(read(HEAD + rows))
    assert "rows 3 to 601 (600 rows in all)" in error


def test_one_card_repeated_many_times_is_one_finding():
    assert len(said(read(HEAD + "0042,1,1\n" * 600))) == 1


def test_one_unknown_heading_on_many_tabs_is_one_finding():
    tabs = xlsx({str(year): [["Class", "Payroll", "Zzz"], [42, 1, 1]] for year in range(2017, 2022)})
    assert len(said(read(tabs, given={"carrier": "A", "state": "NY"}))) == 1


CASE = "Carrier,State,Year,Accident,Date,Class,Kind,Indemnity,{}\nA,NY,2021,X,2021-06-15,3632,Death,1,{}"


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        *(
            (one, "Redacted")
            for one in ("Injured worker name", "last_name", "ClaimantName", "EE Name", "FNAME", "Name")
        ),
        *((one, "000000000") for one in ("Soc Sec No", "SSN", "SS#", "Date of Birth")),
        ("Reference", "000-00-0000"),
        *(
            ("Ref", one)
            for one in ("Mary Placeholder", "M. Placeholder", "Mary Placeholder fell", "555-010-0000")
        ),
        *((one, "Redacted") for one in ("Clmt Nm", "Claimant Addr 1")),
    ],
)
def test_claimants_are_found_by_heading_or_shape(heading, value):
    reading = read(CASE.format(heading, value), CASES)
    assert ({one.rule.number for one in reading.findings}, value in repr(reading)) == ({109}, False)


ONE_CARD = [["Class", "Payroll"], [42, 1]]
NAMES = [[f"Placeholder, {one}"] for one in ("Mary", "John", "Luis")]
CLAIMANTS_IN = {
    "a hidden sheet": xlsx({"Cards": ONE_CARD, "More": NAMES}, lambda book, first, second: second.hide()),
    "a heading on another sheet": xlsx({"Cards": ONE_CARD, "More": [["Claimant"], ["Redacted"]]}),
    "a comment": xlsx(ONE_CARD, lambda book, page: page.write_comment("B2", "See 000-00-0000")),
    "a number format": xlsx({"Cards": ONE_CARD, "More": [[(1, {"num_format": "000-00-0000"})]]}),
    "columns of first and last names": xlsx(
        {
            "Cards": ONE_CARD,
            "More": [["Mary", "Placeholder"], ["John", "Placeholder"], ["Luis", "Placeholder"]],
        }
    ),
    "a zipped file": zipped({"cases.csv": "Class,SSN\n42,1"}),
    "a file with an unclosed quotation mark": 'Class,Payroll,Last name\n42,"1,Redacted\n',
}


@pytest.mark.parametrize("place", CLAIMANTS_IN)
def test_claimants_are_found_wherever_they_are(place):
    data = CLAIMANTS_IN[place]
    reading = read(data, sheet="Cards" * isinstance(data, bytes))
    assert [one.rule.number for one in reading.findings] == [109]


def test_ordinary_words_are_not_taken_for_claimants():
    cover = [
        ["Prepared by", "Mary Placeholder"],
        ["Phone", "555-010-0000"],
        ["No claimant names are included."],
    ]
    readings = [
        read(
            xlsx({"Cover": cover, "Cards": [["Class", "Payroll", "Claimants"], [42, 1, 3]]}),
            mapping={"Claimants": "ignore"},
        ),
        read(
            "Code,Name\nA1,Employees\nA2,Birth centers\nA3,Jack making\nA4,Frank makers\nA5,Mark printing",
            CLASSIFICATIONS,
        ),
        read("Carrier,State,Year,Employees,Wage\nA,NY,2021,5,500", WAGES),
        read(CASE.format("Adjuster", "Mary Placeholder"), CASES),
    ]
    assert [said(one, "error") for one in readings] == [[]] * 4


@pytest.fixture(scope="module")
def north_carolina():
    return outside("rate-tables/north-carolina-2019.xlsx").read_bytes()


@pytest.fixture(scope="module")
def carolina_classes(north_carolina):
    return read(north_carolina, CLASSIFICATIONS).rows.set_index("code")


@pytest.mark.slow
def test_staff_are_asked_which_of_north_carolinas_two_columns_is_the_rate(north_carolina):
    assert "could each be rate. Choose one" in said(read(north_carolina, RATES, ask=True))[0]


def test_with_nobody_to_ask_the_column_headed_rate_is_taken_and_named(north_carolina):
    unasked = read(north_carolina, RATES)
    assert (figures(unasked, "rate")[0], "(RATE) is taken" in said(unasked)[0]) == (("0005", 5.39), True)


def test_north_carolinas_marks_give_the_classes_rated_per_head(carolina_classes):
    assert carolina_classes.index[carolina_classes["exposure"] == "head"].tolist() == ["0908", "0913"]


def test_discontinued_is_read_as_a_mark_and_not_as_an_industry_group(carolina_classes):
    assert carolina_classes.loc[["0400", "0005"], "discontinued"].tolist() == [True, False]
    assert "Discontinued" not in set(carolina_classes["industry_group"])


def test_a_kind_of_injury_may_be_headed_by_its_indemnity():
    reading = read("Class,Payroll,Death Indemnity,TT Incurred Indemnity,Medical\n8810,1000000,500,300,200")
    assert figures(reading, "death_losses", "temporary_losses", "medical_losses") == [("8810", 500, 300, 200)]
