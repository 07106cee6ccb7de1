"""Entered factors, and which row applies to a figure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratecouncil.formats import spoken

from .notices import CannotComputeError, Notice, name_each
from .settings import Settings
from .sums import arrays, group_numbers

FACTORS = {
    "development": "Brings reported losses to their ultimate cost",
    "amendment": "Brings losses to the law that is priced",
    "wage_effect": "Allows for what wages do to benefits under their limits",
    "trend": "Brings losses to the level of cost that is priced",
    "excess_provision": "Puts back what the case limit takes out",
    "wage": "Brings payroll to the state's present wages",
    "conversion": "Takes a state's experience to the basic level",
    "average_value": "Dollars per case at the basic level",
    "translation": "Takes a selection back to the state's level",
    "projection": "Brings a state pure premium up to date",
    "future_amendment": "Allows for a change in the law that is still to come",
}
CLASS_KEYS = ["conversion_group", "industry_group", "schedule", "hazard_group"]
KEYS = ["state", "policy_year", *CLASS_KEYS, "class_code"]
MATCHED = [*KEYS, "band"]
NOT_ENTERED = 0


def describe(row: Mapping[Any, Any]) -> str:
    """A row's keys in words: 'NY, policy year 1916, medical'."""
    words = [
        spoken(str(row[key]))
        if key == "loss"
        else str(row[key])
        if key == "state"
        else f"{key.replace('_', ' ')} {row[key]}"
        for key in [*KEYS, "loss"]
        if row.get(key)
    ]
    return ", ".join(filter(None, [*words, band_in_words(row)])) or "everything"


def losses_by_part(settings: Settings) -> dict[str, list[str]]:
    """The values of `loss` that cover indemnity and medical. None is blank, so that they never tie."""
    covers = {"indemnity": [], "medical": [kind for kind in settings.division_of if kind == "medical"]}
    for division in settings.divisions:
        mixed = "medical" in division.kinds
        covers["indemnity"] += (
            [kind for kind in division.kinds if kind != "medical"] if mixed else [division.name]
        )
    return covers


def band_in_words(row: Mapping[Any, Any]) -> str:
    """A band holds its lower end and not its upper. Zero at either end leaves it open."""
    low, high = row.get("band_from"), row.get("band_to")
    ends = [f"from {low:g}" if low else "", f"under {high:g}" if high else ""]
    return " ".join(filter(None, ["pure premium", *ends])) if low or high else ""


def is_banded(rows: pd.DataFrame) -> np.ndarray:
    low, high = arrays(rows, "band_from", "band_to")
    return (low > 0) | (high > 0)


def _banded(rows: pd.DataFrame, keys: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Cut the scale at every row's ends, so that a band can be matched like any other key."""
    banded = is_banded(rows)
    if not banded.any() or "size" not in keys:
        return rows[~banded].assign(band=""), keys
    ends = np.unique([*rows[["band_from", "band_to"]].to_numpy().ravel().tolist(), 0.0])
    covered = [
        [str(n) for n, end in enumerate(ends) if end >= low and (not high or end < high)] if on else [""]
        for low, high, on in zip(rows["band_from"], rows["band_to"], banded, strict=True)
    ]
    band = np.searchsorted(ends, keys["size"].clip(lower=0).round(9), side="right") - 1
    return rows.assign(band=covered).explode("band").astype({"band": "str"}), keys.assign(band=band)


def lookup(
    factors: pd.DataFrame, name: str, keys: pd.DataFrame, default: float = np.nan
) -> tuple[np.ndarray, np.ndarray]:
    """The value and the id of the row that applies to each line of `keys`.

    Lines with no `division` column are payroll. Bands are matched on a `size` column.
    """
    named, loss = arrays(factors, "factor", "loss")
    wanted = (named == name) & ((loss == "payroll") != ("division" in keys))
    if wanted.any():
        rows, keys = _banded(factors[wanted], keys)
    if not wanted.any() or rows.empty or keys.empty:
        return np.full(len(keys), default), np.full(len(keys), NOT_ENTERED)
    used = [key for key in MATCHED if (rows[key] != "").any()]
    if (rows["loss"] != "").any():
        used += [column for column in ("kind", "division") if column in keys]
    # Matching each distinct combination once keeps the work independent of the number of cards.
    line, first = group_numbers(keys[used or ["state"]])
    distinct = keys[used].iloc[first].astype(str).assign(line=line[first])
    best, clashes = _best_matches(rows, distinct)
    if not clashes.empty:
        raise CannotComputeError(_name_clashes(rows, clashes))
    best = best.set_index("line").reindex(range(len(distinct)))
    ids = best["id"].fillna(NOT_ENTERED).to_numpy(dtype="int64")
    return best["value"].fillna(default).to_numpy()[line], ids[line]


def apply_factor(frame: pd.DataFrame, factors: pd.DataFrame, name: str, default: float = 1.0) -> pd.DataFrame:
    """Add the factor as a column, and beside it the id of the row that it came from."""
    value, row = lookup(factors, name, frame, default)
    return frame.assign(**{name: value, f"{name}_row": row})


def _best_matches(rows: pd.DataFrame, lines: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The winning row for each line, and the pairs of rows that tie and differ."""
    found = []
    rows = rows.reset_index(drop=True)
    filled = rows[[*MATCHED, "loss"]] != ""
    for _, alike in rows.groupby([filled[key] for key in filled]):
        on = [key for key in MATCHED if alike[key].iloc[0]]
        loss = alike["loss"].iloc[0]
        levels = [c for c in ("kind", "division") if c in lines] if loss not in ("", "payroll") else [""]
        for level in levels:
            named = [*on, level] if level else on
            right = alike.rename(columns={"loss": level})[[*named, "id", "value"]]
            left = lines[[*named, "line"]]
            matched = left.merge(right, on=named) if named else left.merge(right, how="cross")
            found.append(matched[["line", "id", "value"]].assign(keys=len(on) + bool(loss), level=level))
    matches = pd.concat(found, ignore_index=True)
    matches = matches[matches["keys"] == matches.groupby("line")["keys"].transform("max")]
    by_kind = matches["line"].isin(matches.loc[matches["level"] == "kind", "line"])
    matches = matches[~(by_kind & (matches["level"] == "division"))].sort_values("id")
    best = matches.drop_duplicates("line")
    paired = matches.merge(best, on="line", suffixes=("", "_first"))
    clashes = paired.loc[paired["value"] != paired["value_first"], ["id_first", "id"]]
    return best, clashes.drop_duplicates()


def _name_clashes(rows: pd.DataFrame, clashes: pd.DataFrame) -> list[Notice]:
    by_id = rows.drop_duplicates("id").set_index("id").to_dict("index")

    def name(clash: Any) -> Notice:
        one, other = by_id[clash.id_first], by_id[clash.id]
        return Notice(
            "factors",
            f"Two {spoken(one['factor'])} factors are equally specific, match the same figure and differ: "
            f"{one['value']:g} for {describe(one)}; {other['value']:g} for {describe(other)}. "
            "Remove one, or add a row that has the keys of both.",
            {"factor": one["factor"], "rows": f"{clash.id_first},{clash.id}"},
        )

    return name_each(clashes, name)
