"""What each format of workbook hides, and the limits on reading one."""

import datetime
import io
import struct
import subprocess
import sys

import pytest
from python_calamine import CalamineWorkbook

from experience.reading import apart
from experience.reading.cards import CARDS
from experience.reading.schema import Field, Schema
from experience.reading.workbooks import read_workbook
from tests.folders import ROOT, outside
from tests.reading.books import converted, ods, ods_row, repeated_ods, xlsb, xlsx
from tests.reading.faults import aborts, endless, greedy, panics
from tests.reading.steps import figures, read, said
from tests.reading.test_files import MESSY

HEAD = ["Class", "Payroll", "Medical"]


def tricky():
    def finish(book, page):
        page.write_rich_string("C3", "90", book.add_format({"font_script": 1}), "1")
        page.set_row(3, options={"hidden": True})
        page.set_column("D:D", options={"hidden": True})

    struck = [(value, {"font_strikeout": True}) for value in (6, 6, 6)]
    rows = [
        [*HEAD, "Premium"],
        [(42, {"num_format": "0000"}), 1000, 70, 1],
        [3632, 2000, "", 2],
        [5, 5, 5],
        struck,
    ]
    return xlsx(rows, finish)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_what_is_hidden_struck_or_raised(kind, tmp_path):
    data = tricky() if kind == "xlsx" else converted(tricky(), kind, tmp_path)
    reading = read(data)
    assert figures(reading, "payroll", "medical_losses", "premium") == [
        ("0042", 1000, 70, 0),
        ("3632", 2000, 90, 0),
    ]
    causes = [
        "“90” has a raised footnote mark",
        "Row 4, with 3 figures, is not read: hidden",
        "Row 5, with 3 figures, is not read: struck",
        "Column D (Premium), with 2 figures, is not read: hidden",
    ]
    assert [any(cause in one for one in said(reading)) for cause in causes] == [True] * 4
    assert len(figures(read(data, hidden=True), "premium")) == 4


def test_formulas_never_calculated(tmp_path):
    bare = '<table:table-cell table:formula="of:=5+5"/>'
    zero = '<table:table-cell table:formula="of:=5+5" office:value-type="float" office:value="0"/>'
    xls = converted(
        xlsx([HEAD, [42, 1, "=600+7"]], lambda book, page: page.write_formula("C2", "=600+7", None, 607)),
        "xls",
        tmp_path,
    )
    assert (figures(read(xls), "medical_losses"), said(read(xls))) == ([("0042", 607)], [])
    files = [
        xlsx([HEAD, [42, 1, "=5+5"]]),
        *(ods(ods_row(*HEAD) + ods_row("42", "1", cell)) for cell in (bare, zero)),
        xlsb({1: HEAD, 2: [42, 1, "="]}),
        # As libraries save a formula in XLS: with a blank, or with 0.
        *(xls.replace(struct.pack("<d", 607), saved) for saved in (b"\x03\0\0\0\0\0\xff\xff", bytes(8))),
    ]
    for data in files:
        (finding,) = said(read(data))
        assert ("row 2, column C" in finding, "calculated" in finding) == (True, True)


def test_a_binary_workbook_shows_its_hidden_rows_its_errors_and_a_far_cell():
    assert "Row 3" in said(read(xlsb({1: HEAD, 2: [42, 1, 1], 3: [43, 1, 1]}, hidden=[3])))[0]
    assert "spreadsheet error" in said(read(xlsb({1: HEAD, 2: [42, 1, "#"]})))[0]
    assert "row 1,048,576 and column AL" in said(read(xlsb({1: HEAD, 1_048_576: {37: "x"}})))[0]


def as_calamine_reads(data):
    book, found = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
    for name in book.sheet_names:
        for row, cells in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1):
            found |= {(name, row, at): value for at, value in enumerate(cells) if str(value).strip()}
    return found


def assert_as_calamine(data):
    theirs = as_calamine_reads(data)
    ours = {
        (one.name, row, at): text
        for one in read_workbook(data)
        for row in one.cells.index
        for at, text in one.row(row).items()
    }
    assert {place for place, text in ours.items() if text != "#ERROR"} == set(theirs)
    for place, value in theirs.items():
        text = ours[place]
        if isinstance(value, int | float) and not isinstance(value, bool):
            assert float(text.removesuffix("%")) / (100 if "%" in text else 1) == pytest.approx(
                value, rel=1e-14
            )
        elif isinstance(value, datetime.date):
            assert text == value.isoformat()[:10]
        else:
            assert text.split() == str(value).split(), place


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_values_agree_with_calamines(kind, tmp_path):
    dates = [(datetime.date(2021, 6, 15), {"num_format": shown}) for shown in ("d mmm yyyy", "m/d/yy", 14)]
    shown = [(-1250.5, {"num_format": one}) for one in ('#,##0.00" days"', "[Red]0.0", "0.00E+00", "0%", 44)]
    data = xlsx(
        {"A & B": [dates, shown, ["Société  <x>", "two\nlines", True, 1e-7, 6137275140]], "Empty": []}
    )
    assert_as_calamine(data if kind == "xlsx" else converted(data, kind, tmp_path))


@pytest.mark.parametrize("name", ["delaware-2021", "north-carolina-2019", "north-carolina-2023"])
def test_the_bureaus_workbooks_agree_with_calamines(name):
    assert_as_calamine(outside(f"rate-tables/{name}.xlsx").read_bytes())


PEAK = """
import resource, sys
from experience.reading import apart
from experience.reading.cards import CARDS
reading = apart.read_apart(open(sys.argv[1], "rb").read(), CARDS)
apart._end_the_idle()
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, len(reading.rows), *reading.findings)
"""
CLEAN = (MESSY / "clean.csv").read_bytes()


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory needs Linux.")
@pytest.mark.parametrize(
    ("make", "result"),
    [
        ((MESSY / "other/cards-stray-far-cell.xlsx").read_bytes, "1"),
        (lambda: CLEAN.replace(b"6200\n", b"6200" + b"\n" * 14_000_000), "3"),
        (lambda: repeated_ods("x" * 30_000, rows=100_000, columns=10), "characters in a workbook"),
    ],
    ids=["a far cell", "blank lines", "a long repeated cell"],
)
def test_memory_follows_the_cells_that_hold_something(make, result, tmp_path):
    (path := tmp_path / "file").write_bytes(make())
    done = subprocess.run(
        [sys.executable, "-c", PEAK, path], cwd=ROOT, capture_output=True, text=True, check=True
    )
    kilobytes, _, rest = done.stdout.partition(" ")
    assert (50_000 < int(kilobytes) < 500_000, result in rest) == (True, True), done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory needs Linux.")
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (greedy, "more than 1,000 MB"),
        (endless, "more than 3 seconds"),
        (panics, "PanicError"),
        (aborts, "broke down"),
    ],
)
def test_a_reader_that_fails_is_a_refusal_and_the_next_file_is_read(fault, cause, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(apart, "LEAST_SECONDS", 3 if fault is endless else 60)
        reading = apart.read_apart(b"code\n1\n", Schema("t", "T", (Field("code"),), "code", finish=fault))
    assert (reading.refused, cause in reading.findings[0].message) == (True, True), reading.findings
    assert len(apart.read_apart(CLEAN, CARDS).rows) == 3
