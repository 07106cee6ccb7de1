"""A sheet's tables: where each is headed, which rows are its own, and what stands around them."""

from dataclasses import dataclass, field, replace

import pandas as pd

from .account import AS_HEADING, AS_TITLE, Ledger
from .columns import columns_of, side_by_side
from .heading_rows import Finder, Heading
from .headings import Vocabulary
from .non_data_rows import Asides, ruled_lines
from .schema import Column, Options, Schema
from .sheet import Sheet
from .titles import joined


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
class RowPlan:
    ledger: Ledger
    layouts: list[Layout]
    # Rows that may be data, above the first heading.
    headless: pd.Index
    titles: list[int]
    # The user's marks, by row.
    marks: dict[int, str]


def lay_out(
    ledger: Ledger, rows: pd.Index, marks: dict[int, str], schema: Schema, options: Options
) -> RowPlan:
    """`rows` are those that have not been set aside."""
    sheet, vocabulary = ledger.sheet, Vocabulary(schema)
    if options.strict:
        heading = Heading(rows[:1].tolist(), sheet.row(rows[0]))
        ledger.enter(AS_HEADING, heading.rows)
        columns = columns_of(sheet, heading, rows[1:], vocabulary, options)
        return RowPlan(ledger, [Layout(ledger, heading, columns, rows[1:], heading.rows)], rows[:0], [], {})
    kept = pd.Index([row for row, mark in marks.items() if mark == "read"], "int64")
    ruled = ruled_lines(sheet, rows).difference(kept)
    ledger.enter(AS_TITLE, ruled)
    rows = rows.difference(ruled)
    finder = Finder(sheet, rows.difference(kept), vocabulary, options)
    headings = finder.headings(sorted(row for row, mark in marks.items() if mark == "heading"))
    planner = _Planner(ledger, Asides(ledger, kept, schema), finder, options)
    return planner.plan(rows, headings or [finder.guess()], marks)


@dataclass
class _Planner:
    ledger: Ledger
    asides: Asides
    finder: Finder
    options: Options

    def plan(self, rows: pd.Index, headings: list[Heading], marks: dict[int, str]) -> RowPlan:
        first = headings[0].rows[0] if headings[0].rows else self.asides.first_data(rows)
        headless = self.asides.above_the_heading(rows[rows < first])
        pages: dict[tuple[tuple[int, str], ...], tuple[list[Heading], list[pd.Index]]] = {}
        pending = headings[::-1]
        while pending:
            heading = pending.pop()
            start = rows.searchsorted(heading.rows[-1] + 1 if heading.rows else first)
            end = rows.searchsorted(pending[-1].rows[0]) if pending else len(rows)
            self.ledger.enter(AS_HEADING, heading.rows)
            body = self.asides.without_numbers(rows[start:end]) if heading.rows else rows[start:end]
            fields = {at: self.finder.field(text) for at, text in heading.names.items()}
            if (other := self.asides.other_heading(body, fields)) is not None:
                pending.append(replace(self.finder.of([other]), sure=False))
                body = body[body < other]
            # Two triangles are headed alike, and only their titles tell them apart.
            own = (
                [(-1, str(heading.rows))]
                if any(map(self.finder.vocabulary.across, heading.names.values()))
                else []
            )
            page = pages.setdefault((*heading.names.items(), *own), ([], []))
            page[0].append(heading)
            body = self.asides.without_titles(body, fields, last=not pending)
            if heading.sure and not self.options.mapping:
                # A stray cell far from the table is left unclaimed, and so is reported.
                body = body[self.ledger.sheet.filled.loc[body, list(heading.names)].any(axis=1).to_numpy()]
            page[1].append(body)
        layouts = [one for alike, bodies in pages.values() for one in self._layouts(alike, bodies)]
        return RowPlan(self.ledger, layouts, headless, sorted(self.asides.titles), marks)

    def _layouts(self, headings: list[Heading], bodies: list[pd.Index]) -> list[Layout]:
        rows, heading = bodies[0].append(bodies[1:]), headings[0]
        columns = columns_of(self.ledger.sheet, heading, rows, self.finder.vocabulary, self.options)
        ends = [one.rows[-1] for one in headings if one.rows]
        blocks, titles = (
            side_by_side(columns, self.finder.schema),
            [(row, self.ledger.sheet.row(row)) for row in sorted(self.asides.titles)],
        )
        made = []
        for own, shared in blocks:
            at = [column.index for column in own]
            layout = Layout(self.ledger, heading, [*map(replace, shared), *own], rows, ends)
            if len(blocks) > 1:
                layout.rows = rows[self.ledger.sheet.filled.loc[rows, at].any(axis=1).to_numpy()]
            for row, cells in titles:
                # Where only the first block has a title, it is the page's.
                parted = len(blocks) > 1 and max(cells) >= blocks[1][0][0].index
                texts = [text for column, text in cells.items() if not parted or min(at) <= column <= max(at)]
                layout.titles.append((row, joined(texts)))
            made.append(layout)
        return made
