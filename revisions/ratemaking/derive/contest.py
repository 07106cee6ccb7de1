"""Whether one method's errors are really smaller than another's, and which classes make the difference."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from revisions.ratemaking.credibility import METHODS

from .hindsight import PLAIN, error_terms

DRAWS, SEED, LEVEL = 2000, 1920, 0.95
# With fewer, the draws are too few kinds to stand for chance.
FEWEST_CLASSES = 10
# A difference of less than this share of the errors is the arithmetic's own.
NIL = 1e-9


class Difference(NamedTuple):
    """One method's mean error less another's. The interval is blank where there are too few classes."""

    value: float
    low: float
    high: float

    @property
    def beyond_chance(self) -> bool:
        return self.high < 0 or self.low > 0

    def mostly_one_class(self, by_class: pd.Series) -> bool:
        return bool((by_class / self.value).max() > 0.5)


@dataclass
class Contest:
    """On one of `hindsight.MEASURES`. `errors` are as `hindsight.scored` gives them."""

    errors: pd.DataFrame
    measure: str

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        """By class and year: each method's errors, and the `whole` that they stand over."""
        rows, amounts = self.errors, pd.DataFrame()
        for method in METHODS:
            amounts[method], amounts["whole"] = error_terms(
                self.measure, rows[method], rows["payroll"], rows["actual"]
            )
        sums = amounts.groupby([rows["class_code"].astype(str), rows["year"]]).sum()
        return {name: sums[name].unstack(fill_value=0.0) for name in sums}

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """A row a method, and a column a year."""
        return pd.DataFrame(
            {name: self._tables[name].sum() / self._tables["whole"].sum() for name in METHODS}
        ).T

    def best(self, in_use: str = PLAIN) -> str:
        """Of equals, the one in use, or else the plainest."""
        means = self.by_year.mean(axis=1)
        equals = means.index[means <= means.min() + self._nil]
        return in_use if in_use in equals else str(equals[0])

    @cached_property
    def _nil(self) -> float:
        return NIL * max(float(self.by_year.to_numpy().max()), 1.0)

    @cached_property
    def _draws(self) -> np.ndarray:
        """Classes are drawn whole, since one class's errors in its states and years go together."""
        count = len(self._tables["whole"])
        return (
            np.random.default_rng(SEED).multinomial(count, np.full(count, 1 / count), DRAWS).astype("float64")
        )

    def by_class(self, method: str, other: str = PLAIN) -> pd.Series:
        """Each class's part of the difference. They add up to it."""
        parts = ((self._tables[method] - self._tables[other]) / self._tables["whole"].sum()).mean(axis=1)
        return parts.where(parts.abs() > self._nil, 0.0)

    def difference(self, method: str, other: str = PLAIN) -> Difference:
        parts = self.by_class(method, other)
        if len(parts) < FEWEST_CLASSES:
            return Difference(float(parts.sum()), np.nan, np.nan)
        gaps = (self._tables[method] - self._tables[other]).mul(parts != 0, axis=0).to_numpy()
        wholes = self._draws @ self._tables["whole"].to_numpy()
        drawn = np.divide(self._draws @ gaps, wholes, out=np.zeros(wholes.shape), where=wholes > 0).mean(
            axis=1
        )
        low, high = np.quantile(drawn, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
        return Difference(float(parts.sum()), float(low), float(high))


def most_at_stake(parts: pd.DataFrame, count: int) -> pd.Index:
    """The classes with the largest share of a difference, on any of the measures that head `parts`."""
    stake = (parts.abs() / parts.abs().sum()).max(axis=1)
    return stake[stake > 0].nlargest(count).index
