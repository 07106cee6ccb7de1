"""What each state's dated laws cost, at the wages of any year."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from . import benefits
from .benefits import VALUED_KINDS, Accident, Distribution, Law, compensable_share, cost_of
from .policy_years import shares
from .ratios import ratio


@dataclass
class Valuation:
    """The laws, wages and accident table of a revision."""

    laws: dict[str, list[tuple[datetime.date, Law]]]
    wages: dict[str, dict[int, tuple[float, float | None]]]
    table: list[Accident]
    workers: Distribution
    term: float
    as_of: datetime.date
    year: int
    _costs: dict[tuple[str, Law, int, float], dict[str, float]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def present_law(self, state: str) -> Law:
        """The first law also stands for all the time before it."""
        return next(
            (law for date, law in reversed(self.laws[state]) if date <= self.as_of), self.laws[state][0][1]
        )

    def wage(self, state: str, year: int) -> float:
        return self.wages[state][year][0]

    def cost(self, state: str, law: Law, year: int, raised: float = 1) -> dict[str, float]:
        wage, serious = self.wage(state, year), self.wages[state][year][1]
        return benefits.value_law(law, self.table, wage * raised, self.workers, serious and serious * raised)

    def kept_cost(self, state: str, law: Law, year: int, raised: float) -> dict[str, float]:
        """As `cost`, valued once: every year of a state is set against the same few laws."""
        key = (state, law, year, raised)
        if key not in self._costs:
            self._costs[key] = self.cost(*key)
        return self._costs[key]

    def in_year(self, state: str, year: int) -> list[tuple[float, Law]]:
        """Each law, with the share of a policy year's accidents that fall under it."""
        weights = shares(year, [date for date, _ in self.laws[state][1:]], self.term)
        return [(weight, law) for weight, (_, law) in zip(weights, self.laws[state], strict=True) if weight]

    def cost_in_year(self, state: str, year: int) -> dict[str, float]:
        costs = [(weight, self.cost(state, law, year)) for weight, law in self.in_year(state, year)]
        return {kind: sum(weight * cost[kind] for weight, cost in costs) for kind in VALUED_KINDS}

    def compensable_in_year(self, state: str, year: int) -> float:
        """The share of a policy year's accidents that draw indemnity: all of them, with no law to go by."""
        laws = self.in_year(state, year) if state in self.laws else []
        return sum(weight * compensable_share(law, self.table) for weight, law in laws) or 1

    def present_cost(self, state: str, year: int | None = None) -> dict[str, float]:
        return self.cost(state, self.present_law(state), year or self.year)

    def wage_year(self, state: str, year: int) -> int:
        """The latest year up to this one whose wage is known; or else the first that is."""
        known = self.wages.get(state) or [year]
        return max((each for each in known if each <= year), default=min(known))

    def wage_change(
        self, state: str, kinds: Iterable[str] = VALUED_KINDS, since: int = 0, until: int = 9999
    ) -> float:
        """From the present wage, or a later year's, to the latest that is known."""
        later = self.wage_year(state, until)
        earlier = min(self.wage_year(state, since), later) if since else self.year
        earlier_cost, later_cost = (
            cost_of(self.present_cost(state, year), *kinds) for year in (earlier, later)
        )
        if not earlier_cost or later <= earlier:
            return 1.0
        return benefits.wage_change(
            earlier_cost, self.wage(state, earlier), later_cost, self.wage(state, later)
        )


def theoretical_conversions(basic: Mapping[str, float], own: Mapping[str, float]) -> list[float]:
    """The basic state's cost over a state's own: for each kind, and then for all of them."""
    return [
        *(ratio(basic.get(kind), own[kind]) for kind in VALUED_KINDS),
        ratio(sum(basic.values()) or None, sum(own.values())),
    ]
