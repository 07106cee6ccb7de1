"""A small way to write tables of formulas into a workbook."""

from dataclasses import dataclass
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from ratecouncil.formats import blank
from ratecouncil.pages.downloads import number_format, write_cell

INPUT = "#1d4fd8"


@dataclass(frozen=True)
class Formula:
    """`{name}` stands for that column in the same row. `value` is shown until it is recalculated."""

    text: str
    value: Any = None


def rounded(expression: str, places: int) -> str:
    """The inner rounding drops the noise of binary fractions, so that a half goes up."""
    return f"ROUND(ROUND({expression},12),{places})"


class Sheet:
    """Columns are given as name: (heading, decimals), with None for text."""

    def __init__(self, book: Any, title: str, columns: dict[str, tuple[str, int | None]]) -> None:
        self.title, self.sheet, self.last = title, book.add_worksheet(title), 1
        self.letters = {name: xl_col_to_name(place) for place, name in enumerate(columns)}
        self.styles = {}
        heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom"})
        self.sheet.freeze_panes(1, 1)
        for place, (name, (label, decimals)) in enumerate(columns.items()):
            self.sheet.write_string(0, place, label, heading)
            self.sheet.set_column(place, place, 38 if name in ("description", "for") else 15)
            shape = {
                "num_format": (
                    "@" if decimals is None else "0.0%" if name == "change" else number_format(decimals)
                )
            }
            self.styles[name] = (
                place,
                book.add_format(shape),
                book.add_format(shape | ({} if decimals is None else {"font_color": INPUT})),
            )

    def add(self, **cells: Any) -> int:
        """Figures that are not formulas are set in blue. Gives the row's number."""
        self.last += 1
        self.fill(self.last, **cells)
        return self.last

    def fill(self, row: int, **cells: Any) -> None:
        """A cell whose column the sheet leaves out is passed over."""
        here = {name: f"{letter}{row}" for name, letter in self.letters.items()}
        for name, value in cells.items():
            if name not in self.styles:
                continue
            place, worked, given = self.styles[name]
            if isinstance(value, Formula):
                shown = "" if blank(value.value) else value.value
                self.sheet.write_formula(row - 1, place, "=" + value.text.format_map(here), worked, shown)
            elif isinstance(value, str):
                write_cell(self.sheet, row - 1, place, value, given)
            elif not blank(value):
                self.sheet.write_number(row - 1, place, value, given)

    def at(self, name: str, row: int) -> str:
        return f"'{self.title}'!${self.letters[name]}${row}"

    def span(self, name: str, first: int, last: int) -> str:
        return f"{self.at(name, first)}:${self.letters[name]}${last}"

    def total(self, name: str, rows: list[int]) -> str:
        """Of rows that follow one another."""
        return f"SUM({self.span(name, rows[0], rows[-1])})" if rows else "0"
