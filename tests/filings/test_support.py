"""The indication, from the triangles to the cover: in the PDF, the workbook and the state's folder."""

import io
import re
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

from revisions.filings import frozen
from revisions.folder.export import changes_by_state
from revisions.folder.files import read_path, read_zip
from revisions.worksheets.engine.steps import PATH, Status
from tests.folders import DATA, load, rates_of
from tests.pricing.steps import adopt_all, command, select, sheet
from tests.site.test_workbook import calculated
from tests.stored import built_once

from .steps import approved, decide, document, filed, give_reasons, level, pdf_text

pytestmark = pytest.mark.slow

WORLDS = DATA / "worlds"


def priced_and_filed(cast, name):
    def build():
        revision = load(read_path(WORLDS / name / "folder"), "test")
        command("apply_worksheets", "test", *(WORLDS / name / "apply.txt").read_text().split())
        adopt_all(cast)
        give_reasons(cast)
        revision.refresh_from_db()
        return filed(cast, held="loss_costs" if revision.settings.loss_costs else "full")

    filing = built_once((name, "filed"), build)
    return filing.revision, filing


def opened(data, **options):
    return openpyxl.load_workbook(io.BytesIO(data), **options)


def line(book, title, label):
    return next(row[1:] for row in book[title].values if row[0] == label)


@pytest.mark.parametrize(
    "name",
    [
        "indemnity-and-medical-apart",
        "late-carrier",
        "loss-costs-from-a-call",
        "large-cases",
        "law-then-rate-level",
    ],
)
def test_the_workbook_gives_back_every_figure_and_the_cover_is_the_true_change(cast, tmp_path, name):
    _, filing = priced_and_filed(cast, name)
    data = document(filing, "workbook.xlsx")
    stored, again = opened(data, data_only=True), calculated(opened(data), tmp_path)
    assert stored.sheetnames[:3] == ["Notes", "Summary", "Rates"]
    for title in (title for title in stored.sheetnames if "Swing" not in title):
        for one, other in zip(stored[title].values, again[title].values, strict=True):
            wanted = [
                each if isinstance(each, str | None) else pytest.approx(each, rel=1e-7, abs=1e-9)
                for each in one
            ]
            assert list(other) == wanted, title
    assert line(again, "Summary", "Rates that differ from those filed")[0] == 0
    truth, present = (
        pd.read_csv(WORLDS / name / table).query("state == 'NY'").set_index("class_code")
        for table in ("truth.csv", "folder/present_rates.csv")
    )
    true_change = (truth["rate"] * truth["payroll"]).sum() / (present["rate"] * truth["payroll"]).sum() - 1
    assert line(again, "Summary", "All classes")[2] == pytest.approx(filing.latest.change, abs=1e-9)
    assert filing.latest.change == pytest.approx(true_change, abs=0.005)

    content = frozen.read(filing.latest)
    *steps, last = (
        [cell["text"].replace(",", "") for cell in row["cells"]]
        for row in content["parts"]["indication"][0]["rows"]
    )
    assert [sum(Decimal(row[column] or 0) for row in steps) for column in (3, 4)] == [
        Decimal(each) for each in last[3:]
    ]
    assert [last[2], last[4]] == [
        content["facts"][key].replace(",", "") for key in ("Overall change", "Change in premium ($)")
    ]


@pytest.mark.parametrize(
    ("title", "label", "worksheet", "field", "typed", "entered"),
    [
        (
            "Triangles",
            "Selected",
            "development",
            "Incurred indemnity: selected ratio from 24 months",
            "1.9",
            1.9,
        ),
        (
            "Trend",
            "Selected change a year",
            "trend",
            "Selected indemnity trend, in percent a year",
            "7",
            0.07,
        ),
    ],
)
def test_a_figure_changed_in_the_workbook_moves_the_rates_as_it_does_here(
    cast, tmp_path, title, label, worksheet, field, typed, entered
):
    revision, filing = priced_and_filed(cast, "indemnity-and-medical-apart")
    book, before = opened(document(filing, "workbook.xlsx")), rates_of(revision)
    next(row for row in book[title].rows if row[0].value == label)[1].value = entered
    book = calculated(book, tmp_path)
    select(sheet(cast.staff, worksheet, state="NY"), {field: typed})
    command("apply_worksheets", "test")
    ours = rates_of(revision)
    theirs = {("NY", row[0]): row[2] for row in list(book["Rates"].values)[1:]}
    assert max(abs(ours[key] / before[key] - 1) for key in ours) > 0.02
    assert theirs == pytest.approx(ours, abs=0.0011)
    assert line(book, "Summary", "Indicated change")[0] == pytest.approx(
        changes_by_state(revision).loc["NY", "indicated_change"], abs=1e-6
    )


@pytest.mark.parametrize(
    "name", ["indemnity-and-medical-apart", "loss-costs-from-a-call", "two-states", "large-cases"]
)
def test_the_states_folder_gives_the_indication_again(cast, name):
    revision, filing = priced_and_filed(cast, name)
    files = read_zip(document(filing, frozen.FOLDER))
    assert not re.search(rb"Made-up carrier|\bPA\b", b"".join(files.values()))
    loaded = load(files)
    ours, theirs = (changes_by_state(one).loc["NY"] for one in (revision, loaded))
    assert not [step.worksheet.name for step in PATH.now(loaded) if step.status == Status.STALE]
    # The folder types in what was estimated from other states and single carriers, so its range is narrower.
    ends = ["low", "high"]
    assert dict(theirs.drop(ends)) == pytest.approx(dict(ours.drop(ends)), abs=1e-4)


def test_the_approved_workbook_recalculates_to_the_order(cast, filing, tmp_path):
    decide(cast.reviewer, filing, level(0.96) | {"cap": "15"})
    book = calculated(opened(approved(cast.staff, filing, "workbook.xlsx")), tmp_path)
    assert [(row[2], row[5]) for row in list(book["Rates"].values)[1:]] == [
        (1.15, 125),
        (2.4, 250),
        (0.57, 67),
    ]
    # 46,900 over 45,000.
    assert line(book, "Summary", "All classes")[:3] == pytest.approx((45_000, 46_900, 0.042222), rel=1e-4)


def test_the_projection_that_is_shown_as_applied_is_the_one_in_the_rates(cast):
    revision, filing = priced_and_filed(cast, "law-then-rate-level")
    used = revision.factors.get(factor="projection").value
    text = pdf_text(document(filing, "filing.pdf"))
    assert re.search(rf"Applied: [a-z ]+ [\d.]+% [\d.]+ [\d.]+ {used:.3f}", text)
    assert not re.search(r"Selected (in the table )?[\d.]+%|Greene|Exhibit C", text)
