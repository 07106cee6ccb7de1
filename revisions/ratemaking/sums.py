"""Sums by group, on whole-number keys. On a national revision this is several times faster than `groupby`."""

import numpy as np
import pandas as pd


def group_numbers(keys: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's group, numbered in the order of the keys; and one row of each group."""
    place, size = np.zeros(len(keys), "int64"), 1
    for name in keys:
        column = keys[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            codes, width = column.cat.codes.to_numpy(), len(column.cat.categories)
        else:
            codes, distinct = pd.factorize(column, sort=True)
            width = len(distinct)
        place, size = place * width + codes, size * width
        if size > 8 * len(keys) + 1000:
            place, distinct = pd.factorize(place, sort=True)
            size = len(distinct)
    rows = np.full(size, -1)
    rows[place] = np.arange(len(keys))
    seen = rows >= 0
    return (np.cumsum(seen) - 1)[place], rows[seen]


def add_up(group: np.ndarray, groups: int, values: np.ndarray) -> np.ndarray:
    """Whole numbers are added as such, so that cents stay exact."""
    if values.dtype.kind == "f":
        return np.bincount(group, values, groups).astype("float64", copy=False)
    sums = np.zeros(groups, values.dtype)
    np.add.at(sums, group, values)
    return sums


def sum_by(rows: pd.DataFrame, by: list[str], columns: list[str]) -> pd.DataFrame:
    """The columns must have no blanks."""
    group, first = group_numbers(rows[by])
    keys = {name: rows[name].values.take(first) for name in by}
    sums = {name: add_up(group, len(first), rows[name].to_numpy()) for name in columns}
    return pd.DataFrame(keys | sums, copy=False)


def arrays(rows: pd.DataFrame, *names: str) -> list[np.ndarray]:
    """On a preview's few rows, arithmetic on pandas' own columns is nearly all overhead."""
    return [rows[name].to_numpy() for name in names]
