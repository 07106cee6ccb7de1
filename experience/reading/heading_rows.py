"""Finding the rows that head a table, anywhere in a sheet."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .headings import LONGEST_HEADING, Vocabulary, same_heading
from .schema import Options
from .sheet import Sheet, among
from .units import only_units, scale_of

MOST_ROWS = 4


@dataclass
class Heading:
    rows: list[int]
    # By column.
    names: dict[int, str]
    # Enough of it is recognised to leave no doubt that it is one.
    sure: bool = True
    # Units written above some columns, which may be meant for their neighbours too.
    loose_units: list[str] = field(default_factory=list)


class Finder:
    def __init__(self, sheet: Sheet, rows: pd.Index, vocabulary: Vocabulary, options: Options) -> None:
        """`rows` are those that may be headings."""
        self.sheet, self.rows, self.vocabulary = sheet, rows, vocabulary
        self.schema = vocabulary.schema
        # A letter names a column, and is no heading.
        self.mapping = {
            h: name
            for h, name in options.mapping.items()
            if not re.fullmatch(r"[A-Za-z]{1,2}|\$[A-Z]+(=.*)?", h)
        }
        self.figures = sheet.figures.loc[rows].sum(axis=1).to_numpy()
        self.filled = sheet.filled.loc[rows].sum(axis=1).to_numpy()
        self._fields: dict[str, str] = {}

    def field(self, text: str) -> str:
        if text not in self._fields:
            mapped = (name for heading, name in self.mapping.items() if same_heading(text, heading))
            self._fields[text] = next(mapped, "") or self.vocabulary.field(text)
        return self._fields[text]

    def of(self, rows: list[int]) -> Heading:
        """A heading over several columns is written only above the first."""
        levels = [self.sheet.row(row) for row in rows]
        found, above = Heading(rows, {}), [""] * (len(rows) - 1)
        for column in self.sheet.cells:
            own = [" ".join(level.get(column, "").split()) for level in levels]
            for level, cell in enumerate(own[:-1]):
                if cell:
                    alone = only_units(cell) and not self._merged(rows[level], column)
                    found.loose_units += [cell] if alone and not any(own[:level]) else []
                    above[level:] = ["" if alone else cell] + [""] * (len(above) - level - 1)
            name = " ".join(filter(None, own))
            spanned = " ".join(filter(None, [*above, *own[-1:]]))
            if name and own[-1] and len(spanned) > len(name) and self.field(spanned):
                only_for_units = self.field(spanned) == self.field(name) and scale_of(spanned) != scale_of(
                    name
                )
                if only_for_units and not self._covered(rows, column):
                    found.loose_units.append(spanned.removesuffix(name).strip())
                else:
                    name = spanned
            if name:
                found.names[column] = name
        return found

    def _merged(self, row: int, column: int) -> bool:
        return any(first == (row, column) and last[1] > column for first, last in self.sheet.merged)

    def _covered(self, rows: list[int], column: int) -> bool:
        return any(first[0] in rows and first[1] < column <= last[1] for first, last in self.sheet.merged)

    def headings(self, forced: list[int]) -> list[Heading]:
        """Those that the user named, and every run of rows in which enough is recognised."""
        places = [place for place in self.rows.get_indexer(forced).tolist() if place >= 0]
        runs = np.split(places, np.flatnonzero(np.diff(places) != 1) + 1) if places else []
        found = [self.of(self.rows[run].tolist()) for run in runs]
        taken, known = set(places), self._known_by_row()
        near = {place + step for place in places for step in (-1, 1)}
        for place in np.flatnonzero(
            (known > 0) & ((self.figures == 0) | (self.figures < self.filled))
        ).tolist():
            if place in taken or not self._could_head(place, int(known[place])):
                continue
            if (best := self._best_run(place, taken)) and not near & set(best[0]):
                taken |= set(best[0])
                found.append(best[1])
        if any(heading.sure for heading in found):
            found = [heading for heading in found if heading.sure]
        return sorted(found[:1] if found and not found[0].sure else found, key=lambda one: one.rows)

    def _known_by_row(self) -> np.ndarray:
        known, keys = (np.zeros(len(self.sheet.cells), "int16") for _ in range(2))
        for column, texts in self.sheet.texts.items():
            texts = texts[texts.str.contains(r"[A-Za-z#]") & (texts.str.len() <= LONGEST_HEADING)]
            names = [text for text in texts.tolist() if self.field(text)]
            of_keys = [
                text for text in names if (one := self.schema.get(self.field(text))) and not one.measure
            ]
            for count, own in ((known, names), (keys, of_keys)):
                count += among(self.sheet.cells[column], pd.Series(own)) if own else 0
        places = self.sheet.cells.index.get_indexer(self.rows)
        # A row of data may have a heading's word, such as “Medical”, among its figures.
        return np.where((known[places] < 2) & (self.figures > 0) & (keys[places] == 0), 0, known[places])

    def _across(self, place: int) -> bool:
        """All of a row's figures are years or ages, and in order."""
        row = self.rows[place]
        texts = [text for column, text in self.sheet.row(row).items() if self.sheet.figures.at[row, column]]
        values = [self.vocabulary.across(text) for text in texts]
        if not all(one.isdecimal() for one in values) or len({len(one) == 4 for one in values}) > 1:
            return False
        return len(values[0]) == 4 or [*map(int, values)] == sorted({*map(int, values)})

    def _could_head(self, place: int, known: int = 0) -> bool:
        return not self.figures[place] or known > self.figures[place] or self._across(place)

    def _best_run(self, place: int, taken: set[int]) -> tuple[range, Heading] | None:
        """Of the runs through this row, the one in which most columns are recognised."""
        best, most = None, (0, 0)
        for start in range(max(place - MOST_ROWS + 1, 0), place + 1):
            for end in range(place + 1, min(start + MOST_ROWS, len(self.rows)) + 1):
                run = range(start, end)
                if any(one in taken or (one != place and not self._could_head(one)) for one in run):
                    continue
                heading = self.of(self.rows[start:end].tolist())
                known = {at: name for at, text in heading.names.items() if (name := self.field(text))}
                across = [at for at, text in heading.names.items() if self.vocabulary.across(text)]
                first, last = (self.sheet.row(row) for row in (heading.rows[0], heading.rows[-1]))
                # Each outer row must be part of some heading, or it is a title or a row of data.
                if not all({*known, *across} & set(row) for row in (first, last)) or not known:
                    continue
                if all(map(only_units, first.values())) or len(heading.names) < min(
                    2, self.sheet.cells.shape[1]
                ):
                    continue
                # An amount named alone, at the left, is a triangle's title.
                lone = list(first) == [self.sheet.cells.columns[0]] and self.schema.get(
                    self.field(*first.values())
                )
                if len(run) > 1 and lone and lone.measure and not set(first) & set(last):
                    continue
                # A title above spoils the headings that it is joined to.
                if len(run) > 1 and sum(
                    map(bool, map(self.field, self.of(heading.rows[1:]).names.values()))
                ) > len(known):
                    continue
                if (score := (len(known) + len(across), len(run))) > most:
                    heading.sure = self._sure(set(known.values()), len(across))
                    best, most = (run, heading), score
        return best if best and (best[1].sure or self._over_figures(best[0].stop)) else None

    def _sure(self, fields: set[str], across: int) -> bool:
        """“Carrier”, “State” and “Year” beside their values are a title, and have no class or amount."""
        fields = fields - {"mark", "standing"}
        known = [self.schema[name] for name in fields if name in self.schema]
        if across > 1 and any(not one.measure for one in known):
            return True
        return len(fields) > 1 and any(one.measure or one.name == self.schema.anchor for one in known)

    def _over_figures(self, place: int) -> bool:
        measures = any(one.measure for one in self.schema.fields)
        return not measures or bool(self.figures[place : place + 1].sum() > 1)

    def guess(self) -> Heading:
        """Where nothing is recognised: the row above the first figures, if it is worded like a heading."""
        data = np.flatnonzero((self.figures > 0) & (self.filled > 1))
        first = int(data[0]) if len(data) else 1
        above = first - 1
        worded = 0 <= above < len(self.rows) and not self.figures[above]
        if worded and self.filled[above] >= min(2, self.sheet.cells.shape[1]):
            heading = self.of([self.rows[above]])
            heading.sure = False
            return heading
        return Heading([], {}, sure=False)
