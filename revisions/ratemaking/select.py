"""Step 5: the pure premium that each state takes for each class and division."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratecouncil.rounding import round_half_up

from .exhibit import NATIONAL
from .factors import CLASS_KEYS
from .inputs import Basis

BASES = {
    "own": "The class's own experience",
    "group": "Its group, or a set of classes",
    "schedule": "Its schedule",
    "analogy": "Another class, times a factor",
    "blend": "A weighted blend of classes",
    "present": "The present pure premium",
    "judgment": "Judgment",
    "formula": "A formula",
    "local": "Local experience, at the state's own level",
}
STATUSES = ["none", "provisional", "draft", "adopted"]
PART = ["class_code", "state", "division"]


def in_force(classes: pd.DataFrame) -> pd.DataFrame:
    return classes[(classes["merged_into"] == "") & ~classes["discontinued"]]


def parts_to_rate(basis: Basis) -> pd.DataFrame:
    """A row for each class in force, state in which it is written, and division."""
    classes = in_force(basis.classes).sort_values("code").rename(columns={"code": "class_code"})
    keys = ["class_code", *CLASS_KEYS]
    pairs = (
        classes[[*keys, "schedule_rated", "special_state"]]
        .astype(dict.fromkeys([*keys, "special_state"], "category"))
        .merge(basis.states[["state", "region"]].sort_values("state").astype("category"), how="cross")
    )
    special = pairs.pop("special_state").astype(str)
    pairs = pairs[(special == "") | (special == pairs["state"].astype(str))]
    names = basis.settings.division_names
    return pairs.merge(pd.DataFrame({"division": pd.Categorical(names, names)}), how="cross")


def positions(parts: pd.DataFrame, rows: pd.DataFrame, **on: str) -> np.ndarray:
    """For each part, the position of the last of `rows` that matches it; -1 for none.

    `on` pairs a categorical column of the parts with a column of the rows.
    """
    wanted, offered = np.zeros(len(parts), "int64"), np.zeros(len(rows), "int64")
    for mine, theirs in on.items():
        known, values = parts[mine].cat.categories, rows[theirs].astype("category")
        codes = known.get_indexer(values.cat.categories)[values.cat.codes]
        wanted = wanted * (len(known) + 1) + parts[mine].cat.codes.to_numpy() + 1
        offered = offered * (len(known) + 1) + codes + 1
    last = np.full(math.prod(len(parts[mine].cat.categories) + 1 for mine in on), -1)
    np.maximum.at(last, offered, np.arange(len(rows)))
    return last[wanted]


def closest(parts: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """The position of each part's row: its state's, else its region's, else the nation's."""
    on = {"class_code": "class_code", "division": "division"}
    national = np.flatnonzero(rows["scope"] == NATIONAL)
    chosen = np.append(national, -1)[positions(parts, rows.iloc[national], **on)]
    for scope in ("region", "state") if len(national) < len(rows) else ():
        closer = positions(parts, rows, **on, **{scope: "scope"})
        chosen = np.where(closer >= 0, closer, chosen)
    return chosen


def take(column: pd.Series, places: np.ndarray, blank: object) -> np.ndarray:
    return np.append(column.to_numpy(), np.array([blank]))[places]


def select(parts: pd.DataFrame, selections: pd.DataFrame, places: int) -> pd.DataFrame:
    """A part with no selection keeps its `provisional` figure."""
    chosen = closest(parts, selections)
    value = np.where(chosen >= 0, take(selections["pure_premium"], chosen, np.nan), parts["provisional"])
    adopted = take(selections["status"] == "adopted", chosen, False)
    status = np.where(chosen >= 0, 2 + adopted, ~np.isnan(value))
    return parts.assign(
        selection=take(selections["id"], chosen, 0),
        status=pd.Categorical.from_codes(status, pd.Index(STATUSES), ordered=True),
        local=take(selections["basis"] == "local", chosen, False),
        selected=round_half_up(value, places),
    )


def of_classes(rows: pd.DataFrame, codes: Collection[str]) -> pd.DataFrame:
    """By the categories' numbers, which is far quicker on a run's large tables than `isin`."""
    column = rows["class_code"].array
    wanted = column.categories.get_indexer(list(codes))
    return rows.take(
        np.flatnonzero(column.codes == wanted[0] if len(wanted) == 1 else np.isin(column.codes, wanted))
    )


def basis_in_words(selection: Mapping[str, Any]) -> str:
    return f"{BASES[selection['basis']]}: {selection['details']}".removesuffix(": ")
