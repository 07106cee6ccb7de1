"""Rows that are not data: repeated headings, remarks and totals."""

import re

import numpy as np
import pandas as pd

from experience.findings import Finding, Rule

from .layout import FIGURE, Layout, states_units
from .schema import FIGURE_TYPES, MOST_FINDINGS, Column, Reading

TOTAL = r"(?i)\b(?:sub-?)?totals?\b|^sum\b|^all(?: classes)?$"
MOST_TOTALS = 5000


def drop_decoration(reading: Reading, layout: Layout, columns: list[Column]) -> pd.DataFrame:
    """The body without repeated titles and headings, numbered columns and lone remarks."""
    body = layout.body
    drop = np.zeros(len(body), bool)
    numbering = [f"({n})" for n in range(1, body.shape[1] + 1)]
    if len(body) and (first := [cell for cell in body.iloc[0] if cell]) == numbering[: len(first)]:
        drop[0] = len(first) > 1
    for repeated in [*layout.titles, *layout.headings]:
        place = next(index for index, cell in enumerate(repeated) if cell)
        same = np.flatnonzero(body[place] == repeated[place])
        drop[same[(body.iloc[same] == repeated).all(axis=1)]] = True
    filled = sum((body[index] != "").to_numpy(dtype="int16") for index in body)
    anchor = next((c.index for c in columns if c.field == reading.schema.anchor), None)
    last = max(np.flatnonzero(filled > 1), default=-1)
    for position in np.flatnonzero((filled == 1) & ~drop)[:MOST_FINDINGS]:
        cells = body.iloc[position]
        index, text = next(iter(cells[cells != ""].items()))
        prose = " " in text and (len(text) > 20 or not text[0].isdigit())
        if re.fullmatch(FIGURE, text) or (index == anchor and not prose) or body.shape[1] == 1:
            continue
        drop[position] = True
        unsettled = states_units(text) and not reading.options.scales
        rule = Rule.AMBIGUOUS if unsettled else Rule.READ_AS if position > last else Rule.NOT_READ
        advice = "Set the columns' units (--units FIELD=1000)." if unsettled else "It is not read."
        message = f"“{text[:80]}” stands alone in its row. {advice}"
        reading.findings.append(Finding(rule, message, columns[0].sheet, int(body.index[position])))
    return body[~drop] if drop.any() else body


def total_rows(reading: Reading, body: pd.DataFrame, columns: list[Column]) -> pd.Series:
    """Rows that say "total" where a true row has its class or year."""
    schema = reading.schema
    anchor = next((c.index for c in columns if c.field == schema.anchor), None)
    found = pd.Series(False, body.index)
    if anchor is None or not any(field.type in FIGURE_TYPES for field in schema.fields):
        return found
    doubtful = body[(body[anchor] == "") | body[anchor].str.contains(TOTAL)]
    kind = [c.index for c in columns if c.field == "kind"]
    for index in doubtful.columns.difference(kind):
        found.loc[doubtful.index[doubtful[index].str.contains(TOTAL)]] = True
    return found


def check_totals(reading: Reading, rows: pd.DataFrame, totals: pd.DataFrame, slack: int) -> None:
    """A total may cover the sheet, all above it, all since an earlier total, or its own keys.

    `slack` is the number of cells that were rounded to the cent.
    """
    schema = reading.schema
    summed = [name for name in totals if name in _summable(reading) and totals[name].notna().any()]
    if not summed:
        return
    if "kind" in rows:
        rows = rows[rows["kind"] != "total"]
    figures = rows[summed].astype("float64").fillna(0).to_numpy().astype("int64")
    running = np.vstack([np.zeros(len(summed), "int64"), figures.cumsum(axis=0)])
    ends = np.searchsorted(rows["row"], totals["row"])
    keys = [name for name in schema.key if name in totals and name != schema.anchor]
    for number, total in enumerate(totals.head(MOST_TOTALS).to_dict("records")):
        stated = np.array([np.nan if pd.isna(total[name]) else total[name] for name in summed])
        since = running[ends[number]] - running[[*ends[:number][::-1], 0]]
        sums = np.vstack([since[since.any(axis=1)], running[-1]])
        wrong = np.abs(sums - stated) > slack
        if wrong.any(axis=1).all():
            own = np.ones(len(rows), bool)
            for name in keys:
                alike = (rows[name] == total[name]).fillna(False).to_numpy(dtype=bool)
                own &= alike if alike.any() else True
            sums = np.vstack([sums, figures[own].sum(axis=0)])
            wrong = np.abs(sums - stated) > slack
        nearest = wrong.sum(axis=1).argmin()
        for place in np.flatnonzero(wrong[nearest]):
            name = summed[place]
            unit, digits = (100, 2) if schema[name].type == "money" else (1, 0)
            message = (
                f"The total is {stated[place] / unit:,.{digits}f}, but the rows add to "
                f"{sums[nearest, place] / unit:,.{digits}f}."
            )
            column = reading.place_of(total["sheet"], name)
            reading.findings.append(Finding(Rule.TOTALS, message, total["sheet"], total["row"], column))


def _summable(reading: Reading) -> set[str]:
    fields = reading.schema.fields
    return {f.name for f in fields if f.type in ("money", "count")} - {"report", "average_wage"}
