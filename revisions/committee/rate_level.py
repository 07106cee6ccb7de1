"""Moving the rate level: the statewide indication, or a change of the mover's own."""

from dataclasses import dataclass
from decimal import Decimal

from ratecouncil.accounts.models import User, digest
from ratecouncil.formats import change, some
from ratecouncil.refusal import require
from ratecouncil.rounding import round_half_up
from revisions.editing import entries
from revisions.models import Revision
from revisions.worksheets.statewide.compute import RateLevel

from . import motions
from .models import Motion
from .subjects import PLACES, indicated_in


def _title(changes: dict[str, float]) -> str:
    return f"Adopt the rate level: {some((f'{state} {change(each)}' for state, each in changes.items()), 12)}"


@dataclass(frozen=True)
class LevelToMove:
    revision: Revision
    levels: dict[str, RateLevel]

    @property
    def changes(self) -> dict[str, float]:
        return {state: float(round_half_up(level.selected, PLACES)) for state, level in self.levels.items()}

    @property
    def mark(self) -> str:
        return digest(repr((self.changes, indicated_in(self.levels))))


def move_indication(*, actor: User, indication: LevelToMove, reason: str, seen: str) -> Motion:
    require(
        seen == indication.mark,
        "The indication has moved since you opened this page. Look it over, then move again.",
    )
    changes = indication.changes
    return motions.move(
        actor=actor,
        revision=indication.revision,
        title=_title(changes),
        reason=reason,
        rate_level=changes,
        indicated=indicated_in(indication.levels),
    )


def move_change(
    *,
    actor: User,
    revision: Revision,
    levels: dict[str, RateLevel],
    state: str,
    percent: Decimal,
    reason: str,
) -> Motion:
    """It moves the selected change of the statewide `levels`, or else the projection factors.

    A blank `state` is all of them.
    """
    fraction = float(percent / 100)
    if not levels:
        title = f"Change the rate level of {state or 'all states'} by {percent:+f}%"
        factors = entries.at_rate_level(revision, state, 1 + fraction)
        return motions.move(actor=actor, revision=revision, title=title, reason=reason, factors=factors)
    require(state in ("", *levels), f"{state} has no statewide indication. Move a projection factor for it.")
    require(percent == round(percent, 1), "Give the change to a tenth of a point.")
    changes = dict.fromkeys([state] if state else levels, fraction)
    return motions.move(
        actor=actor,
        revision=revision,
        title=_title(changes),
        reason=reason,
        rate_level=changes,
        indicated=indicated_in({state: levels[state] for state in changes}),
    )
