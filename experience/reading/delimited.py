"""CSV and its relatives: the separator and the grid."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from experience.findings import UnreadableError

from .decoding import as_utf8
from .fixed_width import is_ruled, read_ruled
from .limits import LIMITS, check_limit
from .schema import Options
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


def read_delimited(data: bytes, options: Options) -> Sheet:
    if data.startswith(b"%PDF"):
        raise UnreadableError("This is a PDF. Ask for the table as XLSX or CSV.")
    data, notes = as_utf8(data, "utf-8" if options.strict else options.encoding)
    data = data.removesuffix(b"\x1a")
    if b"\x00" in data:
        raise UnreadableError(NOT_TEXT)
    if data.lstrip()[:1] == b"<":
        raise UnreadableError("This is an HTML or XML file. Save the table as XLSX or CSV.")
    # In a table whose lines still end as they were written, a carriage return is part of some text.
    if b"\r" in data and not (options.escaped and re.match(rb"[^\r\n]*\n", data)):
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
        if options.strict:
            # The heading comes first, and long texts below it may be full of semicolons.
            sample = sample.partition("\n")[0]
        separator = _separator(sample)
        if is_ruled(sample, separator):
            return Sheet("", read_ruled(data.decode()), notes=[*notes, "Read as columns of fixed width."])
    first = next(csv.reader([data[: data.find(b"\n")].decode(errors="ignore")], delimiter=separator), [])
    check_limit("columns", len(first))
    cells, widths = _rectangular(data, separator, len(first), lines), None
    if cells is None:
        cells, widths = _grid(_rows(data, separator))
    return Sheet("", cells, separator=separator, widths=widths, notes=notes, escaped=options.escaped)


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
    """The fast way, for a file with one row to a line, all as wide, and every quote in its place.

    Python's parser reads these too, but takes a large load past its target: see docs/speed.md.
    """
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
    return b'"' in re.sub(rb'(?<![^%s])"[^"\r\n]*"(?![^%s])' % (edge, edge), b"", data)


def _rows(data: bytes, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each that holds anything, with its number in a spreadsheet."""
    if b'" ' in data and b'"" ' not in data:
        data = re.sub(rb'" +(?=%s|\n)' % re.escape(separator.encode()), b'"', data)
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, strict=True, skipinitialspace=True)
    number, lines = 0, 0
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
            yield number, row
    except csv.Error:
        message = "A quotation mark opens here and is not properly closed."
        raise UnreadableError(message, row=number + 1) from None


def _grid(rows: Iterator[tuple[int, list[str]]]) -> tuple[pd.DataFrame, pd.Series | None]:
    """The cells, and each row's width if they differ."""
    numbers, widths = array("q"), array("q")
    chunks: list[pa.Table] = []
    widest = 1
    while True:
        done, texts = len(widths), []
        for number, row in islice(rows, CHUNK_ROWS):
            if len(row) > widest:
                check_limit("columns", widest := len(row))
            numbers.append(number)
            widths.append(len(row))
            texts += row
        check_limit("cells", widest * len(widths))
        chunks.append(_columns(texts, np.array(widths[done:]), widest))
        if len(widths) < done + CHUNK_ROWS:
            break
    table = pa.concat_tables(chunks, promote_options="default")
    cells = table.to_pandas().fillna("").set_axis(range(widest), axis=1).set_axis(np.array(numbers))
    each = pd.Series(np.array(widths), cells.index)
    return cells, each if (each != widest).any() else None


def _columns(texts: list[str], widths: np.ndarray, count: int) -> pa.Table:
    """`texts` are rows laid end to end, which Arrow takes several times as fast as a list of rows."""
    cells, starts = pa.array(texts, pa.large_string()), widths.cumsum() - widths
    return pa.table({str(at): cells.take(pa.array(starts + at, mask=widths <= at)) for at in range(count)})
