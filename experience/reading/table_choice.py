"""Which of a file's tables are the one that was asked for."""

from dataclasses import replace

import pandas as pd

from experience.findings import Finding, Rule
from ratecouncil.formats import some

from .account import SKIPPED, Reason
from .columns import mapped_columns
from .layout import Layout, RowPlan
from .schema import IGNORE, Options, Reading, Schema
from .title_fields import draw
from .titles import joined

HIDDEN_COLUMN = Reason(SKIPPED, "hidden", "columns", grave=True)
NO_TABLE = Reason(SKIPPED, "no heading there is understood", "sheet")
MOST_REASONS = 100


def missing_fields(layout: Layout, schema: Schema, options: Options) -> list[str]:
    present = layout.fields | set(options.given) | set(layout.drawn)
    present |= {"carrier"} if "naic" in present else set()
    for column in layout.columns:
        if column.across and column.field != IGNORE:
            present |= {column.along, options.unpivot}
    firsts = [group[0] for group in schema.one_of]
    needed = [field.name for field in schema.fields if field.required or field.name in firsts]
    return [name for name in needed if not present & schema.alternatives(name)]


def choose(reading: Reading, plans: list[RowPlan]) -> list[Layout]:
    """The others are entered as skipped."""
    schema, options = reading.schema, reading.options
    layouts = [layout for plan in plans for layout in plan.layouts]
    for layout in layouts:
        _hide_columns(layout, options)
        draw(layout, schema, options)
    if not layouts:
        return []
    layouts_with_rows = [layout for layout in layouts if len(layout.rows)] or layouts
    whole = [layout for layout in layouts_with_rows if not missing_fields(layout, schema, options)]
    pool = [layout for layout in whole if layout.heading.sure] or whole
    best = (
        max(pool, key=lambda one: len(one.rows))
        if pool
        else max(layouts_with_rows, key=lambda one: (len(one.fields), len(one.rows)))
    )
    chosen = [layout for layout in pool if _alike(layout, best, options)] or [best]
    marked = {id(plan.ledger): plan.marks for plan in plans}
    used = [
        layout
        for layout in layouts
        if any(layout is one for one in chosen)
        or (layout.heading.names == best.heading.names and bool(best.heading.names))
        or marked[id(layout.ledger)].get(layout.row or 0) == "heading"
    ]
    made: list[Layout] = []
    nearest = used[0]
    for plan in plans:
        own = [layout for layout in used if layout.ledger is plan.ledger]
        made += _stack(reading, plan, plan.headless, own[0]) if own else []
        for layout in plan.layouts:
            if any(layout is one for one in own):
                made.append(nearest := layout)
            elif stacked := _stack(reading, plan, layout.rows, nearest):
                made += stacked
            else:
                _pass_over(reading, layout, beside=bool(own))
        if not any(layout.ledger is plan.ledger for layout in made):
            lacking = [missing_fields(one, schema, options) for one in plan.layouts if one.heading.sure]
            plan.ledger.pass_over(
                Reason(SKIPPED, f"the table there {_fault(lacking[0])}", "sheet", grave=True)
                if lacking
                else NO_TABLE
            )
    return made


def _hide_columns(layout: Layout, options: Options) -> None:
    for column in layout.columns:
        if column.index in layout.sheet.hidden_columns and not (options.hidden or column.chosen):
            column.field = IGNORE
            layout.ledger.enter(HIDDEN_COLUMN, layout.rows, [column.index], [column.place])


def _alike(one: Layout, other: Layout, options: Options) -> bool:
    """A letter means one column only among tables that are headed alike."""

    def lettered(layout: Layout) -> list[str]:
        columns = (
            c
            for name in options.mapping
            for c in mapped_columns(layout.columns, name)
            if c.read and c.letter == name.upper().lstrip("$")
        )
        return [column.heading for column in columns]

    same = one.heading.names == other.heading.names
    return same or (one.heading.sure and (one.ledger is other.ledger or lettered(one) == lettered(other)))


def _stack(reading: Reading, plan: RowPlan, rows: pd.Index, under: Layout) -> list[Layout]:
    """Rows with no heading of their own are read under another, if the user says so and they fit it."""
    sheet, options = plan.ledger.sheet, reading.options
    if not options.stacked:
        rows = rows[[plan.marks.get(row) == "read" for row in rows]] if plan.marks else rows[:0]
    anchor = under.column(reading.schema.anchor)
    if not len(rows) or not anchor or anchor.index not in sheet.cells:
        return []
    filled = sheet.filled.loc[rows]
    outside = [
        at
        for at in sheet.cells
        if at not in under.heading.names and at not in {c.index for c in under.columns}
    ]
    fits = filled[anchor.index] & ~filled[outside].any(axis=1) & (filled.sum(axis=1) > 1)
    if fits.mean() <= 0.5:
        return []
    layout = replace(
        under,
        ledger=plan.ledger,
        heading=replace(under.heading, rows=[]),
        columns=[
            replace(column, sheet=sheet.name) for column in under.columns if column.index in sheet.cells
        ],
        rows=rows,
        heading_ends=[],
        titles=[(row, joined(sheet.row(row).values())) for row in plan.titles],
        drawn={},
    )
    draw(layout, reading.schema, options)
    where = f"sheet {under.sheet.name}, " if under.sheet is not sheet else ""
    message = (
        f"From here, {len(rows):,} row{'s are' if len(rows) > 1 else ' is'} read under the heading in"
        f" {where}row {under.row}."
    )
    reading.say(Finding(Rule.READ_AS, message, sheet.name, int(rows[0])))
    return [layout]


def _fault(lacking: list[str]) -> str:
    return f"has no column for {some(lacking)}" if lacking else "is laid out unlike the one that is read"


def _pass_over(reading: Reading, layout: Layout, *, beside: bool) -> None:
    """`beside` a table that is read, on the same sheet."""
    ledger, lacking = layout.ledger, missing_fields(layout, reading.schema, reading.options)
    if layout.heading.sure or beside:
        reading.other_columns += layout.columns
    where = f" in row {layout.row}" if len(ledger.reasons) < MOST_REASONS else ""
    reason = Reason(SKIPPED, f"the heading{where} {_fault(lacking)}", grave=True)
    ledger.enter(reason, layout.rows, [column.index for column in layout.columns])
