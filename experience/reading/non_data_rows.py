"""Rows among a table's that are not its data: titles, remarks, ruled lines and the numbers of its columns."""

import re

import numpy as np
import pandas as pd

from .account import AS_HEADING, AS_TITLE, SKIPPED, Ledger, Reason
from .headings import ONLY_YEAR
from .schema import Schema
from .sheet import Sheet, among
from .titles import APART, DATE, LABEL, joined
from .totals import TOTAL

RULE = r"[-=_*~.+| ]{2,}"
NUMBERED = re.compile(r"(?i)(?:col\.? ?)?([-(\[]?) ?(\d{1,2})[a-z]? ?[)\]]?(?: ?[=:].*)?")
PARTED_FIGURE = re.compile(r"(?:^|[;\t|]|(?<!\d),|,(?!\d{3}\b)| {2})[\d.]+(?=[;\t|,]| {2}|$)")
ALONE = Reason(SKIPPED, "standing alone among the rows", grave=True)
NUMBERS = Reason(SKIPPED, "taken for the numbers of the columns")
RUN_TOGETHER = Reason(SKIPPED, "its figures are run together in one cell", grave=True)


def ruled_lines(sheet: Sheet, rows: pd.Index) -> pd.Index:
    other = np.zeros(len(sheet.cells), bool)
    for column, texts in sheet.texts.items():
        other |= ~among(sheet.cells[column], texts[texts.str.fullmatch(RULE) | (texts == "")])
    return rows.intersection(sheet.cells.index[~other])


class Asides:
    """Enters each in the ledger as it is found. `fields` are a table's, by column."""

    def __init__(self, ledger: Ledger, kept: pd.Index, schema: Schema) -> None:
        """`kept` are the rows that the user says are data."""
        self.ledger, self.sheet, self.kept, self.schema = ledger, ledger.sheet, kept, schema
        self.figures, self.filled = self.sheet.figures.sum(axis=1), self.sheet.filled.sum(axis=1)
        self.titles: list[int] = []
        self.seen: set[str] = set()

    def above_the_heading(self, rows: pd.Index) -> pd.Index:
        """Gives those that may be data."""
        self._title([row for row in rows if row not in self.kept and self._is_title(row)])
        return self.without_numbers(rows.difference(self.titles)[::-1]).sort_values()

    def first_data(self, rows: pd.Index) -> int:
        top = rows[:200]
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

        def belongs(place: int) -> bool:
            text, before = texts[place], texts[place - 1] if place else ""
            if LABEL.fullmatch(before):
                # “Payroll for the year” ends like a label, but an amount is no page's number.
                return bool(
                    re.fullmatch(r"\d{1,5}(\.\d{1,2})?", text) or re.search("(?i)phone|tel|fax|date", before)
                )
            parted = bool(before) and APART not in joined([before, text])
            return parted or bool(ONLY_YEAR.fullmatch(text) and self.figures[row] == 1 and len(texts) < 3)

        return all(belongs(place) for place, at in enumerate(cells) if self.sheet.figures.at[row, at])

    def without_numbers(self, rows: pd.Index) -> pd.Index:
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
        # With gaps, they still start at 1 and stay small.
        most = len(numbers) * 3 // 2 if len(numbers) > 2 else 2
        rising = texts[0] == "1" and len(set(numbers)) == len(numbers) and numbers[-1] <= most
        if not plain and not (rising and len(rows) > 1):
            return rows
        self.ledger.enter(AS_HEADING if plain else NUMBERS, rows[:1])
        return rows[1:]

    def _anchor(self, fields: dict[int, str]) -> int | None:
        """Its column, where it holds codes, years or dates: a row with words there is not data."""
        numeric = self.schema[self.schema.anchor].type in ("code", "year", "date")
        return next((at for at, name in fields.items() if name == self.schema.anchor and numeric), None)

    def _measures(self, fields: dict[int, str]) -> list[int]:
        return [at for at, name in fields.items() if name in self.schema and self.schema[name].measure]

    def other_heading(self, body: pd.Index, fields: dict[int, str]) -> int | None:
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

    def without_titles(self, body: pd.Index, fields: dict[int, str], *, last: bool) -> pd.Index:
        if self.sheet.cells.shape[1] == 1:
            return body
        doubtful = body[((self.filled[body] == 1) | (self.figures[body] <= 3)).to_numpy()].difference(
            self.kept
        )
        anchor = next((at for at, name in fields.items() if name == self.schema.anchor), None)
        coded = self._anchor(fields)
        if coded is not None:
            # Most rows are plainly data, and need no second look.
            plain = self.sheet.cells.loc[doubtful, coded].str.match(r"\W*\d") & (self.filled[doubtful] > 1)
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
