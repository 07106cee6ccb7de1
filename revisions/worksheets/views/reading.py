"""Reading a worksheet's table from an uploaded file."""

from dataclasses import replace
from typing import Any

from experience.findings import NOTE, WARNING, errors
from experience.reading.account import TITLE
from experience.reading.cards import CODE_NAMES
from experience.reading.schema import Field, Options, Reading, Schema
from experience.reading.spans import in_words
from experience.reading.subprocess_reader import read_in_subprocess
from ratecouncil.refusal import RefusalError
from ratecouncil.rows import Row, records
from revisions.worksheets.base.inputs import Input
from revisions.worksheets.base.tables import Table
from revisions.worksheets.base.view import View

PERCENTS: dict[str, Any] = {"percent": "points", "factor": "factor"}


def _field(table: Table, column: Input) -> Field:
    kind: Any = "number" if column.numeric else column.type
    return Field(
        column.name,
        kind,
        f"{column.label}|{CODE_NAMES}" if column.type == "code" else column.label,
        required=column in table.key and not column.optional,
        choices=column.choices,
        percent=PERCENTS.get(column.type, "share"),
        dollars=column.dollars,
    )


def _has_factors(table: Table, reading: Reading) -> bool:
    return not reading.refused and reading.rows[table.values[0].name].astype("float64").between(0.5, 2).all()


def _read(view: View, table: Table, data: bytes) -> Reading:
    """A table that has a file of its own takes that, and also its download, which has the table's columns."""
    fields, key = (
        tuple(_field(table, column) for column in table.columns),
        tuple(one.name for one in table.key),
    )
    states = view.states
    options = Options(states=states, code_width=view.revision.manual.code_width)
    own = read_in_subprocess(data, Schema(table.name, table.title, fields, key[-1], key), options)
    if not table.file:
        return own
    filed = read_in_subprocess(
        data, table.file.schema, replace(options, implied={"state": view.state} if view.state else {})
    )
    return own if filed.refused and _has_factors(table, own) else filed


def rows_in_file(view: View, table: Table, data: bytes) -> tuple[list[Row], dict[str, list[str]]]:
    """Also gives the reader's warnings, and its notes on how the file was understood."""
    reading = _read(view, table, data)
    form = table.file if table.file and "reason" in reading.schema else None
    if reading.refused:
        causes = [
            str(replace(finding, message=finding.without_advice)) for finding in errors(reading.findings)
        ]
        headings = ", ".join(form.schema.columns if form else (column.label for column in table.columns))
        units = (
            " For thousands of dollars, put ($000) in the heading."
            if (any(one.dollars for one in table.columns))
            else ""
        )
        raise RefusalError(
            *causes[:20], f"Put this right in the file itself. Its headings may be {headings}.{units}"
        )
    found = []
    for raw in records(reading.rows):
        row: Row = {"struck": False} | (form.read(raw) if form else {})
        for column in () if form else table.columns:
            value = raw[column.name]
            try:
                if reading.has(column.name):
                    row[column.name] = column.read(
                        f"{value:f}"
                        if column.numeric and value is not None
                        else str(value or "")[: 10 if column.type == "date" else None]
                    )
            except ValueError as error:
                raise RefusalError(
                    f"Row {raw['row']}, column {reading.place_of(raw['sheet'], column.name)}: {error}."
                ) from None
        found.append(row)
    said: dict[str, list[str]] = {WARNING: [], NOTE: []}
    said[NOTE] += [
        f"In the file, the title in {in_words(entry.rows)} is not read as data."
        for entry in reading.account
        if entry.taken == TITLE
    ]
    for one in reading.findings:
        said[one.rule.severity].append(
            f"In the file{f', {one.place}' if one.place else ''}: {one.without_advice}"
        )
    return found, {severity: lines[:20] for severity, lines in said.items()}
