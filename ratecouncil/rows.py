"""A frame's rows as dictionaries."""

from typing import Any

import pandas as pd

Row = dict[str, Any]


def records(frame: pd.DataFrame) -> list[Row]:
    """Plain dictionaries, with None for blanks."""
    values, names = frame.to_numpy(dtype=object, copy=True), frame.columns.tolist()
    values[pd.isna(values)] = None
    return [dict(zip(names, row, strict=True)) for row in values.tolist()]
