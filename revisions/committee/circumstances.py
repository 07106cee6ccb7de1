"""What the minutes need to know of a decision, kept as it was at that moment."""

from dataclasses import asdict, dataclass, field, replace

import pandas as pd

from ratecouncil.rows import Row
from revisions.concealment.cells import for_members
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results
from revisions.runs.store import open_run, with_latest_decisions

from . import effects
from .docket import Docket, laid
from .outcomes import outcome_of, span
from .proposals import held_in, total_of


@dataclass(frozen=True)
class ClassEffect:
    description: str
    total: float | None
    # By scope, the rates of the states that take that scope's figure, as "1.25 to 1.40".
    rates: dict[str, str]
    change: float | None
    rough: bool = False
    # As `rates`.
    pure_premiums: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Circumstances:
    present: list[str] = field(default_factory=list)
    # Each class's effect, and the change of all of them from present rates.
    classes: dict[str, ClassEffect] = field(default_factory=dict)
    change: float | None = None
    # Whether that is `Rough`, which JSON forgets.
    rough: bool = False
    # Each an `ExceptionChange`.
    exceptions: list[list[str]] = field(default_factory=list)
    # The least and the most that it moves any other class's rate.
    knock_on: list[float] = field(default_factory=list)
    # How many of the votes were cast while its rates were other than these.
    earlier_votes: int = 0
    # The rivals that lapsed, in words.
    lapsed: list[str] = field(default_factory=list)
    # The revision's version just before, by which the runs on either side are found.
    version: int = 0
    # The rate level that each state had selected before, as the worksheet's rows.
    selected_before: list[Row] = field(default_factory=list)
    # As `Motion.indicated`, since the indication may have moved while the motion was open.
    indicated: dict[str, list[float]] = field(default_factory=dict)

    @classmethod
    def of(cls, stored: Row | None) -> "Circumstances":
        classes = {code: ClassEffect(**one) for code, one in (stored or {}).get("classes", {}).items()}
        return replace(cls(**(stored or {})), classes=classes)

    def stored(self) -> Row:
        return asdict(self)


def _effects(
    results: Results, docket: Docket, by_state: dict[str, list[float]], change: float | None
) -> ClassEffect:
    """`by_state` has the pure premium and the rate."""
    by_scope: dict[str, list[list[float]]] = {}
    scopes = {NATIONAL, *(line.scope for line in laid(docket.adopted, docket.floor_lines))}
    if len(scopes) == 1 or results.sole_state:
        by_scope[NATIONAL] = list(by_state.values())
    else:
        for state, own in by_state.items():
            by_scope.setdefault(next(one for one in results.reaching(state) if one in scopes), []).append(own)

    def spans(which: int, places: int) -> dict[str, str]:
        return {scope: span((each[which] for each in own), places) for scope, own in by_scope.items()}

    return ClassEffect(
        results.classes[docket.code]["description"],
        total_of(results, held_in(results, docket.working, NATIONAL)),
        spans(1, results.settings.rate_places),
        change,
        isinstance(change, effects.Rough),
        spans(0, results.settings.pure_premium_places),
    )


def rate_effects(revision: Revision, dockets: list[Docket]) -> tuple[Circumstances, pd.DataFrame | None]:
    """Of the proposals that are on these classes' floors. The frame has an `Outcome`'s rows."""
    if not revision.run or not dockets:
        return Circumstances(), None
    results = for_members(with_latest_decisions(open_run(revision.run)))
    dockets = [one for one in dockets if one.code in results.classes]
    outcome = outcome_of(results, [(one, one.floor_lines) for one in dockets])
    rates, changes = dict[str, dict[str, list[float]]](), effects.by_class(outcome.rates, "")
    for code, state, *own in outcome.rows[["class_code", "state", "after", "rate"]].to_numpy(object).tolist():
        rates.setdefault(code, {})[state] = own
    found = Circumstances(
        classes={
            one.code: _effects(results, one, rates[one.code], changes[one.code].change)
            for one in dockets
            if one.code in rates
        },
        change=(overall := effects.change_of(outcome.rates)),
        rough=isinstance(overall, effects.Rough),
        knock_on=effects.knock_on(results, dockets),
        exceptions=list(map(list, outcome.exceptions)),
    )
    return found, outcome.rows


def change_said(found: ClassEffect | Circumstances) -> str:
    if found.change is None:
        return ""
    return effects.change_in_words(effects.Rough(found.change) if found.rough else found.change)
