"""From an empty database to approved rates, with only the browser."""

import re

import pytest
from playwright.sync_api import expect

from tests.folders import two_states
from tests.people import PASSWORD

from .steps import accept, click, fill, settled, shows, upload


def join(window, url, name):
    page = window(path=url)
    fill(page, username=name, password1=PASSWORD, password2=PASSWORD)
    click(page, "Join")
    shows(page, "Waiting for you")
    return page


@pytest.mark.on_lowest
def test_a_two_state_revision_from_nothing_to_approved_rates(window):
    admin = join(window, re.search(r"http\S+/join/\S+", window.server.log.read_text())[0], "admin")
    people = {}
    for role in ("staff", "member", "chair", "reviewer"):
        click(admin, "People", "Invite someone")
        fill(admin, name=f"Test {role}", role=role, state="NY" * (role == "reviewer"))
        click(admin, "Make the invitation")
        people[role] = join(window, admin.locator("#link").input_value(), role)
    staff, member, chair, reviewer = people.values()

    click(staff, "New revision")
    fill(staff, title="First", policy_years="2020", basic_state="NY")
    staff.get_by_label("1917 (Ryan)").check()
    staff.get_by_label("Illinois", exact=True).check()
    click(staff, "Start the revision", "List the classes", "Upload")
    files = two_states()
    upload(staff, files["classifications.csv"])
    accept(staff)
    click(staff, "Overview", "Upload the carriers' Schedule Z cards")
    upload(staff, files["cards.csv"])
    accept(staff)
    click(staff, "Overview")
    shows(staff, "No conversion factor for IL")
    click(staff, "Put it right")
    fill(staff, value="2")
    click(staff, "Save")
    settled(staff)

    click(staff, "Overview", "Release the reports to the committee", "Issue the release")
    shows(staff, "Release 1 is issued")
    click(member, "Revisions", "First", "Select a pure premium for each class")
    for name in ("Bakeries", "Foundries", "Shops"):
        expect(member.locator("h1")).to_contain_text(name)
        member.locator("#accept").click()
    member.wait_for_url("**/committee/")
    click(member, "Motions", "Move to adopt drafts", "all", "Move the 3 ticked", "For")
    click(chair, "RateCouncil", "1 motion to decide")
    click(chair, "Close the ballot")
    expect(chair.locator("#standing")).to_have_text("Carried")
    settled(chair)

    def file_with_new_york(button):
        fill(staff, effective="2021-01-01", bureau="Test Bureau", contact="Desk", actuary="Test actuary")
        fill(staff, addressee="The Commissioner", statute="Section 1")
        staff.get_by_label("has approved these statements").check()
        click(staff, "Look it over")
        shows(staff, "1 Jan 2021 is")
        staff.get_by_label("mean to go on").check()
        click(staff, button)
        shows(staff, "Proposed effective date")
        staff.wait_for_url("**/filings/*/")

    click(staff, "Filing", "New York")
    file_with_new_york("File these rates")
    named = f"No. {staff.url.split('/')[-2]}, New York: First"
    click(reviewer, "RateCouncil", "New York: First", "Rates", "0001")
    # 1.00 × 1.02 × 1.01 ÷ 0.56 + 0.01
    shows(reviewer, "Rate, rounded half up1.85")
    click(reviewer, "Object to this rate")
    fill(reviewer, text="Wages have risen since.")
    click(reviewer, "Add to the letter", "Send the letter", "Send it")

    click(staff, "Revisions", "First", "Factors", "Add a factor")
    fill(staff, factor="projection", value="0.9", state="NY")
    click(staff, "Save")
    settled(staff)
    click(staff, "Inbox", named, "Amend")
    file_with_new_york("File version 2")
    click(staff, "Letters and notes", "Answer")
    fill(staff, text="We agree, and have amended.")
    click(staff, "Save the answer", "Send the response", "Send it")

    click(reviewer, "Inbox", named, "Changes from the last version")
    shows(reviewer, "0001, rate1.851.67")
    click(reviewer, "Decide")
    reviewer.get_by_label("Approved", exact=True).check()
    fill(reviewer, reasons="Adequate, and not excessive.")
    click(reviewer, "Look over the order")
    reviewer.get_by_label("mean to go on").check()
    click(reviewer, "Give this order")
    shows(reviewer, "effective on and after 1 Jan 2021")

    click(chair, "Overview", "Adopt the revision")
    fill(chair, reason="All is decided.")
    chair.get_by_role("button", name="Adopt the revision").click()
    shows(chair, "Reopen the revision")
    click(staff, "Revisions", "First", "Start next year's")
    fill(staff, title="Second")
    click(staff, "Start it", "Manual", "Present rates")
    expect(staff.get_by_role("row", name="NY 0001 1.67")).to_be_visible()
