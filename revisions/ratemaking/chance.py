"""How much of a difference chance would explain.

Losses are taken to vary as a count of accidents times their cost: the variance of a sum of
losses is its expected value times a `dispersion`, in dollars, found for each division.
"""

import numpy as np
import pandas as pd

from .credibility import counted_cases
from .inputs import Basis
from .sums import group_numbers

# Standard errors, for a caller that tests one `departure` alone.
UNLIKELY = 3.0
# Full credibility, classically: within 10% nine times in ten.
FULLY_CREDIBLE = 0.1 / 1.645
THIN = 0.25
LEAST_FREEDOM = 20
Numbers = float | np.ndarray


def dispersions(exhibit: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """The larger of what the cost per case implies and what the years' own scatter shows."""
    found = {}
    payroll = exhibit["basic_payroll"].to_numpy()
    places = group_numbers(exhibit[["class_code", "state"]])[0]
    for division in basis.settings.divisions:
        losses = exhibit[f"basic:{division.name}"].to_numpy()
        cases, known = (column.to_numpy() for column in counted_cases(exhibit, division.name, basis))
        # Cases at an average value all cost alike; others are taken to spread as widely as they average.
        spread = 1 if division.conversion == "average_value" else 2
        counted = (cases * known).sum()
        by_cost = spread * (losses * known).sum() / counted if counted else np.nan
        best = np.fmax(by_cost, scatter(losses, payroll, places))
        if np.isnan(best):
            # With one year and no counts, only the scatter between states is left to go by.
            best = scatter(losses, payroll, group_numbers(exhibit[["class_code"]])[0])
        found[division.name] = best
    return pd.DataFrame({"division": list(found), "dispersion": list(found.values())})


def scatter(losses: np.ndarray, payroll: np.ndarray, group: np.ndarray) -> float:
    """The dispersion that cells show about their own group's pure premium."""
    if not len(group):
        return np.nan
    whole = np.bincount(group, payroll)[group]
    expected = np.bincount(group, losses)[group] * np.divide(
        payroll, whole, out=np.zeros(len(group)), where=whole > 0
    )
    used = expected > 0
    freedom = used.sum() - np.count_nonzero(np.bincount(group[used]))
    return (
        ((losses - expected)[used] ** 2 / expected[used]).sum() / freedom
        if freedom >= LEAST_FREEDOM
        else np.nan
    )


def departure(
    losses: np.ndarray, payroll: np.ndarray, all_losses: Numbers, all_payroll: Numbers, dispersion: Numbers
) -> np.ndarray:
    """Standard errors by which each part lies from the rest: the signed root of the Poisson deviance."""

    def deviance(actual: np.ndarray, expected: np.ndarray) -> np.ndarray:
        actual = np.maximum(actual, 0)
        return 2 * (np.where(actual > 0, actual * np.log(actual / expected), 0) - (actual - expected))

    with np.errstate(divide="ignore", invalid="ignore"):
        expected = np.asarray(all_losses, "float64") * payroll / all_payroll
        both = deviance(losses, expected) + deviance(all_losses - losses, all_losses - expected)
        return np.nan_to_num(
            np.sign(losses - expected) * np.sqrt(np.maximum(both, 0) / dispersion), posinf=0, neginf=0
        )


def standard_error(expected: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """As a share of the whole, and infinite where nothing is expected. The last axis is summed over."""
    whole = expected.sum(axis=-1)
    error = np.sqrt(np.nansum(np.maximum(expected, 0) * dispersion, axis=-1))
    return np.divide(error, whole, out=np.full(np.shape(whole), np.inf), where=whole > 0)


def is_thin(expected: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    return standard_error(expected, dispersion) > THIN
