"""Experience rating's weight and ballast for a risk's expected losses, and their tables."""

from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ratecouncil.rounding import round_half_up
from revisions.ratemaking.section import Section

Constant = Annotated[float, Field(gt=0, le=1e9)]
Slope = Annotated[float, Field(ge=0, le=10)]
MOST_ROWS = 1000
# No risk's expected losses come near it, so the last weight is given no upper end.
LARGEST_RISK = 10**13


class Constants(Section):
    """B = max(least x G, E (slope x E + top x G) / (E + bottom x G)), and C likewise."""

    b_least: Constant = Field(default=2_500, title="B: the least, times G")
    b_slope: Slope = Field(default=0.1, title="B: times E, above the line")
    b_top: Constant = Field(default=2_570, title="B: times G, above the line")
    b_bottom: Constant = Field(default=700, title="B: times G, below the line")
    c_least: Constant = Field(default=60_000, title="C: the least, times G")
    c_slope: Slope = Field(default=0.375, title="C: times E, above the line")
    c_top: Constant = Field(default=150_000, title="C: times G, above the line")
    c_bottom: Constant = Field(default=5_100, title="C: times G, below the line")
    weight_step: float = Field(default=0.01, ge=0.01, le=0.5, title="Step of the weights")
    ballast_step: Constant = Field(default=500, title="Step of the ballasts, times G")
    ballast_end: Constant = Field(default=477_500, title="End of the table of ballasts, times G")

    def ballast(self, expected: np.ndarray | float, g: float) -> np.ndarray:
        grown = expected * (self.b_slope * expected + self.b_top * g) / (expected + self.b_bottom * g)
        return np.maximum(self.b_least * g, grown)

    def weight(self, expected: np.ndarray | float, g: float) -> np.ndarray:
        grown = expected * (self.c_slope * expected + self.c_top * g) / (expected + self.c_bottom * g)
        return (expected + self.ballast(expected, g)) / (expected + np.maximum(self.c_least * g, grown))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.b_slope > self.c_slope or self.weight(np.geomspace(1e-3, 1e12, 200), 1).max() > 1:
            raise ValueError("these constants put B above C, which gives a weight above 1")
        if (self.ballast(self.ballast_end, 1) - self.b_least) / self.ballast_step > MOST_ROWS:
            raise ValueError(f"the table of ballasts would have over {MOST_ROWS:,} rows. Take a larger step")
        if round(self.weight_step, 2) != self.weight_step:
            raise ValueError("the step of the weights must be a multiple of 0.01")
        return self


class Band(NamedTuple):
    """Expected losses in whole dollars, with both ends in it."""

    expected_from: int
    expected_to: int | None
    value: float


def _bands(steps: Callable[[np.ndarray], np.ndarray], end: int) -> list[tuple[int, int, float]]:
    """Where a stepped function of whole dollars changes, by halving each gap whose ends differ."""
    at = np.unique(np.append(np.geomspace(1, end, 2000).round().clip(max=end), 0))
    while len(wide := np.flatnonzero((np.diff(steps(at)) != 0) & (np.diff(at) > 1))):
        at = np.insert(at, wide + 1, (at[wide] + at[wide + 1]) // 2)
    values = steps(at)
    first = np.append(0, np.flatnonzero(np.diff(values)) + 1)
    starts = [int(start) for start in at[first]]
    return list(zip(starts, [*(start - 1 for start in starts[1:]), end], values[first].tolist(), strict=True))


@lru_cache(maxsize=64)
def weights(constants: Constants, g: float) -> list[Band]:
    step = constants.weight_step
    found = _bands(lambda at: round_half_up(constants.weight(at, g) / step, 0), LARGEST_RISK)
    return [Band(low, None if high == LARGEST_RISK else high, round(n * step, 9)) for low, high, n in found]


@lru_cache(maxsize=64)
def ballasts(constants: Constants, g: float) -> list[Band]:
    step, end = constants.ballast_step * g, max(int(round_half_up(constants.ballast_end * g, 0)), 1)
    found = _bands(lambda at: round_half_up(constants.ballast(at, g) / step, 0), end)
    return [Band(low, high, int(round_half_up(n * step, 0))) for low, high, n in found]
