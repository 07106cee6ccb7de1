"""A live part follows the figures, whatever is open, typed or under way in it."""

import pytest
from playwright.sync_api import expect

from ratecouncil.pages.links import link
from tests.committee.steps import adopted, press, propose, sheet
from tests.folders import load, two_states
from tests.people import sit

from .steps import settled, shows

FIRST = link("class_sheet", "test", "0001")
REASON = "#standing details [name=reason]"


@pytest.fixture
def revision(cast):
    made = load(two_states())
    sit(cast)
    return made


@pytest.fixture
def reopening(cast, revision, window):
    """The chair is in the middle of a reason for reopening a class."""
    propose(cast.chair, "1.1", then="adopt")
    page = window(cast.chair, FIRST)
    settled(page)
    page.get_by_text("Reopen this class").click()
    page.locator(REASON).press_sequentially("A card came")
    for _ in " card came":
        page.keyboard.press("ArrowLeft")
    return page


def test_an_open_fold_is_refreshed_with_its_typing_and_caret(cast, reopening):
    page = reopening
    propose(cast.member, "1.4")
    expect(page.locator(".rival .whole")).to_have_text("1.40")
    page.keyboard.type(" late")
    expect(page.locator(REASON)).to_have_value("A late card came")

    # Held, so that the page never sees the class between its two adoptions.
    held = page.locator("#standing .docket")
    held.evaluate("one => one.classList.add('htmx-request')")
    press(sheet(cast.chair), "Reopen", reason="From another desk")
    propose(cast.chair, "1.2", then="adopt")
    held.evaluate("one => one.classList.remove('htmx-request')")
    expect(page.locator(".adopted .whole")).to_have_text("1.20")
    expect(page.locator(REASON)).to_have_value("A late card came")
    expect(page.locator("#run")).to_contain_text("Up to date")
    # It would be refused with the old figure's `seen`.
    page.keyboard.press("Enter")
    expect(page.locator(".reopened")).to_be_visible()


def test_typing_whose_form_has_gone_is_shown_and_presses_no_keys(cast, revision, reopening):
    page = reopening
    press(sheet(cast.chair), "Reopen", reason="From another desk")
    shows(page, "the form that you were typing in has gone")
    before = adopted(revision)
    page.keyboard.type(" sad")
    expect(page.get_by_label("What you had typed")).to_have_value("A sad card came")
    assert (page.url.endswith(FIRST), adopted(revision)) == (True, before)


def serve_with(page, old, new):
    """From here on, the class sheet comes with this change."""

    def changed(route):
        answer = route.fetch()
        route.fulfill(response=answer, body=answer.text().replace(old, new))

    page.route(f"**{FIRST}", changed)


def test_a_part_that_has_gone_stays_for_its_typing_and_says_so(cast, reopening):
    serve_with(reopening, 'id="standing"', 'id="other"')
    propose(cast.member, "1.4")
    shows(reopening, "no longer applies")
    expect(reopening.locator(REASON)).to_have_value("A card came")
    reopening.unroute_all(behavior="ignoreErrors")


def test_a_fold_is_known_when_its_count_and_its_place_change(cast, revision, window):
    start = '<div id="standing" data-live>'
    page = window(cast.member, FIRST)
    fold = "<details><summary>{}</summary>Text</details>".format
    serve_with(page, start, start + fold("2 states differ") + fold("Notes"))
    page.reload()
    page.get_by_text("2 states differ").click()
    serve_with(page, start, start + fold("Notes") + fold("New") + fold("1 state differs"))
    propose(cast.second, "1.4")
    expect(page.locator(".on-the-floor .whole")).to_have_text("1.40")
    expect(page.locator("#standing details[open] summary")).to_have_text(["1 state differs"])
    expect(page.get_by_text("1 state differs")).to_be_focused()
    page.unroute_all(behavior="ignoreErrors")


def test_a_part_that_was_busy_catches_up_and_is_not_called_up_to_date(cast, revision, window):
    page = window(cast.member, FIRST)
    busy = page.locator("#standing .nothing-yet")
    busy.evaluate("one => one.classList.add('htmx-request')")
    propose(cast.second, "1.4")
    expect(page.locator("#run")).to_contain_text("Updating this page")
    said = page.evaluate(
        """async () => {
            const said = new Set();
            for (const end = performance.now() + 5000; performance.now() < end; ) {
                said.add(document.getElementById("run").textContent.trim());
                await new Promise(requestAnimationFrame);
            }
            return [...said];
        }"""
    )
    assert not any("Up to date" in words for words in said)
    busy.evaluate("one => one.classList.remove('htmx-request')")
    expect(page.locator(".on-the-floor .whole")).to_have_text("1.40")
    expect(page.locator("#run")).to_contain_text("Up to date")
