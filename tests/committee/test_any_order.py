"""Four people press whatever their pages offer, in any order, on pages of any age.

What each saw is read from the page that they held: each state's pure premium and rate. What is adopted
is read from the rates without drafts. Six states lie in two regions, and a formula gives each its figure.
The balance and swing limits are on, so each decision moves the other classes too.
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

from .six_states import REGIONS, six_states
from .steps import outcome, plain, press, sheet

CODES, DIVISIONS = ["0001", "0002"], ["temporary", "medical"]
MEMBERS = ["member", "second", "third"]
SCOPES = ["national"] * 4 + ["Eastern", "NY", "IL"]
# A basis, or a figure.
CHOSEN = ["", "", "", "", "formula", "0.55", "0.7", "0.95", "70"]
ROW = r'<tr class="(adopted|reopened|on-the-floor|rival)">'


def after(page):
    """By state, the pure premium and the rate that would follow."""
    return {state: (figures[1], figures[3]) for state, figures in outcome(page).items()}


def used(rating, code):
    parts, rates = (rows[rows["class_code"] == code] for rows in (rating.parts, rating.rates))
    totals = parts.groupby("state")["selected"].sum()
    return {row.state: (round(totals[row.state], 2), row.rate) for row in rates.itertuples()}


def pure_premiums(view):
    return {code: {state: value for state, (value, _) in own.items()} for code, own in view.items()}


class Room(RuleBasedStateMachine):
    def __init__(self, cast, slug, reached):
        super().__init__()
        self.cast, self.slug, self.reached = cast, slug, reached
        self.revision = load(six_states(balance=True, swing={"limit": 0.25}), slug)
        Quorum.objects.create(revision=self.revision, share="1/3")
        sit(cast, slug)
        # The page that each person has open, and by motion the figures that its mover saw.
        self.held, self.moved = {}, {}
        # What should be so, and how it stood before each motion that carried.
        self.rates = {code: used(results(self.revision).rating, code) for code in CODES}
        self.closed, self.before = set(), {}

    @initialize(seed=st.integers())
    def take_seats(self, seed):
        # Hypothesis favours the plainest choice, and these faults need a lively room.
        self.random = random.Random(seed)
        for name in [*MEMBERS, "chair"]:
            self.page(name)

    def page(self, name, code="", scope="national"):
        """Often it is the one that they last looked at. With no code, the group sheet."""
        if (key := (name, code, scope)) not in self.held or self.random.random() < (0.5 if code else 0.25):
            person = getattr(self.cast, name)
            group = link("group_sheet", self.slug, columns="division")
            self.held[key] = sheet(person, code, self.slug, scope=scope) if code else person.get(group)
        return self.held[key]

    def motions(self):
        return {one.number: (one.votes.count(), one.standing) for one in self.revision.motions.all()}

    def on_its_page(self, number):
        """By class, as a voter reads it."""
        page = self.cast.third.get(link("motion_rates", self.slug, number))
        found = {}
        for code, state, value, rate in re.findall(r"(000\d) ([A-Z]{2}) \S+ (\S+) \S+ (\S+)", page.text):
            found.setdefault(code, {})[state] = float(value), float(rate)
        return found

    def did(self, act, view=None):
        """`view` has the figures, by class, that the person had before them, if it had each state's."""
        before = self.motions()
        answer = act()
        assert answer.status == 200
        self.reached["refused as changed"] += "while you were here" in answer
        for number, (votes, standing) in self.motions().items():
            if before.get(number) == (votes, standing) or standing == "Withdrawn":
                continue
            shown = self.on_its_page(number)
            first = self.moved.setdefault(number, shown)
            assert pure_premiums(first) == pure_premiums(shown) == pure_premiums(view or shown)
            if votes or standing == "Carried":
                assert shown == (view or shown)
            assert all(own.keys() == REGIONS.keys() for own in shown.values())
            if standing == "Open":
                self.require_on_the_floor(shown)
            elif standing == "Carried":
                self.carried(number, shown, votes)
        return answer

    def carried(self, number, shown, votes):
        motion = self.revision.motions.get(number=number)
        national = set(motion.selections.filter(scope="national").values_list("class_code", flat=True))
        assert not national & self.closed
        self.before[number] = dict(self.rates), set(self.closed)
        self.rates |= shown | self.knocked_on(number, self.rates.keys() - shown.keys())
        self.closed |= national
        self.reached["voted" if votes else "agreed"] += 1
        for one in motion.selections.all():
            self.reached["by formula"] += bool(one.by_state)
            self.reached["for a region" if one.scope == "Eastern" else "for a state"] += (
                one.scope != "national"
            )

    def knocked_on(self, number, codes):
        """The other classes keep their pure premiums, and their rates move no further than was said."""
        page = self.cast.third.get(link("motion", self.slug, number))
        said = re.search(r"adopted or not, by (.*?%)\.", page.text)
        ends = (
            [float(each) / 100 for each in re.findall(r"[-+\d.]+", said[1].replace(",", ""))] if said else [0]
        )
        now = {code: used(drafts_left_out(results(self.revision)).rating, code) for code in codes}
        for code, state in itertools.product(codes, REGIONS):
            (value, rate), (was, rate_was) = now[code][state], self.rates[code][state]
            # Both rates are rounded to a cent, and what was said to a tenth of a point.
            least, most = (rate_was - 0.005) * (0.9995 + ends[0]), (rate_was + 0.005) * (1.0005 + ends[-1])
            assert (value, least - 0.005 <= rate <= most + 0.005) == (was, True)
            self.reached["knocked on"] += rate != rate_was
        return now

    def require_on_the_floor(self, view):
        working = {code: used(results(self.revision).rating, code) for code in view}
        assert pure_premiums(working) == pure_premiums(view)

    @invariant()
    def each_states_rate_is_the_one_that_the_voters_were_shown(self):
        rating = drafts_left_out(results(self.revision)).rating
        assert {code: used(rating, code) for code in CODES} == self.rates

    @invariant()
    def a_class_has_one_proposal_on_the_floor(self):
        rows = history(self.revision)
        floors = {(row["class_code"], row["proposal"]) for row in rows if row["ruling"] == "floor"}
        assert len(floors) == len(dict(floors))

    @rule()
    def somebody_acts(self):
        acts = {
            self.use_the_form: 7,
            self.press_in_a_row: 8,
            self.use_the_group_sheet: 2,
            self.use_a_motion: 2,
            self.undo: 1,
        }
        (act,) = self.random.choices(list(acts), list(acts.values()))
        act(self.random.choice([*MEMBERS, "chair", "chair"]), self.random.choice(CODES))

    def previewed(self, page, fields):
        """As the browser asks for it. Gives what it shows, and the mark that it puts in the form."""
        preview = page.person.get(
            re.search(r'id="preview" hx-get="([^"]*)', page.html)[1].replace("&amp;", "&")
            + "".join(f"&{name}={value}" for name, value in fields.items())
        )
        return after(preview), {"gave": re.search(r'id="gave" value="([^"]*)', preview.html)[1]}

    def use_the_form(self, name, code):
        page = self.page(name, code, self.random.choice(SCOPES))
        then = self.random.choice(["stay", "move", "adopt" if name == "chair" else "stay"])
        if ">Amend" in page.html and self.random.random() < 0.3:
            page = page.follow("Amend")
        fields = {
            f"{'basis' if own == 'formula' else 'value'}-{division}": own
            for division, own in zip(DIVISIONS, self.random.choices(CHOSEN, k=2), strict=True)
            if own
        }
        shown, gave = self.previewed(page, fields)
        answer = self.did(
            lambda: page.submit(then=then, reason="Why" * bool(fields), **fields, **gave), {code: shown}
        )
        if 'name="sure"' in answer.html:
            self.did(lambda: answer.confirm(then=then), {code: shown})
        elif "while you were here" in answer:
            # They press the same key again, on the page that came back. Their own typing is still there.
            self.did(lambda: answer.submit(then=then), {code: self.previewed(answer, fields)[0]})
        elif "Press D again" in answer:
            self.require_on_the_floor({code: shown})
            self.did(lambda: answer.submit(then=then), {code: shown})

    def press_in_a_row(self, name, code):
        page = self.page(name, code)
        table = page.html.partition('<div class="halves">')[0]
        buttons = [
            (plain(words), body)
            for body in re.split(ROW, table)[2::2]
            for words in re.findall(r"<button[^>]*>(.*?)</button>", body, re.S)
        ]
        if not buttons:
            return
        weights = [6 if words in ("For", "Close the vote", "Reopen") else 1 for words, _ in buttons]
        ((words, body),) = self.random.choices(buttons, weights)
        row = SimpleNamespace(html=body, text=plain(body), person=page.person, url=page.url)
        entries = self.revision.minutes.count()
        self.did(lambda: press(row, words, reason="Why"), {code: after(row)})
        if words == "Reopen" and self.revision.minutes.count() > entries:
            standing = re.findall(r"\b([A-Z]{2}) ([\d.]+) ([\d.]+) [\d.]+ [-+\d]", row.text)
            assert {state: float(value) for state, value, _ in standing} == pure_premiums(self.rates)[code]
            self.closed.discard(code)
            self.reached["reopened"] += 1

    def use_the_group_sheet(self, name, code):
        page, then = self.page(name), self.random.choice(["propose", "adopt" if name == "chair" else "move"])
        shown = {
            each: float(rate)
            for each in {code, "0001"}
            for rate in re.findall(rf'(?s)value:{each}:medical.*?data-cell="rate">([\d.]+)', page.html)
        }
        before = self.moved.keys() | self.motions().keys()
        self.did(lambda: page.submit(then=then, tick=sorted(shown)))
        for number in self.moved.keys() - before if then == "adopt" else ():
            assert {each: own["NY"][1] for each, own in self.moved[number].items()} == shown

    def use_a_motion(self, name, code):
        if not (
            numbers := [number for number, (_, standing) in self.motions().items() if standing == "Open"]
        ):
            return
        number = self.random.choice(sorted(numbers))
        page = getattr(self.cast, name).get(link("motion", self.slug, number))
        assert after(page) in self.on_its_page(number).values()
        choice = self.random.choice(["for", "for", "against", "withdraw"])
        address = link("decide", self.slug, number) if name == "chair" and choice != "withdraw" else page.url
        self.did(lambda: page.person.post(address, {"choice": choice, "how": "consensus"}, page.url))

    def undo(self, name, code):
        if "Undo the last decision" not in (page := self.page("chair", code)):
            return
        form = page.follow("Undo the last decision")
        number = int(re.search(r"motions/(\d+)/undo", form.url)[1])
        if "is undone" in form.submit(reason="Why") and number in self.before:
            (rates, closed), moved = self.before[number], self.moved[number].keys()
            self.rates = rates
            self.closed = (self.closed - moved) | (closed & moved)
            self.reached["undone"] += 1


@pytest.mark.slow
def test_each_states_rate_is_always_what_its_voters_saw(cast):
    numbers, reached = itertools.count(), Counter()
    run_state_machine_as_test(
        lambda: Room(cast, f"room-{next(numbers)}", reached),
        settings=settings(max_examples=5, stateful_step_count=90, phases=[Phase.generate]),
    )
    kinds = ["voted", "agreed", "refused as changed", "reopened", "undone", "knocked on"]
    assert min(reached[kind] for kind in (*kinds, "by formula", "for a region", "for a state")) >= 2, reached
