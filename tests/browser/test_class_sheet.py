from playwright.sync_api import expect

from ratecouncil.pages.links import link
from revisions.folder.files import read_path
from revisions.runs.selections import history
from tests.folders import load, outside, two_states
from tests.people import PASSWORD

from .steps import accept, click, fill, shows, upload


def test_staff_take_klugmans_cards_to_a_rate_and_its_explanation(cast, window, settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.PBKDF2PasswordHasher"]
    files = read_path(outside("ncci-classes"))
    cards = files.pop("cards.csv")
    files["revision.toml"] = files["revision.toml"].replace(b"balance = true", b"balance = false")
    load(files)
    cast.users["staff"].set_password(PASSWORD)
    cast.users["staff"].save()
    page = window()
    fill(page, username="staff", password=PASSWORD)
    click(page, "Sign in")
    page.get_by_role("link", name="121 classes").click()
    click(page, "Upload the carriers' Schedule Z cards")
    upload(page, cards)
    accept(page)
    click(page, "Committee", "Class sheet")
    for scope, value in (("national", "3.1"), ("XX", "3.25")):
        page.goto(f"{page.url.partition('?')[0]}?scope={scope}")
        fill(page, **{"value-permanent_partial": value}, reason=f"Judged for {scope}")
        page.locator("[value=stay]").click()
        shows(page, f"Proposed {value}")
    click(page, "Rates", "3.250")
    shows(page, "Judged for XX")
    shows(page, "Rate, rounded half up3.250")


def test_a_pass_through_a_group_with_the_keyboard_alone(cast, window):
    revision = load(two_states())
    page = window(cast.member, link("class_sheet", "test", "0001"))
    page.evaluate("window.neverReloaded = true")
    expect(page.locator("#preview")).to_contain_text("NY1.001.001.251.25")
    page.keyboard.press("a")
    expect(page.locator("#gives-total")).to_have_text("2.00")
    page.keyboard.press("e")
    page.keyboard.type("2.4")
    expect(page.locator("#preview")).to_contain_text("NY2.002.402.503.002.50+20.0%")
    page.keyboard.press("Tab")
    page.keyboard.type("Rounded up")
    for key, name in (("n", "Shops"), ("p", "Foundries")):
        page.keyboard.press("Escape")
        page.keyboard.press(key)
        expect(page.locator("[data-ready] h1")).to_contain_text(name)
    expect(page.locator("#preview")).to_contain_text("NY2.002.402.503.002.50+20.0%")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#gives-total")).to_have_text("0.50")
    page.keyboard.press("p")
    expect(page.locator("#standing")).to_contain_text("Rounded up")
    expect(page.locator("[data-ready] #selection [name=reason]")).to_have_value("")
    expect(page.locator(".notice.draft")).to_have_count(0)
    assert page.evaluate("window.neverReloaded")
    assert [[row["class_code"], row["pure_premium"], row["basis"]] for row in history(revision)] == [
        ["0001", 1.0, "own"],
        ["0002", 2.4, "judgment"],
    ]
