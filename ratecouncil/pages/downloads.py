"""Files handed to the user. Their names are safe, and text in them stays text."""

import datetime
import io
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import xlsxwriter
from django.http import HttpResponse
from django.utils.http import content_disposition_header

from ratecouncil.csv_text import csv_text, guarded

TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "pdf": "application/pdf",
    "zip": "application/zip",
    "json": "application/json",
}
SHEET_ROWS = 1_000_000


class Written(str):
    """A figure as a page shows it, such as -3.2%. A spreadsheet should take it as a number."""


def download(name: str, data: bytes) -> HttpResponse:
    name = re.sub(r"[^\w.-]+", "-", name).strip(".-")[-120:] or "file"
    response = HttpResponse(data, content_type=TYPES.get(name.rpartition(".")[2], "application/octet-stream"))
    response["Content-Disposition"] = content_disposition_header(True, name) or "attachment"
    return response


def as_csv(
    headings: Sequence[str], rows: Iterable[Sequence[Any]], places: Sequence[int | None] = ()
) -> bytes:
    def cell(value: Any, decimals: int | None) -> Any:
        if isinstance(value, str):
            return value if isinstance(value, Written) else guarded(value)
        if isinstance(value, float | Decimal):
            number = Decimal(f"{value:.15g}").normalize()
            shown = -int(number.as_tuple().exponent)
            return f"{number:.{max(shown, decimals or 0)}f}"
        return value

    decimals = list(places) or [None] * len(headings)
    cells = ([cell(*pair) for pair in zip(row, decimals, strict=True)] for row in [headings, *rows])
    return csv_text(cells, "\r\n").encode("utf-8-sig")


def new_workbook(out: io.BytesIO, **options: Any) -> Any:
    plain = {"strings_to_formulas": False, "strings_to_urls": False, "remove_timezone": True}
    book = xlsxwriter.Workbook(out, plain | {"default_date_format": "yyyy-mm-dd"} | options)
    return book


def write_cell(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    """`write` would still take {=...} for a formula, so text is always written as text."""
    if isinstance(value, str):
        if value:
            sheet.write_string(row, column, value, style)
    else:
        sheet.write(row, column, value, None if isinstance(value, datetime.date) else style)


def number_format(places: int) -> str:
    return "#,##0" + ("." + "0" * places if places else "")


def as_xlsx(
    headings: Sequence[str], rows: Iterable[Sequence[Any]], places: Sequence[int | None] = ()
) -> bytes:
    out = io.BytesIO()
    with new_workbook(out, constant_memory=True) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        text = book.add_format({"num_format": "@"})
        styles = [None if n is None else book.add_format({"num_format": number_format(n)}) for n in places]

        def new_sheet() -> Any:
            sheet = book.add_worksheet()
            sheet.freeze_panes(1, 0)
            for column, heading in enumerate(headings):
                sheet.set_column(column, column, min(max(len(heading) + 2, 14), 40))
                sheet.write_string(0, column, heading, bold)
            return sheet

        sheet = new_sheet()
        for number, row in enumerate(rows):
            if number and number % SHEET_ROWS == 0:
                sheet = new_sheet()
            for column, value in enumerate(row):
                style = text if isinstance(value, str) else styles[column] if styles else None
                write_cell(sheet, number % SHEET_ROWS + 1, column, value, style)
    return out.getvalue()


WRITERS = {"csv": as_csv, "xlsx": as_xlsx}
