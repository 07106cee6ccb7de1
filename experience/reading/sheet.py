"""A grid of text, as every kind of file is first read."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

SPACE = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"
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

    def __post_init__(self) -> None:
        filled = np.zeros(len(self.cells), bool)
        for column in self.cells:
            self.cells[column] = self.cells[column].str.strip(SPACE)
            filled |= (self.cells[column] != "").to_numpy()
        if not filled.all():
            self.cells = self.cells[filled]

    @cached_property
    def filled(self) -> pd.DataFrame:
        return self.cells != ""

    @cached_property
    def texts(self) -> dict[int, pd.Series]:
        """By column, each distinct cell that is more than plain digits."""
        found = {}
        for column in self.cells:
            cells = pa.array(self.cells[column])
            found[column] = pc.unique(cells.filter(pc.invert(pc.ascii_is_decimal(cells)))).to_pandas()
        return found

    @cached_property
    def figures(self) -> pd.DataFrame:
        """True where a cell holds a figure, a code in digits or a year."""
        found = {}
        for column, texts in self.texts.items():
            words = texts[~texts.str.fullmatch(FIGURE) | texts.str.fullmatch(NOT_A_FIGURE)]
            if len(words) == len(texts):
                found[column] = np.asarray(pc.ascii_is_decimal(self._arrays[column]))
            else:
                found[column] = ~among(self.cells[column], words)
        return pd.DataFrame(found, self.cells.index, dtype=bool)

    def row(self, number: int) -> dict[int, str]:
        """The cells of a row that hold something."""
        place = self.cells.index.get_loc(number)
        return {column: text for column, cells in self._arrays.items() if (text := cells[place].as_py())}

    @cached_property
    def _arrays(self) -> dict[int, pa.Array]:
        return {column: pa.array(self.cells[column]) for column in self.cells}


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
