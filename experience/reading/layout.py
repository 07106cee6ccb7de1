"""Where a sheet's headings are, and which field each column holds."""

import re
from dataclasses import dataclass

import pandas as pd

from experience.findings import Finding, Rule

from .headings import PERSONAL, recognise, same_heading, units
from .schema import IGNORE, Column, Options, Schema
from .sheet import Sheet, letter

SEARCHED_ROWS = 60
FIGURE = r"[-+($€£ ]*\d[\d.,' ]*[-)% ]*"


@dataclass
class Layout:
    columns: list[Column]
    titles: list[list[str]]
    headings: list[list[str]]
    body: pd.DataFrame

    @property
    def fields(self) -> set[str]:
        return {column.field for column in self.columns} - {"", IGNORE}


def lay_out(sheet: Sheet, schema: Schema, options: Options) -> Layout:
    top: list[list[str]] = sheet.cells.head(SEARCHED_ROWS).to_numpy().tolist()
    start, end = (0, 1) if options.strict else _heading_rows(top, schema, options)
    names = _names(top[start:end], sheet.cells.shape[1], schema, options)
    body = sheet.cells.iloc[end:]
    columns = []
    for index, heading in enumerate(names):
        filled = body[index].head(2000)
        sample = tuple(filled[filled != ""].head(3))
        if heading or sample or (body[index] != "").any():
            columns.append(Column(sheet.name, index, letter(index), heading, sample=sample))
    for column in columns:
        if options.strict:
            column.field = column.heading if column.heading in schema.columns else ""
        else:
            column.field = recognise(column.heading, schema)
    _apply_mapping(columns, options)
    for column in columns:
        if column.field not in ("", IGNORE) and schema[column.field].type == "money":
            column.scale = options.scales.get(column.field) or units(column.heading)[1]
    return Layout(columns, top[:start], top[start:end], body)


def _worded(row: list[str]) -> bool:
    return not any(re.fullmatch(FIGURE, cell) for cell in row)


def _known(heading: str, schema: Schema, options: Options) -> bool:
    return bool(recognise(heading, schema)) or any(same_heading(heading, h) for h in options.mapping)


def _heading_rows(top: list[list[str]], schema: Schema, options: Options) -> tuple[int, int]:
    """The run of up to three rows in which most columns are recognised."""
    best, span = (0, 0), None
    for start in range(len(top)):
        for end in range(start + 1, min(start + 3, len(top)) + 1):
            rows = top[start:end]
            if end - start > 1 and not all(map(_worded, rows)):
                break
            names = _names(rows, len(rows[0]), schema, options)
            known = [i for i, name in enumerate(names) if name and _known(name, schema, options)]
            # Each outer row must be part of some heading, or it is a title or a row of data.
            headed = all(any(row[i] for i in known) for row in (rows[0], rows[-1]))
            if headed and (len(known), end - start) > best:
                best, span = (len(known), end - start), (start, end)
    if span is None or (best[0] < 2 and sum(map(bool, top[span[0]])) < 2 and len(top[0]) > 1):
        # Nothing is recognised: the row above the first figures, so that the user can map it.
        first = next((i for i, row in enumerate(top) if sum(map(bool, row)) > 1 and not _worded(row)), 1)
        return max(first - 1, 0), first
    return span


def _names(rows: list[list[str]], width: int, schema: Schema, options: Options) -> list[str]:
    """Each column's heading. A heading over several columns is written only above the first."""
    names = []
    above = [""] * len(rows)
    for index in range(width):
        own = [" ".join(row[index].split()) for row in rows]
        for level, cell in enumerate(own[:-1]):
            if cell:
                above[level:] = [cell] + [""] * (len(rows) - level - 1)
        plain = " ".join(filter(None, own))
        spanned = " ".join(filter(None, [*above[:-1], *own[-1:]]))
        use_span = own and own[-1] and spanned != plain and _known(spanned, schema, options)
        names.append(spanned if use_span else plain)
    return names


def mapped_columns(columns: list[Column], reference: str) -> list[Column]:
    """The columns that a user means by a heading or a letter. `$B` is always the letter."""
    by_heading = [column for column in columns if same_heading(column.heading, reference)]
    if by_heading and not re.fullmatch(r"\$[A-Z]+", reference):
        return by_heading
    return [column for column in columns if column.letter == reference.upper().removeprefix("$")]


def _apply_mapping(columns: list[Column], options: Options) -> None:
    chosen = {
        column.index: name
        for reference, name in options.mapping.items()
        for column in mapped_columns(columns, reference)
    }
    for column in columns:
        if column.index in chosen:
            column.field = chosen[column.index]
        elif column.field in chosen.values():
            column.field = IGNORE


def missing_fields(layout: Layout, schema: Schema, options: Options) -> list[str]:
    present = layout.fields | set(options.given)
    return [field.name for field in schema.fields if field.required and field.name not in present]


def question_layout(layout: Layout, sheet: Sheet, schema: Schema, options: Options) -> list[Finding]:
    """What must be settled before the rows can be read."""
    row = int(sheet.cells.index[len(layout.titles)])
    findings = []

    def find(rule: Rule, message: str, column: str = "") -> None:
        findings.append(Finding(rule, message, sheet.name, row, column))

    for name in missing_fields(layout, schema, options):
        advice = "" if options.strict else f" Say which column holds it (--map {name}=COLUMN)."
        find(Rule.MISSING_COLUMN, f"No column is headed {name}.{advice}")
    for name in sorted(layout.fields):
        rivals = [column for column in layout.columns if column.field == name]
        exact = [column for column in rivals if same_heading(column.heading, name)]
        if len(rivals) > 1 and schema.loose and len(exact) == 1:
            for column in rivals:
                column.field = name if column is exact[0] else ""
        elif len(rivals) > 1:
            places = " and ".join(column.place for column in rivals)
            find(Rule.AMBIGUOUS, f"Columns {places} could each be {name}. Choose one (--map {name}=COLUMN).")
    unread = []
    for column in layout.columns:
        cells = layout.body[column.index]
        if (
            schema.name == "cases"
            and PERSONAL.search(column.heading)
            and not recognise(column.heading, schema)
        ):
            column.sample = ()
            message = "Remove claimants' names and details, and upload again. This file is not kept."
            find(Rule.PERSONAL, message, column.place)
        elif column.field:
            continue
        elif options.strict and column.heading:
            known = ", ".join(schema.columns)
            find(Rule.UNKNOWN_COLUMN, f"Unknown column. The columns are {known}.", column.place)
        elif options.strict or (not schema.loose and cells.str.fullmatch(FIGURE).any()):
            first = int(cells.index[cells != ""][0])
            what = "a heading that is not understood" if column.heading else "no heading"
            advice = (
                "" if options.strict else f" Say what it is, or ignore it (--map ignore={column.letter})."
            )
            message = f"This column has {what}, but holds figures (see row {first}).{advice}"
            find(Rule.UNKNOWN_COLUMN, message, column.place)
        else:
            unread.append(column.place)
    if unread:
        find(Rule.READ_AS, f"Columns not used: {', '.join(unread)}.")
    money = [c for c in layout.columns if c.field in layout.fields and schema[c.field].type == "money"]
    for column in money:
        if column.scale != 1:
            find(Rule.READ_AS, f"Read in units of ${column.scale:,}.", column.place)
    stated = [cell for title in layout.titles for cell in title if states_units(cell)]
    if stated and money and not options.scales and all(column.scale == 1 for column in money):
        find(
            Rule.AMBIGUOUS,
            f"A title says “{stated[0]}”, but not of which columns. Set their units (--units FIELD=1000).",
        )
    return findings


def states_units(text: str) -> bool:
    return units(re.sub(r"\d+:\d\d(:\d\d)?", "", text))[1] != 1
