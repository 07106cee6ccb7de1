"""What the minutes need to know of a decision, kept as it was at that moment."""

from dataclasses import asdict, dataclass, field, replace

from ratecouncil.formats import blank, figure
from ratecouncil.rows import Row
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.sums import arrays
from revisions.runs.results import Results
from revisions.runs.store import open_run

from . import effects
from .docket import Docket, laid
from .proposals import held_in, total_of


@dataclass(frozen=True)
class ClassEffect:
    description: str
    total: float | None
    # By scope, its rate in one state that takes that scope's figure, as "NY 1.25".
    rates: dict[str, str]
    change: float | None


@dataclass(frozen=True)
class Circumstances:
    present: list[str] = field(default_factory=list)
    # Each class's effect, and the change of all of them from present rates.
    classes: dict[str, ClassEffect] = field(default_factory=dict)
    change: float | None = None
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


def _rates_by_scope(
    results: Results, docket: Docket, rate_of: dict[tuple[str, str], float]
) -> dict[str, str]:
    lines = laid(docket.adopted, docket.floor_lines)
    national = any(line.scope == NATIONAL for line in lines)
    scopes = {NATIONAL, *(line.scope for line in lines if line.basis != "formula" or not national)}
    found: dict[str, str] = {}
    for state in sorted(results.states, key=lambda state: state != results.settings.basic_state):
        if len(found) == len(scopes):
            break
        reaching = [NATIONAL] if results.sole_state else results.reaching(state)
        closest = next(each for each in reaching if each in scopes)
        if closest not in found and not blank(rate := rate_of.get((docket.code, state))):
            found[closest] = f"{state} {figure(rate, results.settings.rate_places)}"
    return found


def rate_effects(revision: Revision, dockets: list[Docket]) -> Circumstances:
    """Of the proposals that are on these classes' floors."""
    if not revision.run or not dockets:
        return Circumstances()
    results = open_run(revision.run)
    codes = [one.code for one in dockets if one.code in results.classes]
    rates = effects.rates_with(results, codes, [line for one in dockets for line in one.working])
    totals = {one.code: total_of(results, held_in(results, one.working, NATIONAL)) for one in dockets}
    rate_of = dict(
        zip(zip(*arrays(rates, "class_code", "state"), strict=True), rates["rate"].tolist(), strict=True)
    )
    shown = {one.code: _rates_by_scope(results, one, rate_of) for one in dockets}
    classes = {
        code: ClassEffect(results.classes[code]["description"], totals[code], shown[code], one.change)
        for code, one in effects.by_class(rates, "").items()
    }
    return Circumstances(classes=classes, change=effects.change_of(rates))
