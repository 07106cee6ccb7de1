"""XLSX, XLS and ODS: every sheet as a grid of text."""

import datetime
import io
import struct
import zipfile
import zlib
from typing import Any
from xml.parsers.expat import ExpatError

import pandas as pd
import xlrd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from experience.findings import UnreadableError

from .sheet import Sheet
from .survey import Survey, survey

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
DAMAGED = (
    CalamineError,
    EOFError,
    ExpatError,
    LookupError,
    NotImplementedError,
    RuntimeError,
    ValueError,
    struct.error,
    xlrd.XLRDError,
    xlrd.compdoc.CompDocError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_workbook(data: bytes) -> list[Sheet]:
    try:
        surveys = survey(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            _sheet(book, entry.name, surveys[entry.name], entry.visible != SheetVisibleEnum.Visible)
            for entry in book.sheets_metadata
            if entry.typ == SheetTypeEnum.WorkSheet
        ]
    except DAMAGED:
        message = "The workbook is damaged, cut short or protected by a password."
        raise UnreadableError(message) from None


def _sheet(book: CalamineWorkbook, name: str, found: Survey, hidden: bool) -> Sheet:
    sheet = book.get_sheet_by_name(name)
    values = pd.DataFrame(sheet.to_python(skip_empty_area=False), dtype=object)
    if found.errors:
        height = max(len(values), found.rows)
        width = max(values.shape[1], found.columns)
        values = values.reindex(index=range(height), columns=range(width), fill_value="").astype(object)
        for (row, column), error in found.errors.items():
            if values.iat[row, column] == "":
                values.iat[row, column] = error
    values.index += 1
    typed = values.map(lambda value: type(value) in (int, float))
    merged = sheet.merged_cell_ranges or []
    return Sheet(name, values.map(_text).astype("str"), typed, merged, hidden)


def _text(value: Any) -> str:
    if isinstance(value, float):
        # A spreadsheet keeps 15 digits; the rest of a binary fraction is noise.
        return f"{value:.15g}"
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    return str(value)
