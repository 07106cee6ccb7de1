"""Step 2: each state's years are brought to one level of law, cost and wages."""

import pandas as pd

from .combine import Experience
from .factors import NOT_ENTERED, apply_factor

LOSS_FACTORS = ("development", "amendment", "trend")


def apply_payroll_factor(cells: pd.DataFrame, factors: pd.DataFrame, name: str) -> pd.DataFrame:
    """Wages do not move a count of heads or hours."""
    cells = apply_factor(cells, factors, name)
    cells.loc[cells["per_unit"], [name, f"{name}_row"]] = [1.0, NOT_ENTERED]
    return cells


def to_state_level(experience: Experience, factors: pd.DataFrame) -> Experience:
    cells = apply_payroll_factor(experience.cells, factors, "wage")
    cells["state_payroll"] = cells["payroll"] * cells["wage"]
    losses = experience.losses.assign(state_losses=experience.losses["actual"])
    for name in LOSS_FACTORS:
        losses = apply_factor(losses, factors, name)
        losses["state_losses"] *= losses[name]
    return Experience(cells, losses, experience.notices)
