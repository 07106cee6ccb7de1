"""Part of step 3: a conversion factor found by comparing large classes' experience.

The basic experience is side 0 and the block to be converted is side 1, as in Michelbacher's
Exhibit II. Payrolls and losses are in dollars.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratecouncil.rounding import round_half_up

from .settings import Differential

LARGEST = 75
WORKSHEET_PLACES = 3


@dataclass(frozen=True)
class Working:
    """A factor before rounding, with the figures of Greene's worksheet where that was used."""

    unrounded: float
    basic_average: float
    state_average: float
    r: float = np.nan
    d: float = np.nan


def basis_classes(basic: np.ndarray, block: np.ndarray, pinned: np.ndarray, most: int) -> np.ndarray:
    """Positions of the classes to compare, given two payrolls in class code order."""

    def largest(payroll: np.ndarray) -> np.ndarray:
        # Rounded, so that payrolls which tie to the cent are ordered by code and not by noise.
        order = np.argsort(-payroll.round(4), kind="stable")[:LARGEST]
        return order[payroll[order] > 0]

    in_block = largest(block)
    always = np.flatnonzero(pinned & (basic > 0) & (block > 0))
    in_basic = np.zeros(len(basic), bool)
    in_basic[largest(basic)] = True
    common = in_block[in_basic[in_block] & ~pinned[in_block]]
    return np.concatenate([always, common[: max(most - len(always), 0)]])


def pools_to_try(state: str, group: str, rules: Differential) -> list[list[str] | None]:
    """The sets of groups to compare, in order. None is all groups."""
    pools = [pool for pool in rules.pools if group in pool.groups]
    own = next((pool.groups for pool in pools if pool.state == state), [group])
    return [own, *(pool.groups for pool in pools if not pool.state), None]


def expected_basic_losses(p0: Any, p1: Any, l0: Any, l1: Any, factor: float) -> Any:
    """The basic payroll extended at the pure premium of both sides together."""
    return p0 / (p0 + p1) * (l0 + factor * l1)


def work_out(
    p0: np.ndarray, p1: np.ndarray, l0: np.ndarray, l1: np.ndarray, rules: Differential
) -> Working | None:
    """None where these classes cannot give a factor."""
    if len(p0) < rules.fewest_classes or l0.sum() <= 0 or l1.sum() <= 0:
        return None
    basic, state = 100 * l0.sum() / p0.sum(), 100 * l1.sum() / p1.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        if rules.formula == "exact":
            weight = p0 / (p0 + p1)
            working = Working(((1 - weight) * l0).sum() / (weight * l1).sum(), basic, state)
        else:
            basic, state = round_half_up(np.array([basic, state]), WORKSHEET_PLACES)
            r = round_half_up(basic / state, WORKSHEET_PLACES)
            expected = expected_basic_losses(p0, p1, l0, l1, r).sum()
            d = round_half_up(expected / l0.sum() - 1, WORKSHEET_PLACES)
            working = Working((r - d * l0.sum() / l1.sum()) / (1 + d), basic, state, r, d)
    return working if 0 < working.unrounded < np.inf else None


def prove(classes: pd.DataFrame, factor: float) -> pd.DataFrame:
    """The columns of Exhibit II that show what a factor does to the basis classes."""
    p0, p1, l0, l1 = (classes[column] for column in ("p0", "p1", "l0", "l1"))
    combined = l0 + factor * l1
    return classes.assign(
        converted=factor * l1,
        combined=combined,
        pure_premium=100 * combined / (p0 + p1),
        expected=expected_basic_losses(p0, p1, l0, l1, factor),
    )
