"""Step 2: each state's years are brought to one level of law, cost and wages."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from .combine import Experience
from .factors import NOT_ENTERED, apply_factor

LOSS_FACTORS = ("development", "amendment", "trend")
# Lines have a column for one of these only where the revision uses it.
OCCASIONAL_FACTORS = ("wage_effect", "excess_provision")


def factors_on(lines: Collection[str]) -> list[str]:
    """The factors among some lines' columns that make their losses at the state level."""
    order = ("development", "amendment", "wage", "wage_effect", "trend", "excess_provision")
    return [name for name in order if name in lines]


def apply_payroll_factor(cells: pd.DataFrame, factors: pd.DataFrame, name: str) -> pd.DataFrame:
    """Wages do not move a count of heads or hours."""
    cells = apply_factor(cells, factors, name)
    cells.loc[cells["per_unit"], [name, f"{name}_row"]] = [1.0, NOT_ENTERED]
    return cells


def to_state_level(
    experience: Experience, factors: pd.DataFrame, following_wages: Collection[str] = ()
) -> Experience:
    """In the states `following_wages`, a wage factor weighs the years afresh and leaves the level alone."""
    cells = apply_payroll_factor(experience.cells, factors, "wage")
    cells["state_payroll"] = cells["payroll"] * cells["wage"]
    losses = experience.losses.assign(state_losses=experience.losses["actual"])
    entered = set(factors["factor"].unique())
    for name in (*LOSS_FACTORS, *(name for name in OCCASIONAL_FACTORS if name in entered)):
        losses = apply_factor(losses, factors, name)
    if following_wages and "wage" in entered:
        follows = cells["state"].isin(following_wages)
        for name, otherwise in (("wage", 1.0), ("wage_row", NOT_ENTERED)):
            losses[name] = np.where(follows, cells[name], otherwise)[losses["cell"]]
    for name in factors_on(losses):
        losses["state_losses"] *= losses[name]
    return Experience(cells, losses, experience.notices)
