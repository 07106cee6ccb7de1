"""A scenario is the whole path on other inputs, and adopting it gives the rates that it showed."""

import datetime
from dataclasses import replace

import pytest

from ratecouncil.pages.links import link
from revisions.models import Scenario
from revisions.runs.store import open_run
from tests.folders import csv, mark_combined, rates, rates_of
from tests.people import file

from .steps import blocks, sheet, worked
from .worlds import State, World

pytestmark = pytest.mark.slow
RISING = World([State(trend=(1.05, 1.05))])


def started(cast):
    mark_combined()
    return cast.member.get(link("add_scenario", "test")).submit(name="Made up")


def tried(page, part, /, **fields):
    return page.person.get(link("try_input", "test", Scenario.objects.get().pk, input=part)).submit(**fields)


def adopted(cast, revision, page):
    """The rates that the scenario showed, once the revision is seen to have them."""
    shown = rates(open_run(Scenario.objects.get().runs.latest("pk")).rating)
    cast.staff.get(page.url).follow("Adopt it").submit(reason="Agreed")
    assert rates_of(revision) == shown
    assert blocks(revision) == []
    return list(shown.values())


def true_rates(world):
    return pytest.approx(list(world.truth()["rate"]), rel=0.004)


def test_a_lower_case_limit_saves_nothing(cast):
    revision = worked(world := World(limited=True))
    provision = max(revision.factors.filter(factor="excess_provision").values_list("value", flat=True))
    page = started(cast).follow("Try settings").submit(case_limit="50000")
    assert adopted(cast, revision, page) == true_rates(world)
    assert max(revision.factors.filter(factor="excess_provision").values_list("value", flat=True)) > provision


def test_another_rate_period_is_trended_to(cast):
    revision = worked(RISING)
    page = started(cast).follow("Try settings").submit(**{"rate_period.effective": "2028-01-01"})
    assert list(rates_of(revision).values()) == true_rates(RISING)
    assert adopted(cast, revision, page) == true_rates(replace(RISING, effective=datetime.date(2028, 1, 1)))


def test_another_law_is_priced_and_adopting_it_is_undone_as_one(cast):
    revision, law = worked(World()), datetime.date(2025, 7, 1)
    before = rates_of(revision)
    page = tried(started(cast), "amendments/changes", state="NY", effective=law, death="1.2", temporary="1.2")
    assert adopted(cast, revision, page) == true_rates(World([State(laws=[(law, 1.2, 1)])]))
    cast.staff.get(link("worksheets", "test")).submit("undo/")
    assert rates_of(revision) == before
    assert blocks(revision) == []
    assert "Nothing to do" in sheet(cast.staff, "amendments")
    assert "Being tried" in cast.member.get(link("scenarios", "test"))


def test_a_law_that_was_undone_stays_out_of_a_scenario_with_another(cast):
    revision, law = worked(World()), datetime.date(2025, 7, 1)
    grid = cast.staff.get(link("worksheet_table", "test", "amendments", "changes"))
    grid.submit(file=file(csv("state,effective,medical\nNY,2025-01-01,1.3")), reason="Made up")
    sheet(cast.staff, "amendments").submit(reason="It passed").submit("undo/")
    assert "undone or never applied: “Changes in benefits, NY" in cast.staff.get(link("apply_path", "test"))
    page = tried(started(cast), "amendments/changes", state="NY", effective=law, death="1.2", temporary="1.2")
    form = cast.staff.get(page.url).follow("Adopt it")
    assert "stays out" in form
    form.submit(reason="Agreed")
    assert list(rates_of(revision).values()) == true_rates(World([State(laws=[(law, 1.2, 1)])]))


def test_an_unlikely_setting_is_questioned_in_a_scenario_too(cast):
    worked(World(limited=True))
    page = started(cast).follow("Try settings").submit(case_limit="250")
    assert Scenario.objects.get().settings == {}
    page.confirm()
    assert Scenario.objects.get().settings == {"case_limit": 250}


def test_another_trend_moves_the_rates(cast):
    revision, page = worked(RISING), started(cast)
    for part in ("indemnity", "medical"):
        page = tried(page, "trend/selected", part=part, annual="0")
    assert "is stale in the revision" not in page
    # With no trend the rates are those of the experience years, which are three to six years' rise behind.
    ratio = adopted(cast, revision, page)[2] / RISING.truth()["rate"][2]
    assert 1.05**-6 < ratio < 1.05**-3


def test_a_loading_in_other_capitals_is_the_same_loading(cast):
    revision = worked(world := World(loss_costs=True))
    page = started(cast).follow("Try a loading").submit(item="Loss Adjustment", how="multiplier", value="1.3")
    wanted = world.truth()["rate"] * 1.3 / 1.15
    assert adopted(cast, revision, page) == pytest.approx(list(wanted), rel=0.004)
    assert revision.loadings.count() == 1


def test_what_is_adopted_is_what_was_seen(cast):
    revision, page = worked(RISING), started(cast)
    page = tried(page, "trend/selected", part="medical", annual="4")
    before, form = rates_of(revision), cast.staff.get(page.url).follow("Adopt it")
    tried(page, "trend/selected", part="medical", annual="9")
    assert "has changed since you saw its rates" in form.submit(reason="Agreed")
    assert rates_of(revision) == before
