from playwright.sync_api import expect

from ratecouncil.pages.links import link
from tests.folders import load, made_up
from tests.pricing.steps import worked
from tests.pricing.worlds import State, World

from .steps import click, settled, shows


def test_a_tail_is_selected_and_applied_and_an_older_page_cannot_undo_it(cast, window):
    revision = worked(World([State(trend=(1.03, 1.03))]))
    older = window(cast.staff, link("worksheets", "test"))
    page = window(cast.staff, link("worksheet", "test", "development"))
    page.get_by_label("Incurred losses: tail").fill("1.1")
    expect(page.get_by_label("Why these selections")).to_be_in_viewport()
    page.get_by_label("Why these selections").fill("From a longer triangle")
    click(page, "Save the selections")
    expect(page.get_by_text("No rate moves until")).to_be_in_viewport()

    shows(page, "What it does to the level")
    page.get_by_label("Why this indication").fill("With the tail")
    with older.expect_response(older.url):
        click(page, "Apply this indication")
    settled(page)
    click(older, "Undo that")
    shows(older, "Something else has been applied or undone since")
    assert revision.factors.filter(factor="development", policy_year=2020).first().value == 1.1


def test_the_overview_of_many_states_fills_in_its_path(cast, window):
    load(made_up(states=6), "test")
    shows(window(cast.member, link("revision", "test")), "still to do: Development")
