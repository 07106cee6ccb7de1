"""Step 5: the pure premium that each state takes for each class and division."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratecouncil.rounding import round_half_up

from .exhibit import NATIONAL
from .factors import CLASS_KEYS
from .inputs import Basis
from .matching import positions, take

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
LARGEST_PURE_PREMIUM = 10**6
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
    special = pairs.pop("special_state")
    its_own = special.cat.set_categories(pairs["state"].cat.categories) == pairs["state"]
    pairs = pairs[(special == "") | its_own]
    names = basis.settings.division_names
    return pairs.merge(pd.DataFrame({"division": pd.Categorical(names, names)}), how="cross")


def closest(parts: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """The position of each part's row: its state's, else its region's, else the nation's."""
    on = {"class_code": "class_code", "division": "division"}
    chosen = positions(parts, rows, among=(rows["scope"] == NATIONAL).to_numpy(), **on)
    for scope in ("region", "state") if (rows["scope"] != NATIONAL).any() else ():
        closer = positions(parts, rows, None, **on, **{scope: "scope"})
        chosen = np.where(closer >= 0, closer, chosen)
    return chosen


def by_state_table(figures: Iterable[Mapping[str, float] | None], states: Sequence[str]) -> np.ndarray:
    """A row for each selection and a column for each state. Blank where it froze no figure."""
    rows = [
        [own.get(state, np.nan) for state in states] if own else [np.nan] * len(states) for own in figures
    ]
    return np.array(rows, "float64").reshape(len(rows), len(states))


def _frozen(parts: pd.DataFrame, selections: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The position of each part's national formula, and the figure that this froze for its state."""
    has, states = selections["by_state"].notna().to_numpy(), parts["state"].array
    if not has.any():
        return np.full(len(parts), -1), np.full(len(parts), np.nan)
    place = positions(parts, selections, among=has, class_code="class_code", division="division")
    table = by_state_table([*selections["by_state"].tolist(), None], states.categories.tolist())
    return place, table[place, states.codes]


def select(
    parts: pd.DataFrame, selections: pd.DataFrame, places: int, apart: np.ndarray | None = None
) -> pd.DataFrame:
    """A part with no selection keeps its `provisional` figure. One `apart` takes only its state's."""
    chosen, (formula, frozen) = closest(parts, selections), _frozen(parts, selections)
    formula = np.where(np.isnan(frozen), -1, formula)
    if apart is not None and apart.any():
        own = positions(parts, selections, None, class_code="class_code", division="division", state="scope")
        chosen = np.where(apart, np.where(own >= 0, own, formula), chosen)
    value = np.where(chosen == formula, frozen, take(selections["pure_premium"], chosen, np.nan))
    value = np.where(chosen >= 0, value, parts["provisional"])
    value = value.astype("float64")
    adopted = take(selections["status"] == "adopted", chosen, False)
    status = np.where(chosen >= 0, 2 + adopted, ~np.isnan(value))
    return parts.assign(
        selection=take(selections["id"], chosen, 0),
        status=pd.Categorical.from_codes(status, pd.Index(STATUSES), ordered=True),
        local=take(selections["basis"] == "local", chosen, False),
        selected=round_half_up(value, places),
    )


def basis_in_words(selection: Mapping[str, Any]) -> str:
    return f"{BASES[selection['basis']]}: {selection['details']}".removesuffix(": ")
