"""Quorum, meetings and ballots, and what the minutes and the book say."""

import re

import pytest

from ratecouncil.pages.links import link
from revisions.committee.models import Decision, Meeting
from tests.filings.steps import pdf_text
from tests.folders import ADOPTED, load_combined, two_states
from tests.people import sit

from .steps import adopted, close, hands, press, propose, sheet, vote


def test_with_no_meeting_only_a_ballot_decides_and_it_is_recorded(cast):
    revision = load_combined(two_states())
    assert "A consensus needs a meeting" in propose(cast.chair, "1.1", then="adopt")
    assert not revision.selections.exists()
    propose(cast.member, "1.2", then="move")
    assert "A show of hands needs a meeting" in close(cast, how="hands", **{"for": "3"})
    vote(cast.member, "for"), vote(cast.second, "for"), close(cast)
    record = cast.third.get(link("meetings", "test")).follow("Ballots")
    assert "Carried by ballot: 2 for, 0 against. For: Test member, Test second." in record
    assert "Carried by ballot" in pdf_text(record.follow("As a PDF").response.content)


@pytest.mark.parametrize(
    ("present", "votes", "said"),
    [
        (["member"], {}, "seats holding 1 1/2 votes must be present"),
        (["member", "second"], {}, "Carried by consensus"),
        (["member"], {"second": "recused", "third": "recused"}, "Carried by consensus"),
        ([], dict.fromkeys(["member", "second", "third"], "recused"), "no seat is left"),
        ([], dict.fromkeys(["member", "second"], "abstain"), "Everybody has abstained"),
        (["second", "third"], {"member": "against"}, "there is no consensus"),
    ],
)
def test_a_consensus_needs_a_quorum(cast, present, votes, said):
    revision = load_combined(two_states())
    sit(cast, present=present)
    propose(cast.chair, "1.1", then="move")
    for name, choice in votes.items():
        vote(getattr(cast, name), choice)
    assert said in close(cast, how="consensus")
    assert adopted(revision) == [1.1] * ("Carried" in said)


def test_a_member_who_has_left_makes_no_quorum(cast):
    load_combined(two_states())
    meeting = sit(cast, present=["member", "second"])
    assert "Left the meeting: Test second" in press(meeting, "Test second has left")
    assert "There is no quorum" in propose(cast.chair, "1.1", then="adopt")
    assert "Test second (left early)" in cast.third.get(meeting.url).submit("roll/")
    assert "Adopted by consensus" in propose(cast.chair, "1.1", then="adopt")


def test_a_show_of_hands_adds_to_the_recorded_votes(cast):
    load_combined(two_states())
    sit(cast)
    propose(cast.member, "1.1", then="move")
    vote(cast.second, "against"), vote(cast.third, "against")
    # The second's hand was up too, and would have counted beside the recorded vote.
    assert "has recorded a vote, or is not present" in hands(cast, member="for", second="for")
    assert "Lost by vote and a show of hands: 1 for, 2 against" in hands(cast, member="for")
    assert "For: Test member (by hand)" in cast.third.get(Meeting.objects.get().get_absolute_url())


def test_the_chair_closes_on_the_count_that_they_saw(cast):
    load_combined(two_states())
    propose(cast.member, "1.1", then="move")
    vote(cast.member, "for"), vote(cast.second, "for")
    chairs = sheet(cast.chair)
    vote(cast.second, "against"), vote(cast.third, "against")
    assert "The count is now 1 for, 2 against" in press(chairs, "Close the ballot")
    assert not Decision.objects.exists()


def test_minutes_run_in_order_with_names_and_rates_on_the_page_and_in_the_pdf(cast):
    revision = load_combined(two_states(selections=ADOPTED))
    meeting, long = sit(cast), " ".join(f"word{number}" for number in range(1100))
    sheet(cast.chair).submit("reopen/", reason="New figures")
    sheet(cast.member).submit(then="move", reason=long, **{"value-total": "1.2"})
    propose(cast.third, "1.6")
    vote(cast.member, "for"), vote(cast.third, "recused")
    cast.chair.post(link("motion", "test", 1), {"choice": "for", "voter": cast.second.user.pk})
    close(cast)
    shops = revision.manual.classes.get(code="0003")
    cast.staff.get(link("edit_classes", revision.manual_id, shops.pk)).submit(
        merged_into="0002", reason="Too small"
    )
    cast.member.get(link("move_rate_level", "test")).submit(percent="10", reason="Costs")
    close(cast, 2, how="consensus")
    page = meeting.follow("Close the meeting").submit()
    # 1.50 against 1.00 in New York and 0.75 against 0.50 in Illinois.
    in_order = [
        "Reopened class 0001 Bakeries",
        "For: Test member, Test second (recorded by Test chair).",
        "Recused: Test third.",
        "Effect: +50.0% on the present rates of 1 class.",
        "Lapsed with it: Test third's 0001 national (total 1.60)",
        "Merged class 0003 Shops into class 0002 Foundries",
        "Present and not objecting: Test member, Test second, Test third.",
        "Effect: all rates stood at",
    ]
    for text in (page.text, " ".join(pdf_text(page.follow("Minutes as a PDF").response.content).split())):
        places = [text.index(words) for words in in_order]
        assert places == sorted(places)
        # Once as the motion's reason, and once as the selection's.
        assert re.findall(r"word\d+", text) == long.split() * 2
    assert "0001 Bakeries national 1.20 0.75 to 1.50 +50.0%" in page
    key = sheet(cast.member, "0002")
    assert "It includes the experience of 0003 Shops. Merged class 0003" in key
    assert "Too small" in key


def test_stale_classes_are_named_and_stop_the_revision_being_locked(cast):
    revision = load_combined(two_states(selections=ADOPTED))
    cast.staff.get(link("add_factor", "test")).submit(factor="trend", value="1.2")
    page = cast.chair.get(link("change_stage", "test"))
    confirming = page.follow("3 classes with a stale selection")
    assert "3 classes with a stale selection" in page.submit(reason="Done")
    cast.staff.get(link("add_factor", "test")).submit(factor="development", value="1.2")
    again = confirming.submit(reason="Allowed for")
    assert "The list has changed" in again
    again.submit()
    first, second = (cast.chair.get(link("change_stage", "test")) for _ in range(2))
    first.submit(reason="Done")
    assert "has changed since" in second.submit(reason="Done too")
    revision.refresh_from_db()
    assert revision.stage == "adopted"
    assert "Confirmed the stale selections of 3 classes" in cast.member.get(link("between_meetings", "test"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("threshold", "trend", "stale"),
    [("5%", "1.04", False), ("5%", "1.06", True), ("10%", "1.06", False), ("0", "1.01", True)],
)
def test_a_selection_goes_stale_only_past_the_threshold(cast, threshold, trend, stale):
    load_combined(two_states(selections=ADOPTED))
    cast.staff.get(link("settings", "test")).submit(stale_threshold=threshold)
    cast.staff.get(link("add_factor", "test")).submit(factor="trend", value=trend)
    assert ("Its basis has moved" in sheet(cast.member)) == stale


def test_the_book_has_charts_and_rates(cast):
    load_combined(two_states())
    book = cast.member.get(link("book", "test"))
    assert (book.html.count("<svg"), "IL 0.50 0.63 +26.0% NY 1.00 1.25 +25.0%" in book) == (6, True)


def test_the_projector_shows_the_proposal_and_its_tally(cast):
    load_combined(two_states())
    sit(cast)
    cast.chair.post(link("floor", "test", "0001"))
    assert "Suggested 1.00 1.25" in cast.staff.get(link("projector", "test"))
    propose(cast.member, "1.2", then="move")
    vote(cast.second, "against")
    screen = cast.staff.get(link("projector", "test"))
    assert "On the floor 1.20 1.50 +50.0% Test member" in screen
    assert "For 0 Against 1 Abstaining 0 Recused 0 To vote 2" in screen
    cast.member.get(link("group_sheet", "test")).submit(then="move", tick=["0002", "0003"])
    cast.chair.post(link("motion_floor", "test", 2))
    assert "0002 Foundries 2.00 1.25 to 2.50" in cast.staff.get(link("projector", "test"))


def test_an_absent_members_vote_does_not_make_them_present_and_a_return_is_minuted(cast):
    load_combined(two_states())
    meeting = sit(cast, present=["member", "third"])
    propose(cast.member, "1.1", then="move")
    cast.chair.post(link("motion", "test", 1), {"choice": "for", "voter": cast.second.user.pk})
    assert "Mark Test second present" in cast.chair.get(meeting.url)
    press(cast.chair.get(meeting.url), "Test third has left")
    vote(cast.third, "for")
    minutes = cast.chair.get(meeting.url).text
    assert minutes.index("Left the meeting: Test third") < minutes.index(
        "Returned to the meeting: Test third"
    )


def test_a_meeting_is_closed_after_a_question_and_resumed_until_something_is_decided(cast):
    load_combined(two_states())
    meeting = sit(cast)
    propose(cast.member, "1.1", then="move")
    question = meeting.follow("Close the meeting")
    assert ("Motion 1" in question, Meeting.objects.get().status) == (True, "in progress")
    resumed = question.submit().follow("Resume it").submit(reason="Closed by a slip")
    assert ("Resumed the meeting" in resumed, Meeting.objects.get().status) == (True, "in progress")
    form = resumed.follow("Close the meeting").submit().follow("Resume it")
    vote(cast.member, "for"), vote(cast.second, "for"), close(cast)
    assert "the committee has acted since" in form.submit(reason="Again")
    assert "is filed" in cast.third.get(link("dissent", "test", 1)).submit(reason="Too high")


def test_merging_a_class_ends_its_motion_and_leaves_the_others_proposed(cast):
    revision = load_combined(two_states())
    cast.member.get(link("group_sheet", "test")).submit(then="move", tick=["0002", "0003"])
    shops = revision.manual.classes.get(code="0003")
    cast.staff.get(link("edit_classes", revision.manual_id, shops.pk)).submit(
        merged_into="0002", reason="Small"
    )
    assert "Withdrawn since class 0003 was merged" in cast.member.get(link("between_meetings", "test"))
    assert "open for votes" in sheet(cast.member, "0002").submit(then="move")


def test_a_vote_on_rates_that_have_since_moved_is_refused_and_earlier_votes_are_minuted(cast):
    load_combined(two_states())
    propose(cast.member, "1.1", then="move")
    vote(cast.member, "for")
    page = cast.second.get(link("motion", "test", 1))
    cast.staff.get(link("add_factor", "test")).submit(factor="projection", value="1.2")
    again = page.submit(choice="for")
    assert ("Nothing was recorded" in again, "1 for" in again) == (True, True)
    assert "2 for" in again.submit(choice="for")
    close(cast)
    assert "1 vote came before the data" in cast.member.get(link("between_meetings", "test"))
