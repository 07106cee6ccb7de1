"""LibreOffice recalculates the workbook with its cached values dropped."""

import subprocess
import tomllib

import openpyxl
import pytest
import tomli_w
from django.core.management import call_command

from ratecouncil.pages.links import link
from tests.folders import csv, load, made_up, published, rates_of, results
from tests.servers import program

pytestmark = pytest.mark.slow


def calculated(book, folder):
    # openpyxl keeps a formula and drops its value.
    book.save(folder / "bare.xlsx")
    profile = f"-env:UserInstallation={folder.as_uri()}/profile"
    subprocess.run(
        [
            program("soffice"),
            profile,
            "--headless",
            "--convert-to",
            "xlsx",
            "--outdir",
            folder / "out",
            folder / "bare.xlsx",
        ],
        check=True,
        capture_output=True,
    )
    return openpyxl.load_workbook(folder / "out/bare.xlsx", data_only=True)


def recalculated(book, folder):
    headings, *rows = calculated(book, folder)["Rates"].values
    return {
        row[headings.index("Class code")]: (
            row[headings.index("Rate")],
            row[headings.index("Minimum premium")],
        )
        for row in rows
    }


def ours(revision, state):
    rates = results(revision).rates_in(state)
    return {row.class_code: (row.rate, row.minimum_premium) for row in rates.itertuples()}


def exported(revision, state, folder):
    call_command("export_revision", revision.slug, folder, "--workbook", state)
    book = openpyxl.load_workbook(folder / f"results/workbook-{state}.xlsx")
    assert all(cell.data_type == "f" for cell in book["Rates"]["C"][1:])
    return book


def test_the_worked_rate_of_1920(cast, tmp_path):
    assert recalculated(exported(load(published("worked-rate-1920")), "CT", tmp_path), tmp_path)["0001"] == (
        5.81,
        66,
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"swing": {"limit": 0.1, "changes": {"Contracting": 0.05}}, "rate_places": 3},
        {
            "rate_period": {"effective": "2026-01-01"},
            "swing": {"limit": 0.2, "limit_down": 0.05, "states": {"PA": {"Contracting": 0.05}}},
            "credibility": {"method": "three_way", "standard": 1082},
        },
    ],
    ids=["plain", "swing", "period"],
)
def test_every_rate_equals_ours_and_follows_a_changed_factor(cast, tmp_path, settings):
    files = made_up(selected=0.5, classes=70)
    files["revision.toml"] = tomli_w.dumps(tomllib.loads(files["revision.toml"].decode()) | settings).encode()
    files["factors.csv"] += b"projection,,all_other,1.1\ntrend,,,1.07\nwage,,payroll,1.03\n"
    files["selections.csv"] += b"0401,medical,0.44,PA\n"
    files["loadings.csv"] = csv("""
        state,item,how,value,class_code,band_from
        ,expense,share_of_rate,0.4,,
        ,expense,share_of_rate,0.3,,1
        PA,tax,share_of_rate,0.03,,
        ,disease,multiplier,1.2,0601,
        ,schedule,schedule_multiplier,1.05,,
        ,catastrophe,constant,0.01,,
    """)
    if "rate_period" in settings:
        files["factors.csv"] += b"excess_provision,,,1.04\nwage_effect,,all_other,0.97\n"
        files["loadings.csv"] = files["loadings.csv"].replace(
            b"expense,share_of_rate", b"expense,graded_share"
        )
    revision = load(files)
    book, before = exported(revision, "PA", tmp_path), rates_of(revision)
    assert recalculated(book, tmp_path) == ours(revision, "PA")

    next(
        row
        for row in book["Factors"].rows
        if (row[0].value, row[1].value) == ("Projection", "All other indemnity")
    )[2].value = 1.4
    cast.staff.get(link("edit_factor", revision.slug, revision.factors.get(factor="projection").pk)).submit(
        value="1.4"
    )
    assert rates_of(revision) != before
    assert recalculated(book, tmp_path) == ours(revision, "PA")
