"""Applying the steps that are left, from one page."""

import pytest

from ratecouncil.pages.links import link
from revisions.worksheets.base.given import Given
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine import applying, steps
from revisions.worksheets.engine.records import source_of
from tests.folders import load, rates_of
from tests.pricing.worlds import State, World

PATH = link("apply_path", "test")
WORLD = World([State(trend=(1.03, 0.99), adequacy=0.9)])


@pytest.fixture
def revision(cast):
    return load(WORLD.files())


@pytest.mark.slow
def test_it_reaches_the_true_cost_and_the_change_that_it_showed(cast, revision):
    page = cast.staff.get(link("worksheets", "test")).follow("Apply the steps that are left")
    shown = page.text.partition(" The final rates")[2].partition(" Why these")[0].split()[-1]
    page.submit(reason="The usual")
    truth = {(row.state, row.class_code): row.rate for row in WORLD.truth().itertuples()}
    assert rates_of(revision) == pytest.approx(truth, rel=0.005)
    assert f"Achieved by the rates {shown}" in cast.staff.get(link("worksheet", "test", "statewide"))
    assert all(step.done for step in steps.PATH.now(revision))


@pytest.mark.slow
def test_a_colleagues_selection_since_is_not_applied_unseen(cast, revision):
    page = cast.staff.get(PATH)
    tail = {"0-state": "NY", "0-measure": "incurred_losses", "0-factor": "1.1", "reason": "Longer"}
    cast.staff.get(link("worksheet_table", "test", "development", "tails")).submit(**tail)
    refused = page.submit(reason="The usual")
    assert "The figures have moved" in refused
    assert not revision.factors.exists()
    assert "Applied: Development, Trend" in refused.submit()


@pytest.mark.slow
def test_each_step_can_be_undone_in_turn(cast, revision):
    before = rates_of(revision)
    cast.staff.get(PATH).submit(reason="The usual")
    while last := applying.last_application(revision):
        applying.undo(actor=cast.users["staff"], revision=revision, application=last.pk)
    assert (revision.applications.count(), rates_of(revision)) == (3, before)


@pytest.mark.slow
def test_it_stops_before_replacing_a_typed_figure(cast, revision):
    cast.staff.get(PATH).submit(reason="The usual")
    typed = revision.factors.filter(factor="trend").first()
    cast.staff.get(link("edit_factor", "test", typed.pk)).submit(value="1.3")
    page = cast.staff.get(PATH)
    assert "It stops at “Trend”. It would replace a typed figure" in page
    assert "No step can be applied now" in page


def test_a_worksheet_says_that_it_is_not_final_before_the_steps_that_it_reads(cast, revision):
    assert "not final until Development is applied" in cast.staff.get(link("worksheet", "test", "trend"))


def test_typing_over_a_loading_does_not_choose_the_keying_rule(cast):
    revision = load(World(call="totals").files())
    revision.worksheets.create(name="rate-level", overrides={"states": [{"state": "NY", "loading": 1.3}]})
    worksheet = WORKSHEETS["rate-level"]
    assert Given(source_of(revision), worksheet).outcome().default("") == "one"
