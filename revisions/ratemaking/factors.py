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
    factor, loss = arrays(factors, "factor", "loss")
    wanted = (factor == name) & ((loss == "payroll") != ("division" in keys))
    if wanted.any():
        rows, keys = _banded(factors[wanted], keys)
    if not wanted.any() or rows.empty or keys.empty:
        return np.full(len(keys), default), np.full(len(keys), NOT_ENTERED)
    named = {key: rows[key].to_numpy() for key in [*MATCHED, "loss"]}
    used = [key for key in MATCHED if (named[key] != "").any()]
    if (named["loss"] != "").any():
        used += [column for column in ("kind", "division") if column in keys]
    # Matching each distinct combination once keeps the work independent of the number of cards.
    line, first = group_numbers(keys[used or ["state"]])
    distinct = {key: keys[key].array.take(first) for key in used}
    lines, places = _best_matches(named, distinct, len(first))

    ids, values = arrays(rows, "id", "value")
    by_id = np.argsort(ids[places], kind="stable")
    lines, places = lines[by_id], places[by_id]
    matched, lowest = np.unique(lines, return_index=True)
    best = np.full(len(first), -1)
    best[matched] = places[lowest]
    if (differs := values[places] != values[best[lines]]).any():
        clashes = pd.DataFrame({"id_first": ids[best[lines]], "id": ids[places]})[differs]
        raise CannotComputeError(_name_clashes(rows, clashes.drop_duplicates()))
    return np.append(values, default)[best][line], np.append(ids, NOT_ENTERED)[best][line]


def apply_factor(frame: pd.DataFrame, factors: pd.DataFrame, name: str, default: float = 1.0) -> pd.DataFrame:
    """Add the factor as a column, and beside it the id of the row that it came from."""
    value, row = lookup(factors, name, frame, default)
    return frame.assign(**{name: value, f"{name}_row": row})


def _pairs(
    columns: list[tuple[np.ndarray, np.ndarray]], lines: int, rows: int
) -> tuple[np.ndarray, np.ndarray]:
    """The places of each line and row that agree in every column. A column is the lines' and the rows'."""
    number = np.zeros(lines + rows, "int64")
    for both in columns:
        codes = np.concatenate(both)
        number = pd.factorize(number * (codes.max() + 1) + codes)[0]
    order = np.argsort(number[lines:], kind="stable")
    start, end = (np.searchsorted(number[lines:][order], number[:lines], side) for side in ("left", "right"))
    line = np.repeat(np.arange(lines), end - start)
    return line, order[np.arange(len(line)) + (end - (end - start).cumsum())[line]]


def _best_matches(
    rows: dict[str, np.ndarray], lines: dict[str, Any], count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The places of each line and of its most specific rows. A kind of injury beats its division."""
    numbers = {}
    for key, column in lines.items():
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        texts = np.array([str(one) for one in distinct], object)
        joint = pd.factorize(np.concatenate([texts, rows.get(key, rows["loss"])]))[0]
        numbers[key] = joint[codes], joint[len(texts) :]
    filled = np.column_stack([column != "" for column in rows.values()])
    shapes, found = filled @ (1 << np.arange(len(rows))), []
    for alike in (np.flatnonzero(shapes == shape) for shape in np.unique(shapes)):
        on = [key for key in MATCHED if rows[key][alike[0]]]
        whole = rows["loss"][alike[0]] in ("", "payroll")
        for level in [""] if whole else [key for key in ("kind", "division") if key in lines]:
            columns = [(numbers[key][0], numbers[key][1][alike]) for key in filter(None, [*on, level])]
            line, row = _pairs(columns, count, len(alike))
            said = (filled[alike[0]].sum(), level == "kind", level == "division")
            found.append(np.vstack([line, alike[row], *(np.full(len(line), one) for one in said)]))
    line, row, keys, of_kind, of_division = np.hstack(found)
    most = np.zeros(count, "int64")
    np.maximum.at(most, line, keys)
    kept = keys == most[line]
    kept &= ~(np.isin(line, line[kept & (of_kind == 1)]) & (of_division == 1))
    return line[kept], row[kept]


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
