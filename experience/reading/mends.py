"""What is set aside before a sheet's tables are looked for: what the user marked, and what its sender hid."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from experience.findings import Finding, Rule

from .account import SKIPPED, Ledger, Reason
from .layout import RowPlan
from .schema import Options, Reading
from .sheet import Sheet, column_of

HIDDEN = Reason(SKIPPED, "hidden or filtered out", grave=True)
STRUCK = Reason(SKIPPED, "struck through", grave=True)
BY_HAND = Reason(SKIPPED, "skipped by staff")
MOST_REMEMBERED = 200
CELL = re.compile(r"([A-Z]{1,3})([1-9]\d{0,7})")


def typed_over(reading: Reading, sheet: Sheet) -> Sheet:
    if not (typed := reading.options.cells.get(sheet.name)):
        return sheet
    sheet = replace(sheet, cells=sheet.cells.copy())
    for reference, text in typed.items():
        named = CELL.fullmatch(reference)
        row, column = (int(named[2]), column_of(named[1])) if named else (0, 0)
        if row not in sheet.cells.index or column not in sheet.cells:
            message = (
                f"Cell {reference} is outside the rows and columns that hold anything. Remove that mend."
            )
            reading.say(Finding(Rule.BAD_VALUE, message, sheet.name))
            continue
        was, sheet.cells.loc[row, column] = sheet.cells.at[row, column], text
        if sheet.typed is not None:
            sheet.typed.loc[row, column] = False
        for places in (sheet.struck, *sheet.doubts.values()):
            places.discard((row, column))
        message = f"Staff typed “{text}” over “{was[:100]}” in cell {reference}."
        reading.say(Finding(Rule.ADJUSTED, message, sheet.name, row))
    return replace(sheet)


def marks_for(sheet: Sheet, options: Options) -> dict[int, str]:
    marks: dict[int, str] = {}
    for mark, cells in options.rows_like:
        alike = np.ones(len(sheet.cells), bool)
        for column, text in cells.items():
            alike &= (sheet.cells[int(column)] == text).to_numpy() if int(column) in sheet.cells else False
        marks |= dict.fromkeys(sheet.cells.index[alike].tolist(), mark)
    marks |= {int(row): mark for row, mark in options.rows.get(sheet.name, {}).items()}
    return {row: mark for row, mark in marks.items() if row in sheet.cells.index}


def set_aside(ledger: Ledger, marks: dict[int, str], options: Options) -> pd.Index:
    """Gives the rows that remain."""
    sheet = ledger.sheet
    aside = {BY_HAND: {row for row, mark in marks.items() if mark == "skip"}}
    if not options.hidden:
        struck = Counter(row for row, _ in sheet.struck)
        aside[HIDDEN] = sheet.hidden_rows - set(marks)
        aside[STRUCK] = {row for row, cells in struck.items() if cells > len(sheet.row(row)) / 2} - set(marks)
    rows = sheet.cells.index
    for reason, numbers in aside.items():
        if numbers:
            own = rows.isin(numbers)
            ledger.enter(reason, rows[own])
            rows = rows[~own]
    return rows


def rows_like(plan: RowPlan, reading: Reading) -> list[tuple[str, dict[str, str]]]:
    """Next year's file has other row numbers and figures, so a row is known by its words and its code."""
    sheet, found = plan.ledger.sheet, []
    anchors = {column.index for one in plan.layouts if (column := one.column(reading.schema.anchor))}
    for row, mark in islice(plan.marks.items(), MOST_REMEMBERED):
        cells = sheet.row(row)
        words = {at: text for at, text in cells.items() if not sheet.figures.at[row, at] or at in anchors}
        like = (mark, {str(at): text for at, text in words.items()})
        # Words that other rows share would mark those too.
        if words and all(plan.marks.get(one) == mark for one in marks_for(sheet, Options(rows_like=[like]))):
            found += [like] if like not in found else []
    return found
