"""CSV and its relatives: the separator and the grid."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from experience.findings import UnreadableError

from .decoding import as_utf8
from .fixed_width import is_ruled, read_ruled
from .limits import LIMITS, check_limit
from .sheet import Sheet

# In order of preference: a comma inside a figure can make a comma look like the separator.
SEPARATORS = "\t;|,"
CHUNK_ROWS = 50_000
NOT_TEXT = (
    "This is not a text file or a workbook (CSV, TSV, XLSX, XLSB, XLS or ODS), or it is UTF-16 with no"
    " byte-order mark. Save text as UTF-8."
)
LONE_QUOTE = (
    "A lone quotation mark, perhaps meant as a ditto mark, runs this row into the next. Write it out."
)

csv.field_size_limit(LIMITS["characters in a line"])


def read_delimited(data: bytes, encoding: str = "") -> Sheet:
    if data.startswith(b"%PDF"):
        raise UnreadableError("This is a PDF. Ask for the table as XLSX or CSV.")
    data, notes = as_utf8(data, encoding)
    data = data.removesuffix(b"\x1a")
    if b"\x00" in data:
        raise UnreadableError(NOT_TEXT)
    if data.lstrip()[:1] == b"<":
        raise UnreadableError("This is an HTML or XML file. Save the table as XLSX or CSV.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.endswith(b"\n\n"):
        data = data.rstrip(b"\n")
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    check_limit("rows", lines)
    _check_line_lengths(data)
    if declared := re.match(rb'"?sep=([^\w\n"])"?[,;]*\n', data):
        separator, data = declared[1].decode("latin-1"), data[declared.end() - 1 :]
    else:
        sample = data.lstrip()[:200_000].decode(errors="ignore")
        separator = _separator(sample)
        if is_ruled(sample, separator):
            return Sheet("", read_ruled(data.decode()), notes=[*notes, "Read as columns of fixed width."])
    first = next(csv.reader([data[: data.find(b"\n")].decode(errors="ignore")], delimiter=separator), [])
    check_limit("columns", len(first))
    cells, widths = _rectangular(data, separator, len(first), lines), None
    if cells is None:
        cells, widths = _ragged(data, separator)
    return Sheet("", cells, separator=separator, widths=widths, notes=notes)


def _check_line_lengths(data: bytes) -> None:
    most, start = LIMITS["characters in a line"], 0
    while len(data) - start > most:
        end = data.rfind(b"\n", start, start + most + 1)
        check_limit("characters in a line", most + (end < 0))
        start = end + 1


def _separator(sample: str) -> str:
    def fit(separator: str) -> int:
        rows = islice(filter(None, csv.reader(io.StringIO(sample), delimiter=separator)), 60)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0)

    best = max(SEPARATORS, key=fit)
    return best if fit(best) else ","


def _rectangular(data: bytes, separator: str, width: int, lines: int) -> pd.DataFrame | None:
    """The fast way, for a file with one row to a line, all as wide, and every quote in its place."""
    # A blank line would take as much memory as a full one.
    if width < 2 or data.count(separator.encode()) < (width - 1) * lines or _odd_quotes(data, separator):
        return None
    check_limit("cells", width * lines)
    names = [str(column) for column in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 22),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != lines:
        return None
    return table.to_pandas().set_axis(range(width), axis=1).set_axis(range(1, lines + 1))


def _odd_quotes(data: bytes, separator: str) -> bool:
    if b'"' not in data:
        return False
    edge = re.escape(separator.encode()) + rb"\n"
    return b'"' in re.sub(rb'(?<![^%s])"[^"\n]*"(?![^%s])' % (edge, edge), b"", data)


def _ragged(data: bytes, separator: str) -> tuple[pd.DataFrame, pd.Series]:
    data = (
        re.sub(rb'" +(?=%s|\n)' % re.escape(separator.encode()), b'"', data)
        if b'" ' in data and b'"" ' not in data
        else data
    )
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, strict=True, skipinitialspace=True)
    chunks: list[pd.DataFrame] = []
    widths: list[int] = []
    numbers: list[int] = []
    rows: list[list[str]] = []
    widest, number, lines = 1, 0, 0
    try:
        for number, row in enumerate(reader, 1):
            if not row or not (row[0].strip() or "".join(row).strip()):
                continue
            if reader.line_num - number > lines:
                lines = reader.line_num - number
                if any(
                    cell.startswith((separator, "\n")) and separator in cell and "\n" in cell for cell in row
                ):
                    raise UnreadableError(LONE_QUOTE, row=number)
            if len(row) > widest:
                widest = len(row)
                check_limit("columns", widest)
            rows.append(row)
            widths.append(len(row))
            numbers.append(number)
            if len(rows) == CHUNK_ROWS:
                check_limit("cells", widest * len(widths))
                chunks.append(_padded(rows, widest))
                rows = []
    except csv.Error:
        message = "A quotation mark opens here and is not properly closed."
        raise UnreadableError(message, row=number + 1) from None
    cells = pd.concat([*chunks, _padded(rows, widest)]).set_axis(pd.Index(numbers, "int64"))
    return cells.astype("str").fillna(""), pd.Series(widths, cells.index, dtype="int64")


def _padded(rows: list[list[str]], width: int) -> pd.DataFrame:
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype="str")
