"""A line through the logarithms of some years, believed as far as their scatter allows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# The scatter that is supposed where too few years show it.
UNSEEN = 0.05


@dataclass(frozen=True)
class Line:
    """Weighted least squares. `scatter` is the variance of a year of average weight; blank with two years."""

    slope: float
    intercept: float
    scatter: float
    freedom: int
    # The weighted mean of the years, and the weighted sum of squares about it.
    centre: float
    spread: float

    @classmethod
    def through(cls, values: pd.Series, weights: pd.Series | None = None) -> "Line | None":
        """Years with nothing are passed over. None if fewer than two are left.

        The weights are for the same years as the values.
        """
        amounts = values.to_numpy(float)
        if (count := int((known := amounts > 0).sum())) < 2:
            return None
        weight = np.ones(count) if weights is None else weights.to_numpy()[known]
        weight = weight / weight.mean()
        years, logs = values.index.to_numpy(float)[known], np.log(amounts[known])
        centre, mean = ((weight * each).sum() / weight.sum() for each in (years, logs))
        spread = weight @ (years - centre) ** 2
        slope = weight @ ((years - centre) * logs) / spread
        squares, freedom = weight @ (logs - mean - slope * (years - centre)) ** 2, count - 2
        return cls(
            slope, mean - slope * centre, squares / freedom if freedom else np.nan, freedom, centre, spread
        )

    def at(self, years: pd.Index) -> pd.Series:
        return pd.Series(np.exp(self.intercept + self.slope * years.to_numpy(float)), years)


@dataclass(frozen=True)
class Slope:
    """Logarithms of the change in a year."""

    fitted: float
    error: float
    weight: float
    line: Line

    @property
    def believed(self) -> float:
        return self.fitted * self.weight

    @classmethod
    def of(cls, line: Line, usual: float, chance: float, feedback: float = 1) -> "Slope":
        """`usual` is how large such a slope tends to be. `chance` is the variance from the count of claims.

        A few years can lie near a line by luck, so a scatter below chance is taken part of the way up to it.
        """
        if not line.freedom:
            scatter = max(UNSEEN**2, 10 * chance)
        else:
            scatter = max(line.scatter, np.sqrt(line.scatter * chance))
        variance = scatter * feedback**2 / line.spread
        # A slope that is plainly larger than usual is not pulled back as if it were not.
        prior = max(usual**2, line.slope**2 - 9 * variance if line.freedom else 0)
        return cls(line.slope, float(np.sqrt(variance)), prior / (prior + variance), line)
