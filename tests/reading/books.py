"""Made-up workbooks, written as spreadsheets and libraries write them."""

import io
import struct
import subprocess
import zipfile

import xlsxwriter

from tests.servers import program

HEAD = ["carrier", "state", "policy_year", "class_code", "payroll", "medical_losses"]


def xlsx(sheets, finish=lambda book, *pages: None):
    """From rows, or from tabs' names to rows. A cell may be a value and its format."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        pages = []
        for name, rows in (sheets if isinstance(sheets, dict) else {"Cards": sheets}).items():
            pages.append(page := book.add_worksheet(name))
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, style = cell if isinstance(cell, tuple) else (cell, {})
                    page.write(row, column, value, book.add_format(style) if style else None)
        finish(book, *pages)
    return out.getvalue()


def zipped(parts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return out.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = f'<office:spreadsheet><table:table table:name="Cards">{rows}</table:table></office:spreadsheet>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "content.xml": (
                f"<office:document-content {spaces}><office:body>{body}</office:body>"
                "</office:document-content>"
            ),
        }
    )


def ods_row(*cells):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    written = "".join(one if one.startswith("<") else text.format(one) for one in cells)
    return f"<table:table-row>{written}</table:table-row>"


def repeated_ods(text, rows, columns):
    cell = (
        f'<table:table-cell table:number-columns-repeated="{columns}"'
        f' office:value-type="string"><text:p>{text}</text:p></table:table-cell>'
    )
    return ods(f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>')


def converted(data, kind, folder):
    (folder / "book.xlsx").write_bytes(data)
    profile = f"-env:UserInstallation={folder.as_uri()}/profile"
    command = [program("soffice"), profile, "--headless", "--convert-to", kind, "--outdir", folder / "out"]
    subprocess.run([*command, folder / "book.xlsx"], check=True, capture_output=True)
    return (folder / "out" / f"book.{kind}").read_bytes()


def _record(kind, body=b""):
    def number(value):
        return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + number(value >> 7)

    return number(kind) + number(len(body)) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(rows, hidden=()):
    """By [MS-XLSB]. `rows` are by number. A cell of "=" is a formula saved as 0, and "#" is an error."""
    cells = b""
    for number, row in rows.items():
        cells += _record(0, struct.pack("<IIHBBBI", number - 1, 0, 300, 0, 0x10 * (number in hidden), 0, 0))
        for column, value in row.items() if isinstance(row, dict) else enumerate(row):
            place = struct.pack("<II", column, 0)
            if value == "=":
                cells += _record(9, place + struct.pack("<dHI3sI", 0, 0, 3, b"\x1e\x05\x00", 0))
            elif value == "#":
                cells += _record(3, place + b"\x17")
            else:
                cells += (
                    _record(6, place + _wide(value))
                    if isinstance(value, str)
                    else _record(5, place + struct.pack("<d", value))
                )
    sheet = _record(129) + _record(148, bytes(16)) + _record(145) + cells + _record(146) + _record(130)
    named = _record(156, struct.pack("<II", 0, 1) + _wide("rId1") + _wide("Cards"))
    link = (
        '<Relationships><Relationship Id="{}"'
        ' Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}"'
        ' Target="{}"/></Relationships>'
    )
    return zipped(
        {
            "_rels/.rels": link.format("rId1", "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": _record(131) + _record(143) + named + _record(144) + _record(132),
            "xl/_rels/workbook.bin.rels": link.format("rId1", "worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )
