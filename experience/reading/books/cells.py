"""A workbook's cells, gathered as they come. Memory follows those that hold something."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from experience.reading.limits import check_limit
from experience.reading.sheet import NOT_CALCULATED, NULL, Place, Sheet
from ratecouncil.figures import SPACE

from .formats import Font, Style

ERROR = "#ERROR"
RAISED = "has a raised footnote mark, which is left out"
PART_STRUCK = "has a part that is struck through, which is left out"
STALE_ZERO = "is a formula that may never have been calculated, and is read as it was saved"
# PostgreSQL takes neither a null nor half of a character.
UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


@dataclass(frozen=True)
class Rich:
    """Text of several fonts, without what is raised or struck through."""

    text: str
    doubt: str = ""
    struck: bool = False
    dropped: str = ""


def rich(runs: Iterable[tuple[str, Font]]) -> str | Rich:
    runs = [(text, font) for text, font in runs if text]
    whole = "".join(text for text, _ in runs)
    kept = "".join(text for text, font in runs if font == Font())
    if kept == whole:
        return whole
    struck = any(font.struck for _, font in runs)
    if not kept.strip():
        return Rich(whole, struck=struck)
    return Rich(kept, PART_STRUCK if struck else RAISED, dropped=whole)


def split_runs(text: str, starts: list[tuple[int, Font]], first: Font) -> str | Rich:
    """As the binary formats keep it: where each font begins."""
    edges = [(0, first), *starts, (len(text), first)]
    return rich((text[start:end], font) for (start, font), (end, _) in pairwise(edges))


def storable(text: str) -> str:
    return UNSTORABLE.sub(NULL, text)


@dataclass
class Book:
    from_1904: bool = False
    # Its writer asked for every formula to be worked out on opening, so their values may be placeholders.
    wants_calculating: bool = False
    # Some formula has a value other than zero or blank.
    calculated: bool = False
    cells: int = 0
    characters: int = 0
    pages: list["Page"] = field(default_factory=list)

    def page(self, name: str, hidden: bool) -> "Page":
        self.pages.append(Page(self, storable(name), hidden))
        return self.pages[-1]

    def make_room(self, cells: int, characters: int) -> None:
        check_limit("cells in a workbook", self.cells + cells)
        check_limit("characters in a workbook", self.characters + characters)

    def sheets(self) -> list[Sheet]:
        self.make_room(0, 0)
        return [page.sheet() for page in self.pages]


class Page:
    def __init__(self, book: Book, name: str, hidden: bool) -> None:
        self.book = book
        self.facts = Sheet(name, pd.DataFrame(), hidden=hidden)
        self._columns: dict[int, tuple[array[int], list[str], bytearray]] = defaultdict(
            lambda: (array("q"), [], bytearray())
        )
        self._zeros: dict[Place, str] = {}
        self.hidden_spans: list[range] = []

    def put(self, row: int, column: int, value: str | float | Rich, style: Style) -> None:
        facts, typed = self.facts, isinstance(value, float)
        struck = style.font.struck
        if isinstance(value, float):
            text = style.format.text(value, self.book.from_1904)
            if style.format.words or style.format.divisor > 1:
                facts.formats.setdefault(column, set()).add((style.format.words, style.format.divisor))
        elif isinstance(value, Rich):
            text, struck = storable(value.text), value.struck
            if value.doubt:
                facts.doubts.setdefault(value.doubt, set()).add((row, column))
            if value.doubt == PART_STRUCK:
                facts.comments.append(storable(value.dropped))
        else:
            text = storable(value)
        if not text.strip(SPACE):
            return
        if struck:
            facts.struck.add((row, column))
        rows, texts, numbers = self._columns[column]
        rows.append(row)
        texts.append(text)
        numbers.append(typed)
        self.book.cells += 1
        self.book.characters += len(text)
        if not self.book.cells % 1024:
            self.book.make_room(0, 0)

    def formula(self, row: int, column: int, value: object, formula: str = "") -> None:
        """Call after `put`. A `value` of None is none at all; "" is a blank that may be a placeholder."""
        shown = storable(f"{NOT_CALCULATED} ={formula[:80]}" if formula else NOT_CALCULATED)
        if value is None:
            self.put(row, column, shown, Style())
        elif value in (0, ""):
            self._zeros[row, column] = shown
        else:
            self.book.calculated = True

    def sheet(self) -> Sheet:
        book, facts = self.book, self.facts
        if book.wants_calculating and not book.calculated:
            for (row, column), shown in self._zeros.items():
                self.put(row, column, shown, Style())
        elif self._zeros and (book.wants_calculating or not book.calculated):
            facts.doubts[STALE_ZERO] = set(self._zeros)
        check_limit("columns", len(self._columns))
        index = np.unique(np.concatenate([np.zeros(0, "int64"), *(one[0] for one in self._columns.values())]))
        check_limit("cells in a workbook", len(index) * len(self._columns))
        cells, typed = {}, {}
        for column in sorted(self._columns):
            rows, texts, numbers = self._columns.pop(column)
            places = np.searchsorted(index, rows)
            filled, typed[column] = np.full(len(index), "", object), np.zeros(len(index), bool)
            filled[places], typed[column][places] = texts, np.frombuffer(numbers, bool)
            cells[column] = pd.array(filled, "str")
        facts.cells, facts.typed = pd.DataFrame(cells, index), pd.DataFrame(typed, index)
        facts.hidden_columns = {one for one in cells if any(one in span for span in self.hidden_spans)}
        return replace(facts)
