"""Where a sum is made of so few carriers that it gives their figures away."""

from collections.abc import Iterable

import pandas as pd

from experience import reports
from experience.mergers import key_classes
from revisions.runs.inputs import Inputs

FEWEST_CARRIERS = 3
# The finest sums that a worksheet shows of each schedule, within a state.
SUMS = {
    "schedule_w": ["calendar_year"],
    "loss_ratios": ["policy_year", "accident_year"],
    "wages": ["year", "industry_group", "injuries"],
}


def _thin(table: str, rows: pd.DataFrame, by: list[str]) -> set[str]:
    """The states that have a sum of too few carriers."""
    found: set[str] = set()
    for column in (
        one.name
        for one in reports.SCHEDULES[table].fields
        if one.name in rows and (one.type == "money" or one.name == "lost_time_claims")
    ):
        given = rows[rows[column].fillna(0) != 0]
        sums = [(given, SUMS[table])]
        if "valued" in given:
            sums.append((_in_triangle(given, column, by), [*SUMS[table], "valued"]))
        for own, keys in sums:
            carriers = own.groupby([*by, *keys], dropna=False)["carrier"].transform("nunique")
            found |= set(own.loc[carriers < FEWEST_CARRIERS, "state"])
    return found


def _in_triangle(call: pd.DataFrame, column: str, by: list[str]) -> pd.DataFrame:
    """Valuations at a time of year that has few of the dollars are shown only in sums of every carrier."""
    call = call.assign(month=pd.to_datetime(call["valued"]).dt.month, size=call[column].abs(), all="")
    largest = call.groupby(["all", *by, "month", "carrier"])["size"].max()
    months = largest.groupby(["all", *by, "month"]).sum()
    shown = months.index[months >= months.groupby(["all", *by]).transform("max") / 3]
    return call[pd.MultiIndex.from_frame(call[["all", *by, "month"]]).isin(shown)]


def _nearly_the_cards(call: pd.DataFrame, cards: pd.DataFrame) -> set[str]:
    """States where one or two carriers have only a call or only cards, so that the difference is theirs."""
    keys = ["state", "year", "carrier"]
    call = call.assign(year=call["policy_year"].fillna(call["accident_year"]))
    sides = [rows[keys].astype({"state": "str", "year": "int64", "carrier": "str"}) for rows in (call, cards)]
    both = sides[0].drop_duplicates().merge(sides[1].drop_duplicates(), "outer", indicator=True)
    shared = (both["_merge"] == "both").groupby([both["state"], both["year"]])
    apart = shared.size() - shared.sum()
    return set(apart.index[shared.any() & apart.between(1, FEWEST_CARRIERS - 1)].get_level_values("state"))


def concealed_states(
    table: str, rows: pd.DataFrame, cards: pd.DataFrame, states: Iterable[str]
) -> frozenset[str]:
    """Those whose page, and "" for the page about all, could show one or two carriers' figure.

    A state with no rows of its own borrows the others'. Any state's page may show all of them together.
    """
    pages = frozenset(["", *states])
    if _thin(table, rows, []):
        return pages
    thin = _thin(table, rows, ["state"]) | (
        _nearly_the_cards(rows, cards) if table == "loss_ratios" else set()
    )
    return pages - (set(rows["state"]) - thin) if thin else frozenset()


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
