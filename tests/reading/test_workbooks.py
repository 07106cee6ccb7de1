"""What each format of workbook hides, and the limits on reading one."""

import datetime
import io
import struct
import subprocess
import sys

import pytest
from python_calamine import CalamineWorkbook

from experience.reading import subprocess_reader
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


@pytest.fixture(scope="module", params=["xlsx", "xls", "ods"])
def tricky_book(request, tmp_path_factory):
    kind = request.param
    return tricky() if kind == "xlsx" else converted(tricky(), kind, tmp_path_factory.mktemp(kind))


@pytest.fixture(scope="module")
def tricky_reading(tricky_book):
    return read(tricky_book)


@pytest.mark.slow
def test_what_is_hidden_struck_or_raised_stays_out_of_the_figures(tricky_reading):
    assert figures(tricky_reading, "payroll", "medical_losses", "premium") == [
        ("0042", 1000, 70, 0),
        ("3632", 2000, 90, 0),
    ]


def test_what_is_hidden_struck_or_raised_is_reported(tricky_reading):
    causes = [
        "“90” has a raised footnote mark",
        "Row 4, with 3 figures, is not read: hidden",
        "Row 5, with 3 figures, is not read: struck",
        "Column D (Premium), with 2 figures, is not read: hidden",
    ]
    assert [any(cause in one for one in said(tricky_reading)) for cause in causes] == [True] * 4


def test_hidden_and_struck_rows_are_read_on_request(tricky_book):
    assert len(figures(read(tricky_book, hidden=True), "premium")) == 4


@pytest.fixture(scope="module")
def calculated_xls(tmp_path_factory):
    return converted(
        xlsx([HEAD, [42, 1, "=600+7"]], lambda book, page: page.write_formula("C2", "=600+7", None, 607)),
        "xls",
        tmp_path_factory.mktemp("formula"),
    )


def test_a_calculated_formula_gives_its_value(calculated_xls):
    reading = read(calculated_xls)
    assert (figures(reading, "medical_losses"), said(reading)) == ([("0042", 607)], [])


def assert_never_calculated(data):
    (finding,) = said(read(data))
    assert ("row 2, column C" in finding, "calculated" in finding) == (True, True)


BARE = '<table:table-cell table:formula="of:=5+5"/>'
ZERO = '<table:table-cell table:formula="of:=5+5" office:value-type="float" office:value="0"/>'
NEVER_CALCULATED = {
    "xlsx": xlsx([HEAD, [42, 1, "=5+5"]]),
    "ods with no value": ods(ods_row(*HEAD) + ods_row("42", "1", BARE)),
    "ods with 0": ods(ods_row(*HEAD) + ods_row("42", "1", ZERO)),
    "xlsb": xlsb({1: HEAD, 2: [42, 1, "="]}),
}


@pytest.mark.parametrize("kind", NEVER_CALCULATED)
def test_a_formula_never_calculated_is_named(kind):
    assert_never_calculated(NEVER_CALCULATED[kind])


@pytest.mark.parametrize("saved", [b"\x03\0\0\0\0\0\xff\xff", bytes(8)], ids=["with a blank", "with 0"])
def test_a_formula_as_libraries_save_it_in_xls_is_named_as_never_calculated(saved, calculated_xls):
    assert_never_calculated(calculated_xls.replace(struct.pack("<d", 607), saved))


def test_a_binary_workbooks_hidden_row_is_named():
    assert "Row 3" in said(read(xlsb({1: HEAD, 2: [42, 1, 1], 3: [43, 1, 1]}, hidden=[3])))[0]


def test_a_binary_workbooks_error_cell_is_named():
    assert "spreadsheet error" in said(read(xlsb({1: HEAD, 2: [42, 1, "#"]})))[0]


def test_a_binary_workbooks_far_cell_is_named():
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


@pytest.mark.slow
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
from experience.reading import subprocess_reader
from experience.reading.cards import CARDS
reading = subprocess_reader.read_in_subprocess(open(sys.argv[1], "rb").read(), CARDS)
subprocess_reader._end_the_idle()
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, len(reading.rows), *reading.findings)
"""
CLEAN = (MESSY / "clean.csv").read_bytes()


@pytest.mark.slow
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
        patch.setattr(subprocess_reader, "LEAST_SECONDS", 3 if fault is endless else 60)
        reading = subprocess_reader.read_in_subprocess(
            b"code\n1\n", Schema("t", "T", (Field("code"),), "code", finish=fault)
        )
    assert (reading.refused, cause in reading.findings[0].message) == (True, True), reading.findings
    assert len(subprocess_reader.read_in_subprocess(CLEAN, CARDS).rows) == 3
