"""How far from the usual a figure lies, in the standard deviations that its volume allows.

The formulas give a first guess at the spread. Where there are enough cards, their own scatter widens it,
so that a book with heavy tails raises no more warnings than a tame one.
"""

from typing import Any

import numpy as np
import pandas as pd

Array = Any
FAR = 3.5
# Of a normal spread, one in a hundred lies this far to one side.
TAIL, TAIL_DEVIATIONS = 0.99, 2.33
FEWEST_TO_MEASURE, MOST_WIDENING = 200, 3.0
# How much sound figures of any volume differ between carriers and classes, as a share.
DIFFERENCE = 0.3
# The variance of one case's cost, over the square of its mean.
COST_VARIANCE = 1.0


def far(deviations: Array) -> Array:
    """Each side is measured by itself, since losses lean one way. NaN is not judged."""
    judged = deviations[np.isfinite(deviations)]
    low, high = 1.0, 1.0
    if len(judged) >= FEWEST_TO_MEASURE:
        tails = np.quantile(judged, [1 - TAIL, TAIL]) * [-1, 1] / TAIL_DEVIATIONS
        low, high = np.clip(tails, 1, MOST_WIDENING)
    return (deviations > FAR * high) | (deviations < -FAR * low)


def of_losses(losses: Array, expected: Array, typical_case: float, thinness: Array | float) -> Array:
    """The root of a sum of cases has about the same spread at any volume.

    `thinness` is the card's volume over that behind the expected figure, which has its own noise.
    """
    own, usual = np.sqrt(losses.clip(0)), np.sqrt(expected.clip(0))
    variance = typical_case * (1 + COST_VARIANCE) / 4 * (1 + thinness) + DIFFERENCE**2 * own * usual / 4
    return (own - usual) / np.sqrt(variance)


def of_cases(cases: Array, expected: Array, thinness: Array) -> Array:
    """As `of_losses`, where every case costs 1."""
    return of_losses(cases, expected, 1 / (1 + COST_VARIANCE), thinness)


def of_cost(ratio: Array, cases: Array, other_cases: Array) -> Array:
    """The mean cost of so many cases is taken as lognormal."""
    own = np.log1p(COST_VARIANCE / cases)
    return (np.log(ratio) + own / 2) / np.sqrt(own + COST_VARIANCE / other_cases + DIFFERENCE**2 / 2)


def of_ratio(now: Array, then: Array, least_ratio: float) -> Array:
    """True where two amounts differ by `least_ratio`, and by far more than others of their size do."""
    both = np.flatnonzero((now > 0) & (then > 0))
    moves, allowed = np.log(now[both] / then[both]), np.full(len(both), np.log(least_ratio))
    bands = min(len(both) // 50, 8)
    for band in np.array_split(np.argsort(now[both] * then[both]), bands) if bands else ():
        # Nine in ten lie within 1.645 deviations of the middle.
        deviation = np.quantile(np.abs(moves[band] - np.median(moves[band])), 0.9) / 1.645
        allowed[band] = allowed[band].clip(min(FAR * deviation, np.log(20)))
    found = ((now > 0) != (then > 0)) & ~np.isnan(now) & ~np.isnan(then)
    found[both] = np.abs(moves) > allowed
    return found


class Others:
    """Sums over the other carriers' cards in each card's cell.

    They are the same for all of a carrier's cards in a cell, so there is one for each such pair.
    """

    def __init__(self, cell: Array, carrier: Array) -> None:
        carriers = carrier.max() + 1
        self.pair, pairs = pd.factorize(cell * carriers + carrier)
        self.cell, self.carrier = np.divmod(pairs, carriers)

    def own(self, values: Array) -> Array:
        return np.bincount(self.pair, values)

    def in_the_cell(self, own: Array) -> Array:
        return np.bincount(self.cell, own)[self.cell] - own

    def anywhere(self, own: Array) -> Array:
        return own.sum() - np.bincount(self.carrier, own)[self.carrier]

    def __call__(self, values: Array) -> Array:
        """For each card."""
        return self.in_the_cell(self.own(values))[self.pair]
