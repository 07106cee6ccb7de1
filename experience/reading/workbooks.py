"""A workbook of any format: every sheet as a grid of text.

Libraries build a sheet's whole rectangle, so that one stray cell can exhaust memory. They also give
no sign of hidden rows, raised marks or formulas that were never calculated. So the zipped formats are
walked here, and the tests hold the values to calamine's.
"""

import struct
import zipfile
import zlib
from xml.parsers.expat import ExpatError

import xlrd
from python_calamine import CalamineError

from experience.findings import UnreadableError

from .books import ods, xls, xlsb, xlsx
from .books.cells import Book
from .sheet import Sheet
from .survey import Package

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
DAMAGED = (
    AssertionError,
    CalamineError,
    EOFError,
    ExpatError,
    LookupError,
    NotImplementedError,
    OverflowError,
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
        return _book(data).sheets()
    except DAMAGED as error:
        if "out of memory" in str(error):
            raise MemoryError from None
        message = "The workbook is damaged, cut short or protected by a password."
        raise UnreadableError(message) from None


def _book(data: bytes) -> Book:
    if not data.startswith(b"PK"):
        return xls.read_xls(data)
    package = Package(data)
    if xlsx.WORKBOOK in package:
        return xlsx.read_xlsx(package)
    if xlsb.WORKBOOK in package:
        return xlsb.read_xlsb(package, data)
    if ods.CONTENT in package:
        return ods.read_ods(package)
    raise UnreadableError("This archive is not a workbook. If it is a zip of files, upload those.")
