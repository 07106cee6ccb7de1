"""A member tries to measure concealed payroll by how far figures move the balance. The cards are made up."""

import re

import pandas as pd
import pytest

from ratecouncil.pages.links import link
from tests.folders import load, rates_of
from tests.people import sit

from .steps import close, docket, outcome, press, propose, sheet
from .test_concealment import book, made_up_cards


def cards_with(payroll):
    """Only one carrier writes class 0009, and it alone in its industry group is concealed."""
    cards = made_up_cards()
    every = cards[cards["class_code"] == "0001"]
    cards = cards[cards["class_code"].isin(["0001", "0004"])]
    own = every.drop_duplicates(["state", "policy_year"]).assign(
        carrier="A", class_code="0009", payroll=payroll, temporary_losses=payroll // 40
    )
    return pd.concat([cards, every.assign(class_code="0007"), own])


def loaded(payroll=100_000_000, **settings):
    return load(book(cards_with(payroll), {"rate_places": 4, "factor_places": 5} | settings))


def previewed(person, code, value):
    page = person.get(link("preview", "test", code, **{"value-total": value}))
    page.text = page.text.replace("about ", "")
    return outcome(page)["NY"][3]


def share_by_previews(person, code):
    """The correction goes as 1 over the expected losses, so pure premium over rate is a straight line."""
    low, high = (value / previewed(person, code, value) for value in (2.5, 3.5))
    return (high - low) / low * 2.5


@pytest.mark.parametrize("code", ["0009", "0007"])
def test_previews_measure_a_classs_share_for_the_staff_and_not_for_a_member(cast, code):
    loaded()
    cards = cards_with(100_000_000).query("state == 'NY'")
    truth = cards.loc[cards["class_code"] == code, "payroll"].sum() / cards["payroll"].sum()
    assert share_by_previews(cast.staff, code) == pytest.approx(truth, rel=0.05)
    assert abs(share_by_previews(cast.member, code)) < 0.001


def test_swing_limits_do_not_measure_it_either(cast):
    loaded(balance=False, swing={"limit": 0.05})
    tried = [{previewed(one, "0009", value) for value in (4, 5, 6)} for one in (cast.staff, cast.member)]
    assert list(map(len, tried)) == [3, 1]


def test_a_members_figure_moves_no_rate_until_it_is_seconded_and_is_then_exact(cast):
    revision = loaded(swing={"limit": 0.25})
    sit(cast)
    before = rates_of(revision)
    page = propose(cast.member, "3.5", "0009", then="move")
    assert ("It needs a second" in page, docket(page)) == (True, [("rival", "3.500")])
    assert "needs a second" in cast.member.post(
        link("call_up", "test", "0009"), {"proposal": revision.proposals.get().pk}, page.url
    )
    assert (rates_of(revision), revision.motions.count()) == (before, 0)
    shown = outcome(press(sheet(cast.second, "0009"), "Second 3.500"))
    sheet(cast.member, "0009").submit(then="move")
    close(cast, how="consensus")
    after = rates_of(revision)
    assert {state: each[3] for state, each in shown.items()} == {
        state: after[state, "0009"] for state in shown
    }
    assert len(shown) == 3


def test_whoever_seconds_an_exception_can_move_it_with_the_formula(cast):
    revision = loaded()
    propose(cast.member, "3.5", "0009", scope="East")
    assert "open for votes" in press(sheet(cast.second, "0009"), "Second").submit(then="move")
    assert re.fullmatch(
        r"Adopt class 0009 at [\d.]+ in IL and 3.500 in the East region", revision.motions.get().title
    )


def test_figures_from_the_group_sheet_are_seconded_there(cast):
    revision, typed = loaded(), {"value:0009:": "3.5", "value:0007:": "3.1"}
    page = cast.member.get(link("group_sheet", "test")).submit(
        then="move", tick=["0007", "0009"], reason="Why", **typed
    )
    assert ("These need a second" in page, "Second the ticked" in page) == (True, False)
    page = cast.second.get(link("group_sheet", "test"))
    assert ("Needs a second" in page, "Proposed: 3.500, by Test member" in page) == (True, True)
    assert "No ticked class" in page.submit(then="second", tick=["0001"])
    page.submit(then="second", tick=["0007", "0009"]).submit(then="move", tick=["0007", "0009"])
    assert sorted(float(one.pure_premium) for one in revision.motions.get().selections.all()) == [3.1, 3.5]


@pytest.mark.parametrize("route", ["class_sheet", "group_sheet"])
def test_a_suggestion_is_not_adopted_while_its_rate_is_only_about(cast, route):
    cards = cards_with(100_000_000)
    cards.loc[cards["class_code"] == "0009", ["temporary_cases", "temporary_losses"]] = 0
    load(book(cards, {"credibility": {"method": "none"}}))
    sit(cast)
    page = sheet(cast.chair, "0009") if route == "class_sheet" else cast.chair.get(link(route, "test"))
    assert "Not adopted yet" in page.submit(then="adopt", tick=["0009"])


def test_a_member_seconds_neither_a_slip_nor_a_plain_rival(cast):
    revision = loaded()
    propose(cast.member, "35", "0009").confirm(then="stay")
    sent = {"proposal": revision.proposals.get().pk}
    assert "Only the chair" in cast.second.post(
        link("call_up", "test", "0009"), sent, link("class_sheet", "test", "0009")
    )


def test_a_scenario_that_members_have_varied_lists_no_class(cast):
    loaded(swing={"limit": 0.25})
    tried = {"factor": "projection", "value": "1.2"}
    page = (
        cast.staff.get(link("add_scenario", "test"))
        .submit(name="Higher")
        .follow("Try a factor")
        .submit(**tried)
    )
    assert "NY 0001" in cast.member.get(page.url).follow("Compare with")
    compared = (
        cast.member.get(page.url)
        .follow("Try a factor")
        .submit(**tried | {"value": "1.3"})
        .follow("Compare with")
    )
    assert ("+30.0%" in compared, "0001" in compared, "NY 0001" in cast.staff.get(compared.url)) == (
        True,
        False,
        True,
    )
