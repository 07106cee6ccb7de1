"""CSV and its relatives: the encoding, the separator and the grid."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from experience.findings import Rule, UnreadableError

from .fixed_width import is_ruled, read_ruled
from .limits import LIMITS, check_limit
from .sheet import Sheet

MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
ENCODINGS = {
    "cp1252": "Windows (Western)",
    "cp1250": "Windows (Central European)",
    "cp850": "DOS",
    "mac_roman": "Macintosh",
    "utf-8": "UTF-8",
}
# In order of preference: a comma inside a figure can make a comma look like the separator.
SEPARATORS = "\t;|,"
CHUNK_ROWS = 50_000
LONE_QUOTE = (
    "A lone quotation mark, perhaps meant as a ditto mark, runs this row into the next. Write it out."
)

csv.field_size_limit(LIMITS["characters in a line"])


def read_delimited(data: bytes, encoding: str = "") -> Sheet:
    if data.startswith(b"%PDF"):
        raise UnreadableError("This is a PDF. Ask for the table as XLSX or CSV.")
    data, notes = _as_utf8(data, encoding)
    data = data.removesuffix(b"\x1a")
    if b"\x00" in data:
        raise UnreadableError("This is not a text file or a workbook (CSV, TSV, XLSX, XLSB, XLS or ODS).")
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


def _as_utf8(data: bytes, encoding: str) -> tuple[bytes, list[str]]:
    """Honour a byte-order mark, try UTF-8, then cp1252: guessers misread short files."""
    head = data[:400]
    marked = next((name for mark, name in MARKS if data.startswith(mark)), "")
    if not marked and head.count(0) > len(head) / 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.startswith(codecs.BOM_UTF8):
        marked, data = "utf-8", data.removeprefix(codecs.BOM_UTF8)
    if data.isascii() and not marked:
        return data, []
    chosen = marked or encoding
    try:
        text = data.decode(chosen or "utf-8")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        if chosen:
            raise UnreadableError(f"This is not {chosen.upper()} text.", row=row) from None
    else:
        return (data if chosen in ("", "utf-8") else text.encode()), []
    if re.search(rb"[\xc2-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]", data):
        message = "The file mixes UTF-8 with another encoding. Save all of it as UTF-8."
        raise UnreadableError(message, Rule.AMBIGUOUS, row)
    # DOS and Macintosh letters fall where Windows has gaps, capitals with hooks and punctuation.
    # Four accented letters in a row are another alphabet.
    if re.search(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\x82-\x8c\x8e]|[\xa1-\xff]{4}", data):
        message = "The text is neither UTF-8 nor Windows Western. Choose its encoding (--encoding)."
        raise UnreadableError(message, Rule.AMBIGUOUS, row)
    return data.decode("cp1252").encode(), [f"Not UTF-8 (see row {row}), so read as Windows Western text."]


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
