import sys
from argparse import ArgumentParser
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from experience.checks import schedules
from experience.checks.call import check_call
from experience.checks.cards import check_cards
from experience.checks.context import Context
from experience.checks.manuals import faults_in_states, flag_faults
from experience.findings import UnreadableError, errors
from experience.reading.call import LOSS_RATIOS
from experience.reading.cards import CARDS
from experience.reading.columns import mapped_columns
from experience.reading.dates import ORDERS
from experience.reading.decoding import ENCODINGS
from experience.reading.headings import words
from experience.reading.histories import MODIFICATIONS, RATE_CHANGES
from experience.reading.limits import check_limit
from experience.reading.manuals import CLASSIFICATIONS, PRESENT_RATES, RATES, STATES
from experience.reading.schedules import CASES, SCHEDULE_W, WAGES
from experience.reading.schema import IGNORE, Options, Reading, Schema
from experience.reading.subprocess_reader import read_in_subprocess
from experience.reading.writer import columns_in_use, write_table
from ratecouncil import commands
from ratecouncil.figures import parse_typed
from ratecouncil.formats import counted
from ratecouncil.refusal import RefusalError, require
from revisions.editing import uploads
from revisions.editing.schemas import FACTORS, LOADINGS, PRESENT, RELATIVITIES
from revisions.models import Factor, Loading

SCHEMAS = {"rates": RATES} | {
    schema.name: schema
    for schema in (
        CARDS, CASES, LOSS_RATIOS, SCHEDULE_W, WAGES, STATES, CLASSIFICATIONS, PRESENT_RATES, FACTORS,
        LOADINGS, PRESENT, RELATIVITIES, RATE_CHANGES, MODIFICATIONS,
    )
}  # fmt: skip
# The rules that need nothing but the file. The other tables have none beyond the reader's.
AUDITS: dict[str, Callable[[Reading], None]] = {
    CARDS.name: lambda reading: check_cards(reading, Context()),
    CASES.name: schedules.check_cases_alone,
    LOSS_RATIOS.name: lambda reading: check_call(reading, Context()),
    SCHEDULE_W.name: lambda reading: schedules.check_schedule_w(reading, Context()),
    WAGES.name: lambda reading: schedules.check_wages(reading, Context()),
    STATES.name: lambda reading: flag_faults(reading, faults_in_states(reading.rows)),
    FACTORS.name: lambda reading: uploads.check_entries(Factor, reading, None),
    LOADINGS.name: lambda reading: uploads.check_entries(Loading, reading, None),
    PRESENT.name: uploads.check_pure_premiums_alone,
    RELATIVITIES.name: uploads.check_relativities_alone,
}


class Command(commands.Command):
    help = "Read a file as an upload would. Prints it as clean CSV, and findings on standard error."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("table", choices=SCHEMAS)
        parser.add_argument("file", type=Path)
        parser.add_argument("--sheet", default="")
        pairs = {
            "--map": (
                "FIELD=COLUMN",
                "A heading or a spreadsheet letter. The field `ignore` skips a column.",
            ),
            "--set": ("FIELD=VALUE", "What the file lacks, such as state=NY or year_basis=accident."),
            "--units": ("FIELD=DOLLARS", "Such as payroll=100, for a column in hundreds."),
        }
        for flag, (shape, text) in pairs.items():
            parser.add_argument(flag, action="append", default=[], metavar=shape, help=text)
        parser.add_argument("--across", default="", metavar="FIELD", help="What a triangle's columns hold.")
        parser.add_argument("--date-order", choices=ORDERS, default="")
        parser.add_argument("--code-width", type=int, default=4, choices=range(21), metavar="N")
        parser.add_argument("--decimal-mark", choices=[".", ","], default="")
        parser.add_argument("--encoding", choices=ENCODINGS, default="")

    def handle(self, *args: Any, table: str, file: Path, **flags: Any) -> None:
        schema = SCHEMAS[table]
        measures = [field.name for field in schema.fields if field.measure]
        require(flags["across"] in ("", *measures), f"--across takes one of {', '.join(measures)}.")
        options = Options(
            unpivot=flags["across"],
            mapping={column: name for name, column in _pairs(flags["map"], schema)},
            given=dict(_pairs(flags["set"], schema)),
            scales={name: _units(text) for name, text in _pairs(flags["units"], schema)},
            **{
                name: flags[name]
                for name in ("sheet", "code_width", "decimal_mark", "date_order", "encoding")
            },
        )
        try:
            check_limit("bytes", file.stat().st_size)
        except UnreadableError as error:
            raise RefusalError(str(error.finding)) from None
        reading = read_in_subprocess(file.read_bytes(), schema, options)
        if fuller := _headings_meant(reading):
            for part, heading in fuller.items():
                self.stderr.write(f"note: “{part}” is taken to mean “{heading}”.", style_func=str)
            mapping = {fuller.get(column, column): name for column, name in options.mapping.items()}
            reading = read_in_subprocess(file.read_bytes(), schema, replace(options, mapping=mapping))
        if table in AUDITS and not reading.refused:
            AUDITS[table](reading)
        for finding in reading.findings:
            self.stderr.write(str(finding), style_func=str)
        require(
            not reading.refused, f"{file.name} is refused: {counted(len(errors(reading.findings)), 'error')}."
        )
        named = frozenset(column.field for column in reading.columns)
        sys.stdout.buffer.write(
            write_table(reading.rows, schema, columns_in_use(reading.rows, schema, named))
        )


def _units(text: str) -> int:
    try:
        dollars = parse_typed(text)
    except ValueError as error:
        raise RefusalError(f"--units: “{text}” {error}.") from None
    require(dollars == int(dollars) and 0 < dollars <= 10**6, "--units takes a whole number of dollars.")
    return int(dollars)


def _headings_meant(reading: Reading) -> dict[str, str]:
    """For each --map that names no column, the one heading that has all of its words."""
    found = {}
    for part in reading.options.mapping:
        fitting = {c.heading for c in reading.columns if set(words(part)) <= set(words(c.heading))}
        if len(fitting) == 1 and len(part) > 3 and not mapped_columns(reading.columns, part):
            found[part] = fitting.pop()
    return found


def _pairs(texts: list[str], schema: Schema) -> list[tuple[str, str]]:
    names = [field.name for field in schema.fields]
    pairs = []
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        require(value, f"“{text}” should be FIELD=VALUE.")
        require(
            name in (*names, IGNORE),
            f"“{name}” is not a field. The fields are {', '.join(schema.folder_columns)}.",
        )
        pairs.append((name, value))
    return pairs
