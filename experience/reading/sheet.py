"""A grid of text, as every kind of file is first read."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratecouncil.figures import SPACE

NOT_CALCULATED = "#NOT CALCULATED"
# Stands for a character that a database cannot store.
NULL = "\u2400"
FIGURE = (
    "(?i)(?:us)?[-+\u2212\u2013(<$€£ ]*[.,]?\\d[\\d.,'\u2019 \u00a0\u202f]*(?:e[-+]\\d+)?(?:[-)>%*†‡¹²³€"
    f" ]|cr|dr)*|{NOT_CALCULATED}.*"
)
# “($000)” is a heading's units.
NOT_A_FIGURE = r"\(\$? ?'?0{2,3}(,?000)?'?\)|\$ ?'?000(,?000)?|'000"
# A row as a spreadsheet numbers it, and a column counted from 0.
Place = tuple[int, int]
T = TypeVar("T")
LONG = 50_000


@dataclass
class Sheet:
    """`cells` is indexed by row and column as a `Place` is. It lacks the rows that hold nothing."""

    name: str
    cells: pd.DataFrame
    # Workbooks: true where the cell is a real number, whose decimal mark is beyond doubt.
    typed: pd.DataFrame | None = None
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[Place] = field(default_factory=set)
    # Cells that may not mean what they hold, by the cause.
    doubts: dict[str, set[Place]] = field(default_factory=dict)
    # By column: the words in its figures' formats, and what those divide by for show.
    formats: dict[int, set[tuple[str, int]]] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    # Text files: the separator, and how many cells each row had where they differ.
    separator: str = ""
    widths: pd.Series | None = None
    notes: list[str] = field(default_factory=list)
    # A cell that starts with an apostrophe keeps the gaps at its end.
    escaped: bool = False

    def __post_init__(self) -> None:
        columns = self.cells.columns.tolist()
        # By column: each distinct cell that is more than plain digits. Most columns have none.
        self.texts = dict(zip(columns, self.by_column(self._distinct), strict=True))
        for column, texts in self.texts.items():
            if len(texts) and (texts != texts.str.strip(SPACE)).any():
                cells = self.cells[column]
                trimmed = cells.str.strip(SPACE)
                self.cells[column] = (
                    trimmed.mask(cells.str.startswith("'"), cells) if self.escaped else trimmed
                )
                self.texts[column] = self._distinct(column)
        self.filled = self._frame(self._filled)
        if not (used := self.filled.to_numpy(bool).any(axis=1)).all():
            self.cells, self.filled = self.cells[used], self.filled[used]

    def by_column(self, work: Callable[[int], T]) -> list[T]:
        return two_at_a_time(work, self.cells.columns.tolist(), len(self.cells))

    def _frame(self, work: Callable[[int], np.ndarray]) -> pd.DataFrame:
        return pd.DataFrame(
            dict(zip(self.cells, self.by_column(work), strict=True)), self.cells.index, dtype=bool
        )

    def _distinct(self, column: int) -> pd.Series:
        cells = pa.array(self.cells[column], pa.large_string())
        return pc.unique(cells.filter(pc.invert(pc.ascii_is_decimal(cells)))).to_pandas()

    def _filled(self, column: int) -> np.ndarray:
        blanks = "" in self.texts[column].array
        return (self.cells[column] != "").to_numpy() if blanks else np.ones(len(self.cells), bool)

    @cached_property
    def figures(self) -> pd.DataFrame:
        """True where a cell holds a figure, a code in digits or a year."""
        return self._frame(self._figures)

    def _figures(self, column: int) -> np.ndarray:
        texts = self.texts[column]
        words = (
            texts[~texts.str.fullmatch(FIGURE) | texts.str.fullmatch(NOT_A_FIGURE)] if len(texts) else texts
        )
        if len(words) == len(texts):
            return np.asarray(pc.ascii_is_decimal(pa.array(self.cells[column], pa.large_string())))
        return ~among(self.cells[column], words)

    def row(self, number: int) -> dict[int, str]:
        """The cells of a row that hold something."""
        place = self.cells.index.get_loc(number)
        return {column: text for column, cells in self._arrays.items() if (text := cells[place].as_py())}

    @cached_property
    def _arrays(self) -> dict[int, pa.Array]:
        return {column: pa.array(self.cells[column]) for column in self.cells}


def two_at_a_time(work: Callable[[Any], T], columns: Sequence[Any], rows: int) -> list[T]:
    """Arrow works outside Python, so long columns go two at a time."""
    if rows < LONG:
        return [work(column) for column in columns]
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(work, columns))


def among(cells: pd.Series, texts: pd.Series) -> np.ndarray:
    """As `isin`, which is slow for many texts."""
    return np.asarray(pc.is_in(pa.array(cells, pa.large_string()), pa.array(texts, pa.large_string())))


def letter(column: int) -> str:
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_of(letters: str) -> int:
    number = 0
    for character in letters.upper():
        number = number * 26 + ord(character) - 64
    return number - 1
