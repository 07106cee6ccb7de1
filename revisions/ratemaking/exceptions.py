"""The states in which a class may need an exception.

A manual has thousands of classes and states, so some always look far apart. They are tested together, by
the procedure of Benjamini and Hochberg, "Controlling the false discovery rate" (1995).

Arrays are by class, state and division. Losses are over their division's dispersion, so that each has its
expected value for a variance and the divisions can be added.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .chance import departure, scatter
from .exhibit import indemnity_cases
from .inputs import Basis
from .sums import group_numbers

FALSE_DISCOVERY_RATE = 0.05
# Among fewer, one costly accident is taken for a difference.
FEWEST_CASES = 25
# The standard error of the conversion itself, which no volume of experience removes.
ROUGHNESS = 0.10
# A state that differs makes the others seem to differ from it, so it is set aside before the next is sought.
MOST_IN_A_CLASS = 3
# So many degrees of freedom of the manual's scatter steady a class's own, and so many cases a state's level.
STEADYING = 20


@dataclass(frozen=True)
class Difference:
    """`ratio` is the state's losses over what the class's other states would give it."""

    state: str
    ratio: float
    # None where none is counted.
    cases: int | None


def _expected(losses: np.ndarray, exposure: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """At the pure premium of each class's kept states."""
    sums = [(each * kept[..., None]).sum(axis=1, keepdims=True) for each in (losses, exposure)]
    return np.asarray(exposure * sums[0] / np.maximum(sums[1], 1))


def _levels(losses: np.ndarray, payroll: np.ndarray, kept: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each state's level in the other classes of a conversion group. What they share is no exception."""
    expected = _expected(losses, payroll[..., None], kept)
    # No one class may set the level, since it may itself differ.
    weight = kept[..., None] / (1 + ROUGHNESS**2 * expected)
    levels = np.ones(losses.shape)
    for rows in (groups == group for group in np.unique(groups)):
        had, should = ((each[rows] * weight[rows]) for each in (losses, expected))
        levels[rows] = (had.sum(axis=0) - had + STEADYING) / (should.sum(axis=0) - should + STEADYING)
    return levels


def _spread(exhibit: pd.DataFrame, losses: np.ndarray, divisions: int) -> np.ndarray:
    """By class. One accident costs in several divisions, so their sum scatters more than they do apart."""
    payroll, cells = exhibit["basic_payroll"].to_numpy(), group_numbers(exhibit[["class_code", "state"]])[0]
    codes = exhibit["class_code"].cat
    usual = scatter(losses, payroll, cells)
    if np.isnan(usual):
        return np.full(len(codes.categories), float(divisions))
    share = payroll / np.maximum(np.bincount(cells, payroll)[cells], 1)
    expected = np.bincount(cells, losses)[cells] * share
    used = expected > 0
    squares, freedom = (
        np.bincount(codes.codes.to_numpy()[used], each, len(codes.categories))
        for each in ((losses - expected)[used] ** 2 / expected[used], 1 - share[used])
    )
    return np.maximum((squares + STEADYING * usual) / (freedom + STEADYING), max(usual, 1.0))


def _least_discovery(errors: np.ndarray) -> float:
    """The fewest standard errors that Benjamini and Hochberg's rule accepts among these."""
    far = np.sort(errors[errors > 1])[::-1]
    chances = np.array([math.erfc(each / math.sqrt(2)) for each in far.tolist()])
    accepted = far[chances <= FALSE_DISCOVERY_RATE * np.arange(1, len(far) + 1) / max(len(errors), 1)]
    return float(accepted[-1]) if len(accepted) else math.inf


def differences(
    exhibit: pd.DataFrame, dispersions: pd.DataFrame, basis: Basis
) -> dict[str, list[Difference]]:
    """By class."""
    codes, states = (exhibit[name].cat.categories.tolist() for name in ("class_code", "state"))
    names, dispersion = basis.settings.division_names, dispersions["dispersion"].to_numpy("float64")
    if exhibit.empty or len(states) < 2 or not (dispersion > 0).any():
        return {}
    place = (
        exhibit["class_code"].cat.codes.to_numpy("int64") * len(states)
        + exhibit["state"].cat.codes.to_numpy()
    )

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(place, values, len(codes) * len(states)).reshape(len(codes), -1).clip(min=0)

    units = exhibit[[f"basic:{name}" for name in names]].to_numpy() / np.where(
        dispersion > 0, dispersion, np.inf
    )
    losses = np.stack([summed(column) for column in units.T], axis=-1)
    payroll, own = summed(exhibit["basic_payroll"].to_numpy()), losses.sum(axis=-1)
    cases = summed(indemnity_cases(exhibit, names))
    spread = _spread(exhibit, units.sum(axis=1), len(names))[:, None]
    # Where no case is counted, the losses stand for as many equal cases as would scatter alike.
    evidence = np.where(cases > 0, cases, own / spread)
    groups = basis.classes.set_index("code")["conversion_group"].reindex(codes).to_numpy(str)

    kept, least, found = payroll > 0, math.inf, dict[str, list[Difference]]()
    for turn in range(MOST_IN_A_CLASS):
        weight = _expected(losses, payroll[..., None] * _levels(losses, payroll, kept, groups), kept).sum(
            axis=-1
        )
        rest, its_weight, its_cases = (
            (each * kept).sum(axis=1, keepdims=True) - each * kept for each in (own, weight, evidence)
        )
        share = np.divide(weight, its_weight, out=np.zeros(own.shape), where=its_weight > 1e-9)
        tested = kept & (share > 0) & (rest > 0) & (its_cases >= FEWEST_CASES)
        tested &= np.maximum(evidence, its_cases * share) >= FEWEST_CASES
        variance = spread + ROUGHNESS**2 * rest * share / (1 + share)
        errors = np.abs(departure(own, weight, own + rest, weight + its_weight, variance)) * tested
        least = least if turn else _least_discovery(errors[tested])
        for row in np.flatnonzero(errors.max(axis=1) >= least):
            # Of two states alone, each is as far from the other. The smaller is the exception.
            at = row, np.lexsort((payroll[row], -errors[row].round(9)))[0]
            kept[at] = False
            ratio = float(own[at] / (rest[at] * share[at]))
            found.setdefault(codes[row], []).append(
                Difference(states[at[1]], ratio, round(cases[at]) or None)
            )
    return found
