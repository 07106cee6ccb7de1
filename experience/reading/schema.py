"""What a table should hold, what the user has said about a file, and what reading it gave."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from experience.findings import Finding, Rule, errors

Type = Literal["text", "code", "state", "year", "count", "money", "number", "date", "flag", "choice"]
FIGURE_TYPES = ("count", "money", "number")
IGNORE = "ignore"
MOST_FINDINGS = 500


@dataclass(frozen=True)
class Field:
    """Money is read as whole cents, a count as a float (blank is NaN), a number as a Decimal."""

    name: str
    type: Type = "text"
    # Other headings, apart by |. The order of words and their punctuation do not matter.
    synonyms: str = ""
    required: bool = False
    # What a blank cell means. None leaves it blank, or is refused if the field is required.
    default: Any = None
    # Each allowed value, and its other spellings.
    choices: Mapping[str, str] = field(default_factory=dict)
    longest: int = 200
    # Text that an upload may hold in place of a value, such as a dash for no rate.
    no_value: re.Pattern[str] | None = None
    # Read to make or check other fields; not in the clean table, a template or a folder.
    helper: bool = False

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").capitalize()


@dataclass(frozen=True)
class Schema:
    name: str
    title: str
    fields: tuple[Field, ...]
    # The field that every true row has, and a totals row or a footnote lacks.
    anchor: str
    # No two rows may agree in all of these.
    key: tuple[str, ...] = ()
    # Whether a column of figures that is not understood may be passed over with only a note.
    loose: bool = False
    finish: Callable[["Reading"], None] | None = None

    def __getitem__(self, name: str) -> Field:
        return {field.name: field for field in self.fields}[name]

    @property
    def columns(self) -> list[str]:
        return [field.name for field in self.fields if not field.helper]


@dataclass(frozen=True)
class Options:
    # A revision folder's table: exact headings in row 1, and nothing skipped or mended.
    strict: bool = False
    sheet: str = ""
    # From a heading or a column letter to a field's name, or IGNORE.
    mapping: Mapping[str, str] = field(default_factory=dict)
    # From a field's name to the dollars in one of its units.
    scales: Mapping[str, int] = field(default_factory=dict)
    # Fields given on the upload form, as text.
    given: Mapping[str, str] = field(default_factory=dict)
    decimal_mark: str = ""
    date_order: str = ""
    encoding: str = ""
    code_width: int = 4
    # The call's states, from code to name, and the manual's codes.
    states: Mapping[str, str] = field(default_factory=dict)
    codes: frozenset[str] = frozenset()


@dataclass
class Column:
    """One column of a sheet, and how it was understood."""

    sheet: str
    index: int
    letter: str
    heading: str
    field: str = ""
    scale: int = 1
    sample: tuple[str, ...] = ()

    @property
    def place(self) -> str:
        return f"{self.letter} ({self.heading})" if self.heading else self.letter


@dataclass
class Reading:
    """`rows` has the schema's columns, and the `sheet` and `row` that each came from."""

    schema: Schema
    options: Options
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    columns: list[Column] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    # Every cell was understood, so the rows can be audited, though errors may yet refuse them.
    complete: bool = False

    @property
    def refused(self) -> bool:
        return bool(errors(self.findings))

    def has(self, name: str) -> bool:
        return any(column.field == name for column in self.columns)

    def says(self, name: str) -> bool:
        """In a column, or on the form."""
        return self.has(name) or bool(self.options.given.get(name))

    def place_of(self, sheet: str, name: str) -> str:
        found = (c.place for c in self.columns if c.sheet == sheet and c.field == name and name)
        return next(found, name)

    def flag(
        self, rows: pd.DataFrame, rule: Rule, name: str, message: Callable[[Any], str], value: str = ""
    ) -> None:
        """A finding for each of these rows, in the column of the field `name`."""
        if rows.empty:
            return
        for row in rows.head(MOST_FINDINGS).to_dict("records"):
            place = self.place_of(row["sheet"], name)
            about = str(row[value]) if value else ""
            self.findings.append(Finding(rule, message(row), row["sheet"], row["row"], place, about))
        if len(rows) > MOST_FINDINGS:
            more = f"And {len(rows) - MOST_FINDINGS:,} more rows like those above."
            self.findings.append(Finding(rule, more, column=self.place_of(rows["sheet"].iloc[0], name)))
