"""Reading a worksheet's table from an uploaded file."""

from dataclasses import replace
from typing import Any

from experience.findings import NOTE, WARNING, errors
from experience.reading.account import TITLE
from experience.reading.apart import read_apart
from experience.reading.cards import CODE_NAMES
from experience.reading.schema import Field, Options, Reading, Schema
from experience.reading.spans import in_words
from ratecouncil.frames import Row, records
from ratecouncil.refusal import RefusalError

from .frame import Given
from .inputs import Input
from .tables import Table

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


def _read(given: Given, table: Table, data: bytes) -> Reading:
    """A table that has a file of its own takes that, and also its download, which has the table's columns."""
    fields, key = (
        tuple(_field(table, column) for column in table.columns),
        tuple(one.name for one in table.key),
    )
    states = given.source.states
    options = Options(states=states, code_width=given.source.revision.manual.code_width)
    own = read_apart(data, Schema(table.name, table.title, fields, key[-1], key), options)
    if not table.file:
        return own
    filed = read_apart(
        data, table.file.schema, replace(options, implied={"state": given.state} if given.state else {})
    )
    return own if filed.refused and _has_factors(table, own) else filed


def rows_in_file(given: Given, table: Table, data: bytes) -> tuple[list[Row], dict[str, list[str]]]:
    """Also gives the reader's warnings, and its notes on how the file was understood."""
    reading = _read(given, table, data)
    form = table.file if table.file and "reason" in reading.schema else None
    if reading.refused:
        causes = [
            str(replace(finding, message=finding.without_advice)) for finding in errors(reading.findings)
        ]
        headings = ", ".join(form.schema.columns if form else (column.label for column in table.columns))
        units = " For thousands of dollars, put ($000) in the heading." * any(
            one.dollars for one in table.columns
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
            f"In the file{f', {one.place}' * bool(one.place)}: {one.without_advice}"
        )
    return found, {severity: lines[:20] for severity, lines in said.items()}
