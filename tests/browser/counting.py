"""People at a browser, whose every click, field and opened address is counted."""

import re
from collections import Counter

from playwright.sync_api import expect

from tests.people import PASSWORD

from . import steps


class Office:
    """Starts from an empty site, with the link that `serve` prints."""

    def __init__(self, window):
        self.window, self.counts, self.part = window, Counter(), "accounts"
        self.staff = self._join(re.search(r"http\S+/join/\S+", window.server.log.read_text())[0])

    def _join(self, address):
        self.counts[self.part] += 1
        person = Person(self, self.window(path=address))
        person.fill(password1=PASSWORD, password2=PASSWORD).click("Join").sees("Waiting for you")
        return person

    def invite(self, state):
        self.staff.click("Invite the staff, the members, the chair and the state reviewers")
        self.staff.fill(chair="Test chair", member="Test member", reviewer="Test reviewer", state=state)
        self.staff.click("Make the invitations")
        links = [box.input_value() for box in self.staff.page.locator("input.link").all()]
        self.chair, self.member, self.reviewer = map(self._join, links)


class Person:
    def __init__(self, office, page):
        self.office, self.page = office, page

    def _did(self, times=1):
        self.office.counts[self.office.part] += times
        return self

    def click(self, *names):
        steps.click(self.page, *names)
        return self._did(len(names))

    def fill(self, **fields):
        steps.fill(self.page, **fields)
        return self._did(len(fields))

    def tick(self, *labels, exact=False):
        for label in labels:
            self.page.get_by_label(label, exact=exact).check()
        return self._did(len(labels))

    def sees(self, words):
        steps.shows(self.page, words)
        return self

    def go_on(self, to):
        """Waiting for the page costs nothing."""
        return self.click("Next step").sees(f"Next: {to}")

    def upload(self, files):
        chosen = [{"name": name, "mimeType": "text/plain", "buffer": data} for name, data in files.items()]
        self.page.locator("[type=file]").set_input_files(chosen)
        self._did().click("Upload and audit")
        self.page.wait_for_url(re.compile(r"/uploads/(\d+/)?$"))
        return self.waits()

    def waits(self):
        expect(self.page.locator("main progress")).to_have_count(0, timeout=180_000)
        self.page.wait_for_load_state()
        return self

    def accept(self, reason="Checked against the source"):
        """Clears whatever the audit asks, and again if accepting it finds more."""
        standing = self.page.locator("#standing")
        while (now := self.waits() and standing.inner_text()) != "Accepted":
            assert now in ("Ready", "Warning"), self.page.locator("main").inner_text()[:2000]
            if now == "Warning":
                self.page.locator("[name=reason]").last.fill(reason)
                self._did()
            with self.page.expect_navigation():
                self.page.get_by_role("button", name=re.compile(r"[Aa]ccept \d")).click()
            self._did()
        return self

    def confirm(self, button):
        """Ticks the box under any question, as a person who has read it would."""
        self.page.get_by_role("button", name=button).wait_for()
        if self.page.get_by_label("mean to go on").count():
            self.tick("mean to go on")
        return self.click(button)
