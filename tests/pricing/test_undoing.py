"""Nothing that was undone, or never applied, takes effect unnamed. A case limit goes with its provision."""

import datetime

import pytest

from ratecouncil.pages.links import link
from tests.folders import csv, load, rates_of
from tests.people import file

from .steps import command, off, select, sheet, worked
from .worlds import State, World

pytestmark = pytest.mark.slow


def add_a_law(cast):
    grid = cast.staff.get(link("worksheet_table", "test", "amendments", "changes"))
    laws = "state,effective,death,temporary\nNY,2021-07-01,1.05,1.05\nNY,2025-07-01,1.15,1.15"
    assert "Changed" in grid.submit(file=file(csv(laws)), reason="A made-up law")


@pytest.mark.parametrize("undone", [True, False])
def test_a_law_that_is_not_applied_does_not_come_with_a_tail(cast, undone):
    world = World([State(laws=[(datetime.date(2021, 7, 1), 1.05, 1)])])
    revision = worked(world)
    before = list(rates_of(revision).values())
    add_a_law(cast)
    if undone:
        page = sheet(cast.staff, "amendments").submit(reason="It passed")
        assert rates_of(revision)["NY", "1003"] / before[2] == pytest.approx(1.09, abs=0.005)
        page.submit("undo/")
    page = select(sheet(cast.staff, "development"), {"Incurred losses: tail": "1.001"})
    assert "Benefit changes" in page.text.partition("not applied")[0]
    page.submit(reason="A tail")
    assert list(rates_of(revision).values()) == pytest.approx([rate * 1.001 for rate in before], rel=0.002)
    sheet(cast.staff, "amendments").submit(reason="It passed after all")
    assert rates_of(revision)["NY", "1003"] / before[2] == pytest.approx(1.091, abs=0.005)


@pytest.mark.parametrize("limit", ["", "50000"])
def test_the_settings_do_not_part_the_case_limit_from_its_provision(cast, limit):
    revision = worked(world := World(limited=True))
    assert "Excess" in cast.staff.get(link("settings", "test")).submit(case_limit=limit, reason="Another")
    revision.refresh_from_db()
    assert revision.settings.case_limit == 100_000
    assert off(revision, world) < 0.004


def test_undoing_excess_takes_the_limit_out_too(cast):
    revision = load(World(limited=True).files())
    command("apply_worksheets", "test", "development")
    sheet(cast.staff, "excess").submit(reason="The provision").submit("undo/")
    revision.refresh_from_db()
    assert not revision.factors.filter(factor="excess_provision")
    assert not revision.settings.case_limit


def test_a_typed_provision_is_not_left_without_its_limit(cast):
    revision = load(World(limited=True).files())
    cast.staff.get(link("add_factor", "test")).submit(factor="excess_provision", value="1.1")
    assert "would count twice" in cast.staff.get(link("settings", "test")).submit(case_limit="")
    page = cast.staff.get(link("add_scenario", "test")).submit(name="No limit")
    page = page.follow("Try settings").submit(case_limit="")
    assert "would count twice" in page.follow("Adopt it").submit(reason="Agreed")
    revision.refresh_from_db()
    assert revision.settings.case_limit == 100_000
