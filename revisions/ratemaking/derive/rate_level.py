"""Projection factors: Michelbacher's of 1920, and Greene's Exhibit C."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import fmean

import pandas as pd

from .ratios import ratio, weighted_mean
from .year_levels import PARTS

BASES = {"one": "Latest year", "two": "Latest two years", "five": "Latest five years"}


def manual_premium(
    premium: float, payroll_factor: float = 1, rate_change: float = 1, collected: float = 1
) -> float:
    """Collected premium at today's manual rates and wages, without merit rating."""
    return premium * payroll_factor * rate_change / collected


def projection_1920(
    losses: Mapping[int, float], premiums: Mapping[int, float], period: Collection[int]
) -> float:
    """The latest year's loss ratio over the experience period's."""
    if not losses or not set(period) <= losses.keys():
        return math.nan
    latest = max(losses)
    whole = ratio(sum(losses[year] for year in period), sum(premiums[year] for year in period))
    return ratio(ratio(losses[latest], premiums[latest]), whole)


def increasing_costs(
    base: float, base_years: Collection[int], loss_ratios: Mapping[int, float]
) -> dict[str, float]:
    """In the five years, the base counts once for each of its years, and each later year once."""
    latest = max(loss_ratios)
    five = [
        base if year in base_years else loss_ratios[year]
        for year in range(latest - 4, latest + 1)
        if year in base_years or year in loss_ratios
    ]
    averages = {
        "one": loss_ratios[latest],
        "two": fmean([loss_ratios[latest], loss_ratios.get(latest - 1, math.nan)]),
        "five": fmean(five),
    }
    return {basis: ratio(average, base) for basis, average in averages.items()}


def keyed(one: float, two: float, present: float) -> float:
    """Of two indications, the one that moves the present level less; that level, if it lies between."""
    if any(math.isnan(value) for value in (one, two, present)):
        return math.nan
    return sorted([one, two, present])[1]


def increasing_cost_1917(age_of_act: float, activity: float) -> float:
    """Ryan adds the two allowances, where later revisions multiply."""
    return age_of_act + activity


def to_latest_law_and_wage(parts: pd.DataFrame) -> tuple[float, float]:
    """The factors for losses and for payroll, from one year's rows of `year_levels.call_parts`."""
    wage = parts["wage"].mean()
    return weighted_mean(parts["law"] * parts["wages"], parts["losses"]) * wage, wage


def onward_trend(parts: pd.DataFrame, fitted: pd.Series) -> float:
    """Over one year's amended losses: each part's trend factor as typed for that year, or else as fitted."""
    return weighted_mean(parts["trend"].where(parts["dated_trend"], fitted), parts["losses"] * parts["law"])


def untrended_on_premium(cards: pd.DataFrame, base: pd.Series) -> float:
    """The cards' loss ratio, unlimited and with no trend or wage factor, over the same as it now stands."""
    # Each part's row repeats its year's premium.
    untrended = ratio(cards["adjusted"].sum(), cards["premium"].sum() / len(PARTS))
    return ratio(untrended, base["losses"] / base["premium"])


def untrended_on_payroll(cards: pd.DataFrame, cells: pd.DataFrame, lines: pd.DataFrame) -> float:
    """As `untrended_on_premium`, by pure premiums, for a state with no present rates."""
    payroll = cells[["payroll", "state_payroll"]].sum()
    in_force = ratio(lines["state_losses"].sum(), payroll["state_payroll"])
    return ratio(ratio(cards["adjusted"].sum(), payroll["payroll"]), in_force) if in_force > 0 else 1.0


@dataclass(frozen=True)
class ManualYears:
    """One state's losses and manual premiums at one level, by policy year."""

    losses: dict[int, float]
    premiums: dict[int, float]

    @property
    def latest(self) -> int:
        return max(self.losses)

    @property
    def loss_ratios(self) -> dict[int, float]:
        return {year: ratio(losses, self.premiums[year]) for year, losses in self.losses.items()}

    def period_ratio(self, period: Collection[int], untrended: float) -> float:
        """The experience period's loss ratio with the factors in force, where the cards cannot give it."""
        still_needed = projection_1920(self.losses, self.premiums, period) * untrended
        return ratio(self.loss_ratios[self.latest], still_needed)

    def projection(self, onward: float, period_ratio: float) -> float:
        """The latest year's loss ratio, carried on to the period priced, over the experience period's."""
        return ratio(self.loss_ratios[self.latest] * onward, period_ratio)


def movement(states: Collection[ManualYears], since: int, until: int) -> float:
    """Of the loss ratio between two years, over the states that have both; 1 if none has."""
    both = [one for one in states if {since, until} <= one.losses.keys()]
    expected = sum(one.premiums[until] * one.loss_ratios[since] for one in both)
    return ratio(sum(one.losses[until] for one in both), expected) if both else 1.0


@dataclass(frozen=True)
class BaseRates:
    """The head of Exhibit C: one state's averages on the payrolls of the base years."""

    pure_premium: float
    manual: float
    collectible: float | None
    loading: float
    wage_change: float

    @classmethod
    def of(cls, base: pd.Series, collected: float | None, wage_change: float) -> "BaseRates":
        """From a row of `year_levels.bases`."""
        manual = base["premium"] / base["payroll"]
        return cls(
            base["losses"] / base["payroll"],
            manual,
            manual * (collected or math.nan),
            (base["loaded"] + base["constants"]) / base["losses"],
            wage_change,
        )

    @property
    def loss_ratio(self) -> float:
        return self.pure_premium / self.manual

    def costs(
        self, years: ManualYears, base_years: Collection[int], onward: Mapping[int, float], untrended: float
    ) -> dict[str, float]:
        """The increasing cost on each basis, and keyed. `onward` carries each year to the period priced."""
        # The base years count at the level that is priced, whichever factors are yet in force.
        whole = untrended * fmean(onward[year] for year in base_years)
        ratios = {year: own * onward[year] for year, own in years.loss_ratios.items()}
        found = increasing_costs(self.loss_ratio * whole, base_years, ratios)
        costs = {basis: cost * whole for basis, cost in found.items()}
        return costs | {"keyed": keyed(costs["one"], costs["two"], self.manual / self.average_rate(1))}

    def projection(self, cost: float) -> float:
        return cost * self.wage_change

    def average_rate(self, cost: float) -> float:
        return cost * (self.pure_premium * self.wage_change * self.loading)

    def to_manual(self, cost: float) -> float:
        return self.average_rate(cost) / self.manual

    def to_collectible(self, cost: float) -> float:
        return ratio(self.average_rate(cost), self.collectible)
