"""A look inside a workbook before it is opened.

The workbook library builds a sheet's whole grid at once, so one stray cell far away can exhaust
memory; and it reads an error such as #REF! as a blank, which would pass for zero. This finds the
size of each grid and the place of each error first.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

import xlrd

from experience.findings import UnreadableError

from .limits import check_limit
from .sheet import column_of

NOT_CALCULATED = "#NOT CALCULATED"


@dataclass
class Survey:
    rows: int = 0
    columns: int = 0
    errors: dict[tuple[int, int], str] = field(default_factory=dict)

    def reach(self, rows: int, columns: int) -> None:
        if rows > self.rows or columns > self.columns:
            self.rows, self.columns = max(rows, self.rows), max(columns, self.columns)
            check_limit("columns", self.columns)
            check_limit("cells in a workbook", self.rows * self.columns)


def open_archive(data: bytes) -> zipfile.ZipFile:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_limit("files in an archive", len(archive.infolist()))
    check_limit("unpacked bytes", sum(member.file_size for member in archive.infolist()))
    return archive


def survey(data: bytes) -> dict[str, Survey]:
    if not data.startswith(b"PK"):
        sheets = dict(_xls(data))
    else:
        archive = open_archive(data)
        if "xl/workbook.xml" in archive.namelist():
            sheets = dict(_xlsx(archive))
        elif "content.xml" in archive.namelist():
            sheets = _ods(archive)
        else:
            raise UnreadableError("This archive is not an XLSX or ODS workbook.")
    check_limit("cells in a workbook", sum(sheet.rows * sheet.columns for sheet in sheets.values()))
    return sheets


def _walk(
    archive: zipfile.ZipFile,
    path: str,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise UnreadableError("The workbook has a document type declaration, which none should.")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
    if end:
        parser.EndElementHandler = lambda tag: end(tag.rpartition(":")[2])
    with archive.open(path) as member:
        parser.ParseFile(member)


def _elements(archive: zipfile.ZipFile, path: str, wanted: str) -> list[dict[str, str]]:
    found = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag == wanted:
            found.append({name.rpartition(":")[2]: value for name, value in attributes.items()})

    _walk(archive, path, start)
    return found


def _xlsx(archive: zipfile.ZipFile) -> Iterator[tuple[str, Survey]]:
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    paths = {link["Id"]: posixpath.join("/xl", link["Target"]).lstrip("/") for link in links}
    for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
        yield sheet["name"], _xlsx_sheet(archive, paths[sheet["id"]])


def _xlsx_sheet(archive: zipfile.ZipFile, path: str) -> Survey:
    found = Survey()
    row = column = 0
    kind = ""

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, kind
        if tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0
        elif tag == "c":
            kind, column = attributes.get("t", "n"), column + 1
            if place := re.fullmatch(r"([A-Za-z]+)(\d+)", attributes.get("r", "")):
                row, column = int(place[2]), column_of(place[1]) + 1
        elif tag in ("v", "is", "f"):
            found.reach(row, column)
            if kind == "e":
                found.errors[row - 1, column - 1] = "#ERROR"
            elif tag == "f" and kind != "str":
                # Put in the grid only if the formula turns out to have no value.
                found.errors[row - 1, column - 1] = NOT_CALCULATED

    _walk(archive, path, start)
    return found


def _ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    sheets: dict[str, Survey] = {}
    found = Survey()
    row = column = repeats = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal found, row, column, repeats
        if tag == "table":
            found = sheets.setdefault(attributes.get("table:name", ""), Survey())
            row = 0
            repeats = 0
        elif tag == "table-row":
            row, column = row + repeats, 0
            repeats = int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table-cell", "covered-table-cell"):
            across = int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes or "table:formula" in attributes:
                found.reach(row + repeats, column + across)
                if attributes.get("calcext:value-type") == "error":
                    found.errors[row, column] = "#ERROR"
                elif "office:value-type" not in attributes:
                    found.errors[row, column] = NOT_CALCULATED
            column += across

    _walk(archive, "content.xml", start)
    return sheets


def _xls(data: bytes) -> Iterator[tuple[str, Survey]]:
    book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())
    for sheet in book.sheets():
        found = Survey()
        found.reach(sheet.nrows, sheet.ncols)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    found.errors[row, column] = "#ERROR"
        yield sheet.name, found
