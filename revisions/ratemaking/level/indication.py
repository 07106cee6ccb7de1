"""The statewide indication: what a state's present rates must change by, and why."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.load import overall_change
from revisions.ratemaking.matching import positions, take

from .columns import Columns, filled, only, over
from .patterns import Pattern
from .trend import Series, Trend
from .uncertainty import Uncertainty, development_error, uncertainty
from .years import Years, part_rows

# The losses after each factor in turn.
STEPS = {
    "development": "developed",
    "mix": "mixed",
    "law": "amended",
    "wages": "waged",
    "trend": "trended",
    "excess": "whole",
}
CAUSES = {
    "experience": "Experience",
    "trend": "Trend",
    "law": "Law",
    "excess": "Excess",
    "expense": "Expense",
    "modification": "Experience rating",
}
# The achieved change may lie this far from the selected one without a reason.
TOLERANCE = 0.005


def _spread_large_claims(rows: Columns) -> np.ndarray:
    """Each year's large claims come out, and all the years' share of them goes back in."""
    factors = np.nanprod([rows[name] for name in ("mix", "law", "wages", "trend")], axis=0)
    whole = only(rows["developed"] * factors, ~rows["from_call"])
    unlimited, limited = (filled(each).sum(axis=0) for each in (whole, whole * rows["kept"]))
    back = unlimited / only(limited, limited > 0)
    return filled(only(rows["kept"] * back, ~rows["from_call"]), 1.0)


def at_level_priced(years: Years, trend: Trend, *, limit: bool) -> Columns:
    """The years that are in the level, paired.

    Carried forward with any `future` amendment as law, and at the selected trend where none was typed.
    """
    rows = Columns.paired(years.parts)
    fitted = np.array([trend.factor(year, part) for year in rows["year"].tolist() for part in PARTS])
    rows = rows.assign(law=rows["law"] * rows["future"], trend=filled(rows["trend"], fitted.reshape(-1, 2)))
    if limit:
        rows["excess"] = rows["excess"] * _spread_large_claims(rows)
    for before, name in zip(STEPS.values(), list(STEPS)[1:], strict=False):
        rows[STEPS[name]] = rows[before] * rows[name]
    return rows.take(rows["in_level"][:, 0])


def loadings_in(rates: pd.DataFrame) -> dict[str, float]:
    """By state: premium over losses, on its payroll."""
    sums = rates[["loaded", "pure_premium"]].mul(rates["state_payroll"], axis=0).groupby(rates["state"]).sum()
    return {
        str(state): row["loaded"] / row["pure_premium"]
        for state, row in sums.iterrows()
        if row["pure_premium"] > 0
    }


def by_year(rows: Columns) -> Columns:
    """One state's indemnity and medical together, with the factors that their sums imply."""
    sums = Columns({name: rows[name].sum(axis=1) for name in ("reported", *STEPS.values())})
    sums = sums.assign(year=rows["year"], premium=rows["premium"][:, 0])
    for before, name in zip(["reported", *STEPS.values()], STEPS, strict=False):
        sums[name] = sums[STEPS[name]] / only(sums[before], sums[before] != 0)
    return sums


@dataclass(frozen=True)
class Indicated:
    """Loss ratios are at present rates, and `constants` is a share of present premium."""

    loss_ratios: dict[str, float]
    multiplier: float
    constants: float
    # Premium over losses in the present rates, where it is known to differ.
    present_loading: float | None = None
    # The average experience modification that the new rates will meet.
    modification: float = 1.0

    @classmethod
    def of(cls, years: Columns, weights: Mapping[int, float], case: "Case") -> "Indicated":
        weight = filled(np.array([weights[year] for year in years["year"].tolist()], "float64"))
        used = weight > 0
        per_dollar = over(weight[used], years["premium"][used])
        ratios = {
            name: float(years[name][used] @ per_dollar / (weight.sum() or math.nan))
            for name in STEPS.values()
        }
        base = case.base
        multiplier, constants = base["loaded"] / base["losses"], base["constants"] / base["premium"]
        return cls(ratios, multiplier, constants, case.present_loading, case.modification)

    def change_at(self, factor: float) -> float:
        """With the loss ratio moved by a factor."""
        return (self.loss_ratios["whole"] * factor * self.multiplier + self.constants) / self.modification - 1

    @property
    def change(self) -> float:
        return self.change_at(1)

    @property
    def permissible(self) -> float:
        """The loss ratio that present rates allow."""
        return (self.modification - self.constants) / self.multiplier

    @property
    def causes(self) -> dict[str, float]:
        """Factors whose product is 1 + the change. What wages do to benefits counts as trend."""
        level = {
            name: own * self.present_loading
            if self.present_loading
            else own * self.multiplier + self.constants
            for name, own in self.loss_ratios.items()
        }
        causes = {
            "experience": level["mixed"],
            "trend": level["trended"] / level["amended"],
            "law": level["amended"] / level["mixed"],
            "excess": level["whole"] / level["trended"],
            "expense": (1 + self.change) * self.modification / level["whole"],
        }
        return causes | ({"modification": 1 / self.modification} if self.modification != 1 else {})

    def projection(self, selected: float, in_force: float) -> float:
        """What is still needed for the selected change, where the classes stand at this loss ratio."""
        return (1 + selected - self.constants) / (self.multiplier * in_force)


@dataclass(frozen=True)
class Case:
    """All that one state's indication rests on."""

    years: Years
    trend: Trend
    # A row of `year_levels.bases`.
    base: pd.Series
    policy_years: Collection[int]
    # Whether large claims are limited here. Under a case limit, the class experience has done it.
    limit: bool = True
    # Those that were typed. A year's own is its premium over the average year's.
    weights: dict[int, float] = field(default_factory=dict)
    modification: float = 1.0
    present_loading: float | None = None
    # In percent, where someone has selected another change than the indicated one.
    typed: float | None = None
    # For the range: the pattern that develops it, each year's age, and paid over reported ultimates.
    pattern: Pattern | None = None
    ages: Mapping[int, float] = field(default_factory=dict)
    paid_over_reported: Mapping[int, float] = field(default_factory=dict)
    # What takes the class experience, as the factors in force leave it, to the level of `base`.
    to_latest_mix: float = 1.0
    # A filing's folder has its trend, and not all the years and claims that say how sure that is.
    as_filed: bool = False


def _worked(case: Case) -> tuple[Columns, Columns, dict[int, float], bool]:
    """The parts, their sums, the years' weights, and whether large claims are limited."""
    limited = case.limit and bool(case.years.large) and Series.of(case.years).limited
    rows = at_level_priced(case.years, case.trend, limit=limited)
    sums, years = by_year(rows), rows["year"].tolist()
    sizes = sums["premium"] * rows["wage"].mean(axis=1) * [case.trend.wage_rise(year) for year in years]
    relative = zip(years, over(sizes * len(sizes), sizes.sum()).tolist(), strict=True)
    return rows, sums, {year: case.weights.get(year, own) for year, own in relative}, limited


def indicated_change(case: Case) -> float:
    """That of `Level.of`, without the cost of its tables."""
    _, sums, weights, _ = _worked(case)
    return Indicated.of(sums, weights, case).change


@dataclass(frozen=True)
class Level:
    """One state's indication. `parts` has a row for each year in it and each part, and `years` their sums."""

    case: Case
    parts: pd.DataFrame
    years: pd.DataFrame
    weights: dict[int, float]
    indicated: Indicated
    limited: bool

    @classmethod
    def of(cls, case: Case) -> "Level":
        rows, sums, weights, limited = _worked(case)
        indicated = Indicated.of(sums, weights, case)
        return cls(case, part_rows(rows), sums.frame("year"), weights, indicated, limited)

    @property
    def typed(self) -> float | None:
        return self.case.typed

    @property
    def used(self) -> pd.DataFrame:
        used = np.repeat([weight > 0 for weight in self.weights.values()], len(PARTS))
        return self.parts.take(np.flatnonzero(used))

    @cached_property
    def in_force(self) -> float:
        """The loss ratio of the classes on the latest year's payroll, with any future amendment."""
        own = Columns.paired(self.parts, "whole", "future").within("year", self.case.policy_years)
        with_it, without = (filled(each).sum() for each in (own["whole"], over(own["whole"], own["future"])))
        future = ratio(with_it, without) if len(own["year"]) else 1.0
        return self.case.base["losses"] / self.case.base["premium"] * self.case.to_latest_mix * future

    @cached_property
    def uncertainty(self) -> Uncertainty:
        case, weights = self.case, np.array(list(self.weights.values()), "float64")
        gap = np.average(
            [math.log(case.paid_over_reported.get(year, 1.0)) for year in self.weights], weights=weights
        )
        ages = np.array([case.ages.get(year, math.inf) for year in self.weights])
        development = development_error(case.pattern, ages, weights, gap)
        return uncertainty(case.years, case.trend, self.weights, development)

    @property
    def range(self) -> tuple[float, float]:
        """The change that is truly needed lies between these, four times in five."""
        low, high = (math.nan, math.nan) if self.case.as_filed else self.uncertainty.factors
        return self.indicated.change_at(low), self.indicated.change_at(high)

    def cause_title(self, name: str) -> str:
        return "Large claims" if name == "excess" and self.limited else CAUSES[name]

    @property
    def selected(self) -> float:
        return self.indicated.change if self.typed is None else self.typed / 100

    @property
    def judgment(self) -> float:
        """The selected level over the indicated one."""
        return (1 + self.selected) / (1 + self.indicated.change)

    @property
    def projection(self) -> float:
        return self.indicated.projection(self.selected, self.in_force)


def achieved_changes(rates: pd.DataFrame, cells: pd.DataFrame) -> dict[str, float]:
    """By state: the final rates over the present ones, on its latest year's payroll."""
    paid = cells[cells["payroll"] > 0]
    latest = paid[paid["policy_year"] == paid.groupby("state")["policy_year"].transform("max")]
    payroll = take(latest["payroll"], positions(rates, latest, class_code="class_code", state="state"), 0.0)
    return {
        str(state): overall_change(own) for state, own in rates.assign(state_payroll=payroll).groupby("state")
    }
