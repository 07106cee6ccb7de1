"""Excel's binary workbook. calamine gives the values, and the records say how they show.

The records' numbers and layouts are those of Microsoft's [MS-XLSB].
"""

import datetime
import io
import struct
from collections.abc import Iterator
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from experience.findings import Rule, UnreadableError
from experience.reading.sheet import Place, letter
from experience.reading.survey import Package

from .cells import ERROR, Book, Page, Rich, split_runs
from .formats import BUILT_IN, Font, Style, parse_format

WORKBOOK = "xl/workbook.bin"
ROW, SHARED, TEXT, FONT, FORMAT, STYLE, COLUMNS, SHEET, MERGED = 0, 7, 19, 43, 44, 47, 60, 156, 176
CELL_STYLES, END_OF_CELL_STYLES = 617, 618
VALUES, ERRORS, FORMULAS = range(2, 12), (3, 11), (8, 9, 10)
# calamine makes the whole rectangle, at 32 bytes a cell.
MOST_EMPTY = 8_000_000


def read_xlsb(package: Package, data: bytes) -> Book:
    opened, book = CalamineWorkbook.from_filelike(io.BytesIO(data)), Book()
    links, paths = package.links(WORKBOOK), {}
    for kind, body in _records(package, WORKBOOK):
        if kind == SHEET and body[8:12] != b"\xff" * 4:
            link, end = _text(body, 8)
            paths[_text(body, end)[0]] = links[link][1]
    fonts, styles = _styles(package)
    shared = [
        _shared(body, fonts) for kind, body in _records(package, "xl/sharedStrings.bin") if kind == TEXT
    ]
    for entry in opened.sheets_metadata:
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        page = book.page(entry.name, entry.visible != SheetVisibleEnum.Visible)
        cells = _survey(package, paths[entry.name], page)
        if not cells:
            continue
        rows, columns = zip(*cells, strict=True)
        if max(rows) * (max(columns) + 1) > MOST_EMPTY + 4 * len(cells):
            far = f"row {max(rows):,} and column {letter(max(columns))}"
            message = f"Sheet {page.facts.name} reaches {far}. Clear what is stray, or save it as XLSX."
            raise UnreadableError(message, Rule.TOO_LARGE)
        values = opened.get_sheet_by_name(entry.name).to_python(skip_empty_area=False)
        for (row, column), (kind, style, text) in cells.items():
            inside = row <= len(values) and column < len(values[row - 1])
            value = ERROR if kind in ERRORS else _value(values[row - 1][column] if inside else "")
            if kind == SHARED and isinstance(shared[text], Rich):
                value = shared[text]
            page.put(row, column, value, styles[style] if style < len(styles) else Style())
            if kind in FORMULAS and value != "":
                page.formula(row, column, value)
    return book


def _value(value: Any) -> str | float | Rich:
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return float(value) if type(value) in (int, float) else str(value)


def _records(package: Package, path: str) -> Iterator[tuple[int, bytes]]:
    if path not in package:
        return
    with io.BufferedReader(package.open(path)) as part:  # type: ignore[type-var]

        def number() -> int:
            found = 0
            for shift in range(0, 28, 7):
                byte = part.read(1)[0]
                found |= (byte & 0x7F) << shift
                if byte < 0x80:
                    break
            return found

        while part.peek(1):
            yield number(), part.read(number())


def _text(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * struct.unpack_from("<I", body, at)[0]
    return body[at + 4 : end].decode("utf-16-le", "replace"), end


def _styles(package: Package) -> tuple[dict[int, Font], list[Style]]:
    codes, styles, of_cells = dict(BUILT_IN), [], False
    fonts: dict[int, Font] = {}
    for kind, body in _records(package, "xl/styles.bin"):
        if kind == FORMAT:
            codes[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
        elif kind == FONT:
            _, flags, _, script = struct.unpack_from("<4H", body)
            fonts[len(fonts)] = Font(bool(flags & 8), script == 1)
        elif kind in (CELL_STYLES, END_OF_CELL_STYLES):
            of_cells = kind == CELL_STYLES
        elif kind == STYLE and of_cells:
            _, code, font = struct.unpack_from("<3H", body)
            styles.append(Style(parse_format(codes.get(code, "")), fonts.get(font, Font())))
    return fonts, styles


def _shared(body: bytes, fonts: dict[int, Font]) -> str | Rich:
    text, end = _text(body, 1)
    if not body[0] & 1:
        return text
    runs = struct.iter_unpack("<HH", body[end + 4 : end + 4 + 4 * struct.unpack_from("<I", body, end)[0]])
    return split_runs(text, [(start, fonts.get(font, Font())) for start, font in runs], Font())


def _survey(package: Package, path: str, page: Page) -> dict[Place, tuple[int, int, int]]:
    """Each cell's kind of record, its style, and its shared text's number."""
    cells, row = {}, 0
    for kind, body in _records(package, path):
        if kind == ROW:
            row = struct.unpack_from("<I", body)[0] + 1
            if len(body) > 11 and body[11] & 0x10:
                page.facts.hidden_rows.add(row)
        elif kind in VALUES:
            column, style = struct.unpack_from("<II", body)
            text = struct.unpack_from("<I", body, 8)[0] if kind == SHARED else 0
            cells[row, column] = (kind, style & 0xFFFFFF, text)
        elif kind == COLUMNS and body[16] & 1:
            first, last = struct.unpack_from("<II", body)
            page.hidden_spans.append(range(first, last + 1))
        elif kind == MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            page.facts.merged.append(((top + 1, left), (bottom + 1, right)))
    return cells
