"""OpenDocument spreadsheets."""

from dataclasses import dataclass, replace

from experience.reading.limits import check_limit
from experience.reading.survey import Attributes, Package, unprefixed

from .cells import ERROR, Book, Page, Rich, rich, storable
from .formats import Font, Format, Style

CONTENT = "content.xml"
CELLS = ("table-cell", "covered-table-cell")
NUMBERS = ("float", "percentage", "currency")


def read_ods(package: Package) -> Book:
    walk = _Content()
    for path in ("styles.xml", CONTENT):
        if path in package:
            package.walk(path, walk.start, walk.end, walk.characters)
    return walk.book


class _Styles:
    def __init__(self) -> None:
        self.formats: dict[str, Format] = {}
        self.known: dict[str, Style] = {}
        self.hidden: set[str] = set()
        self.name = self.format = ""

    def __getitem__(self, name: str) -> Style:
        return self.known.get(name) or Style()

    def start(self, tag: str, own: Attributes) -> None:
        if tag == "default-style":
            self.name = "default style"
        elif tag == "style" and "name" in own:
            self.name, parent = own["name"], self[own.get("parent-style-name", "")]
            self.known[self.name] = Style(
                self.formats.get(own.get("data-style-name", ""), parent.format), parent.font
            )
        elif tag.endswith("-style") and "name" in own:
            self.name, self.format = "number style", own["name"]
            self.formats[self.format] = Format()
        elif tag == "number" and self.format:
            padded = int(own.get("min-integer-digits", 0)) if own.get("decimal-places", "0") == "0" else 0
            divisor = int(float(own.get("display-factor", 1)))
            self.formats[self.format] = replace(
                self.formats[self.format], width=min(padded, 20), divisor=divisor
            )
        elif tag == "map" and self.name == "number style" and ">" in own.get("condition", ""):
            self.formats[self.format] = self.formats.get(own.get("apply-style-name", ""), Format())
        elif tag == "text-properties":
            was = self[self.name]
            line, rise = own.get("text-line-through-style"), own.get("text-position")
            font = Font(
                was.font.struck if line is None else line != "none",
                was.font.raised if rise is None else not rise.startswith(("0", "-", "sub")),
            )
            self.known[self.name] = replace(was, font=font)
        elif tag == "table-properties" and own.get("display") == "false":
            self.hidden.add(self.name)

    def words(self, text: str) -> None:
        was = self.formats[self.format]
        words = text.strip() if any(map(str.isalnum, text)) else ""
        self.formats[self.format] = replace(was, words=was.words + words, signed=was.signed or "+" in text)


@dataclass
class _Cell:
    column: int
    across: int
    own: Attributes
    style: Style
    value: str | float | Rich | None = None


class _Content:
    def __init__(self) -> None:
        self.book, self.styles = Book(), _Styles()
        self.page: Page | None = None
        self.row = self.repeats = self.column = self.declared = self.repeated = 0
        self.defaults: list[tuple[int, str]] = []
        self.of_row: Attributes = {}
        self.cells: list[_Cell] = []
        self.cell: _Cell | None = None
        self.runs: list[tuple[str, Font]] = []
        # The fonts of the open paragraph and its spans, and the depth of comments and drawings.
        self.fonts: list[Font] = []
        self.aside = 0
        self.in_format = False

    def start(self, tag: str, attributes: Attributes) -> None:
        own = unprefixed(attributes)
        if tag in ("annotation", "frame", "custom-shape") and self.page:
            self.aside += 1
            self.page.facts.comments.append("")
        elif self.aside:
            return
        elif tag in CELLS:
            across = int(own.get("number-columns-repeated", 1))
            default = next((name for end, name in self.defaults if self.column < end), "")
            style = self.styles[
                own.get("style-name") or self.of_row.get("default-cell-style-name") or default
            ]
            self.cell, self.runs = _Cell(self.column, across, attributes, style), []
            self.column += across
        elif self.cell:
            self._inline(tag, own, self.cell.style.font)
        elif tag == "table":
            self.page = self.book.page(own.get("name", ""), own.get("style-name") in self.styles.hidden)
            self.row, self.repeats, self.declared, self.defaults = 1, 0, 0, []
        elif tag == "table-column" and self.page:
            first, self.declared = self.declared, self.declared + int(own.get("number-columns-repeated", 1))
            self.defaults.append((self.declared, own.get("default-cell-style-name", "")))
            if own.get("visibility", "visible") != "visible":
                self.page.hidden_spans.append(range(first, self.declared))
        elif tag == "table-row":
            self.row, self.column, self.of_row = self.row + self.repeats, 0, own
            self.repeats = int(own.get("number-rows-repeated", 1))
        else:
            self.in_format = tag == "text" and self.styles.name == "number style" and not self.page
            self.styles.start(tag, own)

    def _inline(self, tag: str, own: Attributes, font: Font) -> None:
        if tag == "p":
            self.runs.append(("\n" if self.runs else "", font))
            self.fonts = [font]
        elif tag == "span":
            self.fonts.append(self.styles[own.get("style-name", "")].font)
        elif tag in ("s", "tab", "line-break"):
            self.characters(" " * min(int(own.get("c", 1)), 100))

    def characters(self, text: str) -> None:
        if self.aside and self.page:
            self.page.facts.comments[-1] += storable(f" {text}")
        elif self.fonts:
            self.runs.append((text, self.fonts[-1]))
        elif self.in_format:
            self.styles.words(text)

    def end(self, tag: str) -> None:
        self.in_format = False
        if self.aside:
            self.aside -= tag in ("annotation", "frame", "custom-shape")
        elif tag in ("p", "span") and self.fonts:
            self.fonts.pop()
        elif tag in CELLS and self.cell:
            cell, self.cell = self.cell, None
            self._settle(cell)
            if cell.value != "" and (cell.value is not None or "table:formula" in cell.own):
                self.cells.append(cell)
        elif tag == "table-row" and self.cells and self.page:
            self._put(self.page)

    def _settle(self, cell: _Cell) -> None:
        own, kind = cell.own, cell.own.get("office:value-type", "")
        if own.get("calcext:value-type") == "error":
            cell.value = ERROR
        elif kind in NUMBERS and own.get("office:value"):
            cell.value = float(own["office:value"])
            cell.style = replace(cell.style, format=replace(cell.style.format, percent=kind == "percentage"))
        elif kind == "date":
            cell.value = own.get("office:date-value", "")[:10]
        elif kind == "boolean":
            cell.value = own.get("office:boolean-value", "").capitalize()
        elif kind not in NUMBERS and (self.runs or "office:string-value" in own):
            cell.value = own.get("office:string-value") or rich(self.runs)
        if isinstance(cell.value, str) and not cell.value.strip():
            cell.value = ""

    def _put(self, page: Page) -> None:
        """A repeat costs a file nothing, so its size is checked before it is written out."""
        cells, self.cells = self.cells, []
        across = sum(cell.across for cell in cells)
        check_limit("columns", across)
        characters = sum(cell.across * len(str(cell.value)) for cell in cells)
        self.book.make_room(across * self.repeats, characters * self.repeats)
        self.repeated += characters * self.repeats * (self.repeats > 1 or across > len(cells))
        check_limit("repeated characters in a workbook", self.repeated)
        for row in range(self.row, self.row + self.repeats):
            if self.of_row.get("visibility", "visible") != "visible":
                page.facts.hidden_rows.add(row)
            for cell in cells:
                down = int(cell.own.get("table:number-rows-spanned", 1))
                wide = int(cell.own.get("table:number-columns-spanned", 1))
                if down > 1 or wide > 1:
                    page.facts.merged.append(((row, cell.column), (row + down - 1, cell.column + wide - 1)))
                for column in range(cell.column, cell.column + cell.across):
                    if cell.value is not None:
                        page.put(row, column, cell.value, cell.style)
                    if formula := cell.own.get("table:formula"):
                        page.formula(row, column, cell.value, formula.partition("=")[2])
