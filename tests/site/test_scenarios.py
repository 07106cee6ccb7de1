import pytest

from ratecouncil.frames import unpack
from ratecouncil.pages.links import link
from revisions.models import Comparison, Scenario
from revisions.runs.selections import history
from tests.folders import ADOPTED, load_combined, rates_of, two_states


@pytest.mark.slow
def test_a_scenario_is_tried_compared_by_cause_and_adopted(cast):
    revision = load_combined(two_states(selections=ADOPTED))
    page = cast.member.get(link("add_scenario", "test")).submit(name="Everything at once")
    page = page.follow("Try a selection").submit(class_code="0001", **{"value-total": "1.2"})
    for factor, value in (("future_amendment", "1.5"), ("projection", "2")):
        page = page.follow("Try a factor").submit(factor=factor, value=value)
    page = page.follow("Try a loading").submit(item="expense", how="share_of_rate", value="0.5")
    page = page.follow("Try settings").submit(rate_places="3")
    assert rates_of(revision)["NY", "0001"] == 1.25

    assert "The largest movers" in page.follow("Compare with the revision")
    row = unpack(bytes(Comparison.objects.get().data)).set_index(["state", "class_code"]).loc["NY", "0001"]
    # 1.25, then 1.50, 2.25, 4.50 and 7.20.
    assert [
        round(row[name], 9)
        for name in ("experience", "selection", "law", "rate_level", "expense", "rounding")
    ] == [0, 0.25, 0.75, 2.25, 2.70, 0]

    cast.staff.get(page.url).follow("Adopt it").submit(reason="Agreed")
    # The adopted 1.00 holds until the chair reopens the class.
    assert rates_of(revision)["NY", "0001"] == 6
    cast.chair.get(link("class_sheet", "test", "0001")).submit("reopen/", reason="To hear it")
    assert (rates_of(revision)["NY", "0001"], revision.settings.rate_places) == (7.2, 3)
    assert history(revision)[-1]["status"] == "draft"


def test_new_experience_is_told_apart_even_after_a_runs_results_are_gone(cast):
    revision = load_combined(two_states())
    first = revision.run_id
    for kind in ("temporary", "medical", "death"):
        cast.staff.get(link("add_factor", "test")).submit(factor="development", value="2", loss=kind)
    page = cast.member.get(link("compare", "test", before=first, state="NY"))
    # New York's premium goes from 50,100 to 100,000.
    assert "Overall change +99.6% Experience +99.8% Selection and limits 0.0%" in page


def test_a_scenario_that_cannot_be_computed_says_why(cast):
    load_combined(two_states())
    page = cast.member.get(link("add_scenario", "test")).submit(name="Too much")
    page = page.follow("Try a loading").submit(item="more", how="share_of_rate", value="0.9").confirm()
    assert "add to 100% or more" in cast.member.get(page.url)
    assert "Nothing yet" in page.submit()


def test_a_scenario_whose_selection_waits_says_which_why_and_where(cast):
    load_combined(two_states(selections=ADOPTED))
    page = cast.member.get(link("add_scenario", "test")).submit(name="Higher")
    page = page.follow("Try a selection").submit(class_code="0001", **{"value-total": "1.2"})
    form = cast.staff.get(page.url).follow("Adopt it")
    assert "only once the selection for 0001 has the floor" in form
    page = form.submit(reason="Agreed")
    assert "Proposed: 1 class waiting" in cast.member.get(link("scenarios", "test"))
    assert "0001 It waits as a rival and moves no rate, since the class is adopted" in page
    cast.chair.get(page.follow("0001").url).submit("reopen/", reason="To hear it")
    assert "Higher Test member Adopted" in cast.member.get(link("scenarios", "test"))
    proposal = Scenario.objects.get().adoption["proposals"]["0001"]
    cast.staff.get(page.follow("0001").url).submit("withdraw/", proposal=proposal)
    assert "Proposed: 1 class set aside" in cast.member.get(link("scenarios", "test"))


def test_trying_settings_takes_back_no_colleagues_newer_setting(cast):
    load_combined(two_states())
    form = cast.member.get(link("add_scenario", "test")).submit(name="Finer").follow("Try settings")
    cast.staff.get(link("settings", "test")).submit(pure_premium_places="3", reason="Finer")
    refused = form.submit(rate_places="3")
    assert Scenario.objects.get().settings == {}
    refused.submit()
    assert Scenario.objects.get().settings == {"rate_places": 3}


def test_a_comparison_has_the_finer_sides_decimals(cast):
    load_combined(two_states())
    page = cast.member.get(link("add_scenario", "test")).submit(name="Finer")
    page = page.follow("Try settings").submit(rate_places="3")
    # .50 ÷ .80, which the revision rounds to .63.
    assert "0.630 0.625" in page.follow("Compare with the revision")


def test_its_author_and_the_staff_rename_and_delete_a_scenario(cast):
    revision = load_combined(two_states())
    page = cast.member.get(link("add_scenario", "test")).submit(name="First")
    page.follow("Try a factor").submit(factor="projection", value="1.1").follow("Compare with the revision")
    scenario = Scenario.objects.get()
    other = cast.second.get(link("rename_scenario", "test", scenario.pk)).submit(name="Mine")
    assert "Only its author and the staff" in other
    assert "Scenario: Second" in page.follow("Rename").submit(name="Second")
    form = cast.staff.get(page.url).follow("Delete")
    page.follow("Try a factor").submit(factor="projection", value="1.2")
    assert "just changed this scenario" in form.submit()
    assert "No scenario yet" in cast.staff.get(page.url).follow("Delete").submit()
    assert [run.pk for run in revision.runs.all()] == [revision.run_id]
    assert rates_of(revision)["NY", "0001"] == 1.25
