"""A few rows of a run's large tables, read without pandas, whose overhead would be most of a page."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from ratecouncil.rows import Row
from revisions.ratemaking.matching import places_of


class Finder:
    """For a table with the categorical columns `class_code` and `state`."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self._values: dict[str, np.ndarray] = {}
        self._labels: dict[str, np.ndarray] = {}
        for name, column in table.items():
            values = column.values
            if isinstance(values, pd.Categorical):
                # A blank's code is -1, which takes the None at the end.
                self._labels[name] = np.append(values.categories.to_numpy(dtype=object), [None])
                values = values.codes
            self._values[name] = np.asarray(values)

    def columns(
        self, codes: Collection[str] | None = None, state: str = "", names: Iterable[str] = ()
    ) -> dict[str, np.ndarray]:
        """Of some classes, of one state, or both. With no `names`, every column."""
        places, found = places_of(self._table, codes, state), {}
        for name in names or self._values:
            values = self._values[name][places]
            found[name] = self._labels[name][values] if name in self._labels else values
        return found

    def records(
        self, codes: Collection[str] | None = None, state: str = "", names: Iterable[str] = ()
    ) -> list[Row]:
        """With None for blanks."""
        columns = self.columns(codes, state, names)
        plain = [
            [None if value != value else value for value in values.tolist()] for values in columns.values()
        ]
        return [dict(zip(columns, row, strict=True)) for row in zip(*plain, strict=True)]
