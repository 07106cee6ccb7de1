"""The call as carriers send it: in rows, and as triangles."""

import pytest

from experience.reading.call import LOSS_RATIOS
from experience.reading.headings import Vocabulary
from experience.reading.writer import columns_in_use, write_table
from tests.folders import DATA
from tests.reading.steps import read, said

FORM = {"carrier": "Acme", "state": "NY"}
SIX = [
    "2021,2021-12-31,410000",
    "2021,2022-12-31,615000",
    "2021,2023-12-31,697000",
    "2022,2022-12-31,451000",
    "2022,2023-12-31,656000",
    "2023,2023-12-31,492000",
]
TRIANGLE = "Policy Year,12,24\n2021,10,15\n2022,11,"


def call(text, given=None, **options):
    return read(text, LOSS_RATIOS, given=FORM | (given or {}), **options)


def lines(reading):
    """As clean CSV, less the carrier and the state."""
    assert not reading.refused, said(reading)
    columns = columns_in_use(reading.rows, LOSS_RATIOS)[2:]
    head, *rows = write_table(reading.rows, LOSS_RATIOS, columns).decode().splitlines()
    return [head, *sorted(rows)]


def sent(name):
    return call((DATA / "messy" / "second" / f"call-{name}.csv").read_bytes())


@pytest.mark.parametrize(
    ("name", "head", "warning"),
    [
        ("ages-in-years", "policy_year,valued,incurred_losses", ""),
        ("dashes-below-diagonal", "policy_year,valued,incurred_losses", ""),
        ("valuation-years-across", "policy_year,valued,incurred_losses", ""),
        ("projections-below-diagonal", "policy_year,valued,incurred_losses", "taken for projections"),
        ("titled-accident-year", "accident_year,valued,incurred_losses", ""),
        ("titled-indemnity", "policy_year,valued,incurred_indemnity", ""),
    ],
)
def test_a_triangle_gives_its_six_valuations(name, head, warning):
    reading = sent(name)
    assert lines(reading) == [head, *SIX]
    assert [warning in one for one in said(reading)] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("increments-in-rows", "“Incremental losses”"),
        ("split-years", "“2021-22” spans two years"),
        ("titled-unpaid", "are not incurred losses"),
        ("valued-as-five-digits", "“63022” may be a month, a day and a year"),
    ],
)
def test_a_file_is_refused_once_and_by_its_cause(name, cause):
    (error,) = said(sent(name), "error")
    assert cause in error


HEADINGS = {
    "bureau_premium": "Standard Premium at DSR Level|DSR Premium|Standard at NCCI DSR Level"
    "|Bureau premium ($000)",
    "company_premium": "Standard at Company Level|Company Standard Earned Premium",
    "net_premium": "Net Earned Premium|Net prems written",
    "premium": "Earned premium|Standard Premium",
    "unearned_premium": "Unearned premium reserve|UPR",
    "accident_year": "Calendar-Accident Year|AY|AccidentYear",
    "lost_time_claims": "Incurred Indemnity Claim Count|Lost-time claims|Indemnity claims|# lost time",
    "case_reserves": "Case Outstanding|O/S losses|Outstanding excluding IBNR",
    "case_medical": "Medical case reserves",
    "paid_losses": "Paid to date|CumPaidLoss|Total paid",
    "incurred_losses": "Paid + Case|Reported losses|Case incurred|Incurred excl. IBNR",
    "incurred_indemnity": "Indemnity incurred",
    "ibnr": "IBNR|Bulk & IBNR|Incurred but not reported",
    "incurred_with_ibnr": "Incurred including IBNR|Incurred + IBNR|Total incurred losses incl. bulk and IBNR",
    "": "Incurred claims|Paid ALAE|Net incurred|Ultimate|Incurred per claim|Medical only paid"
    "|Paid in year|No.|Medical claims",
}


@pytest.mark.parametrize("name", HEADINGS)
def test_headings(name):
    headings = HEADINGS[name].split("|")
    assert {one: Vocabulary(LOSS_RATIOS).field(one) for one in headings} == dict.fromkeys(headings, name)


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Paid medical", "paid_medical"),
        ("DSR premium", "bureau_premium"),
        ("Standard premium at company level", "company_premium"),
        ("Lost-time claim counts", "lost_time_claims"),
        ("Hartwell Indemnity Company\nPaid losses", "paid_losses"),
        ("Hartwell Accident & Indemnity Co. paid loss development triangle", "paid_losses"),
        ("Loss ratio call - New York\nIncurred losses\nIndemnity only", "incurred_indemnity"),
        ("Acme: workers' compensation reported losses (excluding ALAE)", "incurred_losses"),
    ],
)
def test_a_title_says_what_a_triangle_holds(title, name):
    reading = call(f"{title}\n{TRIANGLE}")
    assert lines(reading)[:2] == [f"policy_year,valued,{name}", "2021,2021-12-31,10"]
    assert not said(reading)


@pytest.mark.parametrize(
    ("title", "severity", "cause"),
    [
        ("Incurred but not reported", "error", "(IBNR)"),
        ("Incurred losses including IBNR", "error", "include IBNR"),
        ("Incurred losses\nFigures include IBNR", "error", "include IBNR"),
        ("Case reserves", "error", "Give the paid losses"),
        ("Ultimate losses", "error", "dollars to date"),
        ("Calendar year paid losses", "error", "dollars to date"),
        ("Paid ALAE", "error", "dollars to date"),
        ("Payroll", "error", "names no one amount"),
        ("Paid and incurred losses", "error", "names no one amount"),
        ("Claim counts", "warning", "no medical-only claim"),
        ("Paid losses capped", "warning", "also say capped"),
        ("Losses", "warning", "Nothing says"),
        ("Incurred losses valued as of 6/30/2022", "error", "none at that date"),
    ],
)
def test_a_doubtful_title_is_never_passed_over(title, severity, cause):
    assert cause in " ".join(said(call(f"{title}\n{TRIANGLE}"), severity))


def test_a_title_speaks_only_for_its_own_triangle():
    both = call(f"Paid losses\n{TRIANGLE}\n\nCase reserves\nPolicy Year,12,24\n2021,7,0\n2022,9,-")
    assert lines(both)[1:] == ["2021,2021-12-31,10,17", "2021,2022-12-31,15,15", "2022,2022-12-31,11,20"]
    assert "“Payroll” names no" in said(call(f"Paid losses\n{TRIANGLE}\nPayroll\n{TRIANGLE}"), "error")[0]


@pytest.mark.parametrize(
    "text",
    [
        "AY,Age,Paid\n2021,12,10\n2021,24,15\n2022,12,11",
        "AY,Lag,Paid\n2021,0,10\n2021,1,15\n2022,0,11",
        "AY,Development year,Paid\n2021,1,10\n2021,2,15\n2022,1,11",
        "AY,Development year,Paid\n2021,2021,10\n2021,2022,15\n2022,2022,11",
        "AY,Age in quarters,Paid\n2021,4,10\n2021,8,15\n2022,4,11",
        "AY,Valuation,Paid\n2021,44561,10\n2021,44926,15\n2022,44926,11",
        "Year,Age,Paid\nAY 2021,12 months,10\nAY 2021,24 months,15\nAY 2022,12 months,11",
        "Paid losses\n,Development year\nAccident year,1,2\n2021,10,15\n2022,11,0",
        "Paid losses\nAccident year,2021,2022\n2021,10,15\n2022,-,11\nTotal,10,26",
        "Paid losses\nAccident year,12/31/2021,12/31/2022\n2021,10,15\n2022,0,11",
        "Paid losses\nMonths,AY 2021,AY 2022\n12,10,11\n24,15,-",
        "Accident year,Paid 2021,Paid 2022\n2021,10,15\n2022,,11",
    ],
)
def test_ways_to_give_the_valuation(text):
    reading = call(text)
    rows = ["2021,2021-12-31,10", "2021,2022-12-31,15", "2022,2022-12-31,11"]
    assert lines(reading) == ["accident_year,valued,paid_losses", *rows]
    assert not said(reading)


@pytest.mark.parametrize("when", ["at 30 June", "as of June 30", "valued as of 6/30/2023"])
def test_valuation_years_take_their_month_from_the_title(when):
    reading = call(f"Paid losses {when}\nPolicy year,2022,2023\n2021,10,15")
    assert lines(reading)[1:] == ["2021,2022-06-30,10", "2021,2023-06-30,15"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("PY,Valuation,Paid\n2021,33122,10", "run together"),
        ("PY,Age,Paid\n2021,3,10\n2021,6,15", "months, quarters or years"),
        ("PY,Age,Paid\n2021,soon,10", "not an age"),
        ("PY,AY,Age,Paid\n2021,2021,12,10", "both kinds of year"),
        ("PY,Age,Paid indemnity,Paid medical\n2021,12,10,4\n2021,24,12,", "Give both"),
        ("PY,Age,Paid\n,12,10", "The year is blank"),
        ("PY,Age,Paid,Case,Incurred\n2021,12,10,5,20", "add to 15.00"),
        ("PY,Age,Paid indemnity,Case indemnity,Incurred medical,Incurred\n2021,12,10,5,2,20", "add to"),
        ("PY,Age,Paid,Incurred,IBNR\n2021,12,10,20,5", "they may include it"),
        ("PY,Age,Paid,Incurred including IBNR\n2021,12,10,20", "include IBNR"),
        ("Incurred includes IBNR\nPY,Age,Incurred\n2021,12,20", "no IBNR"),
    ],
)
def test_refusals(text, cause):
    assert cause in said(call(text), "error")[0]


@pytest.mark.parametrize(
    "amounts",
    [
        "Paid,Case\n10,5",
        "Incurred,Case\n15,5",
        "Paid,IBNR,Incurred including IBNR\n10,4,19",
        "Paid,Case,IBNR\n10,5,4",
    ],
)
def test_any_two_of_paid_case_and_incurred_give_the_third(amounts):
    head, row = amounts.split("\n")
    assert lines(call(f"PY,Age,{head}\n2021,12,{row}")) == [
        "policy_year,valued,paid_losses,incurred_losses",
        "2021,2021-12-31,10,15",
    ]


def test_amounts_rounded_to_thousands_are_kept_so_that_they_add_up():
    reading = call("PY,Age,Paid indemnity ($000),Paid medical ($000),Paid ($000)\n2021,12,4,5,10")
    assert lines(reading)[1] == "2021,2021-12-31,9000,4000,5000"


def test_the_form_says_what_a_file_leaves_bare():
    text, form = "Year,Age,Premium\n2021,12,10", {"year_basis": "accident", "premium_basis": "bureau"}
    assert lines(call(text, form)) == ["accident_year,valued,bureau_premium", "2021,2021-12-31,10"]
    assert lines(call(text))[0] == "policy_year,valued,premium"
    assert "Nothing says whether" in said(call(text))[0]
    assert "The form says accident years" in said(call(f"Policy {text}", form), "error")[0]


def test_cards_with_ages_across_name_a_split_year_too():
    text = "Class,Year,Payroll,12\n42,2021-22,100,5"
    assert "spans two years" in said(read(text, given=FORM, unpivot="temporary_losses"))[0]


def test_one_sheet_may_hold_both_kinds_of_year():
    table = "Year,Valuation,Paid\n2021,2021-12-31,{}\n"
    reading = call(f"By policy year\n{table.format(4)}By accident year\n{table.format(9)}")
    assert lines(reading)[1:] == [",2021,2021-12-31,9", "2021,,2021-12-31,4"]
