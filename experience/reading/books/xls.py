"""The Excel of 1997 to 2003, through xlrd."""

import io
import struct

import xlrd

from experience.reading.sheet import Place

from .cells import ERROR, Book, Rich, split_runs, storable
from .formats import BUILT_IN, Font, Style, parse_format

BEGIN, FORMULA, WORKSHEET = 0x0809, 0x0006, 0x0010
BLANK_RESULT, EMPTY_TEXT = b"\x03\0\0\0\0\0\xff\xff", b"\x17\0"


def read_xls(data: bytes) -> Book:
    opened = xlrd.open_workbook(
        file_contents=data, ragged_rows=True, formatting_info=True, logfile=io.StringIO()
    )
    book = Book(from_1904=bool(opened.datemode))
    fonts = dict(enumerate(Font(bool(font.struck_out), font.escapement == 1) for font in opened.font_list))
    codes = BUILT_IN | {key: one.format_str for key, one in opened.format_map.items() if one.format_str}
    styles = [
        Style(parse_format(codes.get(one.format_key, "")), fonts.get(one.font_index, Font()))
        for one in opened.xf_list
    ]
    formulas = _formulas(data)
    for number, sheet in enumerate(opened.sheets()):
        page = book.page(sheet.name, bool(sheet.visibility))
        page.facts.hidden_rows = {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden}
        page.hidden_spans = [range(at, at + 1) for at, about in sheet.colinfo_map.items() if about.hidden]
        page.facts.merged = [
            ((top + 1, left), (end, past - 1)) for top, end, left, past in sheet.merged_cells
        ]
        page.facts.comments = [storable(note.text) for note in sheet.cell_note_map.values()]
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    continue
                style = styles[cell.xf_index]
                value: str | float | Rich = cell.value
                if cell.ctype in (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BOOLEAN):
                    value = ERROR if cell.ctype == xlrd.XL_CELL_ERROR else str(bool(value))
                elif runs := sheet.rich_text_runlist_map.get((row, column)):
                    starts = [(start, fonts.get(font, Font())) for start, font in runs]
                    value = split_runs(cell.value, starts, style.font)
                page.put(row + 1, column, value, style)
        for place, placeholder in formulas[number].items() if number < len(formulas) else ():
            if (value := sheet.cell_value(place[0] - 1, place[1])) != "" or placeholder:
                page.formula(*place, value)
                book.wants_calculating |= placeholder and value == ""
    book.wants_calculating &= not book.calculated
    return book


def _formulas(data: bytes) -> list[dict[Place, bool]]:
    """For each sheet, its formulas, which xlrd does not tell from values.

    True for one that was saved as blank though it has no "" to give, as libraries write them.
    """
    container = xlrd.compdoc.CompDoc(data, logfile=io.StringIO())
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book") or b""
    sheets: list[dict[Place, bool]] = []
    at = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        body, at = stream[at + 4 : at + 4 + size], at + 4 + size
        if kind == BEGIN and struct.unpack_from("<H", body, 2)[0] == WORKSHEET:
            sheets.append({})
        elif kind == FORMULA and sheets:
            row, column = struct.unpack_from("<HH", body)
            shared = body[22:23] == b"\x01"
            sheets[-1][row + 1, column] = (
                body[6:14] == BLANK_RESULT and EMPTY_TEXT not in body[22:] and not shared
            )
    return sheets
