"""Four people press whatever their pages offer, in any order, on pages of any age.

What each saw is read from the page that they held. What is adopted is read from the rates without drafts.
"""

import itertools
import random
import re
from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from ratecouncil.pages.links import link
from revisions.committee.models import Quorum
from revisions.runs.selections import history
from revisions.runs.store import drafts_left_out
from tests.folders import load, results
from tests.people import sit

from .steps import DIVIDED, plain, press, sheet

CODES, DIVISIONS = ["0001", "0002"], ["temporary", "medical"]
MEMBERS = ["member", "second", "third"]
TYPED = ["", "", "", "", "0.55", "0.7", "0.95", "70"]


def gives(page):
    return [float(each) for each in re.findall(r'<output id="gives-\w+">([\d.]+)', page.html)]


class Room(RuleBasedStateMachine):
    def __init__(self, cast, slug, reached):
        super().__init__()
        self.cast, self.slug, self.reached = cast, slug, reached
        self.revision = load(DIVIDED, slug)
        Quorum.objects.create(revision=self.revision, share="1/3")
        sit(cast, slug)
        # The page that each person has open, and by motion the figures that its mover saw.
        self.held, self.moved = {}, {}
        # What should be so, and how it stood before each motion that carried.
        self.adopted, self.reopened, self.before = {}, set(), {}

    @initialize(seed=st.integers())
    def take_seats(self, seed):
        # Hypothesis favours the plainest choice, and these faults need a lively room.
        self.random = random.Random(seed)
        for name in [*MEMBERS, "chair"]:
            self.page(name)

    def page(self, name, code=""):
        """Often it is the one that they last looked at. With no code, the group sheet."""
        if (name, code) not in self.held or self.random.random() < (0.5 if code else 0.25):
            person = getattr(self.cast, name)
            group = link("group_sheet", self.slug, columns="division")
            self.held[name, code] = sheet(person, code, self.slug) if code else person.get(group)
        return self.held[name, code]

    def motions(self):
        return {one.number: (one.votes.count(), one.standing) for one in self.revision.motions.all()}

    def did(self, act, view):
        """`view` has the figures, by class, that the person had before them."""
        before = self.motions()
        answer = act()
        assert answer.status == 200
        self.reached["refused as changed"] += "while you were here" in answer
        for number, (votes, standing) in self.motions().items():
            if before.get(number) == (votes, standing):
                continue
            assert self.moved.setdefault(number, view) == view
            assert not view.keys() & (self.adopted.keys() - self.reopened)
            if standing == "Open":
                self.require_on_the_floor(view)
            elif standing == "Carried":
                self.before[number] = dict(self.adopted), view.keys() & self.reopened
                self.adopted, self.reopened = self.adopted | view, self.reopened - view.keys()
                self.reached["voted" if votes else "agreed"] += 1
        return answer

    def selected(self, rating):
        parts = rating.parts.query("state == 'NY' and selection > 0")
        return {code: own["selected"].tolist() for code, own in parts.groupby("class_code")}

    def require_on_the_floor(self, view):
        assert view.items() <= self.selected(results(self.revision).rating).items()

    @invariant()
    def what_is_adopted_is_what_was_seen(self):
        assert self.selected(drafts_left_out(results(self.revision)).rating) == self.adopted

    @invariant()
    def a_class_has_one_proposal_on_the_floor(self):
        rows = history(self.revision)
        floors = {(row["class_code"], row["proposal"]) for row in rows if row["ruling"] == "floor"}
        assert len(floors) == len(dict(floors))

    @rule()
    def somebody_acts(self):
        acts = {
            self.use_the_form: 6,
            self.press_in_a_row: 8,
            self.use_the_group_sheet: 4,
            self.use_a_motion: 2,
            self.undo: 1,
        }
        (act,) = self.random.choices(list(acts), list(acts.values()))
        act(self.random.choice([*MEMBERS, "chair", "chair"]), self.random.choice(CODES))

    def use_the_form(self, name, code):
        page, then = (
            self.page(name, code),
            self.random.choice(["stay", "move", "adopt" if name == "chair" else "stay"]),
        )
        if ">Amend" in page.html and self.random.random() < 0.3:
            page = page.follow("Amend")
        typed = self.random.choices(TYPED, k=2)
        fields = {f"value-{division}": own for division, own in zip(DIVISIONS, typed, strict=True)}
        view = {code: [float(own or shown) for own, shown in zip(typed, gives(page) or [0, 0], strict=True)]}
        answer = self.did(lambda: page.submit(then=then, reason="Why" * any(typed), **fields), view)
        if 'name="sure"' in answer.html:
            self.did(lambda: answer.confirm(then=then), view)
        elif "while you were here" in answer:
            # They press the same key again, on the page that came back. Their own typing is still there.
            assert all(float(own) == shown for own, shown in zip(typed, gives(answer), strict=True) if own)
            self.did(lambda: answer.submit(then=then), {code: gives(answer)})
        elif "Press D again" in answer:
            self.require_on_the_floor(view)
            self.did(lambda: answer.submit(then=then), view)

    def press_in_a_row(self, name, code):
        page = self.page(name, code)
        buttons = [
            (plain(words), body)
            for body in re.findall(
                r'<tr class="(?:adopted|reopened|on-the-floor|rival)">(.*?)</tr>', page.html, re.S
            )
            for words in re.findall(r"<button[^>]*>(.*?)</button>", body, re.S)
        ]
        if not buttons:
            return
        weights = [6 if words in ("For", "Close the vote", "Reopen") else 1 for words, _ in buttons]
        ((words, body),) = self.random.choices(buttons, weights)
        values = [float(each) for each in re.findall(r'data-label="(?:Temporary|Medical)">([\d.]+)', body)]
        row, entries = (
            SimpleNamespace(html=body, person=page.person, url=page.url),
            self.revision.minutes.count(),
        )
        self.did(lambda: press(row, words, reason="Why"), {code: values})
        if words == "Reopen" and self.revision.minutes.count() > entries:
            assert self.adopted[code] == values
            self.reopened.add(code)
            self.reached["reopened"] += 1

    def use_the_group_sheet(self, name, code):
        page, then = self.page(name), self.random.choice(["propose", "adopt" if name == "chair" else "move"])
        cells = {
            each: re.findall(rf'name="value:{each}:\w+" value="([\d.]+)"', page.html)
            for each in {code, "0001"}
        }
        view = {each: [float(text) for text in texts] for each, texts in cells.items() if texts}
        self.did(lambda: page.submit(then=then, tick=sorted(view)), view)

    def use_a_motion(self, name, code):
        if not (
            numbers := [number for number, (_, standing) in self.motions().items() if standing == "Open"]
        ):
            return
        number, view = self.random.choice(sorted(numbers)), {}
        page = getattr(self.cast, name).get(link("motion", self.slug, number))
        for each, *values in re.findall(r"(000\d) \w+ national (\S+) (\S+)", page.text):
            kept = self.adopted.get(each, [None, None])
            view[each] = [
                old if new == "unchanged" else float(new) for old, new in zip(kept, values, strict=True)
            ]
        choice = self.random.choice(["for", "for", "against", "withdraw"])
        address = link("decide", self.slug, number) if name == "chair" and choice != "withdraw" else page.url
        self.did(lambda: page.person.post(address, {"choice": choice, "how": "consensus"}, page.url), view)

    def undo(self, name, code):
        if "Undo the last decision" not in (page := self.page("chair", code)):
            return
        form = page.follow("Undo the last decision")
        number = int(re.search(r"motions/(\d+)/undo", form.url)[1])
        if "is undone" in form.submit(reason="Why") and number in self.before:
            (adopted, reopened), moved = self.before[number], self.moved[number]
            self.adopted = {each: values for each, values in self.adopted.items() if each not in moved}
            self.adopted |= {each: values for each, values in adopted.items() if each in moved}
            self.reopened |= reopened
            self.reached["undone"] += 1


@pytest.mark.slow
def test_what_is_adopted_is_always_what_its_voters_saw(cast):
    numbers, reached = itertools.count(), Counter()
    run_state_machine_as_test(
        lambda: Room(cast, f"room-{next(numbers)}", reached),
        settings=settings(max_examples=6, stateful_step_count=90, phases=[Phase.generate]),
    )
    assert (
        min(reached[kind] for kind in ("voted", "agreed", "refused as changed", "reopened", "undone")) >= 3
    ), reached
