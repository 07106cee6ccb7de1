"""Amendment factors, and what wages do to benefits apart from them."""

import datetime
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from revisions.ratemaking.inputs import Period

from .benefits import COVERS, cost_of, indexed
from .policy_years import Change, shares, shares_of_period, to_latest_level, to_period_level
from .ratios import ratio
from .valuation import Valuation

ByKindAndYear = Mapping[tuple[str, int], float]


def priced_changes(value: Valuation, state: str) -> list[tuple[datetime.date, dict[str, float]]]:
    """Each law's cost over the last, by kind. A limit that has only kept up with wages is no change."""
    found = []
    for (since, old), (date, new) in pairwise(value.laws[state]):
        earlier, later = (value.wage(state, value.wage_year(state, each.year)) for each in (since, date))
        before, after = (
            value.cost(state, law, value.year) for law in (indexed(old, new, later / earlier), new)
        )
        found.append((date, {kind: ratio(cost_of(after, kind), cost_of(before, kind)) for kind in COVERS}))
    return found


@dataclass(frozen=True)
class Target:
    """The law and wage that one state's years are brought to: its rate period's, or else the present."""

    value: Valuation
    state: str
    period: Period | None
    by_accident: bool = False

    @property
    def _years_term(self) -> float:
        """An accident year's accidents fall evenly within it, as those of policies with no term would."""
        return 0 if self.by_accident else self.value.term

    def future(self, changes: Sequence[Change]) -> float:
        if self.period:
            return 1.0
        return math.prod(size for date, size in changes if date > self.value.as_of)

    def law(self, changes: Sequence[Change], year: int) -> float:
        if self.period:
            return to_period_level(year, changes, self.period, self.value.term, by_accident=self.by_accident)
        # A year that reaches past the present law is brought back to it.
        return to_latest_level(year, changes, self._years_term) / self.future(changes)

    def _per_dollar(self, weights: list[float], year: int, raised: float = 1) -> dict[str, float]:
        """Cost per dollar of wage, under the state's laws in these shares.

        A maximum that is raised in a later year meets that year's wage, or indexing would look like law.
        """
        value, state, found = self.value, self.state, dict.fromkeys(COVERS, 0.0)
        laws = value.laws[state]
        for weight, (date, law), (_, before) in zip(weights, laws, [laws[0], *laws], strict=False):
            if not weight:
                continue
            later = 0 < weight < 1 and law.maximum != before.maximum and date.year > year
            at = value.wage_year(state, date.year) if later else year
            cost = value.kept_cost(state, law, at, raised)
            for kind in COVERS:
                found[kind] += weight * cost_of(cost, kind) / (value.wage(state, at) * raised)
        return found

    def _priced_per_dollar(self) -> dict[str, float]:
        value, state, period = self.value, self.state, self.period
        dates = [date for date, _ in value.laws[state][1:]]
        if period:
            year = value.wage_year(state, period.effective.year)
            return self._per_dollar(shares_of_period(period, dates, value.term), year)
        present = sum(date <= value.as_of for date in dates)
        return self._per_dollar([0.0] * present + [1.0], value.year)

    def wages(
        self, priced: Mapping[str, Sequence[Change]], year: int, wage_factor: float
    ) -> dict[str, float]:
        """By kind: the change in cost per dollar of wage, less the `priced` changes in the law."""
        value, state = self.value, self.state
        if state not in value.laws:
            return {}
        # A year with no wage of its own is as far below the present wage as its wage factor says.
        known = year in value.wages.get(state, {})
        at, raised = (year, 1.0) if known else (value.year, 1 / wage_factor)
        weights = shares(year, [date for date, _ in value.laws[state][1:]], self._years_term)
        own, target = self._per_dollar(weights, at, raised), self._priced_per_dollar()
        return {kind: target[kind] / own[kind] / self.law(priced[kind], year) for kind in COVERS if own[kind]}


def average_factor(
    factors: ByKindAndYear, losses: ByKindAndYear, kinds: Collection[str], years: Collection[int]
) -> float:
    """Over the state's losses; where it has none, the kinds and years count alike."""
    own = [
        (factor, max(losses.get(key, 0), 0) + 1e-9)
        for key, factor in factors.items()
        if key[0] in kinds and key[1] in years
    ]
    return sum(factor * weight for factor, weight in own) / sum(weight for _, weight in own)
