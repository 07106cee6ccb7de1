"""Sign-ins end, tokens go stale and servers go away. Each is said, and what was typed gets through once."""

import pytest
from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from ratecouncil.accounts.models import User
from ratecouncil.pages.links import link
from revisions.committee.models import Comment, Dissent
from revisions.models.selections import Selection
from tests.folders import csv, load, two_states
from tests.people import PASSWORD, sit
from tests.pricing.steps import command
from tests.rating_values import steps as rating_values
from tests.servers import wait_for

from .steps import click, fill, shows

WORDS = "The foundries' losses are one explosion,\nand should not set a rate."
CARDS = csv("carrier,state,policy_year,class_code,payroll\nNew One,NY,2020,0003,2000000")


@pytest.fixture
def revision(cast, settings):
    """With a decision to dissent from, and passwords that the real server can check."""
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.PBKDF2PasswordHasher"]
    cast.users["member"].set_password(PASSWORD)
    for user in cast.users.values():
        user.password = cast.users["member"].password
    User.objects.update(password=cast.users["member"].password)
    made = load(two_states())
    sit(cast)
    cast.chair.get(link("class_sheet", "test", "0001")).submit(then="adopt")
    return made


def sign_in(page, name):
    fill(page, username=name, password=PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_load_state()


def test_a_dissent_outlasts_its_sign_in_and_is_shown_to_nobody_else(cast, revision, window):
    dissent = link("dissent", "test", 1)
    page, idle = window(cast.member, dissent), window(cast.chair, dissent)
    fill(page, reason=WORDS)
    Session.objects.all().delete()
    expect(page.locator("#connection")).to_contain_text("Your sign-in has ended")
    expect(page.locator("[name=reason]")).to_have_value(WORDS)
    expect(idle.locator("h1")).to_have_text("Sign in")

    click(page, "Sign in again")
    sign_in(page, "second")
    expect(page.locator("[name=reason]")).to_have_value("")
    click(page, "Sign out")
    page.goto(dissent)
    sign_in(page, "member")
    shows(page, "What you typed and did not save is back")

    # Sent before the page could learn that this sign-in has ended too.
    page.route("**/status/", lambda route: None)
    page.reload()
    Session.objects.all().delete()
    page.locator("main button.primary").click()
    shows(page, "so that was not saved")
    sign_in(page, "member")
    page.locator("main button.primary").click()
    shows(page, "Dissents")
    assert [(one.author.username, one.text.split()) for one in Dissent.objects.all()] == [
        ("member", WORDS.split())
    ]
    page.goto(dissent)
    expect(page.locator("[name=reason]")).to_have_value("")


def test_a_sign_in_in_another_tab_renews_the_token_and_only_for_the_same_person(cast, revision, window):
    page = window(cast.member, link("class_sheet", "test", "0002"))
    other = page.context.new_page()
    for name, text in (("second", "In my name"), ("member", "In my name")):
        page.locator("#say").fill(text)
        other.goto(link("sign_in"))
        sign_in(other, name)
        click(page, "Send")
        if name == "second":
            shows(page, "This browser is now signed in as Test second")
            assert not Comment.objects.exists()
    expect(page.locator("#discussion")).to_contain_text("In my name")

    page.locator("#say").fill("With no cookie")
    page.evaluate("document.cookie = 'csrftoken=; path=/; max-age=0'; byId('comment').requestSubmit()")
    shows(page, "security token had expired")
    click(page, "Send")
    expect(page.locator("#discussion")).to_contain_text("With no cookie")
    assert list(Comment.objects.values_list("author__username", flat=True)) == ["member"] * 2


def test_a_poll_that_is_answered_after_a_sign_in_does_not_end_it(cast, revision, window):
    page, held = window(cast.member, link("class_sheet", "test", "0002")), []
    page.locator("#say").fill("Still mine")
    page.route("**/status/*", lambda route: held.append((route, route.request.all_headers())), times=1)
    wait_for(lambda: page.wait_for_timeout(50) or held)
    other = page.context.new_page()
    other.goto("/")
    click(other, "Sign out")
    sign_in(other, "member")
    shows(other, "Waiting for you")

    route, headers = held[0]
    late = route.fetch(headers=headers)
    assert late.status == 401
    route.fulfill(response=late)
    expect(page.locator("#connection")).to_be_hidden()
    click(page, "Send")
    expect(page.locator("#discussion")).to_contain_text("Still mine")


def test_offline_is_said_and_the_page_catches_up(cast, revision, window):
    page = window(cast.member, link("class_sheet", "test", "0002"))
    fill(page, reason="Typed on a train", **{"value-total": "2.2"})
    expect(page.locator("#gives-total")).to_have_text("2.20")
    page.context.set_offline(True)
    expect(page.locator("#connection")).to_contain_text("You are offline")
    expect(page.locator("#run")).not_to_contain_text("Up to date")
    page.get_by_role("button", name="Save").click()
    shows(page, "may not have been saved")
    cast.chair.post(link("comment", "test", "0002"), {"reason": "Said meanwhile"})
    page.context.set_offline(False)
    expect(page.locator("#connection")).to_be_hidden()
    expect(page.locator("#discussion")).to_contain_text("Said meanwhile")
    page.reload()
    expect(page.locator("#selection [name=reason]")).to_have_value("Typed on a train")
    assert not Selection.objects.filter(class_code="0002").exists()

    page.goto("/")
    cast.chair.get(link("class_sheet", "test", "0002")).submit(reason="Mine", **{"value-total": "2.1"})
    page.goto(link("class_sheet", "test", "0002"))
    shows(page, "before you put back")
    expect(page.locator("[name=value-total]")).to_have_value("")

    def never_answer(route):
        # Playwright would hand the answer's receipt to the browser's cookies.
        route.fetch(post_data=route.request.post_data.replace("_draft=", "_draft=lost"))

    page.route("**/comment/", never_answer, times=1)
    page.locator("#say").fill("Never answered")
    click(page, "Send")
    wait_for(lambda: page.wait_for_timeout(50) or Comment.objects.filter(text="Never answered").exists())
    page.reload()
    expect(page.locator("#say")).to_have_value("Never answered")
    with page.expect_response("**/comment/"):
        click(page, "Send")
    assert Comment.objects.filter(text="Never answered").count() == 1
    page.reload()
    expect(page.locator("#say")).to_have_value("")


def test_an_upload_whose_answer_a_proxy_loses_is_made_once(cast, revision, window):
    path, before = link("upload", revision.call_id, "cards"), revision.call.submissions.count()
    page = window(cast.staff, path)
    page.locator("[type=file]").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": CARDS})

    def lose_the_answer(route):
        route.fetch(max_redirects=0)
        route.fulfill(status=502, content_type="text/plain", body="Bad gateway")

    page.route(f"**{path}", lose_the_answer, times=1)
    click(page, "Upload and audit")
    shows(page, "The site is back")
    click(page, "Upload and audit")
    expect(page.locator("#standing")).to_be_visible()
    assert revision.call.submissions.count() == before + 1
    assert window.faults.pop().endswith(path)


def test_a_draft_is_not_laid_over_someone_elses_change(cast, revision, window):
    path = link("edit_loading", "test", revision.loadings.first().pk)
    page = window(cast.staff, path)
    fill(page, value="0.25", reason="From Schedule W")
    cast.staff.get(path).submit(value="0.3")
    page.reload()
    page.reload()
    shows(page, "before you put back: Value, “0.25”")
    expect(page.locator("[name=value]")).to_have_value("30%")
    click(page, "Put it back")
    expect(page.locator("[name=value]")).to_have_value("0.25")
    expect(page.locator("[name=reason]")).to_have_value("From Schedule W")
    click(page, "Cancel")
    page.goto(path)
    expect(page.locator("[name=reason]")).to_have_value("")


def test_a_group_sheet_sent_after_its_sign_in_ended_comes_back(cast, revision, window):
    page = window(cast.member, link("group_sheet", "test"))
    page.route("**/status/", lambda route: None)
    cell = page.locator("tr[data-code='0002'] input.figure")
    cell.fill("2.2")
    page.locator("#group [name=reason]").fill("By judgment")
    expect(page.locator("#group")).not_to_have_attribute("aria-busy", "true")
    Session.objects.all().delete()
    for signed_in in (False, True):
        with page.expect_navigation():
            page.locator("#group .buttons button, #group button.primary").first.click()
        if not signed_in:
            sign_in(page, "member")
            expect(cell).to_have_value("2.2")
    assert float(Selection.objects.get(class_code="0002").pure_premium) == 2.2
    page.goto(link("group_sheet", "test"))
    expect(page.locator("#group [name=reason]")).to_have_value("")


def test_a_figure_for_the_address_is_kept_until_the_address_has_it(cast, window):
    load(rating_values.files())
    command("apply_worksheets", "test", "rating-values=values")
    page = window(cast.member, link("rating_values", "test"))
    fill(page, limit="77,000")
    page.reload()
    click(page, "Show")
    shows(page, "At $77,000")
    page.goto(link("rating_values", "test"))
    expect(page.locator("[name=limit]")).to_have_value("")
