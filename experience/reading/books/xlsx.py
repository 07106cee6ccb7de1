"""XLSX, and its kin with macros and templates."""

import re
from functools import cache

from experience.reading.sheet import Place, column_of
from experience.reading.survey import Attributes, Package

from .cells import ERROR, Book, Page, Rich, rich, storable
from .formats import BUILT_IN, Font, Style, parse_format

WORKBOOK = "xl/workbook.xml"
TRUE = ("1", "true")
ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_column = cache(column_of)


def read_xlsx(package: Package) -> Book:
    about, links = package.elements(WORKBOOK), package.links(WORKBOOK)
    settings = {name: value for tag, own in about if tag.endswith("Pr") for name, value in own.items()}
    book = Book(settings.get("date1904") in TRUE, settings.get("fullCalcOnLoad") in TRUE)
    parts = dict(links.values())
    shared = _Texts()
    if (path := parts.get("sharedStrings", "xl/sharedStrings.xml")) in package:
        package.walk(path, shared.start, shared.end, shared.characters)
    styles = _styles(package.elements(parts.get("styles", "xl/styles.xml")))
    for sheet in (own for tag, own in about if tag == "sheet"):
        kind, path = links.get(sheet.get("id", ""), ("module", ""))
        if kind in ("chartsheet", "dialogsheet") or (kind == "module" and not sheet.get("id")):
            continue
        page = book.page(sheet["name"], sheet.get("state", "visible") != "visible")
        cells = _Cells(page, shared.found, styles)
        package.walk(path, cells.start, cells.end, cells.characters)
        for kind, other in package.links(path).values():
            if kind in ("comments", "drawing") and other in package:
                said = _Texts()
                package.walk(other, said.start, said.end, said.characters)
                page.facts.comments += [
                    storable(one if isinstance(one, str) else one.text) for one in said.found
                ]
    return book


def _font(font: Font, tag: str, attributes: Attributes) -> Font:
    if tag == "strike":
        return Font(attributes.get("val", "1") in TRUE, font.raised)
    return Font(font.struck, attributes.get("val") == "superscript") if tag == "vertAlign" else font


def _styles(elements: list[tuple[str, Attributes]]) -> list[Style]:
    codes, fonts, styles, part = dict(BUILT_IN), [], [], ""
    for tag, own in elements:
        if tag in ("numFmts", "fonts", "fills", "cellStyleXfs", "cellXfs", "cellStyles", "dxfs", "extLst"):
            part = tag
        elif (part, tag) == ("numFmts", "numFmt"):
            codes[int(own["numFmtId"])] = own.get("formatCode", "")
        elif (part, tag) == ("fonts", "font"):
            fonts.append(Font())
        elif part == "fonts":
            fonts[-1] = _font(fonts[-1], tag, own)
        elif (part, tag) == ("cellXfs", "xf"):
            font = fonts[at] if (at := int(own.get("fontId", 0))) < len(fonts) else Font()
            styles.append(Style(parse_format(codes.get(int(own.get("numFmtId", 0)), "")), font))
    return styles


class _Texts:
    """Texts made of runs: shared strings, a cell's own, comments and text boxes."""

    def __init__(self) -> None:
        self.found: list[str | Rich] = []
        self.runs: list[tuple[str, Font]] = []
        self.font, self.phonetic = Font(), False
        self.pieces: list[str] = []

    def characters(self, text: str) -> None:
        self.pieces.append(text)

    def start(self, tag: str, attributes: Attributes) -> None:
        self.pieces.clear()
        if tag == "rPh":
            self.phonetic = True
        elif tag in ("strike", "vertAlign"):
            self.font = _font(self.font, tag, attributes)

    def end(self, tag: str) -> None:
        if tag == "t" and not self.phonetic:
            self.runs.append((_unescaped("".join(self.pieces)), self.font))
        elif tag in ("r", "rPh"):
            self.font, self.phonetic = Font(), False
        elif tag in ("si", "is", "comment", "txBody"):
            self.found.append(rich(self.runs))
            self.runs = []


def _unescaped(text: str) -> str:
    return ESCAPED.sub(lambda code: chr(int(code[1], 16)), text)


def _place(reference: str) -> Place:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column(letters.replace("$", ""))


class _Cells(_Texts):
    def __init__(self, page: Page, shared: list[str | Rich], styles: list[Style]) -> None:
        super().__init__()
        self.page, self.shared, self.styles = page, shared, dict(enumerate(styles))
        self.row, self.column = 0, -1
        self.cell: Attributes = {}
        self.value: str | None = None
        self.formula: str | None = None
        self.plain = Style()

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self.cell, self.value, self.formula = attributes, None, None
            reference = attributes.get("r")
            self.row, self.column = _place(reference) if reference else (self.row, self.column + 1)
        elif tag == "v":
            self.pieces.clear()
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), -1
            if attributes.get("hidden") in TRUE or float(attributes.get("ht") or 1) == 0:
                self.page.facts.hidden_rows.add(self.row)
        elif tag == "col" and (attributes.get("hidden") in TRUE or float(attributes.get("width") or 1) == 0):
            self.page.hidden_spans.append(range(int(attributes["min"]) - 1, int(attributes["max"])))
        elif tag == "mergeCell" and ":" in attributes["ref"]:
            first, last = attributes["ref"].split(":")
            self.page.facts.merged.append((_place(first), _place(last)))
        else:
            super().start(tag, attributes)

    def end(self, tag: str) -> None:
        if tag == "v":
            self.value = "".join(self.pieces)
        elif tag == "c":
            value = self._value()
            if value is not None:
                style = self.styles.get(int(self.cell.get("s") or 0), self.plain)
                self.page.put(self.row, self.column, value, style)
            # A formula that gives text was calculated, even if the text is blank.
            if self.formula is not None and value != "":
                self.page.formula(self.row, self.column, value, self.formula)
        elif tag.endswith(("Header", "Footer")) and tag != "headerFooter":
            self.page.facts.comments.append(storable(re.sub(r'&("[^"]*"|\d+|.)', " ", "".join(self.pieces))))
        elif tag == "f":
            self.formula = "".join(self.pieces)
        else:
            super().end(tag)

    def _value(self) -> str | float | Rich | None:
        kind, text = self.cell.get("t", "n"), self.value
        if self.found:
            return self.found.pop()
        if kind == "e":
            return ERROR
        if kind in ("str", "inlineStr") and text is not None:
            return _unescaped(text)
        if not text:
            return None
        if kind == "s":
            return self.shared[int(text)]
        if kind in ("b", "d"):
            return str(text in TRUE) if kind == "b" else text[:10]
        try:
            return float(text)
        except ValueError:
            return text
