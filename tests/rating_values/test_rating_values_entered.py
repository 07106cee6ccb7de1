"""Typing and uploading the inputs of rating values."""

import re

import pytest

from ratecouncil.pages.links import link
from revisions.worksheets.base.source import once
from revisions.worksheets.engine.records import source_of
from revisions.worksheets.engine.trial import WITHDRAW
from tests.filings.steps import (
    table,
)
from tests.folders import csv, folder, load, outside, two_states
from tests.people import file
from tests.pricing.steps import sheet

from .steps import TERMS, fill


def test_published_curves_are_uploaded_as_they_are(cast):
    load(two_states())
    page = fill(cast, "curves", outside("excess-curves.csv").read_text())
    shown = dict(
        re.findall(r"([\d,]+) (0\.\d{3})\b", page.text.partition("Limit a claim")[2].partition("Inputs")[0])
    )
    for row in table(outside("excess-answers.csv").read_bytes()):
        assert float(shown[f"{int(row['limit']):,}"]) == pytest.approx(float(row["per_claim"]), abs=0.002)


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"weight_step": "1"}, "“Step of the weights”: it must be 0.5 or less"),
        ({"b_slope": "10"}, "these constants put B above C"),
        ({"b_least": "57500"}, "57,500 is unlikely"),
    ],
)
def test_a_slip_in_the_constants_is_not_saved(cast, revision, typed, said):
    assert said in cast.staff.get(link("worksheet_parameters", "test", "rating-values")).submit(**typed)
    assert revision.worksheets.get(name="rating-values").parameters == {}


def test_a_slip_is_refused_or_questioned_and_never_offers_to_take_them_out(cast, revision):
    assert "0.335, has more than two decimals" in fill(cast, "classes", "class_code,d_ratio\n0001,0.335")
    assert "has a mean of 2.718" in fill(cast, "curves", "claim_group,mu1\nFatal,0.5")
    assert "must be below the claim limit" in (
        page := fill(cast, "terms", "state,split_point,claim_limit\nNY,50000,40000")
    )
    assert "Changed" not in page
    page = fill(cast, "terms", "state,split_point\nNY,400000")
    assert ("must be below the claim limit" in page, "unlikely" in page) == (True, False)
    before = list(revision.worksheets.values_list("overrides", flat=True).order_by("name"))
    assert "308 is unlikely" in fill(cast, "curves", "claim_group,severity\nFatal,308")
    assert list(revision.worksheets.values_list("overrides", flat=True).order_by("name")) == before
    page = fill(cast, "mixes", "hazard_group,claim_group,loss_weight\nA,fatl,0.1")
    assert "“fatl”, which has no curve" in page
    assert 'id="apply"' not in page.html


def test_one_states_terms_are_typed_as_they_are_printed(cast):
    revision = load(folder())
    typed = {"0-split_point": "$18,500", "0-claim_limit": "250,000", "0-average_claim": "$12200"}
    cast.staff.get(link("worksheet_table", "test", "rating-values", "terms")).submit(reason="Ours", **typed)
    (row,) = revision.worksheets.get().overrides["terms"]
    assert [row[name] for name in TERMS] == ["NY", 18_500, 250_000, 12_200]


def test_a_worksheet_says_how_it_understood_a_file(cast, revision):
    curves = (
        "Our curves\nclaim_group;severity;mu1;sigma1\nDécès;200000;-0,5;1\nBlessés;10000;-1,125;1,5".encode(
            "cp1252"
        )
    )
    page = cast.staff.get(link("worksheet_table", "test", "rating-values", "curves"))
    page = page.submit(reason="Ours", file=file(curves))
    assert "Changed 2 rows" in page
    assert "the title in row 1 is not read as data" in page
    assert "read as Windows Western text" in page
    assert "Read with decimal commas" in page


def test_a_parameter_that_was_not_touched_keeps_a_colleagues_change(cast, revision):
    mine, theirs = (cast.staff.get(link("worksheet_parameters", "test", "rating-values")) for _ in range(2))
    theirs.submit(b_least="2600")
    refused = mine.submit(c_least="61000")
    assert "Someone else changed" in refused
    refused.submit()
    assert revision.worksheets.get(name="rating-values").parameters == {"b_least": 2600, "c_least": 61_000}


@pytest.mark.parametrize(
    ("claim", "reason", "said"), [(23, "Ours", "23 is unlikely"), (9000, "", "Give the reason")]
)
def test_a_file_is_asked_for_again_whyever_the_form_came_back(cast, revision, claim, reason, said):
    def terms():
        return file(csv(f"state,average_claim\nNY,{claim}"))

    page = cast.staff.get(link("worksheet_table", "test", "rating-values", "terms"))
    page = page.submit(file=terms(), reason=reason)
    assert said in page
    asked = (page.confirm if reason else page.submit)(reason="Ours")
    assert "Choose the file again" in asked
    assert "Changed 0 rows" in asked.submit()
    assert "Changed 1 row" in (page.confirm if reason else page.submit)(file=terms(), reason="Ours")


def test_jobs_on_either_side_of_a_save_each_work_a_thing_once(cast, revision):
    earlier, made = source_of(revision), []
    fill(cast, "terms", "state,split_point\nNY,30000")
    later, thing = source_of(revision), once(made.append)
    for source in (earlier, later) * 2:
        thing(source)
    assert made == [earlier, later]


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("cap\nNY,1.250", "the highest minimum premium, $1.25, is below its constant of $160"),
        ("constant,cap\nNY,0,1.250", "1.25 is unlikely"),
    ],
)
def test_a_point_typed_for_a_comma_does_not_cap_the_minimum_premiums(cast, revision, row, said):
    assert said in fill(cast, "states", f"state,{row}", "assigned-risk")
    assert revision.worksheets.get(name="assigned-risk").overrides["states"][0]["cap"] == 1000


def test_the_settings_question_a_highest_minimum_premium_below_its_constant(cast):
    load(two_states())
    typed = {"minimum_premium.constant": "150", "minimum_premium.cap": "1.250"}
    assert "$1.25, is below its constant of $150" in cast.staff.get(link("settings", "test")).submit(**typed)


def test_a_curves_severity_that_every_mix_replaces_is_said_to_be_unused(cast, revision):
    assert "is not used" not in sheet(cast.staff, "rating-values", state="NY")
    fill(cast, "mixes", "hazard_group,claim_group,severity\nA,=Other,9000")
    assert "curve is not used for =Other: each mix" in sheet(cast.staff, "rating-values", state="NY")


def test_undoing_says_that_they_had_been_taken_out(cast, revision):
    page = sheet(cast.staff, "rating-values", indication=WITHDRAW).submit(reason="Not this year")
    assert "“Rating values” was taken out last" in page
    assert "as it was before “Rating values” was taken out" in page.submit("undo/")


def test_taking_out_lists_the_selected_d_ratios_that_go(cast, revision):
    fill(cast, "classes", "class_code,d_ratio\n0001,0.33").submit(reason="Its own claims")
    page = cast.staff.get(link("worksheet", "test", "rating-values", state="NY", indication=WITHDRAW))
    assert re.search(r"D-ratio of class 0001 NY \S+ 0\.33", page.text)


def new_york(cast):
    return cast.staff.get(link("worksheet", "test", "rating-values", state="NY"))


def test_a_class_may_be_headed_as_it_is_in_other_uploads(cast, revision):
    fill(cast, "classes", "Code,D-ratio\n1,0.33")
    assert "Class 0001, as selected 0.33" in new_york(cast)


def test_a_curve_that_no_mix_uses_is_pointed_out(cast, revision):
    said = "No hazard group's mix has Major, so the curve given for that changes nothing"
    assert "No hazard group's mix has" not in sheet(cast.staff, "rating-values")
    assert said in fill(cast, "curves", "claim_group,severity,mu1,sigma1\nMajor,90000,-0.5,1")
    assert f"NY: {said}" in new_york(cast)


def edit_class(cast, revision, code, **fields):
    own = revision.manual.classes.get(code=code)
    return cast.staff.get(link("edit_classes", revision.manual_id, own.pk)).submit(**fields)


def test_what_is_applied_is_not_called_up_to_date_while_a_class_lacks_its_values(cast, revision):
    assert "applied, and up to date" in sheet(cast.staff, "rating-values")
    edit_class(cast, revision, "0001", hazard_group="")
    page = sheet(cast.staff, "rating-values")
    assert "no mix of claims" in page
    assert "applied, and up to date" not in page


def test_the_selected_d_ratio_of_a_merged_class_is_said_to_change_nothing(cast, revision):
    edit_class(cast, revision, "0003", merged_into="0001")
    page = new_york(cast)
    assert "Class 0003 has no rate here, so its selected D-ratio changes nothing" in page
    assert "Class 0003, as selected" not in page
    assert "does not follow the split point" not in page


def test_applying_from_one_states_page_names_the_others_that_it_changes(cast, revision):
    fill(cast, "terms", "state,split_point\nNY,30000")
    page = cast.staff.get(link("worksheet", "test", "rating-values", state="IL"))
    assert "also changes New York, which this page does not show" in page
    assert "split point NY 30,000 15,000 differs" in page.follow("Show all states")
    assert "also changes" not in new_york(cast)


def test_taking_out_from_one_states_page_names_the_others_that_it_changes(cast, revision):
    page = cast.staff.get(link("worksheet", "test", "rating-values", state="IL", indication=WITHDRAW))
    assert "also changes New York" in page


def test_a_file_with_no_state_is_questioned_on_one_states_page(cast, revision):
    def sent(text):
        page = cast.staff.get(link("worksheet_table", "test", "rating-values", "curves", state="IL"))
        return page.submit(file=file(csv(text)), reason="Ours")

    page = sent("claim_group,severity\nFatal,250000")
    assert "will serve every state that has none of its own. For Illinois alone" in page
    assert "Changed" not in page
    assert "Changed 1 row" in sent("state,claim_group,severity,mu1,sigma1\nIL,Fatal,250000,-0.5,1")


def test_undoing_from_one_states_page_says_that_it_reaches_the_others(cast, revision):
    fill(cast, "terms", "state,split_point\nNY,30000").submit(reason="Higher")
    page = cast.staff.get(link("worksheet", "test", "rating-values", state="IL"))
    assert "Undoing it acts on every state" in page
