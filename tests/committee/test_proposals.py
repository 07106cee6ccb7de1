"""What is adopted, on the floor and a rival; and that a key acts on the figure in view."""

import re

import pytest

from ratecouncil.pages.links import link
from revisions.committee.models import Decision, Motion
from revisions.folder.export import export_files
from revisions.runs.selections import current_selections, history
from tests.folders import ADOPTED, load_combined, made_up, rates_of, two_states
from tests.people import sit

from .steps import DIVIDED, adopted, close, docket, outcome, press, propose, selected, sheet, vote


def test_a_rival_stands_apart_from_the_motion_and_lapses_with_it(cast):
    revision = load_combined(two_states())
    sit(cast)
    propose(cast.member, "1.15", then="move")
    page = propose(cast.second, "2.50")
    assert docket(page) == [("on-the-floor", "1.15"), ("rival", "2.50")]
    assert "Your vote on 1.15" in page
    assert rates_of(revision)["NY", "0001"] == 1.44
    assert "Motion 1 holds the floor" in page.follow("Amend or move").submit(then="move")

    press(page, "For"), vote(cast.member, "for")
    assert "2 for, 0 against" in (chairs := sheet(cast.chair))
    assert docket(press(chairs, "Close the vote")) == [("adopted", "1.15")]
    everything = cast.chair.get(link("group_sheet", "test"))
    assert "changed while you were here" in everything.submit(then="adopt", tick=["0001", "0002"])
    everything.submit(then="adopt", tick=["0002", "0003"])
    assert [adopted(revision, code) for code in ("0001", "0002")] == [[1.15], [2.0]]


def test_the_chair_who_is_told_to_look_again_adopts_the_members_figure(cast):
    revision = load_combined(two_states())
    sit(cast)
    chairs = sheet(cast.chair)
    propose(cast.member, "1.11")
    again = chairs.submit(then="adopt")
    assert ("on the floor, at 1.11" in again, "Adopt 1.11 by consensus" in again, adopted(revision)) == (
        True,
        True,
        [],
    )
    again.submit(then="adopt")
    assert adopted(revision) == [1.11]


def test_saving_again_leaves_untouched_divisions_as_the_other_had_them(cast):
    revision = load_combined(DIVIDED)
    seconds = sheet(cast.second)
    sheet(cast.member).submit(reason="Wages", then="stay", **{"value-temporary": "0.75"})
    page = seconds.submit(reason="Fees", then="stay", **{"value-medical": "0.5"}).submit(then="move")
    assert docket(page) == [("on-the-floor", "1.25"), ("rival", "1.15")]
    assert selected(revision, "0001")[0] == [0.75, 0.5]
    explained = cast.member.get(link("rate", "test", "NY", "0001"))
    assert ("Test member Wages" in explained, "Test second Fees" in explained) == (True, True)


def test_passing_through_a_class_changes_nothing_that_stands(cast):
    revision = load_combined(two_states())
    propose(cast.member, "1.11")
    assert "Foundries" in sheet(cast.second).submit(then="next")
    sheet(cast.second, scope="IL").submit(then="next")
    assert revision.selections.count() == 1


def test_an_analogy_whose_class_has_moved_is_not_saved_unseen(cast):
    revision = load_combined(two_states())
    fields = {"basis-total": "analogy", "details-total": "0002 x 0.5"}
    page, preview = sheet(cast.member), cast.member.get(link("preview", "test", "0001", **fields))
    propose(cast.second, "3", "0002")
    again = page.submit(gave=re.search(r'name="gave" id="gave" value="([^"]*)', preview.html)[1], **fields)
    assert "The figures moved while you were here" in again
    again.submit()
    assert selected(revision, "0001")[0] == [1.5]


def test_nothing_adopted_is_replaced_without_reopening(cast):
    revision = load_combined(two_states(selections=ADOPTED))
    sit(cast)
    for scope in ("", "IL"):
        assert "The chair must reopen it" in propose(cast.chair, "1.3", then="adopt", scope=scope)
    page = propose(cast.member, "1.3")
    assert (docket(page), rates_of(revision)["NY", "0001"]) == (
        [("adopted", "1.00"), ("rival", "1.30")],
        1.25,
    )
    reopened = sheet(cast.chair).submit("reopen/", reason="To hear it")
    assert docket(reopened) == [("reopened", "1.00"), ("on-the-floor", "1.30")]
    reopened.submit(then="adopt")
    assert selected(revision, "0001") == ([1.3], {"judgment"}, {"adopted"})


def test_a_reopened_class_can_be_adopted_again_as_it_was(cast):
    revision = load_combined(two_states(selections=ADOPTED))
    sit(cast)
    sheet(cast.chair).submit("reopen/", reason="A second look").submit(then="adopt")
    assert selected(revision, "0001") == ([1.0], {"own"}, {"adopted"})


@pytest.mark.slow
@pytest.mark.parametrize("slip", ["100", "10", "0.1", "0"])
def test_a_wild_figure_is_questioned_and_moves_nothing_until_another_confirms_it(cast, slip):
    revision = load_combined(two_states({"balance": True}))
    before = rates_of(revision)
    asked = propose(cast.member, slip, then="move")
    assert ("the 1.00 that the class's other figures point to" in asked, revision.selections.count()) == (
        True,
        0,
    )
    saved = asked.confirm(then="move")
    assert [label for label, _ in docket(saved)] == ["rival"]
    assert "must confirm it" in saved.follow("Amend").submit(then="move").confirm(then="move")
    assert (rates_of(revision), Motion.objects.count()) == (before, 0)
    press(sheet(cast.chair), "Confirm")
    assert rates_of(revision)["NY", "0002"] != before["NY", "0002"]


def test_one_key_does_not_adopt_a_wild_figure_and_the_chair_can_undo_one(cast):
    revision = load_combined(two_states())
    meeting = sit(cast)
    propose(cast.member, "1.2")
    asked = propose(cast.chair, "77", then="adopt")
    assert not Decision.objects.exists()
    following = asked.confirm(then="adopt").submit(then="adopt")
    assert adopted(revision) == [77]
    undone = following.follow("Undo the last decision").submit(reason="0.77 was meant")
    assert (docket(undone), adopted(revision)) == ([("on-the-floor", "1.20"), ("rival", "77.00")], [])
    assert rates_of(revision)["NY", "0001"] == 1.50
    minutes = cast.member.get(meeting.url).text
    assert minutes.index("Carried by consensus") < minutes.index("Undid the decision on Motion 1")
    assert "not the last decision" in cast.chair.get(link("undo_decision", "test", 1)).submit(reason="Again")


def test_undoing_puts_back_what_a_reopened_class_had_and_a_lost_proposal(cast):
    revision = load_combined(two_states(selections=ADOPTED))
    sit(cast)
    sheet(cast.chair).submit("reopen/", reason="A second look")
    propose(cast.member, "1.2", then="move")
    vote(cast.second, "against"), vote(cast.third, "against"), close(cast)
    propose(cast.chair, "1.4", then="adopt")
    assert "not the last decision" in cast.chair.get(link("undo_decision", "test", 1)).submit(
        reason="Out of turn"
    )
    for number in (2, 1):
        page = cast.chair.get(link("undo_decision", "test", number)).submit(reason="Miscounted")
    assert docket(page) == [("reopened", "1.00"), ("on-the-floor", "1.20"), ("rival", "1.40")]
    assert adopted(revision) == [1.0]


@pytest.mark.slow
def test_a_factor_motion_carries_only_on_the_factors_it_was_made_on_and_is_undone(cast):
    revision = load_combined(two_states(factors="factor,state,value\nconversion,IL,2\nprojection,NY,1.2"))
    sit(cast)
    for _ in range(2):
        cast.member.get(link("move_rate_level", "test")).submit(state="NY", percent="10", reason="Costs")
    close(cast, 1, how="consensus")
    assert rates_of(revision)["NY", "0002"] == 3.30
    assert "have changed since it was moved" in close(cast, 2, how="consensus")
    cast.chair.get(link("undo_decision", "test", 1)).submit(reason="Too soon")
    assert rates_of(revision)["NY", "0002"] == 3.00


def test_one_sheet_neither_votes_on_nor_adopts_other_classes(cast):
    load_combined(two_states())
    sit(cast)
    cast.member.get(link("group_sheet", "test")).submit(then="move", tick=["0001", "0002"])
    assert ("See them all, and vote" in (page := sheet(cast.second)), "Your vote" in page) == (True, False)
    assert "covers other classes too" in sheet(cast.chair).submit(then="adopt")


def test_rates_are_seen_with_and_without_drafts(cast):
    load_combined(
        two_states(selections=ADOPTED.replace("0002,national,total,2,", "0002,national,total,2.4,"))
    )
    sheet(cast.chair, "0002").submit("reopen/", reason="A second look")
    propose(cast.member, "3.2", "0002")
    page = cast.member.get(link("rates", "test"))
    assert "Foundries 2.50 4.00" in page
    assert "Foundries 2.50 3.00" in (without := page.follow("Without drafts"))
    assert "Rate, rounded half up 3.00" in without.follow("3.00")


def test_a_folder_keeps_the_adopted_and_the_floor_and_leaves_rivals_out(cast):
    head = "class_code,scope,division,pure_premium,status\n"
    revision = load_combined(
        two_states(selections=head + "0001,national,total,1.2,adopted\n0001,national,total,1.6,draft")
    )
    assert docket(propose(cast.member, "2")) == [
        ("adopted", "1.20"),
        ("on-the-floor", "1.60"),
        ("rival", "2.00"),
    ]
    again = load_combined(
        {name: data for name, data in export_files(revision).items() if "/" not in name}, "again"
    )
    assert docket(sheet(cast.member, slug="again")) == [("adopted", "1.20"), ("on-the-floor", "1.60")]
    assert rates_of(again)["NY", "0001"] == rates_of(revision)["NY", "0001"] == 2.00


@pytest.mark.slow
@pytest.mark.parametrize("times", [1.1, 2.5, 0.4])
def test_the_preview_is_the_saved_rate_under_swing_limits(cast, times):
    files = made_up(selected=0, classes=40, states=4)
    files["revision.toml"] += b"\n[swing]\nlimit = 0.15\n"
    revision = load_combined(files)
    code = min(code for _, code in rates_of(revision))
    page = sheet(cast.member, code, "made-up")
    given = float(re.search(r'id="gives-all_other">([\d.]+)', page.html)[1])
    fields = {"value-all_other": f"{given * times:.2f}"}
    preview = cast.member.get(link("preview", "made-up", code, **fields))
    page.submit(reason="Trying", **fields)
    shown = {state: figures[-1] for state, figures in outcome(preview).items()}
    assert revision.selections.exists()
    assert shown == {state: rate for (state, each), rate in rates_of(revision).items() if each == code}
    assert times == 1.1 or f"The {'upper' if times > 1 else 'lower'} swing limit holds the rate in" in preview


def test_the_sheet_has_cases_losses_a_total_and_its_scope(cast):
    load_combined(DIVIDED)
    page = sheet(cast.member)
    assert "Class 0001 2,000,000 20 20,000 0.60 0.40 1.00" in page
    assert "Total 1.00" in page
    assert "0001 Bakeries · Illinois" in sheet(cast.member, scope="IL")


def test_classical_credibility_is_the_square_root_of_cases_over_its_standard(cast):
    cards = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses\n"
    cards += "A,NY,2020,0001,9000000,135,135000"
    load_combined(two_states(cards=cards))
    # 270.6 cases for their number, and as many again for their size.
    assert "Credibility 50%" in sheet(cast.member)


def test_a_second_edit_builds_on_ones_own_rival_and_no_other_save_replaces_it(cast):
    load_combined(DIVIDED)
    sheet(cast.member).submit(then="stay")
    page = sheet(cast.second).submit(reason="Wages", then="stay", **{"value-temporary": "0.75"})
    page = page.submit(reason="Fees", then="stay", **{"value-medical": "0.5"})
    assert docket(page) == [("on-the-floor", "1.00"), ("rival", "1.25")]
    afresh = sheet(cast.second).submit(reason="Or this", then="stay", **{"value-medical": "0.3"})
    assert docket(afresh) == [("on-the-floor", "1.00"), ("rival", "1.25"), ("rival", "0.90")]


def test_the_chairs_own_figure_reaches_the_room_before_it_is_adopted(cast):
    revision = load_combined(two_states())
    meeting = sit(cast)
    cast.chair.post(link("floor", "test", "0001"))
    propose(cast.member, "1.1")
    page = sheet(cast.chair, scope="IL").submit(then="adopt", reason="Mines", **{"value-total": "1.6"})
    assert (adopted(revision), "Illinois: total 1.60" in cast.staff.get(link("projector", "test"))) == (
        [],
        True,
    )
    assert "Adopt 1.10 nationally and 1.60 in IL by consensus" in page
    page.submit(then="adopt")
    assert (adopted(revision), "Lapsed" in cast.chair.get(meeting.url)) == ([1.1, 1.6], False)


def test_the_formula_brings_each_states_figure_unless_that_is_turned_off(cast):
    revision = load_combined(two_states({"credibility": {"method": "three_way", "standard": 100}}))
    sheet(cast.member).submit(then="stay")
    assert [sorted(row["by_state"]) for row in current_selections(history(revision))] == [["IL", "NY"]]
    sheet(cast.member).submit(then="stay", national_only="on")
    assert [row["by_state"] for row in current_selections(history(revision))] == [None]
