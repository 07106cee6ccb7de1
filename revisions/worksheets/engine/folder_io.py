"""Worksheets in a revision folder: `worksheets/NAME.toml` holds what people put into each."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import tomli_w

from experience.reading.writer import write_table
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row, records
from revisions.models import Revision
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import Input
from revisions.worksheets.base.source import Source
from revisions.worksheets.base.tables import Table
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.levels.tables import MODIFICATIONS, RATE_CHANGES
from revisions.worksheets.models import Worksheet

from .records import source_of

# These are CSV files in a folder.
FILED = (RATE_CHANGES, MODIFICATIONS)
FROM_THE_SETTINGS = "As given in the folder's revision.toml"


def is_worksheet(path: str) -> bool:
    return bool(re.fullmatch(r"worksheets/[^/]+\.toml", path))


def _file_rows(source: Source, table: Table) -> dict[tuple[Any, ...], Row]:
    """Those that are whole and stand, the timeline's among them, so that the folder holds all it needs."""
    rows = Given.of(source, table.home).merged(table.name)
    return {
        table.key_of(row): row for row in rows if not row.get("struck") and row[table.values[0].name] != ""
    }


def files(revision: Revision) -> dict[str, bytes]:
    source, found = source_of(revision), {}
    filed = {table.name: _file_rows(source, table) for table in FILED}
    for table in FILED:
        assert table.file
        if rows := [{"reason": ""} | table.file.write(row) for row in filed[table.name].values()]:
            found[f"{table.name}.csv"] = write_table(pd.DataFrame(rows), table.file.schema)
    for one in revision.worksheets.order_by("name"):
        name = one.name
        tables = {
            key: [
                row
                for row in rows
                if key not in filed or WORKSHEETS[name].table(key).key_of(row) not in filed[key]
            ]
            for key, rows in one.overrides.items()
        }
        parts = {
            "applied": one.applied,
            "reason": one.reason,
            "parameters": one.parameters,
            "tables": {key: rows for key, rows in tables.items() if rows},
        }
        found[f"worksheets/{name}.toml"] = tomli_w.dumps(
            {key: part for key, part in parts.items() if part}
        ).encode()
    return found


def with_files(worksheets: list[dict[str, Any]], tables: Mapping[str, pd.DataFrame]) -> list[dict[str, Any]]:
    """A folder's worksheets, with the rows of the tables that are files of their own."""
    found = {fields["name"]: fields for fields in worksheets}
    for table in (table for table in FILED if len(tables[table.name])):
        assert table.file
        own = found.setdefault(table.home, {"name": table.home, "overrides": {}})["overrides"].setdefault(
            table.name, []
        )
        had = set(map(table.key_of, own))
        for raw in records(tables[table.name]):
            own.append(
                row := table.file.read(raw) | {"reason": raw["reason"] or f"As given in {table.name}.csv"}
            )
            require(
                table.key_of(row) not in had,
                f"{table.name}.csv: worksheets/{table.home}.toml also has {table.named(row)}. Give it once.",
            )
    return list(found.values())


def _values(place: str, raw: Any, inputs: tuple[Input, ...]) -> Row:
    require(isinstance(raw, dict), f"{place}: must be a table of keys and values.")
    known, found = {one.name: one for one in inputs}, {}
    for name, value in raw.items():
        require(name in known, f"{place}: unknown key {name}. The keys are: {', '.join(known) or 'none'}.")
        try:
            found[name] = known[name].read(value)
        except ValueError as error:
            raise RefusalError(f"{place}, {name}: {error}.") from None
    return found


def _text(place: str, value: Any, longest: int = 10_000) -> str:
    require(
        isinstance(value, str) and len(value) <= longest and "\0" not in value,
        f"{place}: must be text of up to {longest:,} characters.",
    )
    return str(value)


def _overrides(place: str, table: Table, rows: Any) -> list[Row]:
    require(
        isinstance(rows, list) and all(isinstance(row, dict) for row in rows),
        f"{place}: must be a list of rows.",
    )
    found: dict[tuple[Any, ...], Row] = {}
    for number, raw in enumerate(rows, 1):
        at, struck = f"{place}, row {number}", raw.pop("struck", False)
        require(isinstance(struck, bool), f"{at}, struck: must be true or false.")
        marks = {"reason": _text(f"{at}, reason", raw.pop("reason", ""))} | (
            {"struck": True} if struck else {}
        )
        row = dict.fromkeys((column.name for column in table.key), "") | _values(at, raw, table.columns)
        for column in table.key:
            require(column.optional or row[column.name] != "", f"{at}: {column.name} is required.")
        require(table.key_of(row) not in found, f"{at}: an earlier row has the same keys.")
        found[table.key_of(row)] = row | marks
    return list(found.values())


def checked(path: str, raw: dict[str, Any]) -> dict[str, Any]:
    """A file's contents as a Worksheet's fields."""
    name = path.removeprefix("worksheets/").removesuffix(".toml")
    require(name in WORKSHEETS, f"{path}: unknown worksheet. The worksheets are: {', '.join(WORKSHEETS)}.")
    worksheet, tables = WORKSHEETS[name], raw.get("tables", {})
    require(isinstance(tables, dict), f"{path}, tables: must be a table.")
    unknown = [
        *(raw.keys() - {"applied", "reason", "parameters", "tables"}),
        *(tables.keys() - {table.name for table in worksheet.tables if table.home in ("", name)}),
    ]
    require(not unknown, f"{path}: unknown key {', '.join(sorted(unknown))}.")
    applied = _text(f"{path}, applied", raw.get("applied", ""), 40)
    return {
        "name": name,
        # A folder cannot be migrated, and format 1 has both names.
        "applied": "development" if (name, applied) == ("development", "apart") else applied,
        "reason": _text(f"{path}, reason", raw.get("reason", "")),
        "parameters": _values(f"{path}, parameters", raw.get("parameters", {}), worksheet.parameters),
        "overrides": {
            key: _overrides(f"{path}, {key}", worksheet.table(key), rows) for key, rows in tables.items()
        },
    }


def _with_reasons(fields: dict[str, Any]) -> dict[str, Any]:
    def stored(row: Row) -> Row:
        return {key: each for key, each in row.items() if each is not None} | {"reason": FROM_THE_SETTINGS}

    return fields | {
        "overrides": {name: list(map(stored, rows)) for name, rows in fields["overrides"].items()}
    }


def store(revision: Revision, worksheets: list[dict[str, Any]]) -> None:
    settings, given = revision.settings.model_dump(), {fields["name"] for fields in worksheets}
    worksheets = worksheets + [
        {
            "name": name,
            "reason": FROM_THE_SETTINGS,
            **_with_reasons(worksheet.inputs_of(settings[worksheet.publishes])),
        }
        for name, worksheet in WORKSHEETS.items()
        if settings.get(worksheet.publishes) and name not in given
    ]
    Worksheet.objects.bulk_create(Worksheet(revision=revision, **fields) for fields in worksheets)
