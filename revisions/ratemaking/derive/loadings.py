"""Loadings for expense and for occupational disease (Ryan, 1917)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ratecouncil.rounding import round_half_up

from .ratios import ratio

# Each expense share, by the law differential from which it holds.
BY_DIFFERENTIAL = {0.0: 0.425, 1.25: 0.40, 1.50: 0.375, 1.75: 0.36}


def in_scale(scale: Mapping[float, float], size: float) -> float:
    """The value of the highest step that the size has reached."""
    reached = [start for start in scale if start <= round(size, 9)]
    return scale[max(reached)] if reached else np.nan


def expense_multiplier(share: float) -> float:
    """On the losses, for expenses that are a share of the rate."""
    return ratio(1, 1 - share)


def adjustment_multiplier(expense: float, losses: float) -> float:
    return float(round_half_up(1 + expense / losses, 4))


def expected_losses(rates: pd.DataFrame) -> pd.Series:
    return rates["state_payroll"] * rates["pure_premium"] / 100


def losses_in_grade(rates: pd.DataFrame, low: float, high: float) -> np.ndarray:
    """Each class's expected losses on the part of its pure premium in a grade. A `high` of 0 is no end."""
    return ((rates["pure_premium"].clip(low, high or np.inf) - low) * rates["state_payroll"] / 100).to_numpy()


def expense_raised(losses: np.ndarray, shares: np.ndarray | float) -> float:
    """The dollars that shares of the rate bring in on these expected losses."""
    return float((losses * shares / (1 - shares)).sum())


def disease_extras(
    weights: Mapping[str, float], losses: Mapping[str, float], total: float
) -> dict[str, float]:
    """Each class's extra, as a share of its pure premium, so that together they raise `total` of all."""
    base = sum(weight * losses.get(code, 0) for code, weight in weights.items())
    scale = total * sum(losses.values()) / base if base > 0 else np.nan
    return {code: weight * scale for code, weight in weights.items()}


def disease_multiplier(on_every_class: float, extra: float) -> float:
    return float(round_half_up(1 + on_every_class + extra, 4))
