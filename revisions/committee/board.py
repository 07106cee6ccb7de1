"""A docket and a motion as people see them, on their own pages and on the projector."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from ratecouncil.blocks import Block
from ratecouncil.formats import exact, figure
from ratecouncil.recent import Recent
from revisions.ratemaking.bases import Recipe
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results
from revisions.runs.staleness import JudgedSelection, with_staleness

from . import effects
from .circumstances import Circumstances
from .decisions import Question, why_it_cannot_carry
from .docket import Docket, Line, Pending, laid
from .models import Motion
from .motions import choices_on, mark_of_votes, weights_on
from .outcomes import lines_in_words, named, outcome_of, outcome_tables, span
from .proposals import SHORT_BASES, figure_in, is_concealed, reaching, total_of
from .subjects import decided_rates, effect_in_words, outcome_blocks, subject_of
from .tally import Tally, votes_in_words


@dataclass(frozen=True)
class Poll:
    """An open motion, and how its vote stands."""

    motion: Motion
    classes: int
    tally: Tally
    choices: dict[int, str]
    seated: frozenset[int]
    mark: str

    @classmethod
    def on(cls, motion: Motion) -> "Poll":
        weights, choices = weights_on(motion), choices_on(motion)
        tally = Tally.of(weights, choices, motion.quorum_share)
        classes = motion.selections.values("class_code").distinct().count()
        return cls(motion, classes, tally, choices, frozenset(weights), mark_of_votes(choices))

    @property
    def shown(self) -> str:
        """Names the rates that go with it."""
        run = self.motion.revision.run
        return f"{run.snapshot.basis_version}.{Question.lately(self.motion).mark}" if run else ""

    @property
    def counts(self) -> list[tuple[str, str]]:
        words = {"for": "For", "against": "Against", "abstain": "Abstaining", "recused": "Recused"}
        silent = self.tally.seats - sum(self.tally.cast.values())
        return [
            *((word, votes_in_words(self.tally[key])) for key, word in words.items()),
            ("To vote", votes_in_words(silent)),
        ]

    @property
    def quorum(self) -> str:
        if self.tally.quorate:
            return "It is a tie." if self.tally.tied else "There is a quorum."
        return f"No quorum yet: seats holding {votes_in_words(self.tally.needed)} votes must take part."


@dataclass(frozen=True)
class Subject:
    """What a motion would do, or did. `rivals` are the classes whose rivals would lapse."""

    block: Block
    brief: Block
    # An `Outcome`'s rows, and that as tables.
    rates: pd.DataFrame | None
    outcome: list[Block]
    effect: str
    obstacle: str
    rivals: list[str]


_subjects = Recent[Subject](8)


def subject(motion: Motion) -> Subject:
    """Kept, because each vote makes every open page ask again, and no vote changes it."""
    revision, is_open = motion.revision, motion.standing == "Open"

    def make() -> Subject:
        if question := Question.lately(motion) if is_open else None:
            under, found, rates = question.under, question.effects, question.rows
        else:
            under, found = [], Circumstances.of(motion.decision.circumstances)
            rates = decided_rates(motion.decision)
        block, brief = subject_of(motion, found)
        return Subject(
            block,
            brief,
            rates,
            outcome_blocks(motion, found, rates),
            effect_in_words(motion, found),
            why_it_cannot_carry(motion, under) if is_open else "",
            [one.code for one in under if one.rivals],
        )

    return _subjects.get((motion.pk, motion.at, is_open, revision.version, revision.run_id), make)


@dataclass(frozen=True)
class Entry:
    """One row. Its figures are the class's whole selection in the scope in view."""

    label: str
    pending: Pending | None
    values: list[tuple[str, str]]
    total: str
    named: str
    rate: str
    change: str
    words: str
    # Each other scope that has figures of its own: its key, and those in words.
    elsewhere: list[tuple[str, str]]
    by_state: bool
    # The range of the states' pure premiums, where they differ.
    spread: str
    outcome: list[Block]
    moved: list[str]
    limited: bool
    knock_on: str
    waits: bool
    poll: Poll | None


def scopes_in_words(results: Results, lines: Iterable[Line]) -> dict[str, str]:
    """Such as "Pennsylvania: medical 0.35", by scope."""
    found: dict[str, list[Line]] = {}
    for line in lines:
        found.setdefault(line.scope, []).append(line)
    return {
        scope: f"{results.scopes.get(scope, scope)}: {lines_in_words(results, own)}"
        for scope, own in found.items()
    }


def total_in_words(results: Results, selections: list[Line], scope: str) -> str:
    total = total_of(results, reaching(results, selections, scope), scope)
    return "" if total is None else exact(total, results.settings.pure_premium_places)


def _moved(results: Results, row: JudgedSelection) -> str:
    """A basis that is concealed is only said to have moved."""
    title, places = results.settings.titles[row["division"]].lower(), results.settings.pure_premium_places
    state, ends = next(iter(row["moved_in"].items()), (row["scope"], (row["baseline"], row["now"])))
    said = f"{'' if state == NATIONAL else state} {title}".strip()
    if is_concealed(results, Recipe(row["class_code"], row["scope"], row["division"], row["basis"])):
        return said
    return f"{said} from {figure(ends[0], places)} to {figure(ends[1], places)}"


def _words(lines: list[Line], proposer: str) -> str:
    """The bases, then each reason once, with its author if that is not the proposer."""
    bases = dict.fromkeys(f"{SHORT_BASES[line.basis]}: {line.details}".removesuffix(": ") for line in lines)
    reasons = dict.fromkeys(
        " ".join(
            filter(
                None,
                [line.reason and f"“{line.reason}”", f"({line.author})" if line.author != proposer else ""],
            )
        )
        for line in lines
    )
    return " ".join([f"{'; '.join(bases)}." if bases else "", *reasons])


def _entry(results: Results, docket: Docket, scope: str, label: str, one: Pending | None) -> Entry:
    settings, places = results.settings, results.settings.pure_premium_places
    lines = one.lines if one else ()
    selections = docket.under(lines)
    shown = reaching(results, selections, scope)
    apart = [
        line
        for line in laid(docket.adopted, lines)
        if line not in shown.values() and line.scope != NATIONAL and not results.sole_state
    ]
    state = effects.shown_state(results, scope)
    outcome = outcome_of(results, [(docket, lines)])
    rates = outcome.rates
    within = rates if scope == NATIONAL else rates[rates["state"].isin(effects.states_in(results, scope))]
    effect = effects.by_class(within, state).get(docket.code, effects.Effect())
    rows = with_staleness(results, [line.as_row() for line in selections])
    return Entry(
        label=label,
        pending=one,
        values=[
            (title, exact(figure_in(shown[name], scope) if name in shown else None, places))
            for name, title in settings.titles.items()
        ],
        total=total_in_words(results, selections, scope),
        named=named(results, selections, rates),
        rate=effect.rate_in(settings.rate_places),
        change=effects.change_in_words(effect.change),
        words=_words([*shown.values(), *apart], one.author if one else ""),
        elsewhere=list(scopes_in_words(results, apart).items()),
        by_state=scope not in results.states and any(line.by_state for line in shown.values()),
        spread=span(within["selected"], places) if within["selected"].round(9).nunique() > 1 else "",
        outcome=[] if results.sole_state else outcome_tables(results, outcome, changes=bool(one)),
        moved=[_moved(results, row) for row in rows if row["stale"]],
        limited=bool(effect.limited),
        knock_on=effects.knock_on_in_words(
            effects.knock_on(results, [docket]) if lines and one == docket.floor else []
        ),
        waits=docket.needs_reopening(lines),
        poll=Poll.on(results.run.revision.motions.get(number=one.motion)) if one and one.motion else None,
    )


def entries(results: Results, docket: Docket, scope: str) -> list[Entry]:
    listed: list[tuple[str, Pending | None]] = []
    if docket.adopted:
        listed.append(("Reopened" if docket.reopened else "Adopted", None))
    listed += [("On the floor" if one == docket.floor else "Rival", one) for one in docket.pending]
    return [_entry(results, docket, scope, label, one) for label, one in listed]
