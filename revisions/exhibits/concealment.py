"""Where a sum is made of so few carriers that it gives their figures away."""

import pandas as pd

from experience import reports
from experience.mergers import key_classes
from revisions.runs.inputs import Inputs

FEWEST_CARRIERS = 3
# The finest sums that a worksheet shows of each schedule, within a state.
SUMS = {
    "schedule_w": ["calendar_year"],
    "loss_ratios": ["policy_year", "accident_year", "valued"],
    "wages": ["year", "industry_group", "injuries"],
}


def _thin(table: str, rows: pd.DataFrame, by: list[str]) -> bool:
    for column in (
        one.name
        for one in reports.SCHEDULES[table].fields
        if one.name in rows and (one.type == "money" or one.name == "lost_time_claims")
    ):
        given = rows[rows[column].fillna(0) != 0]
        if (given.groupby([*by, *SUMS[table]], dropna=False)["carrier"].nunique() < FEWEST_CARRIERS).any():
            return True
    return False


def is_concealed(table: str, rows: pd.DataFrame, state: str) -> bool:
    """Whether a page about this state, or with none about all, could show one or two carriers' figure.

    A state with no rows of its own borrows the others'. Any state's page may show all of them together.
    """
    own = rows[rows["state"] == state]
    return _thin(table, own if len(own) else rows, ["state"]) or _thin(table, rows, [])


def carriers_by_class(inputs: Inputs, state: str = "") -> pd.DataFrame:
    """By class: its carriers in the released cards, and the states and years in which it has under three."""
    cards = inputs.rows()[0]
    cards = cards[cards["policy_year"].isin(inputs.basis.settings.policy_years)]
    cards = cards[cards["state"] == state] if state else cards
    cards = cards[["carrier", "state", "policy_year", "payroll"]].assign(
        code=cards["class_code"].map(key_classes(inputs.basis.classes)).astype("category")
    )
    payrolls = cards.groupby(["code", "carrier"])["payroll"].sum().reset_index().astype({"carrier": "str"})
    by_class = payrolls.groupby("code")
    few = cards.groupby(["code", "state", "policy_year"])["carrier"].nunique() < FEWEST_CARRIERS
    found = {
        "carriers": by_class.size(),
        "names": by_class["carrier"].agg(", ".join),
        "largest": by_class["payroll"].max() / by_class["payroll"].sum().where(lambda whole: whole > 0),
        "thin_cells": few.groupby("code").sum(),
        "cells": few.groupby("code").size(),
    }
    return pd.DataFrame(found).reset_index()
