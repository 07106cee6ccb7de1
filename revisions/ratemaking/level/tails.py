"""Development beyond a triangle's last age, from a curve through its link ratios."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

Curve = Literal["exponential", "inverse_power"]
CURVES: tuple[Curve, ...] = ("exponential", "inverse_power")
YEARS_ON = 100
# A last ratio under this shows that development has ended.
ENDED = 1.00005
# Growth that dies away more slowly than these would give a tail that the triangle cannot support.
SLOWEST = {"exponential": float(np.log(0.9)), "inverse_power": -1.0}
SHORT, PLAIN_DECAY = range(3, 8), float(np.log(0.7))
# The inverse power's tail is several times as long, so a slightly closer fit is not reason enough for it.
ODDS_NEEDED = 100


def scale(curve: Curve, times: np.ndarray) -> np.ndarray:
    return times if curve == "exponential" else np.log(times)


@dataclass(frozen=True)
class Fit:
    """A line through log(ratio − 1), against time or its logarithm."""

    curve: Curve
    # Those of the ratios that it rests on. The first whole year of development is 1.
    times: tuple[float, ...]
    intercept: float
    slope: float
    # Over all the ratios.
    misfit: float

    def ratio(self, times: np.ndarray) -> np.ndarray:
        return 1 + np.exp(self.intercept + self.slope * scale(self.curve, times))

    @property
    def tail(self) -> float:
        return float(self.ratio(self.times[-1] + np.arange(1, YEARS_ON + 1)).prod())


def _fit(curve: Curve, growing: Mapping[float, float]) -> Fit:
    times, logs = scale(curve, np.array(list(growing), float)), np.log(np.array(list(growing.values())) - 1)
    slope, intercept = np.polyfit(times, logs, 1)
    return Fit(curve, tuple(growing), intercept, slope, ((logs - intercept - slope * times) ** 2).sum())


def fits(ratios: Mapping[float, float]) -> dict[Curve, Fit]:
    """From yearly link ratios by time. None where development has ended, or does not die away."""
    growing = {time: ratio for time, ratio in sorted(ratios.items()) if ratio > ENDED}
    if len(growing) < 2 or max(ratios) not in growing:
        return {}
    found = {curve: fit for curve in CURVES if (fit := _fit(curve, growing)).slope < SLOWEST[curve]}
    if "exponential" in found and len(growing) in SHORT:
        # The first ratio has the late claims too, and in a short triangle would make the decay too fast.
        later = _fit("exponential", dict(list(growing.items())[1:]))
        if later.slope < PLAIN_DECAY:
            found["exponential"] = replace(later, misfit=found["exponential"].misfit)
    if "exponential" in found and found["exponential"].tail > math.prod(growing.values()):
        # More would be guessed than has been seen.
        return {}
    return found


def likelier(found: Mapping[Curve, Fit]) -> Fit | None:
    """Exponential decay, unless the ratios are far likelier under the inverse power."""
    decay, power = found.get("exponential"), found.get("inverse_power")
    if not decay or not power or len(power.times) < 4:
        return decay
    return power if decay.misfit > power.misfit * ODDS_NEEDED ** (2 / (len(power.times) - 2)) else decay
