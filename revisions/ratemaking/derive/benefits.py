"""What a table of accidents costs under a benefit law, at a level of wages (Greene, 1924)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

VALUED_KINDS = ("death", "permanent_total", "major_partial", "minor_partial", "temporary")
DOLLAR_AMOUNTS = ("minimum", "maximum", "limit", "death_limit", "burial")
# The kinds of the accident table that stand for each kind on a card.
COVERS = {
    **{kind: (kind,) for kind in VALUED_KINDS},
    "permanent_partial": VALUED_KINDS[2:4],
    "indeterminate": VALUED_KINDS[2:],
    "other_indemnity": VALUED_KINDS[2:],
}


@dataclass(frozen=True)
class Distribution:
    """Workers by their wage, as a multiple of the average."""

    multiples: Sequence[float]
    workers: Sequence[float]


@dataclass(frozen=True)
class Law:
    """Shares are of the weekly wage, and amounts in dollars. None means no limit."""

    share: float
    minimum: float = 0
    maximum: float | None = None
    waiting_days: float = 0
    retroactive_days: float | None = None
    temporary_weeks: float | None = None
    partial_weeks: float | None = None
    total_weeks: float | None = None
    limit: float | None = None
    spouse_share: float | None = None
    dependant_share: float = 0
    death_weeks: float | None = None
    death_limit: float | None = None
    burial: float = 0


@dataclass(frozen=True)
class Accident:
    """Like cases: the weeks that disability or dependency would last with no limit."""

    kind: str
    cases: float
    weeks: float
    spouse: float = 0
    dependants: float = 0


def weekly_benefits(
    share: float, minimum: float, maximum: float | None, wage: float, workers: Distribution
) -> np.ndarray:
    return np.clip(share * wage * np.asarray(workers.multiples), minimum, maximum)


def average_benefit(
    share: float, minimum: float, maximum: float | None, wage: float, workers: Distribution
) -> float:
    return float(np.average(weekly_benefits(share, minimum, maximum, wage, workers), weights=workers.workers))


def limit_factor(
    share: float, minimum: float, maximum: float | None, wage: float, workers: Distribution
) -> float:
    return average_benefit(share, minimum, maximum, wage, workers) / (share * wage)


def weeks_paid(law: Law, accident: Accident) -> float:
    """Only temporary cases wait. One that outlasts the retroactive period is paid from its first day."""
    weeks = accident.weeks
    if accident.kind == "temporary" and (
        law.retroactive_days is None or round(weeks * 7, 6) <= law.retroactive_days
    ):
        weeks = max(round(weeks - law.waiting_days / 7, 9), 0)
    limits = {"death": law.death_weeks, "permanent_total": law.total_weeks, "temporary": law.temporary_weeks}
    most = limits.get(accident.kind, law.partial_weeks)
    return weeks if most is None else min(weeks, most)


def cost_of_a_case(law: Law, accident: Accident, wage: float, workers: Distribution) -> float:
    share, limit, burial = law.share, law.limit, 0.0
    if accident.kind == "death":
        spouse = law.share if law.spouse_share is None else law.spouse_share
        share = min(spouse * accident.spouse + law.dependant_share * accident.dependants, law.share)
        limit, burial = law.death_limit, law.burial
    if not share:
        return burial
    paid = weekly_benefits(share, law.minimum, law.maximum, wage, workers) * weeks_paid(law, accident)
    return float(np.clip(paid, 0, limit) @ np.asarray(workers.workers) / sum(workers.workers)) + burial


def value_law(
    law: Law, table: Sequence[Accident], wage: float, workers: Distribution, serious_wage: float | None = None
) -> dict[str, float]:
    """Dollars, by kind. Deaths, permanent total and major cases may earn another wage than the rest."""
    costs = dict.fromkeys(VALUED_KINDS, 0.0)
    for accident in table:
        earned = serious_wage if serious_wage and accident.kind in VALUED_KINDS[:3] else wage
        costs[accident.kind] += accident.cases * cost_of_a_case(law, accident, earned, workers)
    return costs


def cost_of(costs: dict[str, float], *kinds: str) -> float:
    """Of some kinds on a card, counting no accident twice."""
    covered = {each for kind in kinds for each in COVERS.get(kind, ())}
    return sum(cost for kind, cost in costs.items() if kind in covered)


def compensable_share(law: Law, table: Sequence[Accident]) -> float:
    """The share of accidents that draw indemnity, and so are counted on the cards."""
    counted = sum(one.cases for one in table if one.kind != "temporary" or weeks_paid(law, one) > 0)
    return counted / sum(one.cases for one in table)


def wage_change(earlier_cost: float, earlier_wage: float, later_cost: float, later_wage: float) -> float:
    """Payroll follows wages in full and limited benefits do not, so the pure premium moves."""
    return (later_cost / later_wage) / (earlier_cost / earlier_wage)


def indexed(old: Law, new: Law, growth: float) -> Law:
    """The old law with its dollar amounts raised toward the new one's, as far as wages have grown."""
    pairs = {name: (getattr(old, name), getattr(new, name)) for name in DOLLAR_AMOUNTS}
    raised = {name: sorted([was, now, was * growth])[1] for name, (was, now) in pairs.items() if was and now}
    return replace(old, **raised)
