"""What a table should hold, what the user has said about a file, and what reading it gave."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from experience.findings import ERROR, Finding, Rule, errors
from ratecouncil.formats import spoken

from .spans import spans_in_words

Type = Literal["text", "code", "state", "year", "count", "money", "number", "date", "flag", "choice"]
TEXT_TYPES = ("text", "code", "state", "choice")
FIGURE_TYPES = ("count", "money", "number")
IGNORE = "ignore"
ANY_COLUMN = "*"
MOST_FINDINGS, MOST_TRACED = 500, 20_000
# More rows than this under one rule may have one cause.
FEW = 10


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
    # A helper that a folder may have all the same.
    in_folders: bool = False
    # What 5% is: 0.05 of a whole, 5 points, a rate of 5 per $100, a factor of 1.05, or a change of 0.05.
    percent: Literal["share", "points", "rate", "factor", "change"] = "share"
    # A number that is in dollars takes a file's units, as money does.
    dollars: bool = False
    # Its label, where its name would make a poor one.
    title: str = ""

    @property
    def label(self) -> str:
        return self.title or self.name.replace("_", " ").capitalize()

    @property
    def has_units(self) -> bool:
        return self.type == "money" or self.dollars

    @property
    def measure(self) -> bool:
        """A figure that is reported, where the other fields say what it is of."""
        return self.type in FIGURE_TYPES and self.name != "report"


@dataclass(frozen=True)
class Schema:
    name: str
    title: str
    fields: tuple[Field, ...]
    # The field that every true row has, and a totals row or a footnote lacks.
    anchor: str
    # No two rows may agree in all of these.
    key: tuple[str, ...] = ()
    # Whether a column of figures that is not understood may be passed over with only a warning.
    loose: bool = False
    # A table needs one field of each of these. Where it has none, it is asked for the first.
    one_of: tuple[tuple[str, ...], ...] = ()
    # The amount that a heading names, where synonyms are too many to list.
    names: Callable[[str], str] | None = None
    finish: Callable[["Reading"], None] | None = None
    # Given a `Layout`: asks about its titles before it is read, and finishes its rows afterwards.
    question: Callable[["Reading", Any], None] | None = None
    finish_table: Callable[["Reading", Any, pd.DataFrame], pd.DataFrame] | None = None
    # Settles what a table's columns mean in one another's company.
    settle: Callable[[list["Column"]], None] | None = None

    def __getitem__(self, name: str) -> Field:
        for one in self.fields:
            if one.name == name:
                return one
        raise KeyError(name)

    def get(self, name: str) -> Field | None:
        return next((one for one in self.fields if one.name == name), None)

    def __contains__(self, name: str) -> bool:
        return self.get(name) is not None

    @property
    def columns(self) -> list[str]:
        return [field.name for field in self.fields if not field.helper]

    @property
    def folder_columns(self) -> list[str]:
        return [field.name for field in self.fields if field.in_folders or not field.helper]

    @property
    def years(self) -> list[str]:
        return [field.name for field in self.fields if field.type == "year"]

    @property
    def year(self) -> str:
        return next(iter(self.years), "")

    def alternatives(self, name: str) -> set[str]:
        """The field, and those that will do in its place."""
        return {name}.union(*(group for group in self.one_of if name in group))


@dataclass(frozen=True)
class Options:
    # A revision folder's table: exact headings in row 1, and nothing skipped or mended.
    strict: bool = False
    # With `strict`: its text was guarded for a spreadsheet. If not, an apostrophe is always the text's own.
    escaped: bool = False
    # Someone is at a page to answer, so a doubt is put to them and not settled with a warning.
    ask: bool = False
    sheet: str = ""
    # From a heading or a column letter to a field's name, or IGNORE.
    mapping: Mapping[str, str] = field(default_factory=dict)
    # From a field's name to the dollars in one of its units. For a rate, the dollars that it is per.
    scales: Mapping[str, int] = field(default_factory=dict)
    # Fields given on the upload form, as text.
    given: Mapping[str, str] = field(default_factory=dict)
    # What the revision leaves no choice of, for a field that nothing else gives.
    implied: Mapping[str, str] = field(default_factory=dict)
    decimal_mark: str = ""
    date_order: str = ""
    encoding: str = ""
    code_width: int = 4
    # The call's states, from code to name, and the manual's codes.
    states: Mapping[str, str] = field(default_factory=dict)
    codes: frozenset[str] = frozenset()

    # By sheet: from a row's number to "heading", "skip" or "read"; and from a cell, as "K2", to its text.
    rows: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    cells: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # Rows marked in an earlier file: the mark, and the words that each had by column.
    rows_like: Sequence[tuple[str, Mapping[str, str]]] = ()
    skipped_sheets: Sequence[str] = ()
    skipped_codes: Sequence[str] = ()
    # Fields whose blanks take the value above, and those whose several columns are added together.
    filled: Sequence[str] = ()
    added: Sequence[str] = ()
    # By field or ANY_COLUMN, from a text to what it stands for.
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # From a field to "tab" or "title", or "neither".
    sources: Mapping[str, str] = field(default_factory=dict)
    # The field in columns that are headed only by a year, an age or a date.
    unpivot: str = ""
    # Read rows that have no heading under the nearest one.
    stacked: bool = False
    # Read what is hidden, filtered out or struck through.
    hidden: bool = False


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
    # The year, the age in months or the date that heads it.
    across: str = ""
    # The field that this gives.
    along: str = ""
    # The user said what it holds.
    chosen: bool = False

    @property
    def place(self) -> str:
        return f"{self.letter} ({self.heading})" if self.heading else self.letter

    @property
    def read(self) -> bool:
        return self.field not in ("", IGNORE)


@dataclass
class Entry:
    """Cells of one sheet that were taken in one way, for one reason."""

    sheet: str
    taken: str
    why: str
    # Each is a first and a last row.
    rows: list[tuple[int, int]]
    columns: list[int]
    cells: int
    figures: int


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
    # Every cell that holds anything is in one entry.
    account: list[Entry] = field(default_factory=list)
    # The sheets as the page shows them.
    grids: list[dict[str, Any]] = field(default_factory=list)
    # Those of tables that were not read, which the user may yet explain.
    other_columns: list[Column] = field(default_factory=list)
    # Fields that came from tabs, titles or headings.
    drawn: set[str] = field(default_factory=set)
    # By field, the codes of the rows for which a mark gave it where no column did.
    marked: dict[str, list[str]] = field(default_factory=dict)
    # By field, texts that were not understood.
    strange: dict[str, list[str]] = field(default_factory=dict)
    # Whatever in the file may name its carrier, and the NAIC number that it gives for each name.
    senders: list[str] = field(default_factory=list)
    numbers: dict[str, str] = field(default_factory=dict)
    # What it says of its units, outside its headings.
    units_said: list[str] = field(default_factory=list)
    # The rows that the user marked, in the form of `Options.rows_like`.
    rows_like: list[tuple[str, dict[str, str]]] = field(default_factory=list)

    @property
    def refused(self) -> bool:
        return bool(errors(self.findings))

    def has(self, name: str) -> bool:
        return any(column.field == name for column in self.columns)

    def says(self, name: str) -> bool:
        """In a column or a title, or on the form."""
        return self.has(name) or name in self.drawn or bool(self.options.given.get(name))

    def place_of(self, sheet: str, name: str) -> str:
        found = (c.place for c in self.columns if c.sheet == sheet and c.field == name and name)
        return next(found, name if self.options.strict else spoken(name))

    def say(self, finding: Finding) -> None:
        """Once, though several tables may give cause for it."""
        if finding not in self.findings:
            self.findings.append(finding)

    def flag(
        self, rows: pd.DataFrame, rule: Rule, name: str, message: Callable[[Any], str], value: str = ""
    ) -> None:
        """A finding for each of these rows, in the column of the field `name`.

        Rows with a `stake` are ranked by it. Many errors alike are one finding, and so is a warning about
        most of the file, unless each row names its own `value`.
        """
        if rows.empty:
            return
        if "stake" in rows:
            rows = rows.sort_values("stake", ascending=False, kind="stable")
        if len(rows) > FEW and not value and (rule.severity == ERROR or len(rows) > len(self.rows) / 2):
            self.flag_together(rows, rule, name, message(rows.head(1).to_dict("records")[0]))
            return
        for row in rows.head(MOST_FINDINGS).to_dict("records"):
            self.findings.append(
                Finding(
                    rule,
                    message(row),
                    row["sheet"],
                    row["row"],
                    self.place_of(row["sheet"], name),
                    str(row[value]) if value else "",
                    round(row.get("stake", 0)),
                    of_rows=((row["sheet"], row["row"]),),
                )
            )
        if len(rest := rows.iloc[MOST_FINDINGS:]):
            self.flag_together(rest, rule, name, message(rest.head(1).to_dict("records")[0]))

    def flag_together(
        self, rows: pd.DataFrame, rule: Rule, name: str, first: str, column: str = "", cause: str = ""
    ) -> None:
        """One finding for one cause: what is said of the first row, and where the others are."""
        sheet, row = rows["sheet"].iloc[0], rows["row"].iloc[0]
        others = rows.iloc[1:].dropna(subset="row")
        places = [
            f"{f'sheet {on}, ' if on != sheet else ''}{spans_in_words(own.astype('int64'))}"
            for on, own in others.groupby("sheet", sort=False)["row"]
        ]
        more = (
            " Likewise in"
            f" {'; '.join(places[:20])}{f' ({len(rows):,} rows in all)' if len(rows) > 3 else ''}."
            if places
            else ""
        )
        self.say(
            Finding(
                rule,
                first + more,
                sheet,
                None if pd.isna(row) else int(row),
                column or self.place_of(sheet, name),
                stake=round(rows["stake"].sum()) if "stake" in rows else 0,
                of_rows=tuple(zip(rows["sheet"].tolist(), rows["row"].tolist(), strict=True))
                if len(rows) <= MOST_TRACED
                else (),
                gist=first,
                cause=cause,
            )
        )
