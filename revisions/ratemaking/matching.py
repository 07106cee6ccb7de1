"""Finding rows by the numbers of their categories, which is far quicker than `merge` and `isin`."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def _numbers(known: pd.Index, values: Any) -> np.ndarray:
    """Each value's place among the known; -1 for none."""
    if isinstance(values, pd.Categorical):
        same = values.categories is known
        return values.codes if same else _numbers(known, values.categories.array)[values.codes]
    wanted, offered = (pa.array(texts, pa.large_string()) for texts in (values, known.array))
    return np.asarray(pc.index_in(wanted, offered).fill_null(-1))


def positions(parts: pd.DataFrame, rows: pd.DataFrame, among: Any = None, **on: str) -> np.ndarray:
    """For each part, the position of the last of `rows` that matches it; -1 for none.

    `on` pairs a categorical column of the parts with a column of the rows. `among` masks the rows.
    """
    wanted, offered = np.zeros(len(parts), "int64"), np.zeros(len(rows), "int64")
    widths = []
    for mine, theirs in on.items():
        column = parts[mine].array
        widths.append(len(column.categories) + 1)
        wanted = wanted * widths[-1] + column.codes + 1
        offered = offered * widths[-1] + _numbers(column.categories, rows[theirs].array) + 1
    places = np.arange(len(rows)) if among is None else np.flatnonzero(among)
    last = np.full(math.prod(widths), -1)
    np.maximum.at(last, offered[places], places)
    return last[wanted]


def take(column: pd.Series, places: np.ndarray, blank: object) -> np.ndarray:
    return np.append(column.to_numpy(), np.array([blank]))[places]


def places_of(rows: pd.DataFrame, codes: Collection[str] | None = None, state: str = "") -> np.ndarray:
    """The positions of the rows of some classes, of one state, or both."""
    kept = np.ones(len(rows), bool)
    for name, values in (("class_code", codes), ("state", [state] if state else None)):
        if values is not None:
            column = rows[name].array
            wanted = _numbers(column.categories, list(values))
            kept &= column.codes == int(wanted[0]) if len(wanted) == 1 else np.isin(column.codes, wanted)
    return np.flatnonzero(kept)


def rows_for(rows: pd.DataFrame, codes: Collection[str] | None = None, state: str = "") -> pd.DataFrame:
    return rows.take(places_of(rows, codes, state))
