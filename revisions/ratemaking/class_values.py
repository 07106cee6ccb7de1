"""Each class's expected loss rate and D-ratio, and its assigned risk rate. These rules are ours."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ratecouncil.rounding import round_half_up

from .inputs import Basis
from .load import minimum_premium
from .matching import rows_for
from .pipeline import Conversion, Rating
from .settings import AssignedRisk
from .values.plan import D_PLACES, RatingPlan

YEARS = 3
# What wages do to benefits counts as trend, as it does in the statewide indication.
STEPS = {"development": ("development",), "law": ("amendment",), "trend": ("wage_effect", "trend")}


def levels_by_year(cells: pd.DataFrame, lines: pd.DataFrame, follows_wages: bool) -> pd.DataFrame:
    """Of one state's latest years with losses: each step's mean, and their product, `level`."""
    amount = lines["actual"]
    sums = {"actual": amount.groupby(lines["policy_year"]).sum()}
    for step, names in STEPS.items():
        amount = amount * lines[[name for name in names if name in lines]].prod(axis=1)
        sums[step] = amount.groupby(lines["policy_year"]).sum()
    reached = pd.DataFrame(sums)
    reached = reached[(reached > 0).all(axis=1)].tail(YEARS)
    found = (reached / reached.shift(axis=1))[list(STEPS)].assign(wage=1.0)
    if not follows_wages:
        # In the papers a wage factor is on payroll alone, so it lowers the pure premium as a trend would.
        payroll = cells[~cells["per_unit"]].groupby("policy_year")[["payroll", "state_payroll"]].sum()
        found["wage"] = (payroll["state_payroll"] / payroll["payroll"]).reindex(found.index).fillna(1.0)
    return found.assign(level=found[list(STEPS)].prod(axis=1) / found["wage"])


class GroupValues(NamedTuple):
    """A hazard group's excess ratios, which are blank where it has no mix of claims."""

    at_split: float
    at_limit: float

    @property
    def d_ratio(self) -> float:
        return (1 - self.at_split) / (1 - self.at_limit)


class ClassValues(NamedTuple):
    hazard_group: str
    pure_premium: float
    # The part of the law that is on the class's pure premium, and not on the years' losses.
    future_law: float
    level: float
    unrounded: float
    expected_loss_rate: float
    d_ratio: float


@dataclass
class StateValues:
    plan: RatingPlan
    state: str
    conversion: Conversion
    rating: Rating
    basis: Basis

    @cached_property
    def years(self) -> pd.DataFrame:
        cells, lines = (
            rows_for(one, state=self.state) for one in (self.conversion.cells, self.conversion.losses)
        )
        return levels_by_year(cells, lines, self.state in self.basis.following_wages)

    @cached_property
    def level(self) -> float:
        return self.plan.level or float(self.years["level"].mean())

    @cached_property
    def groups(self) -> dict[str, GroupValues]:
        """Those that the state's classes are in."""
        plan, parts = self.plan, rows_for(self.rating.parts, state=self.state)
        return {
            name: GroupValues(*(plan.excess_ratio(name, at) for at in (plan.split_point, plan.claim_limit)))
            for name in sorted(set(parts["hazard_group"]))
        }

    @cached_property
    def classes(self) -> dict[str, ClassValues]:
        """Those that have a rate. A figure that cannot be found is blank."""
        parts, rates = (rows_for(rows, state=self.state) for rows in (self.rating.parts, self.rating.rates))
        present_law = (
            (parts["final"] / parts["future_amendment"]).groupby(parts["class_code"]).sum().to_dict()
        )
        group_of = dict(zip(parts["class_code"].tolist(), parts["hazard_group"].tolist(), strict=True))
        per_unit = self.plan.level or float((self.years["level"] * self.years["wage"]).mean())
        found, rated = {}, rates[rates["rate"].notna()]
        for code, final in zip(rated["class_code"].tolist(), rated["pure_premium"].tolist(), strict=True):
            group, level = (
                self.groups[group_of[code]],
                per_unit if code in self.basis.per_unit else self.level,
            )
            future = (
                round(final / present_law[code], 12) if present_law[code] and not self.plan.level else 1.0
            )
            unrounded = final * (1 - group.at_limit) / level / future
            found[code] = ClassValues(
                group_of[code],
                final,
                future,
                level,
                unrounded,
                float(round_half_up(unrounded, self.basis.settings.rate_places)),
                self.plan.d_ratios.get(code) or float(round_half_up(group.d_ratio, D_PLACES)),
            )
        return found

    @property
    def lacking(self) -> list[str]:
        """Why any class has no expected loss rate."""
        found = [lacks_a_mix(name) for name, group in self.groups.items() if math.isnan(group.at_limit)]
        unlevelled = (
            "The state has no losses from which to find development × law × trend. Type that factor beside"
            " its split point"
        )
        return found + ([unlevelled] if math.isnan(self.level) else [])


def lacks_a_mix(hazard_group: str) -> str:
    named = f"Hazard group {hazard_group} has" if hazard_group else "The classes in no hazard group have"
    return f"{named} no mix of claims, and the curves have no loss weights to stand in for one"


def assigned_risk(loss_cost: float, rule: AssignedRisk, places: int, exposure: str) -> tuple[float, float]:
    """The rate, from the loss cost as published, and its minimum premium."""
    rate = float(round_half_up(loss_cost * rule.multiple, places))
    return rate, float(minimum_premium(rate, rule.minimum_for(exposure)))
