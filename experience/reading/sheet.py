"""A grid of text, as every kind of file is first read."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

SPACE = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"


@dataclass
class Sheet:
    """`cells` is indexed by the row number that a spreadsheet shows; its columns count from 0."""

    name: str
    cells: pd.DataFrame
    # Workbooks: true where the cell is a real number, whose decimal mark is beyond doubt.
    typed: pd.DataFrame | None = None
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)
    hidden: bool = False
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


def letter(column: int) -> str:
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_of(letters: str) -> int:
    number = 0
    for character in letters.upper():
        number = number * 26 + ord(character) - 64
    return number - 1
