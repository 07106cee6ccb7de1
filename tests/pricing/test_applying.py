"""Applying a worksheet: what is seen first, what follows, and undoing it."""

import pytest
from django.core.management import CommandError

from ratecouncil.pages.links import link
from revisions.folder.files import read_path
from tests.folders import folder, load, mark_combined, rates_of, two_states

from .steps import blocks, command, entered, off, select, sheet, worked
from .worlds import State, World

RISING = World([State(trend=(1.05, 1.05))])


def factors(revision):
    return sorted(
        revision.factors.values_list("factor", "policy_year", "loss", "value", "worksheet"), key=str
    )


@pytest.mark.slow
def test_the_level_is_shown_first_and_applying_can_be_undone(cast):
    revision = load(two_states() | entered("increasing-cost", states=[{"state": "NY", "year": 4}]))
    before, page = (rates_of(revision), factors(revision)), sheet(cast.staff, "increasing-cost")
    # Ryan's 1.275, after rounding: 1.59, 3.19 and 0.80 twice, over 1.25, 2.50 and 0.63 twice.
    assert "New York +27.3%" in page
    assert "Illinois 0.0%" in page
    page = page.submit(reason="Ryan")
    assert rates_of(revision)["NY", "0002"] == 3.19
    other = cast.staff.get(link("worksheets", "test"))
    page.submit("undo/")
    assert (rates_of(revision), factors(revision)) == before
    sheet(cast.staff, "increasing-cost").submit(reason="Ryan, after all")
    assert "applied or undone since" in other.submit("undo/")
    assert rates_of(revision)["NY", "0002"] == 3.19


def test_undoing_loses_nothing_that_was_typed_since(cast):
    revision = load(two_states() | entered("increasing-cost", states=[{"state": "NY", "year": 4}]))
    page = sheet(cast.staff, "increasing-cost").submit(reason="Ryan")
    cast.staff.get(link("edit_factor", "test", revision.factors.get(factor="projection").pk)).submit(
        value="1.1"
    )
    assert "undoing it would lose that" in page.submit("undo/")
    assert revision.factors.get(factor="projection").value == 1.1


@pytest.mark.slow
def test_a_selection_makes_its_worksheet_stale_and_applying_it_brings_the_rest_along(cast):
    revision = worked(RISING)
    before, seen = factors(revision), rates_of(revision)
    select(sheet(cast.staff, "development"), {"Incurred losses: tail": "1.1"})
    assert rates_of(revision) == seen
    assert blocks(revision)[0].startswith("Development is stale")
    mark_combined()
    assert "Development Stale" in sheet(cast.member, "statewide")

    page = sheet(cast.staff, "development").submit(reason="A tail")
    assert blocks(revision) == []
    wanted = (RISING.truth()["rate"] - 0.01) * 1.1 + 0.01
    assert list(rates_of(revision).values()) == pytest.approx(list(wanted), rel=0.003)
    page.submit("undo/")
    assert factors(revision) == before


def test_a_revision_shows_its_own_path_in_order(cast):
    load(RISING.files())
    path, _, others = cast.member.get(link("worksheets", "test")).text.partition("Other worksheets")
    steps = [
        "Development To apply",
        "Benefit changes Nothing to do",
        "Trend To apply",
        "Statewide indication",
    ]
    assert sorted(steps, key=path.index) == steps
    assert ("Rate level (1923)" in path, "Rate level (1923)" in others) == (False, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("trend=sideways", "does not give the indication “sideways”"),
        ("tend=annual", "There is no worksheet “tend”"),
        ("excess=excess", "There is no case limit"),
    ],
)
def test_the_command_is_all_or_nothing(db, argument, cause):
    revision = load(RISING.files())
    with pytest.raises(CommandError, match=cause):
        command("apply_worksheets", "test", "development=development", argument)
    assert (factors(revision), revision.applications.count()) == ([], 0)
    assert "Passed over Excess" in command("apply_worksheets", "test")
    assert off(revision, RISING) < 0.003


def test_with_no_preset_there_is_no_path(db):
    load(two_states({"divisions": [{"name": "all", "kinds": ["temporary"]}]}))
    with pytest.raises(CommandError, match="has no preset"):
        command("apply_worksheets", "test")


@pytest.mark.slow
def test_applying_twice_and_a_round_trip_change_nothing(db, tmp_path):
    world = World(
        [State(trend=(1.02, 1.04), tail=1.1), State("PA", 0.7)], call="parts", dated=True, limited=True
    )
    revision = worked(world)
    first = factors(revision), rates_of(revision)
    command("apply_worksheets", "test")
    assert (factors(revision), rates_of(revision)) == first
    command("export_revision", "test", tmp_path)
    again = load(read_path(tmp_path), "again")
    assert (factors(again), rates_of(again), blocks(again)) == (*first, [])


def test_a_rate_period_is_refused_by_name_when_it_is_wrong(db):
    with pytest.raises(Exception, match=r"rate_period.*months"):
        load(folder({"rate_period": {"effective": "2026-01-01", "months": 0}}))


@pytest.mark.slow
def test_a_selected_change_does_not_hide_what_a_trend_does(cast):
    worked(RISING)
    select(sheet(cast.staff, "statewide"), {"NY: selected change in percent": "5"}).submit(reason="Gradually")
    page = select(sheet(cast.staff, "trend"), {"Selected medical trend, in percent a year": ".05"})
    assert "it means 0.05%" in page
    page = select(page, {"Selected medical trend, in percent a year": "2"})
    assert "A selected change holds NY at +5.0%, where" in page
