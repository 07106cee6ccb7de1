import datetime
import io
import subprocess
import sys
import zipfile
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experience.reading.call import LOSS_RATIOS
from experience.reading.cards import CARDS
from experience.reading.limits import LIMITS
from experience.reading.manuals import RATES
from experience.reading.reader import read_table
from experience.reading.schema import Options
from ratecouncil.figures import parse_number
from tests.folders import DATA, ROOT, outside
from tests.reading.books import repeated_ods
from tests.servers import program

MESSY = DATA / "messy"
SHOWN = [
    "carrier",
    "state",
    "policy_year",
    "class_code",
    "payroll",
    "premium",
    "death_cases",
    "death_losses",
    "temporary_losses",
    "medical_losses",
]
THREE_CARDS = [
    ["Société Mutual", "NY", 2021, "0042", 125_000_000, 4_812_500, 0, 0, 915_050, 620_000],
    ["Société Mutual", "NY", 2021, "3632", 3_461_500_000, 37_466_600, 1, 6_690_700, 9_925_400, 6_647_700],
    ["Société Mutual", "NY", 2021, "8810", 613_727_514_000, 110_470_900, 0, 0, 0, -32_000],
]
GIVEN = Options(given={"carrier": "A", "state": "NY", "policy_year": "2021"})


def cards(data, columns=SHOWN, options=None):
    reading = read_table(data, CARDS, options)
    assert not reading.refused, reading.findings
    return reading.rows[columns].to_numpy().tolist()


def errors(data, schema=CARDS, options=None):
    return [
        str(finding)
        for finding in read_table(data, schema, options).findings
        if finding.rule.severity == "error"
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [MESSY / "clean.csv", *sorted(MESSY.glob("same-*"))], ids=lambda path: path.name
)
def test_each_way_of_saving_gives_the_same_cards(path):
    assert cards(path.read_bytes()) == THREE_CARDS


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_older_and_open_workbooks(kind, tmp_path):
    profile = f"-env:UserInstallation={tmp_path.as_uri()}/profile"
    subprocess.run(
        [
            program("soffice"),
            profile,
            "--headless",
            "--convert-to",
            kind,
            "--outdir",
            tmp_path,
            MESSY / "same-padded-sheet.xlsx",
        ],
        check=True,
        capture_output=True,
    )
    assert cards((tmp_path / f"same-padded-sheet.{kind}").read_bytes()) == THREE_CARDS


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("double-negative", "row 4, column L (medical_losses): “-($320.00)” is marked as negative twice"),
        ("ex-medical-over-payroll", "row 2, column M (payroll_ex_medical): Ex-medical payroll"),
        ("repeated-card", "row 5, column E (class_code): Repeated card: 3632 is also in row 3"),
        ("rounded-exponent", "row 4, column F (payroll): “6.14E+09” was rounded"),
        ("total-disagrees", "row 5, column F (payroll): The total is"),
    ],
)
def test_a_refusal_names_the_row_the_column_and_the_cause(name, said):
    (error,) = errors((MESSY / f"refused-{name}.csv").read_bytes())
    assert said in error


def test_one_row_for_each_kind_with_paid_and_outstanding():
    data = b"Class,Payroll,Kind of injury,Cases,Paid,Outstanding\n42,1000,Death,1,100,50\n42,,Medical,,7,3\n"
    assert cards(data, ["class_code", "payroll", "death_losses", "medical_losses"], GIVEN) == [
        ["0042", 100_000, 15_000, 1000]
    ]


def test_several_sheets_with_states_by_name_and_a_heading_in_thousands():
    book, out = openpyxl.Workbook(), io.BytesIO()
    for state in ("New York", "Illinois"):
        sheet = book.create_sheet(state)
        for row in (
            ["Schedule Z"],
            [],
            ["Insurer", "State", "Year", None, "Class code", "Payroll ($000)"],
            ["A", state, 2021, None, 42, 1.5],
        ):
            sheet.append(row)
    book.save(out)
    assert cards(out.getvalue(), ["state", "class_code", "payroll"]) == [
        ["NY", "0042", 150_000],
        ["IL", "0042", 150_000],
    ]


def test_an_ambiguous_figure_is_asked_about():
    assert "105" in errors(b"Class;Payroll\n0042;1.250\n", options=GIVEN)[0]


AMBIGUOUS_DATE = b"carrier,state,policy_year,valued,premium\nA,NY,2021,03/04/2022,5\n"


def test_an_ambiguous_date_is_asked_about():
    assert "105" in errors(AMBIGUOUS_DATE, LOSS_RATIOS)[0]


def test_another_date_in_the_column_settles_an_ambiguous_one():
    reading = read_table(AMBIGUOUS_DATE + b"A,NY,2021,31/12/2022,5\n", LOSS_RATIOS)
    assert reading.rows["valued"].iloc[0] == datetime.date(2022, 4, 3)


def test_a_figure_split_at_its_commas_is_refused_even_if_the_spare_columns_are_ignored():
    options = Options(given=GIVEN.given, mapping={"D": "ignore", "E": "ignore"})
    assert "107: row 2" in errors(b"Class,Payroll,Premium\n0042,1,250,000,500\n", options=options)[0]


def test_a_file_cut_off_in_a_row_is_refused():
    assert "row 3" in errors(b"Class,Payroll,Medical losses\n0042,100,5\n0043,10", options=GIVEN)[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["delaware-2021", "north-carolina-2019", "north-carolina-2023"])
def test_the_bureaus_rate_tables(name):
    reading = read_table(
        outside(f"rate-tables/{name}.xlsx").read_bytes(),
        RATES,
        Options(mapping={"C" if "delaware" in name else "LOSS COST": "rate"}),
    )
    assert not reading.refused, reading.findings
    assert len(reading.rows) > 300
    assert reading.rows["class_code"].str.fullmatch(r"\d{4}").all()


def check_rates(processes, name, heading):
    done = processes.command(
        "check_file", "rates", outside(f"rate-tables/{name}.xlsx"), "--map", f"rate={heading}"
    )
    # Checked after every run, since a test of its own would start the command once more.
    assert not (processes.folder / "home").exists(), "check_file made a home folder"
    return done


@pytest.mark.parametrize(
    ("heading", "line"),
    [("LOSS COST", "\n0005,2.03\n"), ("RATE", "\n0005,5.39\n")],
    ids=["loss cost", "rate"],
)
def test_check_file_chooses_a_column_by_its_heading(heading, line, processes):
    assert line in check_rates(processes, "north-carolina-2019", heading).stdout


def test_check_file_says_which_column_part_of_a_heading_is_taken_to_mean(processes):
    part = check_rates(processes, "delaware-2021", "LOSS COST")
    assert (part.returncode, "taken to mean “Bureau Advisory Loss Costs”" in part.stderr) == (0, True)


@given(
    st.integers(-(10**13), 10**13),
    st.sampled_from(["({})", "-{}", "{}-", "{} CR", "\u2212{}"]),
    st.sampled_from(["", "$"]),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_any_accounting_form_reads_back(cents, negative, currency, marks):
    text = currency + f"{Decimal(abs(cents)) / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(negative.format(text) if cents < 0 else text, marks[1]) * 100 == cents


@given(st.text("0123456789.,-() $eE%", max_size=12))
def test_a_number_keeps_its_digits_or_is_refused(text):
    try:
        number = parse_number(text)
    except ValueError:
        return
    typed = "".join(filter(str.isdigit, text.lower().partition("e")[0]))
    assert "".join(map(str, number.as_tuple().digits)).strip("0") == typed.strip("0")


def too_large(what, path):
    if what == "bytes":
        with path.open("wb") as file:
            file.truncate(LIMITS["bytes"] + 1)
    elif what == "cells in a workbook":
        path.write_bytes(repeated_ods("x", rows=1_000_000, columns=400))
    elif what == "unpacked bytes":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("xl/worksheets/sheet1.xml", "x")
            archive.filelist[0].file_size = LIMITS[what] + 1
    else:
        path.write_bytes(b"a,b\n" * (LIMITS["rows"] + 2) if what == "rows" else b"a," * 600 + b"\n")


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory needs Linux.")
@pytest.mark.parametrize("what", ["bytes", "unpacked bytes", "rows", "columns", "cells in a workbook"])
def test_a_file_past_a_limit_is_refused_within_a_gigabyte(what, processes):
    too_large(what, path := processes.folder / "large.xlsx")
    capped = [
        "sh",
        "-c",
        'ulimit -d 1000000; exec "$@"',
        "sh",
        sys.executable,
        ROOT / "manage.py",
        "check_file",
        "cards",
        path,
    ]
    done = subprocess.run(
        capped, env=processes.env | {"OPENBLAS_NUM_THREADS": "1"}, capture_output=True, text=True
    )
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert f"more than {LIMITS[what]:,} {what}" in done.stderr
