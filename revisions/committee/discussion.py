"""The few classes in which a decision matters: those with the most dollars in doubt."""

import numpy as np

from revisions.ratemaking.chance import standard_error
from revisions.ratemaking.sums import add_up, arrays
from revisions.runs.results import Results

from .progress import dispersion_of

MOST_LISTED, ONE_IN = 30, 10
# How far a class's cost is taken to lie from its present figure before any experience is seen.
PRIOR_ERROR = 0.25


def _stakes(results: Results) -> dict[str, float]:
    """Expected losses, times the doubt: the formula's error and its move from the present, added by squares.

    Only the run's first half is read, so the list holds still through a meeting.
    """
    parts, figures = results.conversion.parts, results.converted.figures
    codes, number = parts["class_code"].cat.categories.tolist(), parts["class_code"].cat.codes.to_numpy()
    payroll, formula, present = arrays(parts, "basic_payroll", "provisional", "present")
    both = ~np.isnan(formula + present)
    dollars, new, old = (
        add_up(number, len(codes), np.nan_to_num(payroll.clip(min=0) * each))
        for each in (formula, formula * both, present * both)
    )
    # The whole manual's change is the rate level's business, and no class's.
    old = old * new.sum() / max(old.sum(), 1)
    move = np.divide(new - old, np.maximum(new, old), out=np.zeros(len(codes)), where=old > 0)
    losses = figures.sums["basic"].sum(axis=1)[[figures.codes[code] for code in codes], 1:]
    chance = np.nan_to_num(standard_error(losses, dispersion_of(results)), nan=np.inf)
    error = (np.maximum(chance, 1e-9) ** -2 + PRIOR_ERROR**-2) ** -0.5
    return dict(zip(codes, (np.maximum(dollars, old) * np.hypot(move, error)).tolist(), strict=True))


def by_stake(results: Results) -> dict[str, float]:
    """The greatest first."""
    if "stakes" not in results.kept:
        results.kept["stakes"] = dict(sorted(_stakes(results).items(), key=lambda pair: -pair[1]))
    return dict(results.kept["stakes"])


def classes_that_matter(results: Results) -> list[str]:
    """None is listed that has no more at stake than the average class."""
    stakes = by_stake(results)
    most, usual = min(MOST_LISTED, len(stakes) // ONE_IN), sum(stakes.values()) / max(len(stakes), 1)
    return [code for code in list(stakes)[:most] if stakes[code] > usual * (1 + 1e-9)]
