"""A paste into the group sheet acts on exactly the pasted rows, or on none."""

import pytest
from playwright.sync_api import expect

from ratecouncil.pages.links import link
from revisions.runs.selections import history
from tests.committee.steps import DIVIDED, propose
from tests.folders import load, two_states
from tests.people import sit

from .steps import click, fill, shows

CODES = ["2501", "2502", "2503", "2504", "2505", "2506"]
SHEET = link("group_sheet", "test", sort="manual")


def table(heading, line):
    return "\n".join([heading, *(line.format(code=code) for code in CODES)])


@pytest.fixture
def revision(cast):
    """Six classes at 2.00, with much experience and no change of rate, so all are on the consent list."""
    cards = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses"
    files = two_states(
        states="state,name,region\nNY,New York,East",
        classifications=table(
            "code,description,group,schedule,industry_group", "{code},Works {code},10,1,Making"
        ),
        cards=table(cards, "A,NY,2020,{code},1000000000,20000,20000000"),
        factors="factor,state,value\nconversion,NY,1",
        present_rates=table("state,class_code,rate", "NY,{code},2.5"),
    )
    return load(files)


@pytest.fixture
def page(cast, revision, window):
    opened = window(cast.member, SHEET)
    assert ticked(opened) == CODES
    return opened


def cell(page, code, place=0):
    return page.locator(f"tr[data-code='{code}'] input.figure").nth(place)


def paste(page, code, text, place=0):
    """Through the real clipboard, so that the browser's own paste happens unless the page stops it."""
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    cell(page, code, place).focus()
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.locator("#pasted").evaluate("one => one.replaceChildren()")
    page.keyboard.press("Control+V")
    return page.locator("#pasted .notice").inner_text()


def values(page, selector="tbody input.figure"):
    return page.locator(selector).evaluate_all("all => all.map((one) => one.value)")


def ticked(page):
    return values(page, "[name=tick]:checked")


def send(page, then):
    with page.expect_navigation():
        page.locator(f"[name=then][value={then}]").click()


def saved(revision):
    return {row["class_code"]: row["pure_premium"] for row in history(revision)}


def test_two_pasted_figures_move_two_classes(page, revision):
    said = paste(page, "2502", "2.10\r\n2.20\r\n")
    assert "Unticked 2501, 2504, 2505, 2506" in said
    page.reload()
    assert ticked(page) == ["2502", "2503"]
    fill(page, reason="From my spreadsheet")
    send(page, "move")
    assert saved(revision) == {"2502": 2.1, "2503": 2.2}
    page.goto(SHEET)
    assert ticked(page) == ["2501", "2504", "2505", "2506"]


def test_a_pasted_figure_that_is_the_one_shown_is_moved_too(page, revision):
    click(page, "none")
    paste(page, "2501", "2.1\n2.2\n2\n1.9\n1.8")
    page.reload()
    fill(page, reason="From my spreadsheet")
    send(page, "move")
    assert saved(revision) == {"2501": 2.1, "2502": 2.2, "2503": 2, "2504": 1.9, "2505": 1.8}


def test_a_paste_leaves_only_the_ticks_that_were_chosen_one_by_one(page):
    page.get_by_label("Tick 2501").uncheck()
    page.get_by_label("Tick 2501").check()
    cell(page, "2502").fill("2.0")
    shows(page, "Unticked 2503, 2504, 2505, 2506")
    click(page, "all")
    cell(page, "2503").fill("2.1")
    page.reload()
    assert ticked(page) == CODES
    said = paste(page, "2504", "2.2")
    assert "Unticked 2505, 2506" in said
    assert "as you chose before: 2501, 2502, 2503" in said
    assert ticked(page) == CODES[:4]
    paste(page, "2506", "2.00\n")
    assert ticked(page) == [*CODES[:4], "2506"]
    shows(page, "Move the 5 ticked")


def test_a_wider_list_does_not_add_its_consent_rows_to_a_paste(page):
    page.goto(link("group_sheet", "test", q="2501"))
    paste(page, "2501", "2.1")
    page.goto(SHEET)
    assert ticked(page) == ["2501"]
    shows(page, "Unticked 2502, 2503, 2504, 2505, 2506")


def test_who_made_each_tick_outlasts_a_refusal(page, revision):
    paste(page, "2501", "2.1\n2.00")
    click(page, "all")
    # With no reason.
    send(page, "move")
    expect(page.locator("#group[data-returned]")).to_be_visible()
    assert (ticked(page), saved(revision)) == (CODES, {})
    paste(page, "2506", "2.2")
    assert ticked(page) == ["2501", "2502", "2506"]
    page.reload()
    assert (ticked(page), cell(page, "2506").input_value()) == (["2501", "2502", "2506"], "2.2")


REFUSED = {
    "#N/A\r\n2.1\r\n2.2\r\n": "Line 1: “#N/A” is a spreadsheet error",
    "2.1\n#DIV/0!\n2.2": "Line 2: “#DIV/0!” is a spreadsheet error",
    "2.1\nErr:502\n": "Line 2: “Err:502” is a spreadsheet error",
    "###\n2.1\n": "Line 1: “###” is not a figure. Widen",
    "n/a\n2.1": "Line 1: “n/a” is neither a figure nor this column's heading",
    "My figures\n2.1": "Line 1: “My figures” is neither",
    "Cases\n20": "Line 1: “Cases” is neither",
    "Proposed\nn/a\n2.1": "Line 2: “n/a” is not a figure",
    " $2.10 \r\n $-   \r\n": "Line 2: “$-” is a dash",
    "\u2014\n2.1": "Line 1: “\u2014” is a dash",
    "\r\n2.1\r\n": "Line 1: a cell is blank",
    "2.1\n\n2.2": "Line 2: a cell is blank",
    "2.1\n(2.20)": "Line 2: “(2.20)” is negative",
    "2,10\n2,20": "Line 1: “2,10” has a comma",
    "#N/A": "Line 1: “#N/A” is a spreadsheet error",
    "Proposed\r\n": "Line 1: “Proposed” is not a figure",
    "5%": "Line 1: “5%” is not a figure",
    "\r\n": "What you copied is blank",
    "2501\n2502": "Line 1: “2501” looks like a class code",
    "2501\t#N/A\n2502\t2.1": "Line 1: “#N/A” is a spreadsheet error",
    "#N/A\t#N/A\n2502\t2.1": "Line 1: “#N/A” is a spreadsheet error",
    "2501\t2.1\n2502\t\n": "Line 2: a cell is blank",
    "2501\t2.1\n\t2.2\n": "Line 2: it has no class code",
    "2501\t2.1\n9999\t2.2": "Line 2: class “9999” is not on this sheet",
    "2501\t2.1\n2501\t2.2": "Line 2: class 2501 is there twice",
    "2501\t2.0\t2.1": "Line 1: it has 3 columns",
    "2501\t2.1\n2504\t2.2": "Line 2: class 2504 is adopted or in a motion",
    "2505\t2.1": "Line 1: class 2505 is adopted or in a motion",
    "2.1\n2.1\n2.1\n2.1": "Line 4: class 2504 is adopted or in a motion",
}


def test_a_doubtful_paste_changes_nothing_and_names_its_line(cast, revision, window):
    sit(cast)
    propose(cast.chair, "2.05", "2504", then="adopt")
    propose(cast.second, "2.05", "2505", then="move")
    page = window(cast.member, SHEET)
    for text, cause in REFUSED.items():
        assert f"Nothing was pasted. {cause}" in paste(page, "2501", text)
        assert (values(page), ticked(page)) == (["2.00"] * 4, ["2501", "2502", "2503", "2506"]), text


def test_what_spreadsheets_put_on_the_clipboard_is_read(page):
    for text, figures in {
        "Proposed\r\n2.1\r\n2.2\r\n\r\n\r\n": ["2.1", "2.2"],
        "INDICATED\n2.3\n2.4\n": ["2.3", "2.4"],
        " $\u00a02.50 \r\n $1,002.60 \r\n": ["2.50", "1002.60"],
        "1.005\r0": ["1.01", "0"],
        'Class\t"Pure\npremium, 2027"\r\n2502\t2.8\r\n\t\r\n2501\t2.7\r\n': ["2.7", "2.8"],
        'Code\tName\t2027\n2501\t"Pipes, 2"" and\nover"\t1.7\n2502\t\t1.8': ["1.7", "1.8"],
    }.items():
        assert "Pasted and ticked 2 rows" in paste(page, "2501", text)
        assert (values(page), ticked(page)) == ([*figures, *["2.00"] * 4], ["2501", "2502"])


def test_columns_of_divisions_are_never_shifted(cast, window):
    load(DIVIDED)
    page = window(cast.member, link("group_sheet", "test", sort="manual", columns="division"))
    before = values(page)
    for text, cause in {
        "1\t0.7\n2\t1.3": "Line 1: “1” looks like a class code",
        "0.7\t\n1.3\t0.9": "Line 1: a cell is blank",
        "Medical\n0.5": "Line 1: “Medical” is neither",
        "Class\tMedical\tTemporary\n1\t0.5\t0.7": "Line 1: “Medical” is out of place",
        "0001\t#REF!\t0.5": "Line 1: “#REF!” is a spreadsheet error",
    }.items():
        assert cause in paste(page, "0001", text)
        assert values(page) == before
    paste(page, "0001", "Temporary\tMedical\n0.7\t0.5\n1.3\t0.9\n")
    assert (values(page)[:4], ticked(page)) == (["0.7", "0.5", "1.3", "0.9"], ["0001", "0002"])


def test_the_figure_shown_is_a_change_where_the_formula_differs_by_state(page):
    for code in ("2501", "2502"):
        cell(page, code).evaluate("one => { one.value = ''; one.dataset.byState = ''; }")
    cell(page, "2501").fill("2.00")
    paste(page, "2502", "2.00\n2.00")
    changed = page.locator("input.changed")
    for _ in ("as entered", "from the draft"):
        assert changed.evaluate_all("all => all.map((one) => one.closest('tr').dataset.code)") == CODES[:2]
        assert ticked(page) == CODES[:3]
        page.reload()
