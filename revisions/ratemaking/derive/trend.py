"""Trend factors (Goddard, 1939). Each function takes one series' `losses` and `premium` by year."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np
import pandas as pd

from .ratios import ratio


def loss_ratio(rows: pd.DataFrame, years: Collection[int]) -> float:
    # Arrays, since a national revision asks for thousands.
    own = np.isin(rows.index.to_numpy(), list(years))
    return ratio(*(np.nansum(rows[name].to_numpy()[own]) for name in ("losses", "premium")))


def by_year(rows: pd.DataFrame, period: Collection[int]) -> dict[int, float]:
    latest = loss_ratio(rows, period)
    return {
        year: ratio(latest, ratio(losses, premium))
        for year, losses, premium in zip(rows.index, rows["losses"], rows["premium"], strict=True)
    }


def uniform(rows: pd.DataFrame, period: Collection[int], years: Collection[int]) -> float:
    return ratio(loss_ratio(rows, period), loss_ratio(rows, years))


def annual_change(rows: pd.DataFrame) -> float:
    """From a straight line through the logarithms of the loss ratios: 1.03 is 3% a year."""
    years, losses, premium = (one.to_numpy(float) for one in (rows.index, rows["losses"], rows["premium"]))
    if len(years) < 2 or not ((losses > 0) & (premium > 0)).all():
        return np.nan
    return float(np.exp(np.polyfit(years - years.mean(), np.log(losses / premium), 1)[0]))


def against_uniform(lines: pd.DataFrame, by: list[str], factor: float | None = None) -> pd.DataFrame:
    """By class and division: developed losses, and those losses modified by year and by one factor.

    With no factor given, each set of `by` takes the one that keeps its total.
    """
    lines = lines.assign(developed=lines["actual"] * lines["development"], by_year=lines["state_losses"])
    sums = lines.groupby(by)[["by_year", "developed"]].transform("sum")
    lines["uniform"] = lines["developed"] * (
        factor or (sums["by_year"] / sums["developed"].where(sums["developed"] != 0)).fillna(1)
    )
    return lines.groupby(["class_code", "division"], as_index=False)[
        ["developed", "by_year", "uniform"]
    ].sum()


def fitted_line(amounts: pd.Series, annual: float) -> pd.Series:
    """The line of a given slope that lies closest to the logarithms."""
    shape = annual ** (amounts.index.to_numpy(dtype=float) - amounts.index.max())
    return pd.Series(shape * np.exp(np.log(amounts.where(amounts > 0) / shape).mean()), amounts.index)


@dataclass(frozen=True)
class GroupTrend:
    """One industry group's factors to the level of a period, in each of three ways."""

    by_year: dict[int, float]
    fitted: dict[int, float]
    uniform: float
    # A group without losses in every year takes the factors of all groups together.
    thin: bool

    @classmethod
    def of(
        cls, own: pd.DataFrame, together: pd.DataFrame, period: Collection[int], years: Collection[int]
    ) -> "GroupTrend":
        thin = not (own["losses"] > 0).all() or not set(years) <= set(own.index)
        rows = together if thin else own
        annual = annual_change(rows)
        fitted = {year: annual ** (fmean(period) - year) if annual > 0 else np.nan for year in rows.index}
        return cls(by_year(rows, period), fitted, uniform(rows, period, years), thin)


def with_wages(factor: float, wages: Mapping[int, float], year: int) -> float:
    """With the wage factor that payroll takes and losses do not: the year's own, or else the years' mean."""
    return factor * (wages.get(year) or fmean(wages.values()))


def gaps_by_class(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of `against_uniform` by class, with the `gap` between the two ways, largest first."""
    classes = rows.groupby("class_code")[["developed", "by_year", "uniform"]].sum()
    classes = classes.assign(gap=(classes["by_year"] - classes["uniform"]).abs())
    return classes.sort_values("gap", ascending=False, kind="stable")


def share_moved(classes: pd.DataFrame) -> float:
    """Of all losses. A dollar that moves shows in the `gap` of two classes."""
    return ratio(classes["gap"].sum() / 2, classes["by_year"].sum())
