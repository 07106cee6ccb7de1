"""Every CSV file is safe to open in a spreadsheet, and gives its text back."""

import csv
import io
import re
import subprocess
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, seed, settings
from hypothesis import strategies as st

from experience.reading.manuals import RULES
from experience.reading.reader import read_table
from experience.reading.schema import Options
from experience.reading.sheet import NULL
from experience.reading.writer import write_table
from ratecouncil.formats import change, numeral
from ratecouncil.pages.downloads import as_csv
from revisions.filings import frozen
from revisions.filings.documents.comparing import _of_folder
from revisions.filings.documents.folder_support import _exhibits
from revisions.folder.export import export_files
from revisions.folder.files import HEAD, read_zip, write_zip
from tests.filings.steps import document, filed
from tests.folders import ADOPTED, load, rates_of, two_states
from tests.reading.steps import read
from tests.servers import program

PIECES = [*"=+-@\t\r\n '\",;|#aé1\u00a0\u200b\x1a\x85", "#N/A", "sep=", "\r\n"]
TEXTS = st.one_of(
    st.lists(st.sampled_from(PIECES), min_size=1, max_size=8).map("".join),
    st.text(st.characters(codec="utf-8", exclude_characters=f"\0{NULL}"), min_size=1, max_size=30),
)
WORDINGS = ["=1+1", "'=2+2", "'Tis"]
CLASSES = "code,description\n0001,=1+1\n0002,'=2+2\n0003,'Tis"


def cells(data):
    return [cell for row in csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")) for cell in row]


def would_run(data):
    starts = ("=", "+", "-", "@", "\t", "\r")
    return [one for one in cells(data) if one.startswith(starts) and not re.fullmatch(r"[-+][\d,.]+%?", one)]


def rules(texts):
    return pd.DataFrame({"number": map(str, range(len(texts))), "title": texts, "state": "", "text": texts})


def wordings(revision):
    return list(revision.manual.classes.order_by("code").values_list("description", flat=True))


@seed(1)
@settings(max_examples=200)
@given(st.lists(TEXTS, min_size=1, max_size=6))
@example(["a\r=1+1", "'", "''=1", ",a\nb", "a ", 'a" ,b', "#REF! in the table"])
@example(["The first;\nthe second;\nthe third;\nthe fourth;\nthe last"])
def test_any_text_is_safe_and_loads_back_exactly(texts):
    data = write_table(rules(texts), RULES)
    assert would_run(data) == would_run(as_csv(texts, [texts])) == []
    reading = read_table(data, RULES, Options(strict=True, escaped=True))
    assert reading.findings == []
    assert reading.rows["title"].tolist() == reading.rows["text"].tolist() == texts


def test_a_table_saved_again_on_windows_has_the_same_text():
    data = write_table(rules(["=a\nb"]), RULES).replace(b"\n", b"\r\n")
    assert read_table(data, RULES, Options(strict=True, escaped=True)).rows["text"].tolist() == ["=a\nb"]


def test_a_download_can_be_uploaded():
    data = as_csv(["number", "title", "text"], [[str(n), "Title", one] for n, one in enumerate(WORDINGS)])
    assert read(data, RULES).rows["text"].tolist() == WORDINGS


def test_negative_figures_stay_numbers():
    assert cells(as_csv(["a", "b", "c"], [[-3, -1.5, Decimal("-0.25")]]))[3:] == ["-3", "-1.5", "-0.25"]
    shown = [{"text": text} for text in (change(-0.032), numeral("+1,250", 1250, 0), "-1+1")]
    block = {"title": "", "note": "", "headings": [], "rows": [{"cells": shown}]}
    assert cells(_exhibits([block]))[:3] == ["-3.2%", "+1,250", "'-1+1"]


def test_a_folder_that_does_not_say_it_is_escaped_keeps_every_apostrophe(db):
    assert wordings(load(two_states(classifications=CLASSES))) == WORDINGS


def test_an_export_is_safe_and_loads_back_the_same(db):
    cards = "carrier,state,policy_year,class_code,payroll,death_losses,medical_losses\n"
    cards += "".join(f"@Risk,NY,2020,000{n},1000000,9000,-320\n" for n in (1, 2, 3))
    revision = load(two_states(classifications=CLASSES, cards=cards))
    files = export_files(revision)
    assert [one for name in files if name.endswith(".csv") for one in would_run(files[name])] == []
    assert {"'@Risk", "-320"} <= set(cells(files["cards.csv"]))
    again = load(files, "again")
    assert (wordings(again), rates_of(again)) == (WORDINGS, rates_of(revision))
    assert [carrier.name for carrier in again.call.carriers.all()] == ["@Risk"]


def test_a_departments_folder_is_safe_and_loads_back_the_same(cast):
    load(two_states(classifications=CLASSES, selections=ADOPTED, rules="number,title,text\n1,@Home,-A dash"))
    data = document(filed(cast), frozen.FOLDER)
    files = read_zip(data)
    assert [one for name in files if name.endswith(".csv") for one in would_run(files[name])] == []
    again = load(files, "again")
    assert wordings(again) == WORDINGS
    assert list(again.manual.rules.values_list("title", "text")) == [("@Home", "-A dash")]

    # A version that was filed with no guards says the same.
    unguarded = {
        HEAD: files[HEAD].replace(b"escaped = true\n", b""),
        "classifications.csv": files["classifications.csv"].replace(b",'=", b",=").replace(b",''=", b",'="),
    }
    assert _of_folder(write_zip("earlier", files | unguarded)) == _of_folder(data)


@pytest.mark.slow
def test_libreoffice_finds_no_formula(tmp_path):
    (tmp_path / "rules.csv").write_bytes(write_table(rules(["=1+1", "a\r=1+1"]), RULES) + b"2,=2+2,,Bare\n")
    profile = f"-env:UserInstallation={tmp_path.as_uri()}/profile"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", tmp_path, tmp_path / "rules.csv"]
    subprocess.run([program("soffice"), profile, *convert], check=True, capture_output=True)
    sheet = openpyxl.load_workbook(tmp_path / "rules.xlsx").active
    assert [cell.value for row in sheet for cell in row if cell.data_type == "f"] == ["=2+2"]
