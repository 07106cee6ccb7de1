"""Rating values in filings, amendments and orders."""

import io
import re
import zipfile

import openpyxl
import pypdf
import pytest

from ratecouncil.pages.links import link
from revisions.filings import frozen
from revisions.filings.checklist import Checklist
from revisions.filings.rates.modification import figures_of
from revisions.folder.export import export_files
from revisions.lifecycle.starting import start_next
from revisions.worksheets.engine.trial import WITHDRAW
from tests.filings.steps import (
    ahead,
    api,
    approved,
    decide,
    document,
    file_rates,
    filed,
    give_reasons,
    look_over,
    new_token,
    pdf_text,
    restated,
    table,
)
from tests.folders import ADOPTED, csv, load, results, two_states
from tests.pricing.steps import blocks, command, sheet
from tests.site.test_workbook import calculated

from .steps import CLASSES, TERMS, excess, exported, figures, files, fill, truth


@pytest.mark.slow
def test_they_are_frozen_and_approved_with_the_rates(cast, revision, filing):
    assert figures(table(document(filing, "rates.csv"))) == truth()
    assert "From the level that is priced" in pdf_text(document(filing, "filing.pdf"))
    fill(cast, "terms", "state,split_point\nNY,30000").submit(reason="Higher")
    assert figures(exported(revision)) == truth(split=30_000)
    decide(cast.reviewer, filing)
    rows = table(approved(cast.staff, filing, "rates.csv"))
    assert list(rows[0])[6:9] == ["state", "effective", "filing"]
    answer = api(cast, new_token(cast), state="NY", date=ahead(30)).json()
    assert figures(rows) == figures(answer["rates"]) == truth()
    assert answer["rating_values"]["weights"][-1] == {
        "expected_from": 204_416_712,
        "expected_to": None,
        "weight": 0.8,
    }
    factors = {
        (row["hazard_group"], row["limit"]): row["factor"]
        for row in table(approved(cast.staff, filing, "excess_factors.csv"))
    }
    assert factors["B", "100000"] == f"{excess('B', 100_000):.3f}"
    manual = pdf_text(approved(cast.staff, filing, "manual.pdf"))
    assert all(words in manual for words in (" ".join(truth()[0][1:]), "65,622 to 112,941 36,600"))


@pytest.mark.slow
def test_an_order_works_them_again_in_every_document_and_the_workbook(cast, revision, filing, tmp_path):
    terms = {"what0": "level", "value0": 0.9, "what1": "rating_values.split_point", "value1": 20_000}
    terms |= {"what2": "assigned_risk.multiple", "value2": 2.2, "class0": "0002", "most0": 2, "unit0": "most"}
    decide(cast.reviewer, filing, terms)
    ordered = truth(0.9, 20_000, "2.2", 2)
    assert figures(table(approved(cast.staff, filing, "rates.csv"))) == ordered
    assert figures(api(cast, new_token(cast), state="NY", date=ahead(30)).json()["rates"]) == ordered
    page = cast.reviewer.get(link("order_class", filing.pk, filing.disposition.pk, "0002"))
    assert (
        "Loss cost 2.00 × The assigned risk multiple 2.200 Assigned risk rate, rounded half up 4.40" in page
    )
    book = openpyxl.load_workbook(io.BytesIO(approved(cast.staff, filing, "workbook.xlsx")))
    next(row for row in book["Terms"] if row[0].value == "Split point ($)")[1].value = 40_000
    again = calculated(book, tmp_path)
    _, *rows = again["Rating values"].values
    assert [[row[1], *row[3:7]] for row in rows] == [
        [float(each) for each in row] for row in truth(0.9, 40_000, "2.2", 2)
    ]
    assert (
        next(row[1] for row in again["Summary"].values if str(row[0]).startswith("Rating values that")) == 2
    )


@pytest.mark.slow
def test_a_department_may_change_only_a_term_but_not_to_nonsense(cast, revision, filing):

    def tried(value):
        return cast.reviewer.get(link("modify", filing.pk, what0="rating_values.split_point", value0=value))

    assert "filed as 15,000: now 18,500" in tried("$18,500")
    assert "too far from the 15,000" in tried(20)
    assert "must be below the claim limit" in tried(260_000)
    page = restated(cast.reviewer, filing, {"what0": "assigned_risk.multiple", "value0": 2})
    assert "Assigned risk rate 3 0001 3.15 2.52" in page
    assert "below the loss costs" not in page
    assert "below the loss costs" in restated(
        cast.reviewer, filing, {"what0": "assigned_risk.multiple", "value0": 0.9}
    )


@pytest.mark.slow
def test_an_order_does_not_call_the_filed_figure_a_change(cast, revision):
    terms = {"what0": "rating_values.split_point", "value0": 15_000}
    terms |= {"what1": "assigned_risk.multiple", "value1": 2}
    page = restated(cast.reviewer, filed(cast, held="loss_costs"), terms)
    assert "Split point ($), filed as 15,000: unchanged" in page
    assert "filed as 2.500: now 2.000" in page


@pytest.mark.slow
def test_an_amendment_shows_what_changed_in_them(cast, revision, filing):
    fill(cast, "terms", "state,average_claim\nNY,11700").submit(reason="Lower")
    assert "Rating values, average claim 12,200 11,700" in look_over(cast, held="loss_costs")


@pytest.mark.slow
def test_a_filing_has_no_other_states_terms(cast):
    load(files(terms=[TERMS, TERMS | {"state": "IL", "split_point": 17_777}]))
    command("apply_worksheets", "test", "rating-values=values")
    sheet(cast.staff, "assigned-risk").submit(reason="Ours")
    give_reasons(cast)
    kept = frozen.files_of(filed(cast, held="loss_costs").latest)
    head = zipfile.ZipFile(io.BytesIO(kept[frozen.FOLDER]))
    text = kept[frozen.CONTENT] + b"".join(map(head.read, head.namelist()))
    assert b"15000" in text
    assert not re.search(b"17,?777", text)


def test_what_is_entered_and_not_applied_holds_up_its_own_state(cast):
    revision = load(files())
    assert blocks(revision) == [
        f"{name} is filled in for this state, but is not applied"
        for name in ("Rating values", "Assigned risk")
    ]
    assert blocks(revision, "IL") == []


def test_a_class_moved_to_a_group_with_no_mix_stops_the_filing(cast, revision):
    changed = export_files(revision) | {"classifications.csv": csv(CLASSES.replace("Shops,A", "Shops,Z"))}
    again = load(changed, "again")
    assert blocks(again)[-1].startswith("Hazard group Z has no mix of claims")
    assert exported(again)[2]["expected_loss_rate"] == ""


@pytest.mark.slow
def test_next_year_does_not_go_back_on_an_ordered_term_unseen(cast, revision, filing):
    decide(cast.reviewer, filing, {"what0": "assigned_risk.multiple", "value0": 2})
    following = start_next(
        actor=cast.users["staff"], last=revision, slug="next", title="Next", policy_years=[2020, 2021]
    )
    found = " ".join(blocks(following))
    assert (
        "Assigned risk multiple: the department ordered 2 for the rates last approved, and this has 2.5"
        in found
    )
    assert "still those of the last revision" in found


@pytest.mark.slow
def test_filing_again_for_the_same_date_does_not_go_back_on_an_ordered_term_unseen(cast, revision, filing):
    decide(cast.reviewer, filing, {"what0": "assigned_risk.multiple", "value0": 2})
    revision.refresh_from_db()
    checks = Checklist(results(revision)).of("NY", filing.disposition.effective)
    assert any("the department ordered 2 for the rates last approved" in one.fault for one in checks)


@pytest.mark.slow
def test_amendments_that_take_assigned_risk_out_and_put_it_back_say_so(cast, revision):
    def changes():
        return file_rates(cast, held="loss_costs").follow("Changes from the last version")

    rate = table(document(filed(cast, held="loss_costs"), "rates.csv"))[0]["assigned_risk_rate"]
    page = cast.staff.get(link("worksheet", "test", "assigned-risk", indication=WITHDRAW))
    assert "Taken out." in page.submit(reason="Not this year")
    cast.staff.get(link("file_state", "test", "NY")).follow("Give a reason").submit(reason="Not this year")
    assert f"0001, assigned risk rate {rate} none" in changes()
    assert "Applied." in sheet(cast.staff, "assigned-risk").submit(reason="After all")
    assert f"0001, assigned risk rate none {rate}" in changes()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["filing.pdf", "manual.pdf"])
def test_a_table_that_is_read_down_its_columns_stays_on_one_page(cast, revision, filing, name):
    made = document(filing, name)
    pages = [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(made)).pages]
    for heading in ("Expected losses ($) Weight", "Expected losses ($) Ballast"):
        assert sum(heading in page for page in pages) == 1


@pytest.mark.slow
def test_an_ordered_multiple_of_an_unlikely_size_is_questioned(cast, revision, filing):
    terms = {"what0": "assigned_risk.multiple", "value0": 25}
    said = "Assigned risk multiple: 25 is unlikely"
    assert said in cast.reviewer.get(link("modify", filing.pk, **terms))
    assert said in restated(cast.reviewer, filing, terms)


@pytest.mark.slow
def test_an_order_names_the_selected_d_ratios_that_its_split_point_leaves_behind(cast, revision, filing):
    said = "selected the D-ratio of class 0003"
    assert said in restated(cast.reviewer, filing, {"what0": "rating_values.split_point", "value0": 5_000})
    assert said not in restated(
        cast.reviewer, filing, {"what0": "rating_values.average_claim", "value0": 15_000}
    )


def test_a_selected_d_ratio_needs_a_new_reason_when_the_split_point_moves(cast, revision):
    assert blocks(revision) == []
    fill(cast, "terms", "state,split_point\nNY,5000").submit(reason="Lower")
    revision.refresh_from_db()
    assert blocks(revision) == [
        "Rating values: A D-ratio is selected for class 0003, and does not follow the split point of $5,000"
        " or the claim limit of $250,000"
    ]


def test_the_last_look_before_filing_gives_the_terms(cast, revision):
    assert "New York $15,000 $250,000 12.20 2.500 $160 + 200 × the rate, at most $1,000" in look_over(
        cast, held="loss_costs"
    )


def test_an_order_on_one_groups_past_losses_says_that_the_balance_spreads_it(cast):
    factors = "factor,state,hazard_group,value\nconversion,IL,,2\ndevelopment,NY,B,1.25\nprojection,NY,A,1.05"
    load(two_states(selections=ADOPTED, classifications=CLASSES, factors=factors))
    give_reasons(cast)
    filing = filed(cast)
    offered = figures_of(filing.latest)

    def ordered(name):
        [key] = (key for key, words in offered.items() if words.startswith(name))
        return cast.reviewer.get(link("modify", filing.pk, what0=key, value0=1))

    assert "only through the state's balance" in ordered("Loss development")
    page = ordered("Projection")
    assert ("now 1.000" in page, "state's balance" in page) == (True, False)


@pytest.mark.slow
def test_an_order_says_which_tables_it_changes(cast, revision, filing):
    page = restated(cast.reviewer, filing, {"what0": "rating_values.average_claim", "value0": 15_000})
    # The least ballast is 2,500 G.
    assert re.search(r"Ballasts 30,500 for \$0 to \$[\d,]+ 37,500 for \$0 to", page.text)
    assert "Weights 0.04 for $0 to" in page
    page = restated(cast.reviewer, filing, {"what0": "level", "value0": 0.9})
    assert "The tables that it changes" not in page


@pytest.mark.slow
def test_an_order_can_change_more_than_three_figures(cast, revision, filing):
    terms = {"what0": "level", "value0": 0.9, "what1": "rating_values.split_point", "value1": 20_000}
    terms |= {"what2": "rating_values.average_claim", "value2": 15_000}
    assert 'name="what3"' in cast.reviewer.get(link("modify", filing.pk, **terms)).html
    decide(cast.reviewer, filing, terms | {"what3": "assigned_risk.multiple", "value3": 2.2})
    assert figures(table(approved(cast.staff, filing, "rates.csv"))) == truth(0.9, 20_000, "2.2")
