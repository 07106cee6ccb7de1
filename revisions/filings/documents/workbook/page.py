"""A sheet that is laid out freely, with formulas whose values are worked out as they are written."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from ratecouncil.formats import blank
from ratecouncil.pages.downloads import number_format
from ratecouncil.rounding import round_half_up

from .sheet import INPUT, rounded

PERCENT = -1


@dataclass(frozen=True)
class Term:
    """Part of a formula, and what it comes to."""

    text: str
    value: float

    def _with(self, sign: str, work: Callable[[float, float], float], other: "Term | float") -> "Term":
        other = other if isinstance(other, Term) else Term(repr(float(other)).removesuffix(".0"), other)
        try:
            value = work(float(self.value), float(other.value))
        except ZeroDivisionError:
            value = math.nan
        text = f"{self.text}{sign}{other.text}"
        return Term(text if sign == "*" else f"({text})", value)

    def __mul__(self, other: "Term | float") -> "Term":
        return self._with("*", operator.mul, other)

    def __truediv__(self, other: "Term | float") -> "Term":
        wrapped = (
            Term(f"({other.text})", other.value) if isinstance(other, Term) and "*" in other.text else other
        )
        return self._with("/", operator.truediv, wrapped)

    def __add__(self, other: "Term | float") -> "Term":
        return self._with("+", operator.add, other)

    def __sub__(self, other: "Term | float") -> "Term":
        return self._with("-", operator.sub, other)

    def __pow__(self, other: "Term | float") -> "Term":
        return self._with("^", operator.pow, other)

    def to(self, places: int) -> "Term":
        return Term(rounded(self.text, places), float(round_half_up(self.value, places)))

    def gives(self, value: float) -> bool:
        return math.isclose(self.value, value, rel_tol=1e-10, abs_tol=1e-12)


def called(name: str, work: Callable[[list[float]], float], terms: Sequence[Term]) -> Term:
    return Term(f"{name}({','.join(one.text for one in terms)})", work([one.value for one in terms]))


def total(terms: Sequence[Term]) -> Term:
    return called("SUM", sum, terms) if terms else Term("0", 0.0)


def across(cells: Sequence[Term]) -> str:
    """The range from the first of some neighbouring cells to the last."""
    return f"{cells[0].text}:{cells[-1].text.partition('!')[2]}"


def live(term: Term | None, value: float) -> Term | float:
    """The formula if it gives the figure that was used. Otherwise that figure, as an input."""
    return term if term and term.gives(value) else value


class Page:
    def __init__(self, book: Any, title: str, first_width: int = 34) -> None:
        self.book, self.title, self.sheet = book, title, book.add_worksheet(title)
        self.row, self.column = -1, 0
        self._styles: dict[str, Any] = {}
        self.sheet.set_column(0, 0, first_width)
        self.sheet.set_column(1, 60, 15)

    def _style(self, **shape: Any) -> Any:
        if repr(shape) not in self._styles:
            self._styles[repr(shape)] = self.book.add_format(shape)
        return self._styles[repr(shape)]

    def line(self, label: str = "", **shape: Any) -> "Page":
        self.row, self.column = self.row + 1, 1
        if label:
            self.sheet.write_string(self.row, 0, label, self._style(**shape))
        return self

    def head(self, title: str, *headings: str, note: str = "") -> None:
        self.row += self.row >= 0
        self.line(title, bold=True, font_size=12)
        if note:
            self.line(note, italic=True)
        if headings:
            self.line(headings[0], bold=True, bottom=1)
            style = self._style(bold=True, bottom=1, text_wrap=True, align="right")
            for place, heading in enumerate(headings[1:], 1):
                self.sheet.write_string(self.row, place, heading, style)

    def put(self, value: Term | float | None, places: int = 3, **shape: Any) -> Term:
        """In the line's next cell, to which it gives a reference. A plain figure is an input."""
        at = xl_rowcol_to_cell(self.row, self.column, True, True)
        number = value.value if isinstance(value, Term) else value
        shape.setdefault("num_format", "+0.0%;-0.0%;0.0%" if places == PERCENT else number_format(places))
        if isinstance(value, Term) and not blank(number):
            text = value.text.replace(f"'{self.title}'!", "")
            self.sheet.write_formula(self.row, self.column, f"={text}", self._style(**shape), number)
        elif not blank(number):
            self.sheet.write_number(self.row, self.column, number, self._style(font_color=INPUT, **shape))
        self.column += 1
        return Term(f"'{self.title}'!{at}", math.nan if number is None else float(number))

    def scaled(self, term: Term | None, value: float, places: int = 3) -> Term:
        """Three cells: a formula, the rest of the figure as an input, and their product."""
        usable = term is not None and term.value > 0 and not blank(value)
        first = self.put(term if usable else value, places)
        rest = value / first.value if usable and not first.gives(value) else 1.0
        return self.put(first * self.put(rest, 4), places)
