"""Projection factors: Michelbacher's of 1920, and Greene's Exhibit C."""

import math
from collections.abc import Collection, Mapping
from statistics import fmean

from .ratios import ratio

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
