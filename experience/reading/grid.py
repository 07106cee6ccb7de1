"""A sheet for the page: its cells, each marked with how it was taken. A long sheet is abridged."""

from typing import Any

import numpy as np

from .account import Ledger
from .sheet import letter

WHOLE_UP_TO, FIRST_ROWS, MOST_ROWS, MOST_COLUMNS, LONGEST = 150, 40, 300, 80, 80
MOST_SHEETS, ROWS_IN_ALL = 60, 900


def grid_of(
    ledger: Ledger, wanted: set[int], labels: dict[int, dict[int, str]], sheets: int
) -> dict[str, Any]:
    """`wanted` rows have findings or marks. `labels` gives each column's field, by the heading's row."""
    sheet, marks = ledger.sheet, ledger.marks
    index = sheet.cells.index
    places = np.arange(len(index))
    most = min(max(ROWS_IN_ALL // sheets, 15), MOST_ROWS)
    if len(index) > min(most, WHOLE_UP_TO):
        changes = np.flatnonzero((marks[1:] != marks[:-1]).any(axis=1))
        asked = index.get_indexer(sorted(wanted))
        ranked = [*places[: min(FIRST_ROWS, most // 2)], *places[-3:], *asked[asked >= 0][:MOST_ROWS]]
        ranked += [place + step for place in changes[:MOST_ROWS] for step in (0, 1)]
        places = np.sort(list(dict.fromkeys(ranked))[:most])
    shown = sheet.cells.iloc[places, :MOST_COLUMNS]
    gaps = np.diff(places, prepend=-1) - 1
    return {
        "name": sheet.name,
        "letters": [letter(column) for column in shown.columns],
        "more_columns": sheet.cells.shape[1] - shown.shape[1],
        "reasons": [[reason.taken, reason.why] for reason in ledger.reasons],
        "rows": [
            {
                "number": number,
                "after": int(gap),
                "cells": [text[:LONGEST] for text in cells],
                "marks": marks[place, :MOST_COLUMNS].tolist(),
                "labels": [labels[number].get(column, "") for column in shown] if number in labels else [],
            }
            for number, place, gap, cells in zip(
                shown.index.tolist(), places, gaps, shown.to_numpy().tolist(), strict=True
            )
        ],
    }
