"""Several people in their own browsers."""

import pytest
from playwright.sync_api import expect

from ratecouncil.pages.links import link
from revisions.runs.selections import history
from tests.committee.steps import adopted, propose
from tests.folders import load, load_combined, two_states
from tests.people import sit
from tests.pricing.books import Book

from .steps import click, fill, settled, shows

FIRST = link("class_sheet", "test", "0001")
PASTE = """(field, text) => {
    const data = new DataTransfer();
    data.setData("text/plain", text);
    const options = { clipboardData: data, bubbles: true, cancelable: true };
    field.dispatchEvent(new ClipboardEvent("paste", options));
}"""


def on(page, name):
    expect(page.locator("[data-ready] h1")).to_contain_text(name)


def glance(page):
    """A key that decides is held back just after the sheet has changed."""
    page.wait_for_timeout(800)


def held_back(page, method):
    """Requests for a class sheet wait until the test lets each go."""
    waiting = []
    page.route(
        "**/sheets/*/",
        lambda route: (
            waiting.append(route)
            if route.request.method == method and "hx-request" in route.request.headers and not waiting
            else route.continue_()
        ),
    )
    return waiting


def test_two_members_and_a_chair_at_once(cast, window):
    load(two_states())
    sit(cast)
    chair, one, other = (window(person, FIRST) for person in (cast.chair, cast.member, cast.second))
    for member in (one, other):
        member.keyboard.press("f")
    chair.keyboard.press("n")
    for member, value in ((one, "2.1"), (other, "2.2")):
        expect(member.locator("#gives-total")).to_have_text("2.00")
        fill(member, **{"value-total": value}, reason=f"I say {value}")
    one.locator("[value=stay]").click()
    for page in (chair, other):
        expect(page.locator(".on-the-floor")).to_contain_text("I say 2.1")
    expect(chair.locator("[value=adopt]")).to_contain_text("Adopt 2.10")
    expect(other.locator("[name=value-total]")).to_have_value("2.2")
    glance(other)
    other.locator("[value=move]").click()
    for member in (one, other):
        expect(member.locator(".rival")).to_contain_text("2.10")
        glance(member)
        member.locator(".on-the-floor [value=for]").click()
        shows(member, "votes “for”")
    shows(chair, "2 for, 0 against")
    glance(chair)
    click(chair, "Close the vote")
    expect(one.locator(".docket .adopted")).to_contain_text("2.20")
    settled(one)
    click(one, "Rates")
    expect(one.get_by_role("row", name="0002 Foundries 2.50 2.75")).to_be_visible()


def test_following_survives_a_comment_and_never_takes_the_cursor(cast, window):
    revision = load(two_states())
    meeting = sit(cast, present=[])
    chair, member = window(cast.chair, FIRST), window(cast.member, FIRST)
    member.keyboard.press("f")
    member.keyboard.press("c")
    member.keyboard.type("it ")
    chair.keyboard.press("n")
    expect(member.locator("#left-behind")).to_be_visible()
    member.keyboard.type("seems thin")
    member.keyboard.press("Enter")
    on(member, "Foundries")
    expect(member.locator("#say")).to_be_focused()
    member.keyboard.press("Escape")
    member.keyboard.press("s")
    shows(member, "a key alone saves nothing")
    member.keyboard.press("e")
    chair.keyboard.press("n")
    expect(member.locator("#left-behind")).to_be_visible()
    member.keyboard.press("Escape")
    on(member, "Shops")
    assert list(revision.comments.values_list("class_code", "text")) == [("0001", "it seems thin")]
    assert not revision.selections.exists()
    assert "Present: Test chair, Test member" in cast.chair.get(meeting.url)


def test_a_follower_who_opens_another_class_is_brought_to_the_chairs_once(cast, window):
    load(two_states())
    sit(cast)
    member = window(cast.member, FIRST)
    member.keyboard.press("f")
    member.goto(link("progress", "test"))
    cast.chair.post(link("floor", "test", "0003"))
    member.goto(FIRST)
    on(member, "Shops")
    expect(member.locator("main")).to_have_count(1)


def test_keys_pressed_during_a_request_are_kept_but_adopt_nothing_unseen(cast, window):
    revision = load(two_states())
    sit(cast)
    chair = window(cast.chair, FIRST)
    on(chair, "Bakeries")
    waiting = held_back(chair, "POST")
    for key in ["d", "e", *"2.4", "Tab", *"Up", "Control+Enter", "d", "p"]:
        chair.keyboard.press(key)
    waiting[0].continue_()
    shows(chair, "So these keys did nothing: dp")
    on(chair, "Shops")
    assert [[row["pure_premium"], row["status"], row["reason"]] for row in history(revision, full=True)] == [
        [1.0, "adopted", ""],
        [2.4, "draft", "Up"],
    ]


def test_a_key_that_comes_down_as_the_figure_changes_adopts_nothing(cast, window):
    revision = load(two_states())
    sit(cast)
    chair = window(cast.chair, FIRST)
    chair.evaluate(
        """document.addEventListener("figures-refreshed", () => document.querySelector(".on-the-floor")
            && !window.pressed && (window.pressed = true)
            && document.querySelector("[value=adopt]").click())"""
    )
    propose(cast.member, "1.11")
    shows(chair, "The sheet changed just as you pressed")
    assert adopted(revision) == []


def test_a_button_never_names_another_figure_or_scope_than_it_acts_on(cast, window):
    revision = load(two_states())
    sit(cast)
    chair = window(cast.chair, FIRST)
    shows(chair, "Rates that would follow")
    chair.keyboard.press("x")
    chair.keyboard.type("Illi")
    chair.route("**/preview/*", lambda route: None)
    chair.keyboard.press("Escape")
    shows(chair, "“Illinois” was not applied")
    expect(chair.locator("[name=scope]")).to_have_value("national")
    chair.locator("[name=basis-total]").select_option("group")
    expect(chair.locator("[value=adopt]")).to_contain_text("Adopt … by")
    chair.locator("[value=adopt]").click()
    shows(chair, "The figure had not come")
    assert adopted(revision) == []


@pytest.mark.parametrize("page_of", ["class", "motion", "long motion"])
def test_a_member_reads_and_votes_on_a_phone(cast, window, page_of):
    load(Book(1, classes=80, years=2).files() if page_of == "long motion" else two_states())
    sit(cast)
    if page_of == "long motion":
        cast.second.get(link("move_rest", "test")).submit()
    else:
        propose(cast.second, "1.15", then="move")
    phone = window(cast.member, FIRST if page_of == "class" else link("motion", "test", 1))
    phone.set_viewport_size({"width": 390, "height": 844})
    button = phone.locator(".voting [value=for]")
    expect(button).to_be_in_viewport()
    assert button.bounding_box()["height"] >= 44
    assert phone.evaluate("document.documentElement.scrollWidth") == 390
    button.click()
    shows(phone, "1 for, 0 against")


def test_the_projector_follows_the_chair_in_large_type(cast, window):
    load(two_states())
    sit(cast)
    screen, chair = window(cast.staff, link("projector", "test")), window(cast.chair, FIRST)
    chair.keyboard.press("n")
    propose(cast.member, "2.2", "0002", then="move")
    shows(screen, "Motion 1 is open")
    size, fits = screen.evaluate(
        """[parseFloat(getComputedStyle(document.querySelector(".whole")).fontSize),
            document.documentElement.scrollHeight <= innerHeight
            && document.documentElement.scrollWidth <= innerWidth]"""
    )
    assert (size >= 60, fits, screen.locator(".whole").inner_text()) == (True, True, "2.20")


def test_a_group_is_typed_down_the_column_and_pasted(cast, window):
    revision = load_combined(two_states())
    page = window(cast.member, link("group_sheet", "test", sort="manual"))
    cells = page.locator("tbody input.figure")
    cells.first.focus()
    for key in [*"1.2", "Enter", *"2.4", "Enter"]:
        page.keyboard.press(key)
    # 1.2, 2.4 and 0.5, on equal payrolls.
    expect(page.locator("[data-total]")).to_have_text("1.37")
    cells.nth(1).evaluate(PASTE, "1\n2\n3\n")
    shows(page, "Nothing was pasted. That is 3 rows, and there are 2")
    cells.nth(1).evaluate(PASTE, "2.2\r\n0.6\r\n")
    shows(page, "from class 0002 to 0003")
    cells.first.evaluate(PASTE, "Class\tProposed\n3\t0.7\n1\t1.1\n9\t4\n")
    shows(page, "Nothing was pasted. Line 4: class “9” is not on this sheet.")
    cells.first.evaluate(PASTE, "Class\tProposed\n3\t0.7\n1\t1.1\n")
    shows(page, "Pasted and ticked 2 rows, by their class codes.")
    fill(page, reason="From my spreadsheet")
    click(page, "Propose the 3 ticked")
    shows(page, "Proposed figures for 3 classes")
    assert [row["pure_premium"] for row in history(revision)] == [1.1, 2.2, 0.7]


def test_going_back_to_a_group_sheet_keeps_ticks_and_typing_with_their_classes(cast, window):
    load(two_states())
    page = window(cast.member, link("group_sheet", "test"))
    click(page, "all")
    page.get_by_label("Tick 0003").uncheck()
    page.get_by_label("0002: Proposed").fill("2.2")
    click(page, "0001")
    propose(cast.second, "1.4")
    page.go_back()
    shows(page, "What you typed and did not save is back, for 0002")
    assert page.locator("[name=tick]:checked").evaluate_all("all => all.map((one) => one.value)") == ["0002"]
    expect(page.get_by_label("0002: Proposed")).to_have_value("2.2")
    shows(page, "Move the 1 ticked")

    # A scope that was chosen and never applied does not stay on show.
    page.locator("[name=scope]").focus()
    page.keyboard.press("End")
    page.get_by_label("0002: Proposed").focus()
    expect(page.locator("[name=scope]")).to_have_value("national")
