"""A table's text becomes values of its fields' types. One cause gives one finding."""

import re
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from experience.ages import end_of_age
from experience.findings import Finding, Rule, errors
from ratecouncil.formats import some, spoken

from .conventions import settle_mark, settle_order
from .dates import nearest_century
from .layout import Layout
from .schema import FIGURE_TYPES, Column, Field, Reading
from .sheet import NOT_CALCULATED, NULL, two_at_a_time
from .values import Parser

MOST_STRANGE = 60


@dataclass
class Part:
    """Rows with the same columns, and the totals among them."""

    layout: Layout
    rows: pd.DataFrame
    totals: pd.DataFrame
    across: str = ""


def parse(reading: Reading, layout: Layout, body: pd.DataFrame, totals: pd.DataFrame) -> list[Part]:
    columns = [column for column in layout.columns if column.read]
    before = len(reading.findings)
    mark = settle_mark(reading, layout.sheet, body, columns)
    order = settle_order(reading, body, columns)
    if errors(reading.findings[before:]):
        return []
    parts = []
    for across in dict.fromkeys(column.across for column in columns if column.across) or [""]:
        own = [column for column in columns if column.across in ("", across)]
        rows = body
        if across:
            rows = body[(body[[column.index for column in own if column.across]] != "").any(axis=1)]
        table = _Table(reading, layout, own, across, mark, order)
        parts.append(
            Part(layout, table.read(rows), table.read(totals, totals=True) if len(totals) else totals, across)
        )
    if shared := [
        c.place for c in columns if not c.across and reading.schema[c.field].measure and len(parts) > 1
    ]:
        message = f"{some(shared)} stands beside the years or ages, and is read for each of them."
        reading.say(Finding(Rule.DOUBTFUL, message, layout.sheet.name, layout.row))
    return parts


class _Parsed(NamedTuple):
    column: Column
    cells: pd.Series
    values: pd.Series
    # By text: why it could not be read, or what was done to read it.
    causes: dict[str, str]
    remarks: dict[str, str]


@dataclass
class _Table:
    reading: Reading
    layout: Layout
    columns: list[Column]
    across: str
    mark: str
    order: str

    def read(self, cells: pd.DataFrame, *, totals: bool = False) -> pd.DataFrame:
        reading, schema = self.reading, self.reading.schema
        found = dict(pd.DataFrame({"sheet": self.layout.sheet.name, "row": cells.index}, cells.index).items())
        # A totals row may leave any cell blank.
        fields = {
            one.name: replace(one, required=False, default=None) if totals else one for one in schema.fields
        }
        columns = self._with_carrier()
        parsed = two_at_a_time(
            lambda one: self._parse(fields[one.field], one, cells[one.index]), columns, len(cells)
        )
        for name, field in fields.items():
            own = [one for one in parsed if one.column.field == name]
            if not own and not totals and (drawn := self._drawn(field, cells.index, found)) is not None:
                reading.drawn.add(name)
                own = [self._parse(field, Column(self.layout.sheet.name, -1, "", "", name), drawn)]
            for one in own if field.measure or not totals else ():
                self._report(field, one)
            if own:
                found[name] = reduce(_add, (one.values for one in own))
                if field.type == "date" and not totals:
                    found[name] = self._centuries(
                        found[name], own[0].column, own[0].cells, self._years(found)
                    )
            elif not totals and not field.measure and (not field.helper or name == "mark"):
                found[name] = constant(reading, field, cells.index)
        return pd.DataFrame(found, copy=False)

    def _years(self, found: dict[str, pd.Series]) -> pd.Series | None:
        years = [found[name] for name in self.reading.schema.years if name in found]
        return reduce(pd.Series.fillna, years) if years else None

    def _with_carrier(self) -> list[Column]:
        """Where nothing names the carrier, its NAIC number does."""
        named = "carrier" in {*self.layout.fields, *self.layout.drawn, *self.reading.options.given}
        return [
            *self.columns,
            *(replace(one, field="carrier") for one in self.columns if one.field == "naic" and not named),
        ]

    def _drawn(self, field: Field, index: pd.Index, found: dict[str, pd.Series]) -> pd.Series | None:
        """The texts of a field that has no column: from the heading over the figures, the tab or a title."""
        across, year = self.across, self.reading.schema.year
        if any(column.along == field.name for column in self.columns if column.across):
            if field.name == "valued" and across.isdecimal():
                # A year that could not be read is refused for that, and needs no date.
                years = found[year].fillna(1900)
                ends = {one: str(end_of_age(one, int(across))) for one in years.unique().tolist()}
                return years.map(ends).astype("str")
            return pd.Series(across, index, "str")
        if (drawn := self.layout.drawn.get(field.name)) is None:
            return None
        said = some(one for one in drawn.unique() if one)
        message = f"The {field.label.lower()} is taken from the {drawn.name}: {said}."
        self.reading.say(Finding(Rule.READ_AS, message, self.layout.sheet.name))
        return drawn.loc[index]

    def _parse(self, field: Field, column: Column, cells: pd.Series) -> _Parsed:
        reading, sheet = self.reading, self.layout.sheet
        given = reading.options.given.get(field.name, "")
        if given:
            cells = cells.mask(cells == "", given)
        if sheet.typed is not None and self.mark == "," and field.type in FIGURE_TYPES and column.letter:
            cells = cells.mask(sheet.typed.loc[cells.index, column.index], cells.str.replace(".", ","))
        formats = [words for words, _ in sheet.formats.get(column.index, ())]
        worded = field.percent == "change" and re.search(r"(?i)per ?cent|pct", column.heading)
        if worded or (field.type == "number" and any("%" in text for text in [column.heading, *formats])):
            cells = cells.mask(cells.str.contains(r"\d$"), cells + "%")
        parser = Parser(field, reading.options, self.mark, self.order, column.scale)
        return _Parsed(column, cells, *parser.column(cells), parser.remarks)

    def _report(self, field: Field, parsed: _Parsed) -> None:
        reading, (column, cells, values, causes, remarks) = self.reading, parsed
        given = reading.options.given.get(field.name, "")
        self._flag(Rule.BAD_VALUE, field, column, cells, causes)
        self._flag(Rule.ADJUSTED, field, column, cells, remarks)
        if given and not causes:
            wanted = str(constant(reading, field, pd.RangeIndex(1)).iloc[0]).casefold()
            differing = cells[values.astype(str).str.casefold() != wanted].unique()
            self._flag(
                Rule.AGAINST_FORM,
                field,
                column,
                cells,
                dict.fromkeys(differing, f"is not the form's “{given}”"),
            )

    def _flag(self, rule: Rule, field: Field, column: Column, cells: pd.Series, said: dict[str, str]) -> None:
        reading = self.reading
        by_cause: dict[str, list[str]] = {}
        for text, cause in said.items():
            by_cause.setdefault(cause, []).append(text)
        for cause, texts in by_cause.items():
            own = cells[cells.isin(texts)]
            message = f"{_quoted(own.iloc[0])} {cause}."
            if others := [_quoted(text) for text in texts if text != own.iloc[0]]:
                message += f" The same goes for {some(others, 5)}."
            if rule == Rule.BAD_VALUE and not reading.options.strict:
                message += _advice(field, texts, whole=len(own) == len(cells), cause=cause)
                known = reading.strange.setdefault(field.name, [])
                known += [text for text in texts if text and text not in known][: MOST_STRANGE - len(known)]
            rows = pd.DataFrame({"sheet": column.sheet, "row": own.index})
            # A column beside the years or ages is read again for each of them.
            shared = f"{cause} {column.place}" if self.across and not column.across else _shared(cause, texts)
            reading.flag_together(rows, rule, field.name, message, column.place, shared)

    def _centuries(
        self, dates: pd.Series, column: Column, cells: pd.Series, years: pd.Series | None
    ) -> pd.Series:
        """A spreadsheet saves 1917 as 17. The row's own year says which century it was."""
        short = dates.notna() & ~cells.str.contains(r"\d{4}")
        if not short.any():
            return dates
        if years is not None and years[short].notna().all():
            dates = dates.copy()
            dates[short] = [nearest_century(*pair) for pair in zip(dates[short], years[short], strict=True)]
        row = short.idxmax()
        message = f"“{cells[row]}” has a year of two digits, and is read as {dates[row]}."
        rule = Rule.DOUBTFUL if years is None else Rule.READ_AS
        self.reading.say(Finding(rule, message, column.sheet, int(row), column.place))
        return dates


def _add(one: pd.Series, other: pd.Series) -> pd.Series:
    return (one.fillna(0) + other.fillna(0)).where(one.notna() | other.notna())


def _advice(field: Field, texts: list[str], *, whole: bool, cause: str) -> str:
    if texts == [""] and field.type == "code" and not whole:
        return " If the row is a total, skip it. If a blank means the code above, fill the column down."
    if texts == [""]:
        return (
            " If a blank means the value above, fill the column down."
            if not field.measure and not whole
            else ""
        )
    # Some causes bring their own advice.
    if NULL in texts[0] or ": write " in cause or cause.startswith("spans"):
        return ""
    if field.type == "choice":
        return " Say what each value stands for."
    return (
        " What does this column hold? Say so, or ignore it." if whole and not texts[0].startswith("#") else ""
    )


def _shared(cause: str, texts: list[str]) -> str:
    """What the same fault has in common from one column to the next."""
    if texts[0].startswith(NOT_CALCULATED):
        return cause
    return "blank" if texts == [""] else f"{cause} {sorted(texts)}"


def completed(reading: Reading, rows: pd.DataFrame) -> pd.DataFrame:
    """With the fields that the table lacks. They are added last, when the cells' memory is free."""
    helpers = _needs_helpers(reading)
    lacking = [one for one in reading.schema.fields if one.name not in rows and (helpers or not one.helper)]
    found = dict(rows.items()) | {one.name: constant(reading, one, rows.index) for one in lacking}
    return pd.DataFrame(found, copy=False)


def _needs_helpers(reading: Reading) -> bool:
    """Most files have none, and their blank columns would double the memory taken."""
    fields = reading.schema.fields
    return any(field.helper and field.name != "naic" and reading.has(field.name) for field in fields)


def _quoted(text: str) -> str:
    return f"“{text[:100]}”" if text else "The cell"


def constant(reading: Reading, field: Field, index: pd.Index) -> pd.Series:
    """A field with no column: what the form gave, or its default."""
    text = reading.options.given.get(field.name, "")
    parser = Parser(replace(field, required=False), reading.options)
    value, causes = parser.each([text])
    for cause in causes.values():
        reading.say(Finding(Rule.BAD_VALUE, f"The form's {spoken(field.name)} “{text}” {cause}."))
    return pd.Series(value.array.take(np.zeros(len(index), "int64")), index, value.dtype, copy=False)
