"""A sheet's tables: where each is headed, which rows are its own, and what stands around them."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .account import AS_HEADING, AS_TITLE, SKIPPED, Ledger, Reason
from .columns import columns_of, mapped_columns, side_by_side
from .heading_rows import Finder, Heading
from .headings import ONLY_YEAR, Vocabulary
from .schema import Column, Options, Schema
from .sheet import Sheet, among
from .titles import APART, DATE, LABEL, joined
from .totals import TOTAL

__all__ = ["Layout", "Plan", "lay_out", "mapped_columns"]

RULE = r"[-=_*~.+| ]{2,}"
NUMBERED = re.compile(r"(?i)(?:col\.? ?)?([-(\[]?) ?(\d{1,2})[a-z]? ?[)\]]?(?: ?[=:].*)?")
PARTED_FIGURE = re.compile(r"(?:^|[;\t|]|(?<!\d),|,(?!\d{3}\b)| {2})[\d.]+(?=[;\t|,]| {2}|$)")
ALONE = Reason(SKIPPED, "standing alone among the rows", grave=True)
NUMBERS = Reason(SKIPPED, "taken for the numbers of the columns")
RUN_TOGETHER = Reason(SKIPPED, "its figures are run together in one cell", grave=True)


@dataclass
class Layout:
    """One table. Pages under the same heading are one."""

    ledger: Ledger
    heading: Heading
    columns: list[Column]
    rows: pd.Index
    # The row that each page's heading ends on.
    heading_ends: list[int]
    # Each title's row and words.
    titles: list[tuple[int, str]] = field(default_factory=list)
    # Fields that a tab or the titles give: each row's text.
    drawn: dict[str, pd.Series] = field(default_factory=dict)

    @property
    def sheet(self) -> Sheet:
        return self.ledger.sheet

    @property
    def fields(self) -> set[str]:
        return {column.field for column in self.columns if column.read}

    @property
    def row(self) -> int | None:
        return self.heading.rows[0] if self.heading.rows else None

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.field == name), None)


@dataclass
class Plan:
    ledger: Ledger
    layouts: list[Layout]
    # Rows that may be data, above the first heading.
    headless: pd.Index
    titles: list[int]
    # The user's marks, by row.
    marks: dict[int, str]


def lay_out(ledger: Ledger, rows: pd.Index, marks: dict[int, str], schema: Schema, options: Options) -> Plan:
    """`rows` are those that have not been set aside."""
    sheet, vocabulary = ledger.sheet, Vocabulary(schema)
    if options.strict:
        heading = Heading(rows[:1].tolist(), sheet.row(rows[0]))
        ledger.enter(AS_HEADING, heading.rows)
        columns = columns_of(sheet, heading, rows[1:], vocabulary, options)
        return Plan(ledger, [Layout(ledger, heading, columns, rows[1:], heading.rows)], rows[:0], [], {})
    kept = pd.Index([row for row, mark in marks.items() if mark == "read"], "int64")
    ruled = _rules(sheet, rows).difference(kept)
    ledger.enter(AS_TITLE, ruled)
    rows = rows.difference(ruled)
    finder = Finder(sheet, rows.difference(kept), vocabulary, options)
    headings = finder.headings(sorted(row for row, mark in marks.items() if mark == "heading"))
    sorter = _Sorter(ledger, rows, kept, finder, options)
    return sorter.plan(headings or [finder.guess()], marks)


def _rules(sheet: Sheet, rows: pd.Index) -> pd.Index:
    other = np.zeros(len(sheet.cells), bool)
    for column, texts in sheet.texts.items():
        other |= ~among(sheet.cells[column], texts[texts.str.fullmatch(RULE) | (texts == "")])
    return rows.intersection(sheet.cells.index[~other])


class _Sorter:
    """Tells titles and further headings from the rows of data."""

    def __init__(
        self, ledger: Ledger, rows: pd.Index, kept: pd.Index, finder: Finder, options: Options
    ) -> None:
        self.ledger, self.sheet, self.rows, self.kept = ledger, ledger.sheet, rows, kept
        self.finder, self.options, self.schema = finder, options, finder.schema
        self.figures, self.filled = self.sheet.figures.sum(axis=1), self.sheet.filled.sum(axis=1)
        self.titles: list[int] = []
        self.seen: set[str] = set()

    def plan(self, headings: list[Heading], marks: dict[int, str]) -> Plan:
        rows = self.rows
        first = headings[0].rows[0] if headings[0].rows else self._first_data()
        above = rows[rows < first]
        self._title([row for row in above if row not in self.kept and self._is_title(row)])
        headless = above.difference(self.titles)
        if len(headless) and headings[0].rows:
            headless = self._without_numbers(headless[::-1]).sort_values()
        pages: dict[tuple[tuple[int, str], ...], tuple[list[Heading], list[pd.Index]]] = {}
        pending = headings[::-1]
        while pending:
            heading = pending.pop()
            start = rows.searchsorted(heading.rows[-1] + 1 if heading.rows else first)
            end = rows.searchsorted(pending[-1].rows[0]) if pending else len(rows)
            self.ledger.enter(AS_HEADING, heading.rows)
            body = self._without_numbers(rows[start:end]) if heading.rows else rows[start:end]
            fields = {at: self.finder.field(text) for at, text in heading.names.items()}
            if (other := self._other_heading(body, fields)) is not None:
                pending.append(replace(self.finder.of([other]), sure=False))
                body = body[body < other]
            # Two triangles are headed alike, and only their titles tell them apart.
            own = [(-1, str(heading.rows))] * any(map(self.finder.vocabulary.across, heading.names.values()))
            page = pages.setdefault((*heading.names.items(), *own), ([], []))
            page[0].append(heading)
            body = self._without_titles(body, fields, last=not pending)
            if heading.sure and not self.options.mapping:
                # A stray cell far from the table is left unclaimed, and so is reported.
                body = body[self.sheet.filled.loc[body, list(heading.names)].any(axis=1).to_numpy()]
            page[1].append(body)
        layouts = [one for alike, bodies in pages.values() for one in self._layouts(alike, bodies)]
        return Plan(self.ledger, layouts, headless, sorted(self.titles), marks)

    def _layouts(self, headings: list[Heading], bodies: list[pd.Index]) -> list[Layout]:
        rows, heading = bodies[0].append(bodies[1:]), headings[0]
        columns = columns_of(self.sheet, heading, rows, self.finder.vocabulary, self.options)
        ends = [one.rows[-1] for one in headings if one.rows]
        blocks, titles = (
            side_by_side(columns, self.schema),
            [(row, self.sheet.row(row)) for row in sorted(self.titles)],
        )
        made = []
        for own, shared in blocks:
            at = [column.index for column in own]
            layout = Layout(self.ledger, heading, [*map(replace, shared), *own], rows, ends)
            if len(blocks) > 1:
                layout.rows = rows[self.sheet.filled.loc[rows, at].any(axis=1).to_numpy()]
            for row, cells in titles:
                # Where only the first block has a title, it is the page's.
                parted = len(blocks) > 1 and max(cells) >= blocks[1][0][0].index
                texts = [text for column, text in cells.items() if not parted or min(at) <= column <= max(at)]
                layout.titles.append((row, joined(texts)))
            made.append(layout)
        return made

    def _first_data(self) -> int:
        top = self.rows[:200]
        return next((int(row) for row in top if row in self.kept or not self._is_title(row)), 0)

    def _title(self, rows: list[int]) -> None:
        self.ledger.enter(AS_TITLE, rows)
        self.titles += rows
        self.seen |= {self._gist(row) for row in rows}

    def _gist(self, row: int) -> str:
        """A title comes again on each page, with another number."""
        return re.sub(r"\d+", "0", APART.join(self.sheet.row(row).values()))

    def _is_title(self, row: int) -> bool:
        """It has no figure but a lone year, or those that follow a label such as “Page”."""
        if self.figures[row] > 3:
            return False
        cells = self.sheet.row(row)
        texts = list(cells.values())
        worded = [text for at, text in cells.items() if not self.sheet.figures.at[row, at]]
        if any(len(PARTED_FIGURE.findall(text)) > 1 for text in worded):
            return False
        return all(
            (
                place
                and (LABEL.fullmatch(texts[place - 1]) or APART not in joined(texts[place - 1 : place + 1]))
            )
            or (ONLY_YEAR.fullmatch(text) and self.figures[row] == 1 and len(texts) < 3)
            for place, (at, text) in enumerate(cells.items())
            if self.sheet.figures.at[row, at]
        )

    def _without_numbers(self, rows: pd.Index) -> pd.Index:
        """Less a first row that numbers the columns. Bare, and in a narrow table, it may be data."""
        if not len(rows) or rows[0] in self.kept:
            return rows
        texts = list(self.sheet.row(rows[0]).values())
        found = [NUMBERED.fullmatch(text) for text in texts if not re.match(r"\(\d+\) ?[-+x×*/]", text)]
        numbers = [int(one[2]) for one in found if one]
        if len(numbers) < max(len(found), 2):
            return rows
        bracketed = all(one and one[1] for one in found)
        plain = bracketed or (len(numbers) > 3 and numbers == list(range(1, len(numbers) + 1)))
        if numbers != sorted(numbers):
            return rows
        # With a gap, they still start at 1 and stay small.
        if not plain and (
            texts[0] != "1"
            or len(rows) == 1
            or not len(set(numbers)) == len(numbers) > numbers[-1] - len(numbers) // 2 - (len(numbers) > 2)
        ):
            return rows
        self.ledger.enter(AS_HEADING if plain else NUMBERS, rows[:1])
        return rows[1:]

    def _anchor(self, fields: dict[int, str]) -> int | None:
        """Its column, where it holds codes, years or dates: a row with words there is not data."""
        numeric = self.schema[self.schema.anchor].type in ("code", "year", "date")
        return next((at for at, name in fields.items() if name == self.schema.anchor and numeric), None)

    def _measures(self, fields: dict[int, str]) -> list[int]:
        return [at for at, name in fields.items() if name in self.schema and self.schema[name].measure]

    def _other_heading(self, body: pd.Index, fields: dict[int, str]) -> int | None:
        """A row of unknown words over the figures' columns. Those under it may be in another order."""
        anchor, measures = self._anchor(fields), self._measures(fields)
        if anchor is None or not measures:
            return None
        for row in body[(self.figures[body] == 0).to_numpy()].difference(self.kept)[:500]:
            cells = self.sheet.row(row)
            worded = [at for at in measures if re.search(r"[^\W\d_]{3}", cells.get(at, ""))]
            if len(worded) > len(measures) / 2 and not re.search(rf"{TOTAL}|\d|^$", cells.get(anchor, "")):
                followed = self.figures[body[body > row][:1]].sum()
                if row != body[0] and followed and self._gist(row) not in self.seen:
                    return int(row)
        return None

    def _without_titles(self, body: pd.Index, fields: dict[int, str], *, last: bool) -> pd.Index:
        if self.sheet.cells.shape[1] == 1:
            return body
        doubtful = body[((self.filled[body] == 1) | (self.figures[body] <= 3)).to_numpy()].difference(
            self.kept
        )
        anchor = next((at for at, name in fields.items() if name == self.schema.anchor), None)
        coded = self._anchor(fields)
        if coded is not None:
            # Most rows are plainly data, and need no second look.
            plain = self.sheet.figures.loc[doubtful, coded] & (self.filled[doubtful] > 1)
            first = self.sheet.cells.loc[doubtful].iloc[:, 0]
            labels = [text for text in first.unique() if LABEL.fullmatch(text)]
            doubtful = doubtful[~plain.to_numpy() | first.isin(labels).to_numpy()]
        asides = [
            row
            for row in doubtful
            if self._is_aside(row, anchor, coded is not None and bool(self._measures(fields)))
            or (row == body[-1] and not last and self.filled[row] == 1 and self._is_title(row))
        ]
        data = body.difference(asides)
        ends = data[-1] if len(data) else 0
        for row in asides:
            text = APART.join(self.sheet.row(row).values())
            if not self._is_title(row):
                self.ledger.enter(RUN_TOGETHER, [row])
                continue
            numbers = re.search(r"\d{3}", ONLY_YEAR.sub("", re.sub(f"(?i){DATE}", "", text)))
            between = row < ends and self._gist(row) not in self.seen and not re.match(r"(?i)\W*page\b", text)
            if between or (numbers and text[0].isdigit() and not last and self._gist(row) not in self.seen):
                self.ledger.enter(ALONE, [row], details=[f"“{text[:80]}”"])
            self._title([row])
        return data

    def _is_aside(self, row: int, anchor: int | None, of_figures: bool) -> bool:
        cells = self.sheet.row(row)
        code = cells.get(anchor, "") if anchor is not None else ""
        if len(cells) == 1:
            (text,) = cells.values()
            if self.figures[row]:
                return not code and bool(ONLY_YEAR.fullmatch(text))
            prose = " " in text and (len(text) > 20 or not text[0].isdigit())
            return not code or prose or (of_figures and not re.search(r"\d", text)) or not self._is_title(row)
        if not self._is_title(row) or any(re.search(TOTAL, text) for text in cells.values()):
            return False
        if of_figures and (not re.match(r"\W*\d", code) or LABEL.fullmatch(next(iter(cells.values())))):
            return not (
                code and len(code) <= 20 and " " not in code and not self.figures[row] and len(cells) > 3
            )
        return self._gist(row) in self.seen
