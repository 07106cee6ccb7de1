"""Development to ultimate. A triangle has a row for each year and a column for each age."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np
import pandas as pd

AVERAGES = {
    "volume": "Weighted by volume",
    "simple": "Simple average",
    "medial": "Without the highest and lowest",
}


def link_ratios(triangle: pd.DataFrame) -> pd.DataFrame:
    """Each column is headed by the age that it starts from."""
    return (triangle.shift(-1, axis=1) / triangle.where(triangle != 0)).iloc[:, :-1]


def average_ratios(
    triangle: pd.DataFrame,
    average: str = "volume",
    latest: int | None = None,
    excluded: Collection[tuple[int, int]] = (),
) -> pd.Series:
    """A zero is a value and a blank is missing. An average that is not defined is left blank."""
    found = {}
    for age, following in pairwise(triangle.columns):
        pairs = triangle[[age, following]].dropna().tail(latest or len(triangle))
        pairs = pairs.loc[[year for year in pairs.index if (year, age) not in excluded]]
        found[age] = mean_ratio(pairs[age].to_numpy(), pairs[following].to_numpy(), average)
    return pd.Series(found, dtype="float64")


def mean_ratio(earlier: np.ndarray, later: np.ndarray, average: str = "volume") -> float:
    if average == "volume":
        return float(later.sum() / earlier.sum()) if earlier.sum() else np.nan
    if not len(earlier) or (earlier == 0).any():
        return np.nan
    ratios = np.sort(later / earlier)
    return float((ratios[1:-1] if average == "medial" and len(ratios) > 2 else ratios).mean())


def to_ultimate(selected: pd.Series, ages: list[int], tail: float) -> pd.Series:
    """By age. A blank link leaves every earlier age blank."""
    links = np.array([*selected.reindex(ages[:-1]), tail])
    return pd.Series(np.cumprod(links[::-1])[::-1], ages)


def ultimates(triangle: pd.DataFrame, factors: pd.Series) -> pd.DataFrame:
    """Each year's latest `age` and `amount`, and that amount developed."""
    rows = triangle.dropna(how="all")
    age = pd.Series([row.last_valid_index() for _, row in rows.iterrows()], rows.index, dtype="int64")
    amount = rows.ffill(axis=1).iloc[:, -1]
    factor = age.map(factors)
    return pd.DataFrame({"age": age, "amount": amount, "factor": factor, "ultimate": amount * factor})
