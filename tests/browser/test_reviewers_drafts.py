"""What a department's reviewer types stays until it is sent or cancelled, and no longer."""

import pytest
from playwright.sync_api import expect

from ratecouncil.pages.links import link
from tests.filings.steps import ahead, decide, filed, level
from tests.folders import ADOPTED, load, two_states

from .steps import click, fill, shows

STUDY = {"name": "study.txt", "mimeType": "text/plain", "buffer": b"x"}


@pytest.fixture
def filing(cast):
    load(two_states(selections=ADOPTED))
    return filed(cast)


def holds(page, **fields):
    for name, value in fields.items():
        expect(page.locator(f"[name={name}]:visible")).to_have_value(value, timeout=10_000)


def test_trial_figures_and_reasons_last_until_the_order_is_given(cast, filing, window):
    decide(cast.reviewer, filing, level(0.96))
    trial = link("modify", filing.pk)
    page = window(cast.reviewer, trial)
    fill(page, value0="0.9", cap="15")
    page.reload()
    holds(page, value0="0.9", cap="15")
    click(page, "Show the rates")
    fill(page, value0="0.95")
    page.reload()
    holds(page, value0="0.95", cap="15")
    click(page, "Show the rates", "Back to the filing")
    page.goto(trial)
    shows(page, "What you typed and did not save is back")
    holds(page, value0="0.95", cap="15")

    # Someone else's address keeps its own figures.
    page.goto(link("modify", filing.pk, **level(0.8), cap=15))
    shows(page, "before you put back: Your figure, “0.95”.")
    holds(page, value0="0.8")
    click(page, "Put it back", "Go on to the order")

    fill(page, reasons="Only the date", effective=ahead(60).isoformat())
    click(page, "Change the figures")
    fill(page, cap="20")
    click(page, "Go on to the order")
    holds(page, reasons="Only the date")
    click(page, "Look over the order")
    for tick in page.locator("[name=sure]").all():
        tick.check()
    click(page, "Give this order")
    order = filing.dispositions.latest("pk")
    assert (order.reasons, order.effective) == ("Only the date", ahead(60))
    assert "0.95" in order.modification
    assert "+20%" in order.modification
    for path in (trial, link("dispose", filing.pk)):
        page.goto(path)
        expect(page.locator(".notice.draft")).to_have_count(0)
    holds(page, reasons="")


def test_a_cancelled_order_or_letter_does_not_come_back(cast, filing, window):
    order = link("dispose", filing.pk)
    page = window(cast.reviewer, order)
    page.on("dialog", lambda dialog: dialog.accept())
    fill(page, reasons="In haste")
    click(page, "Cancel")
    page.wait_for_url(f"**{filing.get_absolute_url()}")
    page.go_back()
    holds(page, reasons="")
    page.goto(order)
    holds(page, reasons="")

    page.get_by_label("Disapproved").check()
    fill(page, reasons="In anger")
    page.locator("[type=file]").set_input_files(STUDY)
    click(page, "Approve as modified")
    fill(page, value0="0.9")
    click(page, "Go on to the order")
    holds(page, reasons="In anger")
    expect(page.locator(".draft.warning")).to_have_count(0)
    click(page, "Look over the order", "Go back and change it")
    shows(page, "study.txt")
    click(page, "Cancel")
    page.goto(order)
    holds(page, reasons="")
    expect(page.locator("main")).not_to_contain_text("study.txt")
    page.goto(link("modify", filing.pk))
    holds(page, value0="")

    page.goto(link("send_objection", filing.pk))
    fill(page, text="In doubt")
    page.locator("[type=file]").set_input_files(STUDY)
    # It has no items, so it comes back.
    click(page, "Send it")
    shows(page, "study.txt")
    click(page, "Cancel")
    page.goto(link("send_objection", filing.pk))
    holds(page, text="")
    expect(page.locator("main")).not_to_contain_text("study.txt")
