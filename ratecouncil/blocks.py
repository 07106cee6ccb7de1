"""A block is a titled table, whose cells keep their numbers and whose rows may keep a key.

Explanations, worksheets and filings are lists of blocks. The same list is shown on a page, set
in a PDF, or frozen as JSON, so none of them needs the code that made it.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import starmap
from typing import Any

from .footing import ROUNDED, footing_note
from .formats import NOTHING, Numeral, numeral


@dataclass(frozen=True)
class Cell:
    text: str
    url: str = ""

    @property
    def number(self) -> float | None:
        """As it is shown. None for words."""
        return self.text.number if isinstance(self.text, Numeral) else None


@dataclass(frozen=True)
class Slot(Cell):
    """A cell to type in or tick, on a page that has a form with a field of this name."""

    name: str = ""
    # A tick box stands beside the text. Any other field stands in its place.
    tick: bool = False


@dataclass
class BlockRow:
    cells: list[Cell]
    # "total" for a sum or a result, "flag" for a row that needs a look.
    style: str = ""
    # What the row is of, for code that must find it.
    key: str = ""


@dataclass
class Block:
    title: str
    headings: list[str] = field(default_factory=list)
    note: str = ""
    # The positions of the columns of words; the others hold figures and are set to the right.
    words: list[int] = field(default_factory=lambda: [0])
    rows: list[BlockRow] = field(default_factory=list)
    chart: str = ""
    # Whether rounding keeps a total from footing, where the block was frozen and has no numbers left.
    rounded: bool = False

    def add(self, *cells: Cell | str | int, style: str = "", key: str = "") -> "Block":
        self.rows.append(BlockRow([_cell(cell) for cell in cells], style, key))
        return self

    @property
    def footing(self) -> str:
        """A line for under the table, if rounding keeps a total from footing."""
        texts = [[cell.text for cell in row.cells] for row in self.rows]
        return (
            ROUNDED if self.rounded else footing_note(self.headings, texts, [row.style for row in self.rows])
        )

    def without(self, places: Collection[int]) -> "Block":
        def kept(cells: list[Any]) -> list[Any]:
            return [cell for place, cell in enumerate(cells) if place not in places]

        return replace(
            self,
            headings=kept(self.headings),
            words=[old - sum(place < old for place in places) for old in self.words if old not in places],
            rows=[replace(row, cells=kept(row.cells)) for row in self.rows],
        )

    def without_amounts(self) -> "Block":
        """Whole numbers among its figures are dollars or counts. A table of nothing else loses its rows."""

        def kept(place: int, cell: Cell) -> Cell:
            whole = isinstance(cell.text, Numeral) and not (cell.text.places or cell.text.unit)
            return Cell("") if place not in self.words and (whole or cell.text == NOTHING) else cell

        rows = [replace(row, cells=list(starmap(kept, enumerate(row.cells)))) for row in self.rows]
        if rows == self.rows:
            return self
        block = replace(self, rows=rows).tidied()
        return (
            block if any(len(row.cells) > len(block.words) for row in block.rows) else replace(block, rows=[])
        )

    def tidied(self) -> "Block":
        """Without the columns that are empty in every row."""
        columns = enumerate(zip(*(row.cells for row in self.rows), strict=True))
        filled = {place for place, cells in columns if any(cell.text for cell in cells)}
        width = len(self.rows[0].cells) if self.rows else max(len(self.headings), len(self.words))
        return self.without(set(range(width)) - filled)


def _cell(given: Cell | str | int) -> Cell:
    if isinstance(given, Cell):
        return given
    return Cell(given if isinstance(given, str) else numeral(str(given), given, 0))


def _frozen(block: Block) -> dict[str, Any]:
    rows = [{"cells": [vars(cell) for cell in row.cells], "style": row.style} for row in block.rows]
    changes = [
        [line, place, cell.number]
        for line, row in enumerate(block.rows)
        for place, cell in enumerate(row.cells)
        if isinstance(cell.text, Numeral) and cell.text.unit == "change"
    ]
    # What a page draws from the numbers. It says nothing more, so a comparison of versions passes over it.
    marks = {
        name: mark for name, mark in {"rounded": bool(block.footing), "changes": changes}.items() if mark
    }
    own = {name: getattr(block, name) for name in ("title", "headings", "note", "words")}
    return own | {"rows": rows, "chart": block.chart} | ({"marks": marks} if marks else {})


def to_json(blocks: list[Block]) -> list[dict[str, Any]]:
    return list(map(_frozen, blocks))


def _thawed(frozen: dict[str, Any]) -> Block:
    rows = [BlockRow([Cell(**cell) for cell in row["cells"]], row["style"]) for row in frozen["rows"]]
    marks = frozen.get("marks", {})
    for line, place, points in marks.get("changes", []):
        cell = rows[line].cells[place]
        rows[line].cells[place] = replace(cell, text=numeral(cell.text, points, 1, "change"))
    own = {name: each for name, each in frozen.items() if name != "marks"}
    return replace(Block(**own), rows=rows, rounded=marks.get("rounded", False))


def from_json(blocks: list[dict[str, Any]]) -> list[Block]:
    return list(map(_thawed, blocks))
