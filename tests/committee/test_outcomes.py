"""What is voted is what each state uses. In `six_states`, each rate is its pure premium over 0.8."""

import json
import re
from decimal import ROUND_HALF_UP, Decimal

import pytest

from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError
from revisions.committee.models import Motion
from revisions.filings.checklist import Checklist
from revisions.folder.export import export_files
from revisions.folder.files import read_zip
from tests.filings.steps import pdf_text, table
from tests.folders import DATA, load, load_combined, rates_of, results, two_states
from tests.people import sit
from tests.pricing.steps import blocks

from .six_states import REGIONS, six_states
from .steps import close, docket, outcome, press, propose, sheet, vote

FORMULA = {"basis-temporary": "formula", "basis-medical": "formula"}


def typed(temporary, medical):
    return {"value-temporary": temporary, "value-medical": medical, "reason": "Judged"}


def loaded(pure_premium):
    return float((Decimal(str(pure_premium)) / Decimal("0.8")).quantize(Decimal("0.01"), ROUND_HALF_UP))


def rates(revision, code="0001"):
    return {state: rate for (state, each), rate in rates_of(revision).items() if each == code}


def after(page):
    return {state: figures[-1] for state, figures in outcome(page).items()}


def stale_in(revision, state):
    return any("figures have moved: 0003" in check.fault for check in Checklist(results(revision)).of(state))


@pytest.fixture
def revision(cast):
    revision = load(six_states())
    sit(cast)
    return revision


def test_an_exception_by_formula_is_named_and_outlasts_a_change_in_the_national_figure(cast, revision):
    provisional = rates(revision)
    sheet(cast.member).submit(then="stay", **typed("0.9", "0.6"))
    page = sheet(cast.member, scope="NY").submit(then="stay", reason="It differs", **FORMULA)
    own = outcome(page)["NY"][1]
    assert loaded(own) == provisional["NY"] != 1.88
    assert f"Move 1.50 nationally and {own:.2f} in NY" in page
    page.submit(then="move")
    motion = cast.second.get(link("motion", "test", 1))
    assert f"at 1.50 nationally and {own:.2f} in NY" in motion
    assert "0001 New York Begins" in motion
    close(cast, how="consensus")
    assert rates(revision) == after(motion) == dict.fromkeys(REGIONS, 1.88) | {"NY": loaded(own)}

    press(sheet(cast.chair), "Reopen", reason="Again")
    sheet(cast.member).submit(then="move", **typed("0.92", ""))
    close(cast, 2, how="consensus")
    assert rates(revision) == dict.fromkeys(REGIONS, 1.90) | {"NY": loaded(own)}
    minutes = cast.third.get(revision.meetings.get().get_absolute_url())
    for text in (
        minutes.text,
        " ".join(pdf_text(minutes.follow("Minutes as a PDF").response.content).split()),
    ):
        assert "0001 New York Stays" in text
        assert "PA 1.50 1.52 1.88 1.90" in text


def test_a_states_exception_beats_a_regions_and_both_beat_the_formula(cast, revision):
    provisional = rates(revision)
    sheet(cast.member).submit(then="stay")
    sheet(cast.member, scope="Eastern").submit(then="stay", **typed("0.63", "0.42"))
    sheet(cast.member, scope="NJ").submit(then="move", **typed("0.8", "0.4"))
    shown = after(cast.second.get(link("motion", "test", 1)))
    close(cast, how="consensus")
    assert rates(revision) == shown == provisional | {"NY": 1.31, "PA": 1.31, "NJ": 1.50}

    press(sheet(cast.chair), "Reopen", reason="Again")
    sheet(cast.member, scope="Eastern").submit("withdraw/", reason="It has passed")
    page = sheet(cast.member).submit(then="move")
    assert ("ending the exception for Eastern region" in page, "Eastern region Ends" in page) == (True, True)
    assert rates(revision) == provisional | {"NJ": 1.50}
    assert "Each adopted exception" not in str(blocks(revision))


@pytest.mark.parametrize("figure", ["0.61", "the formula's own"])
def test_a_figure_that_is_typed_on_the_group_sheet_is_every_states(cast, revision, figure):
    page = cast.member.get(link("group_sheet", "test"))
    figure = figure if "." in figure else re.search(r'"value:0003:"[^>]*placeholder="([\d.]+)', page.html)[1]
    page.submit(then="move", tick="0003", reason="Pasted", **{"value:0003:": figure})
    assert rates(revision, "0003") == dict.fromkeys(REGIONS, loaded(figure))


def test_the_rest_by_formula_is_one_motion_that_freezes_each_states_figure(cast, revision):
    provisional = rates_of(revision)
    sheet(cast.member).submit(then="stay", **typed("0.9", "0.6"))
    early = cast.member.get(link("progress", "test")).follow("Move the rest by formula")
    sheet(cast.second, "0002").submit(then="stay", **typed("0.5", "0.4"))
    again = early.submit()
    assert ("have changed since" in again, Motion.objects.count()) == (True, 0)
    assert "Adopt the rest by formula: 2 classes" in again.submit()
    close(cast, how="consensus")
    assert Motion.objects.get().selections.count() == 4
    annex = table(cast.third.get(link("motion_rates", "test", 1, export="csv")).response.content)
    frozen = {key: rate for key, rate in provisional.items() if key[1] in ("0003", "0004")}
    assert {(row["State"], row["Class"]): float(row["Rate: After"]) for row in annex} == frozen

    cast.staff.get(link("add_factor", "test")).submit(
        factor="trend", state="OH", class_code="0003", value="1.4"
    )
    assert frozen.items() <= rates_of(revision).items()
    assert "OH temporary from" in sheet(cast.member, "0003")
    assert (stale_in(revision, "OH"), stale_in(revision, "WI")) == (
        True,
        False,
    )
    cast.chair.get(link("confirm_stale", "test")).submit(reason="It stands")
    assert "Stale" not in sheet(cast.member, "0003")
    again = load({name: data for name, data in export_files(revision).items() if "/" not in name}, "again")
    assert (rates_of(again), "Stale" in sheet(cast.staff, "0003", "again")) == (rates_of(revision), False)


def test_an_exception_goes_with_its_authors_own_rival(cast, revision):
    sheet(cast.member).submit(then="stay", **typed("0.9", "0.6"))
    sheet(cast.second).submit(then="stay", **typed("1.0", "0.6"))
    sheet(cast.second, scope="NY").submit(then="stay", **typed("1.2", "0.8"))
    cast.second.get(link("group_sheet", "test", scope="IL")).submit(
        then="propose", tick="0001", reason="Mines", **{"value:0001:": "1.2"}
    )
    page = sheet(cast.chair)
    assert docket(page) == [("on-the-floor", "1.50"), ("rival", "1.60")]
    press(page, "Put 1.60 nationally")
    assert rates(revision) == dict.fromkeys(REGIONS, 2.0) | {"NY": 2.5, "IL": 1.5}


def test_a_withdrawn_motion_takes_a_questioned_figure_out_of_the_rates(cast):
    revision = load(two_states())
    propose(cast.member, "80").confirm(then="stay")
    sheet(cast.second).follow("Amend").submit(then="move").confirm(then="move")
    propose(cast.third, "1.2", scope="IL")
    assert rates_of(revision)["NY", "0001"] == 100
    vote(cast.second, "withdraw")
    assert rates_of(revision)["NY", "0001"] == 1.25


def test_the_sheets_show_the_published_rate_in_force(cast):
    load_combined(two_states())
    assert "Rate in force: 0.50 to 1.00 by state" in sheet(cast.member)
    assert "Rate in force: 0.50 " in sheet(cast.member, scope="IL")


def test_a_folder_from_before_keeps_its_rates_and_names_the_exception_that_is_overridden(cast):
    stored = DATA / "release-1.6"
    revision = load(files := read_zip((stored / "folder.zip").read_bytes()))
    last = list(json.loads((stored / "expected.json").read_text())["runs"].values())[-1]
    assert {" ".join(key): rate for key, rate in rates_of(revision).items()} == last
    apart = revision.selections.exclude(scope="national").values_list("class_code", "scope")
    assert set(apart) == {("0001", "NY"), *(("0002", scope) for scope in ("Eastern", "NY", "PA", "NJ"))}
    assert [
        any("for its region: 0002" in fault for fault in blocks(revision, one)) for one in ("NY", "IL")
    ] == [True, False]
    with pytest.raises(RefusalError, match="Class 0001 has no national selection by formula"):
        load(
            files | {"formula_by_state.csv": b"class_code,state,division,pure_premium\n0001,NY,medical,1"},
            "bad",
        )


def test_withdrawing_gives_back_the_colleagues_exception_that_it_had_completed(cast, revision):
    provisional = rates(revision)
    sheet(cast.member, scope="NY").submit(then="stay", **typed("1.2", "0.8"))
    page = sheet(cast.second).submit(then="stay", **typed("0.9", "0.6"))
    assert docket(page) == [("on-the-floor", "1.50")]
    assert "Test member" in press(page, "Withdraw")
    assert rates(revision) == provisional | {"NY": 2.5}


def test_a_motions_summary_has_the_states_whose_exception_stays(cast, revision):
    sheet(cast.member, scope="Eastern").submit(then="move", **typed("1.2", "0.8"))
    close(cast, how="consensus")
    sheet(cast.member).submit(then="move", **typed("0.9", "0.6"))
    cast.chair.post(link("motion_floor", "test", 2))
    page = cast.member.get(link("projector", "test"))
    assert re.search(r"0001 Bakeries 1.50 1.88 \S+ 0001 Bakeries, Eastern stays at 2.00 2.50", page.text)


def test_a_motion_says_how_far_it_moves_the_rates_already_voted(cast):
    revision = load(six_states(balance=True, balance_limit=0.9, rate_places=4, factor_places=6))
    meeting = sit(cast)
    sheet(cast.chair).submit(then="adopt")
    voted, before = rates(revision), rates(revision, "0004")
    floor = sheet(cast.member, "0004").submit(then="move", **typed("2.4", "1.6"))
    close(cast, 2, how="consensus")
    minutes = cast.member.get(meeting.url)
    moves = [rates(revision)[state] / rate - 1 for state, rate in voted.items()]
    said = f"other classes' rates, adopted or not, by {min(moves):+.1%} to {max(moves):+.1%}."
    assert (said in floor, said in minutes) == (True, True)
    assert (
        max(moves) < -0.05 < 0.05 < min(rates(revision, "0004")[state] / before[state] - 1 for state in voted)
    )


def test_a_decision_elsewhere_stops_whoever_had_the_earlier_rates_before_them(cast):
    load(six_states(balance=True))
    sit(cast)
    sheet(cast.member).submit(then="move", **typed("0.9", "0.6"))
    assert "Recorded" in press(sheet(cast.member), "For")
    voter, chair, group = (
        sheet(cast.second),
        sheet(cast.chair, "0002"),
        cast.chair.get(link("group_sheet", "test")),
    )
    sheet(cast.chair, "0003").submit(then="adopt")
    assert "Recorded" in press(sheet(cast.third), "For")
    assert "came before" not in cast.chair.get(link("motion", "test", 1))
    sheet(cast.member, "0004").submit(then="move", **typed("2.0", "1.2"))
    close(cast, 3, how="consensus")
    assert "Nothing was recorded" in press(voter, "For")
    for refused in (chair.submit(then="adopt"), group.submit(then="adopt", tick=["0002"])):
        assert "The other rates changed while you were here" in refused
    assert "2 votes came before" in cast.chair.get(link("motion", "test", 1))
    assert "Adopted by consensus" in refused.submit(then="adopt", tick=["0002"])


def test_under_a_correction_another_classs_draft_moves_nothing_that_is_voted(cast):
    revision = load(six_states(balance=True, swing={"limit": 0.25}))
    sit(cast)
    sheet(cast.member).submit(then="move", **typed("0.9", "0.6"))
    shown = after(cast.second.get(link("motion", "test", 1)))
    draft = sheet(cast.third, "0004").submit(then="stay", **typed("2.0", "1.2"))
    assert rates(revision) != shown
    assert after(close(cast, how="consensus")) == shown
    press(draft, "Withdraw")
    assert rates(revision) == shown


def test_the_rest_can_be_moved_again_once_its_motion_is_withdrawn(cast, revision):
    cast.member.get(link("move_rest", "test")).submit()
    vote(cast.member, "withdraw")
    assert (
        "Motion 2: Adopt the rest by formula: 4 classes"
        in cast.second.get(link("move_rest", "test")).submit()
    )
