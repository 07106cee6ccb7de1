"""The one reader behind every upload, `check_file` and the revision folder.

It is built around an account: every cell that holds anything is entered as read, heading, title, total
or skipped, and what is skipped is reported.
"""

import re

import pandas as pd
import pyarrow as pa

from experience.findings import Finding, Rule, UnreadableError, by_cause, errors
from ratecouncil.formats import some

from . import mends, personal
from .account import SKIPPED, Ledger, Reason, sheets_finding
from .agreement import check_parts
from .columns import mapped_columns
from .delimited import read_delimited
from .grid import MOST_SHEETS, grid_of
from .layout import Layout, RowPlan, lay_out
from .limits import check_limit
from .parsing import completed, constant, parse
from .questions import question_layout
from .rows import check_long_rows, data_rows
from .schema import Entry, Options, Reading, Schema
from .sheet import Sheet
from .table_choice import choose
from .titles import APART, LABELLED, joined
from .units import touches_units
from .workbooks import SIGNATURES, read_workbook

_BLANK: dict[str, pd.DataFrame] = {}
NOTES = re.compile(r"(?i)note|read ?me|cover|instruction|about|legend")
HIDDEN_SHEET = Reason(SKIPPED, "hidden", "sheet")
OTHER_SHEET = Reason(SKIPPED, "not chosen", "sheet")


def read_table(data: bytes, schema: Schema, options: Options | None = None) -> Reading:
    """Never raises for bad input: a reading that is `refused` says why in its findings.

    It sets no limit on time or memory. For a file from outside, use `apart.read_in_subprocess`.
    """
    reading = Reading(schema, options or Options())
    try:
        parts = _read_sheets(reading, _sheets(data, reading.options))
    except UnreadableError as error:
        reading.findings = personal.in_broken_text(data, schema) or [error.finding]
        return reading
    # The cells as text are the larger part of a large file's memory, and are done with.
    pa.default_memory_pool().release_unused()
    parts = [completed(reading, rows) for rows in parts]
    # Where each table needs finishing, a wrong total has kept them all from it.
    if any(finding.rule != Rule.TOTALS or schema.finish_table for finding in errors(reading.findings)):
        return reading
    reading.rows = pd.concat(parts, ignore_index=True) if parts else _blank_rows(reading)
    if reading.rows.empty and not reading.options.strict:
        reading.findings.append(Finding(Rule.UNREADABLE, "No row of the file is read."))
        return reading
    if "report" in reading.rows:
        reading.rows = reading.rows.astype({"report": "int64", "policy_year": "int64"})
    titled = reading.numbers.pop("", "")
    if titled and "carrier" in reading.rows and reading.rows["carrier"].nunique() == 1:
        reading.numbers[reading.rows["carrier"].iloc[0]] = titled
    if "naic" in reading.rows:
        numbered = reading.rows[reading.rows["naic"].fillna("") != ""].drop_duplicates("carrier")
        reading.numbers |= dict(zip(numbered["carrier"], numbered["naic"], strict=True))
    if schema.finish:
        schema.finish(reading)
    reading.rows = reading.rows[[*schema.columns, "sheet", "row"]]
    check_repeats(reading)
    reading.complete = True
    return reading


def _sheets(data: bytes, options: Options) -> list[Sheet]:
    check_limit("bytes", len(data))
    if data.startswith(SIGNATURES):
        return read_workbook(data)
    return [read_delimited(data, options)]


def _read_sheets(reading: Reading, sheets: list[Sheet]) -> list[pd.DataFrame]:
    # A folder's own tables refuse any column that they do not know.
    own = reading.options.strict and "carrier" not in reading.schema
    if not own and (found := personal.find_personal(sheets, reading.schema)):
        reading.findings += found
        return []
    reading.sheets = [sheet.name for sheet in sheets if sheet.name]
    chosen = reading.options.sheet
    if chosen and chosen.casefold() not in map(str.casefold, reading.sheets):
        raise UnreadableError(
            f"There is no sheet “{chosen}”. The sheets are: {some(reading.sheets, 60) or 'none'}."
        )
    ledgers = [Ledger(mends.typed_over(reading, sheet)) for sheet in sheets if len(sheet.cells)]
    if not ledgers and not reading.options.strict:
        raise UnreadableError("The file is empty.")
    plans = [plan for ledger in ledgers if (plan := _plan(reading, ledger, ledgers))]
    layouts = choose(reading, plans)
    _question(reading, ledgers, plans, layouts)
    settled = not reading.refused
    texts = [(layout, *data_rows(reading, layout)) for layout in layouts]
    parts = [part for table in texts if settled for part in parse(reading, *table)]
    if settled and not reading.refused:
        check_parts(reading, parts)
    tables = [part.rows for part in parts]
    if (finish := reading.schema.finish_table) and not reading.refused:
        each = ((layout, [part.rows for part in parts if part.layout is layout]) for layout in layouts)
        tables = [
            finish(reading, layout, pd.concat(rows, ignore_index=True)) for layout, rows in each if rows
        ]
    _close(reading, ledgers, plans, layouts)
    return tables


def _plan(reading: Reading, ledger: Ledger, every: list[Ledger]) -> RowPlan | None:
    options, sheet = reading.options, ledger.sheet
    if sheet.name in options.skipped_sheets or options.sheet.casefold() not in ("", sheet.name.casefold()):
        ledger.pass_over(OTHER_SHEET)
    elif sheet.hidden and not (options.hidden or options.sheet or all(one.sheet.hidden for one in every)):
        ledger.pass_over(HIDDEN_SHEET)
    else:
        marks = mends.marks_for(sheet, options)
        if len(rows := mends.set_aside(ledger, marks, options)):
            return lay_out(ledger, rows, marks, reading.schema, options)
    return None


def _question(reading: Reading, ledgers: list[Ledger], plans: list[RowPlan], layouts: list[Layout]) -> None:
    options = reading.options
    statements = reading.units_said = [] if options.strict else _statements(ledgers, plans, layouts)
    for layout in layouts:
        reading.columns += layout.columns
        for note in layout.sheet.notes:
            reading.say(Finding(Rule.READ_AS, note))
        before = len(reading.findings)
        check_long_rows(reading, layout)
        if len(reading.findings) > before:
            # What spilled past the headings is part of that fault, and is no column.
            layout.columns = [
                column for column in layout.columns if column.index <= max(layout.heading.names)
            ]
        question_layout(reading, layout, statements)
    for reference in () if options.ask else options.mapping:
        if layouts and not mapped_columns(reading.columns, reference):
            headings = ", ".join(column.place for column in layouts[0].columns)
            reading.say(
                Finding(Rule.MISSING_COLUMN, f"No column is “{reference}”. The columns are {headings}.")
            )
    titles = [joined(plan.ledger.sheet.row(row).values()) for plan in plans for row in plan.titles[:20]]
    for kind in ("naic", "carrier"):
        reading.senders += [
            text for column in reading.columns if column.field == kind for text in column.sample[:1]
        ]
        reading.senders += [
            said[1].strip() for text in titles if (said := re.search(LABELLED[kind], text, re.I))
        ]
    if len(numbers := {said[1] for text in titles if (said := re.search(LABELLED["naic"], text, re.I))}) == 1:
        reading.numbers[""] = numbers.pop()
    reading.senders += [column.sample[0] for column in reading.columns if column.sample and not column.read]
    reading.senders += [piece for text in titles for piece in text.split(APART)]


def _statements(ledgers: list[Ledger], plans: list[RowPlan], layouts: list[Layout]) -> list[str]:
    """Words about units: in titles, tabs and comments, and anywhere on a sheet that has no table."""
    found = []
    for sheet in (ledger.sheet for ledger in ledgers):
        found += [sheet.name, *sheet.comments]
        if all(layout.sheet is not sheet for layout in layouts) and not any(
            layout.heading.sure for plan in plans for layout in plan.layouts if layout.sheet is sheet
        ):
            texts = (text for texts in sheet.texts.values() for text in texts.head(2000))
            # A sheet of many figures speaks of its own.
            found += texts if sheet.figures.sum().sum() < 50 or NOTES.search(sheet.name) else []
    read = {id(layout.ledger) for layout in layouts}
    found += [
        joined(p.ledger.sheet.row(row).values()).replace(APART, " ")
        for p in plans
        if id(p.ledger) in read
        for row in p.titles
    ]
    return [text for text in dict.fromkeys(found) if touches_units(text)]


def _close(reading: Reading, ledgers: list[Ledger], plans: list[RowPlan], layouts: list[Layout]) -> None:
    """Draws up the account, and reports what was skipped."""
    # Until its questions are answered, a table's unknown columns are not yet lost.
    asked = {Rule.UNKNOWN_COLUMN, Rule.MISSING_COLUMN, Rule.BAD_ROW} & {one.rule for one in reading.findings}
    sheets: dict[Reason, list[Entry]] = {}
    for ledger in ledgers:
        for reason, entry in ledger.entries():
            reading.account.append(entry)
            if reason.extent == "sheet":
                sheets.setdefault(reason, []).append(entry)
            elif reason.taken == SKIPPED and not (asked and reason.extent == "columns" and not reason.grave):
                reading.findings.append(ledger.finding(reason, entry))
    reading.findings += [sheets_finding(*each) for each in sheets.items()]
    if not layouts and ledgers:
        reading.findings.append(Finding(Rule.UNREADABLE, "Every sheet and row is hidden or skipped."))
    for ledger in ledgers[:MOST_SHEETS]:
        labels: dict[int, dict[int, str]] = {}
        for layout in (one for one in layouts if one.ledger is ledger):
            for row in layout.heading_ends:
                labels.setdefault(row, {}).update({c.index: c.field for c in layout.columns if c.read})
        marks = mends.marks_for(ledger.sheet, reading.options)
        wanted = {one.row for one in reading.findings if one.row and one.sheet == ledger.sheet.name}
        grid = grid_of(ledger, wanted | set(marks), labels, len(ledgers))
        reading.grids.append(grid | {"marks": {str(row): mark for row, mark in marks.items()}})
    reading.findings = by_cause(reading.findings)
    reading.rows_like = [like for plan in plans for like in mends.rows_like(plan, reading)]


def blank_table(schema: Schema) -> pd.DataFrame:
    return read_table(b"", schema, Options(strict=True)).rows[schema.columns]


def _blank_rows(reading: Reading) -> pd.DataFrame:
    """Made once for each schema, since a folder lacks most of its tables."""
    key = repr(reading.schema.fields)
    if key not in _BLANK:
        bare = Reading(reading.schema, Options())
        columns = {field.name: constant(bare, field, pd.RangeIndex(0)) for field in bare.schema.fields}
        _BLANK[key] = pd.DataFrame(columns).assign(sheet="", row=0)
    return _BLANK[key].copy()


def check_repeats(reading: Reading) -> None:
    key, rows = list(reading.schema.key), reading.rows
    if not key:
        return
    keys = rows[key]
    if "carrier" in key:
        number, names = pd.factorize(keys["carrier"])
        keys = keys.assign(carrier=pd.factorize(names.str.lower())[0][number])
    repeated = keys.duplicated()
    if repeated.any():
        first = rows[["sheet", "row"]].groupby([keys[name] for name in key], dropna=False).transform("first")
        # A call's row has one kind of year.
        key = [name for name in key if name not in reading.schema.years or rows[name].notna().any()]
        what = "card" if reading.schema.name == "cards" else "row"
        reading.flag(
            rows.join(first.add_suffix("_first"))[repeated],
            Rule.REPEATED,
            reading.schema.anchor,
            lambda row: (
                f"Repeated {what}: {row[reading.schema.anchor]} is also in "
                f"{Finding(Rule.REPEATED, '', row['sheet_first'], row['row_first']).place}, "
                f"with the same {', '.join(key)}."
            ),
        )
