"""Four people press whatever their pages offer, in any order, on pages of any age.

What each saw is read from the page that they held, and what is adopted from the rates without drafts.
"""

import html
import itertools
import json
import re
from collections import Counter
from types import SimpleNamespace

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from ratecouncil.pages.links import link
from revisions.committee.models import Decision, Quorum
from revisions.committee.standing import history
from revisions.runs.store import drafts_left_out
from tests.folders import load, results
from tests.people import sit

from .steps import DIVIDED, plain, press, sheet

CODES, DIVISIONS = ["0001", "0002"], ["temporary", "medical"]
people = st.sampled_from(["member", "second", "third", "chair", "chair"])
codes, places = st.sampled_from(["0001", "0001", "0002"]), st.integers(0, 11)
figures = st.sampled_from(["", "", "0.55", "0.7", "0.95", "70"])


def rows_of(page):
    """Each row at the top of a class sheet: its label, its figures by division, and its markup."""
    found = re.findall(r'<tr class="(adopted|reopened|on-the-floor|rival)">(.*?)</tr>', page.html, re.S)
    return [
        (
            label,
            [float(each) for each in re.findall(r'data-label="(?:Temporary|Medical)">([\d.]+)', body)],
            body,
        )
        for label, body in found
    ]


def test_what_is_adopted_is_always_what_its_voters_saw(cast):
    slugs, reached = (f"room-{number}" for number in itertools.count()), Counter()

    class Room(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.slug = next(slugs)
            self.revision = load(DIVIDED, self.slug)
            Quorum.objects.create(revision=self.revision, share="1/3")
            sit(cast, self.slug)
            self.held, self.before = {}, {}
            # By motion, what each person who moved, voted or adopted had in view.
            self.saw, self.adopted, self.reopened = {}, {}, set()
            for name in ("member", "second", "third", "chair"):
                for code in CODES:
                    self.page(name, code, fresh=True)

        def page(self, name, code, fresh):
            if fresh or (name, code) not in self.held:
                self.held[name, code] = sheet(getattr(cast, name), code, self.slug)
            return self.held[name, code]

        def did(self, act, view):
            """Runs an act, credits the view to each motion that it touched, and checks what is adopted."""
            motions = self.revision.motions

            def marks():
                return {one.number: (one.votes.count(), one.standing) for one in motions.all()}

            before, decided = marks(), set(Decision.objects.values_list("pk", flat=True))
            answer = act()
            assert answer.status == 200
            if 'name="sure"' in answer.html:
                assert marks() == before
                return answer
            reached["refused as changed"] += "while you were here" in answer
            for number, mark in marks().items():
                if before.get(number) != mark and view:
                    self.saw.setdefault(number, []).append(view)
            for decision in Decision.objects.filter(outcome="carried").exclude(pk__in=decided):
                first, *others = self.saw[decision.motion.number]
                assert all(other == first for other in others)
                assert not first.keys() & (self.adopted.keys() - self.reopened)
                self.before[decision.motion.number] = (
                    dict(self.adopted),
                    set(first) & self.reopened,
                    set(first),
                )
                self.adopted |= first
                self.reopened -= set(first)
                reached[decision.how.partition(":")[0]] += 1
            self.check()
            return answer

        def check(self):
            parts = drafts_left_out(results(self.revision)).rating.parts.query(
                "state == 'NY' and selection > 0"
            )
            assert {
                code: own["selected"].tolist() for code, own in parts.groupby("class_code")
            } == self.adopted
            floors = {
                (row["class_code"], row["proposal"])
                for row in history(self.revision)
                if row["ruling"] == "floor"
            }
            assert len(floors) == len(dict(floors))

        @rule(
            name=people,
            code=codes,
            fresh=st.booleans(),
            typed=st.tuples(figures, figures),
            then=st.sampled_from(["stay", "move", "move", "adopt"]),
            amend=st.booleans(),
        )
        def use_the_form(self, name, code, fresh, typed, then, amend):
            page = self.page(name, code, fresh)
            if amend and ">Amend" in page.html:
                page = page.follow("Amend")
            then = "move" if then == "adopt" and name != "chair" else then
            gives = re.findall(r'<output id="gives-\w+">([\d.]+)', page.html)
            view = {code: [float(own or shown) for own, shown in zip(typed, gives, strict=True)]}
            fields = {f"value-{division}": own for division, own in zip(DIVISIONS, typed, strict=True)}
            answer = self.did(lambda: page.submit(then=then, reason="Why" * any(typed), **fields), view)
            if 'name="sure"' in answer.html:
                self.did(lambda: answer.confirm(then=then), view)
            elif "while you were here" in answer:
                # They press the same key again, with the page that came back before them.
                gives = re.findall(r'<output id="gives-\w+">([\d.]+)', answer.html)
                assert all(float(own) == float(shown) for own, shown in zip(typed, gives, strict=True) if own)
                self.did(lambda: answer.submit(then=then), {code: [float(each) for each in gives]})

        @rule(name=people, code=codes, fresh=st.booleans(), place=places)
        def press_a_button_in_a_row(self, name, code, fresh, place):
            page = self.page(name, code, fresh)
            buttons = [
                (plain(words), values, body)
                for _, values, body in rows_of(page)
                for words in re.findall(r"<button[^>]*>(.*?)</button>", body, re.S)
            ]
            if not buttons:
                return
            words, values, body = buttons[place % len(buttons)]
            row = SimpleNamespace(html=body, person=page.person, url=page.url)
            last = self.revision.minutes.count()
            self.did(lambda: press(row, words, reason="Why"), {code: values})
            if words == "Reopen" and self.revision.minutes.count() > last:
                self.reopened.add(code)
                reached["reopened"] += 1

        @rule(name=st.sampled_from(["member", "second", "third"]), code=codes)
        def vote_for_and_close(self, name, code):
            self.press_a_button_in_a_row(name, code, True, 0)
            self.press_a_button_in_a_row("chair", code, True, 0)

        @rule(
            name=people,
            fresh=st.booleans(),
            ticks=st.sets(codes, min_size=1),
            then=st.sampled_from(["propose", "move", "adopt"]),
        )
        def use_the_group_sheet(self, name, fresh, ticks, then):
            if fresh or (name, "") not in self.held:
                self.held[name, ""] = getattr(cast, name).get(
                    link("group_sheet", self.slug, columns="division")
                )
            page = self.held[name, ""]
            seen = json.loads(html.unescape(re.search(r'name="seen" value="([^"]*)"', page.html)[1]))
            cells = {
                code: re.findall(rf'name="value:{code}:\w+" value="([\d.]+)"', page.html) for code, *_ in seen
            }
            view = {code: [float(each) for each in cells[code]] for code in ticks if cells[code]}
            then = "move" if then == "adopt" and name != "chair" else then
            self.did(lambda: page.submit(then=then, tick=sorted(view)), view)

        @rule(name=people, place=places, choice=st.sampled_from(["for", "for", "against", "withdraw"]))
        def use_a_motions_page(self, name, place, choice):
            if not (
                numbers := list(self.revision.motions.filter(decision=None).values_list("number", flat=True))
            ):
                return
            number = numbers[place % len(numbers)]
            page = getattr(cast, name).get(link("motion", self.slug, number))
            view = {}
            for code, *values in re.findall(r"(000\d) \w+ national (\S+) (\S+)", page.text):
                kept = self.adopted.get(code, [None, None])
                view[code] = [
                    old if new == "unchanged" else float(new) for old, new in zip(kept, values, strict=True)
                ]
            closing = name == "chair" and choice != "withdraw"
            address = link("decide", self.slug, number) if closing else page.url
            self.did(
                lambda: page.person.post(address, {"choice": choice, "how": "consensus"}, page.url), view
            )

        @rule()
        def undo(self):
            page = self.page("chair", "0001", True)
            if "Undo the last decision" not in page:
                return
            form = page.follow("Undo the last decision")
            number = int(re.search(r"motions/(\d+)/undo", form.url)[1])
            if "is undone" in form.submit(reason="Why") and number in self.before:
                adopted, reopened, moved = self.before[number]
                self.adopted = {code: each for code, each in self.adopted.items() if code not in moved}
                self.adopted |= {code: each for code, each in adopted.items() if code in moved}
                self.reopened |= reopened
                reached["undone"] += 1
            self.check()

    chosen = settings(max_examples=12, stateful_step_count=40, phases=[Phase.generate])
    run_state_machine_as_test(Room, settings=chosen)
    assert (
        min(reached[kind] for kind in ("by vote", "by consensus", "refused as changed", "reopened", "undone"))
        >= 3
    ), reached
