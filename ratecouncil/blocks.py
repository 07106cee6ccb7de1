"""A block is a titled table of finished text.

Explanations, worksheets and filings are lists of blocks. The same list is shown on a page, set
in a PDF, or frozen as JSON, so none of them needs the code that made it.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from .footing import footing_note


@dataclass(frozen=True)
class Cell:
    text: str
    url: str = ""


@dataclass(frozen=True)
class Slot(Cell):
    """A cell to type in or tick, on a page that has a form with a field of this name."""

    name: str = ""
    # A tick box stands beside the text. Any other field stands in its place.
    tick: bool = False


@dataclass
class Row:
    cells: list[Cell]
    # "total" for a sum or a result, "flag" for a row that needs a look.
    style: str = ""


@dataclass
class Block:
    title: str
    headings: list[str] = field(default_factory=list)
    note: str = ""
    # The positions of the columns of words; the others hold figures and are set to the right.
    words: list[int] = field(default_factory=lambda: [0])
    rows: list[Row] = field(default_factory=list)
    chart: str = ""

    def add(self, *cells: Cell | str | int, style: str = "") -> "Block":
        self.rows.append(Row([cell if isinstance(cell, Cell) else Cell(str(cell)) for cell in cells], style))
        return self

    @property
    def footing(self) -> str:
        """A line for under the table, if rounding keeps a total from footing."""
        texts = [[cell.text for cell in row.cells] for row in self.rows]
        return footing_note(self.headings, texts, [row.style for row in self.rows])

    def without(self, places: Collection[int]) -> "Block":
        def kept(cells: list[Any]) -> list[Any]:
            return [cell for place, cell in enumerate(cells) if place not in places]

        return replace(
            self,
            headings=kept(self.headings),
            words=[old - sum(place < old for place in places) for old in self.words if old not in places],
            rows=[Row(kept(row.cells), row.style) for row in self.rows],
        )

    def tidied(self) -> "Block":
        """Without the columns that are empty in every row."""
        columns = enumerate(zip(*(row.cells for row in self.rows), strict=True))
        filled = {place for place, cells in columns if any(cell.text for cell in cells)}
        width = len(self.rows[0].cells) if self.rows else max(len(self.headings), len(self.words))
        return self.without(set(range(width)) - filled)


def to_json(blocks: list[Block]) -> list[dict[str, Any]]:
    return [
        vars(block)
        | {"rows": [{"cells": [vars(cell) for cell in row.cells], "style": row.style} for row in block.rows]}
        for block in blocks
    ]


def from_json(blocks: list[dict[str, Any]]) -> list[Block]:
    def rows(block: dict[str, Any]) -> list[Row]:
        return [Row([Cell(**cell) for cell in row["cells"]], row["style"]) for row in block["rows"]]

    return [replace(Block(**block), rows=rows(block)) for block in blocks]
