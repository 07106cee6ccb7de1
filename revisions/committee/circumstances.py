"""What the minutes need to know of a decision, kept as it was at that moment."""

from dataclasses import asdict, dataclass, field, replace

from ratecouncil.frames import Row
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.store import open_run

from . import effects
from .docket import Docket
from .proposals import held_in, total_of


@dataclass(frozen=True)
class ClassEffect:
    description: str
    total: float | None
    rate: float | None
    change: float | None


@dataclass(frozen=True)
class Circumstances:
    present: list[str] = field(default_factory=list)
    # Each class's rate in `state` and its change from present rates, and the change of all of them.
    state: str = ""
    classes: dict[str, ClassEffect] = field(default_factory=dict)
    change: float | None = None
    # The rivals that lapsed, in words.
    lapsed: list[str] = field(default_factory=list)
    # The revision's version just before, by which the runs on either side are found.
    version: int = 0
    # The rate level that each state had selected before, as the worksheet's rows.
    selected_before: list[Row] = field(default_factory=list)

    @classmethod
    def of(cls, stored: Row | None) -> "Circumstances":
        classes = {code: ClassEffect(**one) for code, one in (stored or {}).get("classes", {}).items()}
        return replace(cls(**(stored or {})), classes=classes)

    def stored(self) -> Row:
        return asdict(self)


def rate_effects(revision: Revision, dockets: list[Docket]) -> Circumstances:
    """Of the proposals that are on these classes' floors."""
    if not revision.run or not dockets:
        return Circumstances()
    results = open_run(revision.run)
    codes = [one.code for one in dockets if one.code in results.classes]
    state = effects.shown_state(results, NATIONAL)
    rates = effects.rates_with(results, codes, [line for one in dockets for line in one.working])
    totals = {one.code: total_of(results, held_in(results, one.working, NATIONAL)) for one in dockets}
    classes = {
        code: ClassEffect(results.classes[code]["description"], totals[code], one.rate, one.change)
        for code, one in effects.by_class(rates, state).items()
    }
    return Circumstances(state=state, classes=classes, change=effects.change_of(rates))
