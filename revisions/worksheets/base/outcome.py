"""What a worksheet's result comes to: indications to apply, and what stands in their way."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from ratecouncil.formats import blank, spoken
from ratecouncil.rounding import round_half_up
from ratecouncil.rows import Row
from revisions.ratemaking.factors import describe


@dataclass
class Indication:
    """What applying would enter. `retires` names loading items that these take the place of."""

    title: str
    factors: list[Row] = field(default_factory=list)
    loadings: list[Row] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    retires: tuple[str, ...] = ()
    # While there are any, it cannot be applied: the rest of it would leave a 1 in their place.
    gaps: list[str] = field(default_factory=list)
    # One that gives just what another does is offered only while it is applied.
    listed: bool = True
    # Each state and what is doubtful in it, which matter only once this one is applied.
    cautions: list[tuple[str, str]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.factors or self.loadings or self.settings or self.gaps)


@dataclass
class Outcome:
    places: int
    indications: dict[str, Indication] = field(default_factory=dict)
    gaps: list[str] = field(default_factory=list)
    # Each state and what is doubtful in it. It can still be applied, but a filing then needs a reason.
    cautions: list[tuple[str, str]] = field(default_factory=list)
    # Why the revision has no need of it, if it has none.
    idle: str = ""
    # The indication to apply if none has been. Blank takes the first.
    usual: str = ""
    # For a worksheet that `advises` another: the name of the indication that it finds best, and why.
    advice: tuple[str, str] = ("", "")
    # Said in any plan that applies it.
    notes: list[str] = field(default_factory=list)
    # False where there is no working to show.
    worked: bool = True

    def default(self, applied: str) -> str:
        return next(
            (name for name in (applied, self.usual, *self.indications) if name in self.indications), ""
        )

    def once_applied(self, applied: str) -> "Outcome":
        """What is in force has cautions of its own, and is never idle while it still gives something."""
        if not (indication := self.indications.get(applied)):
            return self
        return replace(self, idle="", cautions=self.cautions + indication.cautions)

    def indicate(self, name: str, title: str, **more: Any) -> Indication:
        return self.indications.setdefault(name, Indication(title, **more))

    def give(self, indication: Indication, factor: str, value: float, **keys: Any) -> None:
        """Rounded as any computed factor is. One that cannot be found is named, and never taken as 1."""
        rounded = math.nan if blank(value) else float(round_half_up(value, self.places))
        if rounded > 0:
            indication.factors.append({"factor": factor, **keys, "value": rounded})
        else:
            indication.gaps.append(
                f"{indication.title}: the figures give no {spoken(factor)} factor for {describe(keys)}."
            )
