"""The one reader behind every upload, `check_file` and the revision folder."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from experience.findings import Finding, Rule, UnreadableError, errors

from .conventions import settle_mark, settle_order
from .delimited import read_delimited
from .layout import FIGURE, Layout, lay_out, mapped_columns, missing_fields, question_layout
from .limits import check_limit
from .schema import FIGURE_TYPES, IGNORE, MOST_FINDINGS, Column, Field, Options, Reading, Schema
from .sheet import Sheet
from .totals import check_totals, drop_decoration, total_rows
from .values import Parser
from .workbooks import SIGNATURES, read_workbook

_BLANK: dict[str, pd.DataFrame] = {}


def read_table(data: bytes, schema: Schema, options: Options | None = None) -> Reading:
    """Never raises for bad input: a reading that is `refused` says why in its findings."""
    reading = Reading(schema, options or Options())
    try:
        tables = _tables(reading, _sheets(data, reading.options))
    except UnreadableError as error:
        reading.findings.append(error.finding)
        return reading
    if reading.refused:
        return reading
    parts = [_read_sheet(reading, sheet, layout) for sheet, layout in tables]
    # The cells as text are the larger part of a large file's memory, and are done with.
    del tables
    pa.default_memory_pool().release_unused()
    if any(finding.rule != Rule.TOTALS for finding in errors(reading.findings)):
        return reading
    reading.rows = pd.concat(parts, ignore_index=True) if parts else _blank_rows(reading)
    if reading.rows.empty and not reading.options.strict:
        reading.findings.append(Finding(Rule.UNREADABLE, "The file has headings but no rows."))
        return reading
    if "report" in reading.rows:
        reading.rows = reading.rows.astype({"report": "int64", "policy_year": "int64"})
    if schema.finish:
        schema.finish(reading)
    reading.rows = reading.rows[[*schema.columns, "sheet", "row"]]
    _check_repeats(reading)
    reading.complete = True
    return reading


def _sheets(data: bytes, options: Options) -> list[Sheet]:
    check_limit("bytes", len(data))
    if data.startswith(SIGNATURES):
        return read_workbook(data)
    return [read_delimited(data, "utf-8" if options.strict else options.encoding)]


def _tables(reading: Reading, sheets: list[Sheet]) -> list[tuple[Sheet, Layout]]:
    """The sheets that hold the table, with every question about their columns raised."""
    schema, options = reading.schema, reading.options
    reading.sheets = [sheet.name for sheet in sheets if sheet.name]
    if options.sheet:
        sheets = [sheet for sheet in sheets if sheet.name.casefold() == options.sheet.casefold()]
        if not sheets:
            names = ", ".join(reading.sheets) or "none"
            raise UnreadableError(f"There is no sheet “{options.sheet}”. The sheets are: {names}.")
    laid = [(sheet, lay_out(sheet, schema, options)) for sheet in sheets if len(sheet.cells)]
    if not laid:
        if options.strict:
            return []
        raise UnreadableError("The file is empty.")
    shown = [pair for pair in laid if not pair[0].hidden] or laid
    tables = [pair for pair in shown if not missing_fields(pair[1], schema, options)]
    tables = tables or [max(shown, key=lambda pair: len(pair[1].fields))]
    if schema.loose or options.mapping:
        # A letter means one column only among sheets that are laid out alike.
        largest = max(tables, key=lambda pair: len(pair[1].body))[1]
        tables = [pair for pair in tables if _alike(pair[1], largest, options)]
    used = [sheet.name for sheet, _ in tables]
    for sheet, layout in laid:
        if sheet.name in used:
            reading.columns += layout.columns
            reading.findings += [Finding(Rule.READ_AS, note) for note in sheet.notes]
            reading.findings += question_layout(layout, sheet, schema, options)
            _check_split_figures(reading, sheet, layout)
        else:
            figures = sum(int(sheet.cells[c].str.fullmatch(FIGURE).sum()) for c in sheet.cells)
            rule = Rule.NOT_READ if figures > 2 and not schema.loose else Rule.READ_AS
            lacking = ", ".join(missing_fields(layout, schema, options))
            why = "is hidden" if sheet.hidden else f"lacks {lacking}" if lacking else "has other columns"
            reading.findings.append(Finding(rule, f"This sheet {why}, and is not read.", sheet.name))
    for reference in options.mapping:
        if not any(mapped_columns(layout.columns, reference) for _, layout in tables):
            headings = ", ".join(column.place for column in tables[0][1].columns)
            message = f"No column is “{reference}”. The columns are {headings}."
            reading.findings.append(Finding(Rule.MISSING_COLUMN, message))
    if len(tables) > 1 and (from_form := [name for name in options.given if not reading.has(name)]):
        message = f"Sheets {', '.join(used)} all take the form's {', '.join(from_form)}."
        reading.findings.append(Finding(Rule.NOT_READ, f"{message} If they differ, read one at a time."))
    return tables


def _alike(one: Layout, other: Layout, options: Options) -> bool:
    def mapped(layout: Layout) -> list[list[str]]:
        return [[c.heading for c in mapped_columns(layout.columns, name)] for name in options.mapping]

    return mapped(one) == mapped(other)


def _read_sheet(reading: Reading, sheet: Sheet, layout: Layout) -> pd.DataFrame:
    schema, options = reading.schema, reading.options
    columns = [column for column in layout.columns if column.field not in ("", IGNORE)]
    body, is_total = layout.body, pd.Series(False, layout.body.index)
    if not options.strict:
        body = _unmerged(drop_decoration(reading, layout, columns), sheet, columns, schema)
        is_total = total_rows(reading, body, columns)
    _check_widths(reading, sheet, body.index[~is_total], columns)
    before = len(reading.findings)
    mark = settle_mark(reading, sheet, body, columns)
    order = settle_order(reading, body, columns)
    if errors(reading.findings[before:]):
        return pd.DataFrame()

    def read(cells: pd.DataFrame, *, totals: bool) -> pd.DataFrame:
        places = pd.DataFrame({"sheet": sheet.name, "row": cells.index}, cells.index)
        found = dict(places.items())
        for field in schema.fields:
            column = next((column for column in columns if column.field == field.name), None)
            as_field = replace(field, required=False, default=None) if totals else field
            parser = Parser(as_field, options, mark, order, column.scale if column else 1)
            if column:
                quiet = totals and field.type not in FIGURE_TYPES
                found[field.name] = _read_column(reading, parser, sheet, cells[column.index], places, quiet)
            elif not totals and (not field.helper or _needs_helpers(reading)):
                found[field.name] = _constant(reading, field, cells.index)
        return pd.DataFrame(found, copy=False)

    rows = read(body[~is_total] if is_total.any() else body, totals=False)
    if is_total.any():
        totals = read(body[is_total], totals=True)
        if not errors(reading.findings[before:]):
            slack = sum(finding.rule == Rule.ADJUSTED for finding in reading.findings[before:])
            check_totals(reading, rows, totals, slack)
    return rows


def _needs_helpers(reading: Reading) -> bool:
    """Most files have none, and their blank columns would double the memory taken."""
    return any(field.helper and reading.has(field.name) for field in reading.schema.fields)


def _read_column(
    reading: Reading, parser: Parser, sheet: Sheet, cells: pd.Series, places: pd.DataFrame, quiet: bool
) -> pd.Series:
    name = parser.of.name
    given = reading.options.given.get(name, "")
    if given:
        cells = cells.mask(cells == "", given)
    if sheet.typed is not None and parser.mark == "," and parser.of.type in FIGURE_TYPES:
        cells = cells.mask(sheet.typed.loc[cells.index, cells.name], cells.str.replace(".", ","))
    values, causes = parser.column(cells)
    if quiet:
        return values

    def flag(rule: Rule, said: dict[str, str]) -> None:
        if said:
            reading.flag(
                places.assign(text=cells)[cells.isin(list(said))],
                rule,
                name,
                lambda row: f"{_quoted(row['text'])} {said[row['text']]}.",
            )

    flag(Rule.BAD_VALUE, causes)
    flag(Rule.ADJUSTED, parser.remarks)
    if given and not causes:
        wanted = str(_constant(reading, parser.of, pd.RangeIndex(1)).iloc[0]).casefold()
        differing = cells[values.astype(str).str.casefold() != wanted].unique()
        flag(Rule.AGAINST_FORM, dict.fromkeys(differing, f"is not the form's “{given}”"))
    return values


def _quoted(text: str) -> str:
    return f"“{text[:60]}”" if text else "The cell"


def _constant(reading: Reading, field: Field, index: pd.Index) -> pd.Series:
    """A field with no column: what the form gave, or its default."""
    text = reading.options.given.get(field.name, "")
    parser = Parser(replace(field, required=False), reading.options)
    value, causes = parser.each([text])
    for cause in causes.values():
        reading.findings.append(Finding(Rule.BAD_VALUE, f"The form's {field.name} “{text}” {cause}."))
    return pd.Series(value.array.take(np.zeros(len(index), "int64")), index, value.dtype, copy=False)


def blank_table(schema: Schema) -> pd.DataFrame:
    return read_table(b"", schema, Options(strict=True)).rows[schema.columns]


def _blank_rows(reading: Reading) -> pd.DataFrame:
    """Made once for each schema, since a folder lacks most of its tables."""
    key = repr(reading.schema.fields)
    if key not in _BLANK:
        bare = Reading(reading.schema, Options())
        columns = {field.name: _constant(bare, field, pd.RangeIndex(0)) for field in bare.schema.fields}
        _BLANK[key] = pd.DataFrame(columns).assign(sheet="", row=0)
    return _BLANK[key].copy()


def _unmerged(body: pd.DataFrame, sheet: Sheet, columns: list[Column], schema: Schema) -> pd.DataFrame:
    """A key merged down several rows belongs to each. An amount does not: it would count twice."""
    keys = {c.index for c in columns if schema[c.field].type not in FIGURE_TYPES or c.field == "report"}
    for (top, left), (bottom, _) in sheet.merged:
        if left in keys and bottom > top and top + 1 in body.index:
            body.loc[top + 1 : bottom + 1, left] = body.at[top + 1, left]
    return body


def _check_widths(reading: Reading, sheet: Sheet, rows: pd.Index, columns: list[Column]) -> None:
    """A short row may be a file cut off, and its missing amounts would pass for zero."""
    if sheet.widths is None or not columns:
        return
    last, widths = columns[-1], sheet.widths[rows]
    figures = [c.index for c in columns if reading.schema[c.field].type in FIGURE_TYPES]
    short = widths[widths <= max(figures, default=-1)]
    reading.flag(
        pd.DataFrame({"sheet": sheet.name, "row": short.index, "width": short}),
        Rule.BAD_ROW,
        last.field,
        lambda row: f"The row ends after {row['width']} cells, but the headings run to {last.index + 1}.",
    )


def _check_split_figures(reading: Reading, sheet: Sheet, layout: Layout) -> None:
    """1,250,000 with no quotation marks is three cells, and ignoring the spare columns would misread it."""
    if sheet.widths is None or sheet.separator != "," or layout.body.empty:
        return
    headed = sheet.widths[sheet.widths.index < layout.body.index[0]].max()
    long = layout.body[sheet.widths[layout.body.index] > headed].head(MOST_FINDINGS)
    for row, cells in zip(long.index, long.to_numpy().tolist(), strict=True):
        if any(cells[headed:]) and re.search(r"(^|,)\W?\d{1,3},\d{3}(\.\d+)?(,|$)", ",".join(cells)):
            message = "The row has more cells than the headings. A figure with commas needs quotation marks."
            reading.findings.append(Finding(Rule.BAD_ROW, message, sheet.name, row))


def _check_repeats(reading: Reading) -> None:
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
