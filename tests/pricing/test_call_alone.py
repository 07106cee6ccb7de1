"""An indication from the financial call, with no class reports."""

import datetime
import io
import re

import pandas as pd
import pytest
from django.core.management import CommandError

from experience import reports
from ratecouncil.pages.links import link
from revisions.folder.files import read_path, read_zip
from revisions.ratemaking.presets import INDEMNITY, PRESETS
from tests.filings.steps import document, filed, give_reasons, pdf_text
from tests.folders import DATA, csv, folder, load, outside, rates_of
from tests.people import file, sit

from .steps import adopt_all, blocks, changed, command, entered, sheet, upload, written

WORLD = DATA / "worlds" / "call-alone-by-accident-year" / "folder"


def current(years, effective, **tables):
    settings = {
        "preset": "current",
        "policy_years": list(years),
        "loss_costs": True,
        "rate_period": {"effective": effective},
    }
    settings["rate_period"] |= tables.pop("period", {})
    files = folder(PRESETS["current"].settings | settings, **tables)
    del files["classifications.csv"]
    return files


def results_of(files, tmp_path):
    command("load_revision", written(files, tmp_path / "in"))
    return exported(tmp_path)


def exported(tmp_path, slug="test"):
    command("apply_worksheets", slug)
    command("export_revision", slug, tmp_path / "out")
    level, years = (
        pd.read_csv(tmp_path / "out" / "results" / f"{name}.csv") for name in ("rate_level", "years")
    )
    return level.iloc[0], years.set_index("year")


def schedule_p():
    rows = pd.read_csv(outside("wkcomp_pos.csv"))
    known = rows.query("DevelopmentYear <= 1997")
    call = pd.DataFrame(
        {
            "carrier": known["GRNAME"],
            "state": "NY",
            "accident_year": known["AccidentYear"],
            "valued": known["DevelopmentYear"].astype(str) + "-12-31",
            "bureau_premium": 1000 * known["EarnedPremDIR_D"],
            "paid_losses": 1000 * known["CumPaidLoss_D"],
            "incurred_losses": 1000 * (known["IncurLoss_D"] - known["BulkLoss_D"]),
        }
    )
    booked = 1000 * rows.query("DevelopmentLag == 10").groupby("AccidentYear")["IncurLoss_D"].sum()
    return call.to_csv(index=False), booked


@pytest.mark.slow
def test_real_insurers_ultimates_come_close_to_what_they_booked_at_ten_years(db, tmp_path):
    call, booked = schedule_p()
    level, years = results_of(current(range(1993, 1998), "1999-01-01", loss_ratios=call), tmp_path)
    assert list(years.index) == list(booked.index)
    assert dict(years.loc[1993:, "ultimate_losses"]) == pytest.approx(dict(booked.loc[1993:]), rel=0.08)
    assert level["low"] < level["indicated_change"] < level["high"]


@pytest.mark.slow
def test_real_insurers_call_goes_through_the_pages(cast):
    revision = load(current(range(1993, 1998), "1999-01-01"))
    upload(cast, revision, "loss_ratios", schedule_p()[0]).submit("accept/")
    cast.staff.get(link("apply_path", "test")).submit(reason="As indicated")
    assert "From reported ($) From paid ($)" in sheet(cast.staff, "development")
    page = cast.staff.get(link("revision", "test")).follow("Rate level")
    assert "This is applied" in page
    assert re.search(r"80% range \S+% to \S+%", page.text)
    assert all(
        words in page
        for words in ("Paid or reported Paid losses", "Tail None", "no change in rate level is on record")
    )


@pytest.mark.slow
def test_the_published_indication(db, tmp_path):
    """Only the examination's own figures are entered. Its factors to ultimate go in as they are given."""
    exam = pd.read_csv(outside("exam-indication.csv")).set_index("year")
    call = pd.DataFrame(
        {
            "carrier": "All carriers",
            "state": "NY",
            "valued": "2013-12-31",
            "bureau_premium": 1000 * exam["loss_cost_premium"],
            "incurred_indemnity": 1000 * exam["reported_indemnity"],
            "incurred_medical": 1000 * exam["ultimate_medical"],
        }
    )
    files = current(
        exam.index,
        "2015-01-01",
        period={"modification": 0.98},
        loss_ratios=call.to_csv(index_label="accident_year"),
        modifications=exam[["average_mod"]]
        .set_axis(["modification"], axis=1)
        .assign(state="NY")
        .to_csv(index_label="policy_year"),
        factors="factor,policy_year,loss,value\ndevelopment,,medical,1\n"
        + "".join(
            f"development,{year},indemnity,{factor}\n" for year, factor in exam["indemnity_ldf"].items()
        ),
        loadings="item,how,value\nloss adjustment,multiplier,1.15",
    )
    benefits, wages = (
        dict(exam[name]) | dict.fromkeys([2014, 2015], later)
        for name, later in (("benefit_change", 0.01), ("payroll_change", 0.015))
    )
    files |= entered(
        "amendments",
        changes=[
            {"state": "NY", "effective": f"{year}-01-01"} | dict.fromkeys(INDEMNITY, 1 + float(size))
            for year, size in benefits.items()
        ],
    )
    files |= entered(
        "trend",
        selected=[{"part": part, "annual": 0} for part in ("indemnity", "medical")],
        wages=[{"effective": f"{year}-01-01", "change": 1 + float(size)} for year, size in wages.items()],
    )
    assert 1 + results_of(files, tmp_path)[0]["indicated_change"] == pytest.approx(0.9235, abs=0.0002)


def test_paid_and_reported_stand_side_by_side_and_their_mean_is_taken(cast, tmp_path):
    # Reported: 1.25, so 2023 ends at 150. Paid: 2, and 100 ÷ 80 up to the reported, so it ends at 125.
    call = """
        carrier,state,accident_year,valued,bureau_premium,paid_losses,case_reserves
        A,NY,2022,2022-12-31,200,40,40
        A,NY,2022,2023-12-31,200,80,20
        A,NY,2023,2023-12-31,200,50,70
    """
    _, years = results_of(current([2022, 2023], "2025-01-01", loss_ratios=call), tmp_path)
    assert dict(years["ultimate_losses"]) == pytest.approx({2022: 100, 2023: 137.5}, rel=1e-3)
    assert "2023 200 120 150 125 -16.7% 138" in sheet(cast.staff, "development")
    assert "losses still grew 25.0% in their last year, and no tail can be fitted" in sheet(
        cast.staff, "development"
    )


@pytest.mark.slow
def test_a_small_carriers_zeros_stop_nothing_and_lower_nothing(db, tmp_path):
    def with_a_small_carrier(rows):
        small = rows.assign(carrier="Small", **(rows.filter(regex="incurred|premium") * 0.03).round(2))
        small.loc[
            (small["accident_year"] == 2022) & (small["valued"] == "2023-12-31"),
            ["incurred_indemnity", "incurred_medical"],
        ] = 0
        return pd.concat([rows, small])

    revision = load(changed(read_path(WORLD), "loss_ratios.csv", with_a_small_carrier), "test")
    exported(tmp_path)
    assert rates_of(revision) == true_rates()


def test_a_call_may_come_a_diagonal_at_a_time(cast, tmp_path):
    files = read_path(WORLD)
    call = pd.read_csv(io.BytesIO(files.pop("loss_ratios.csv"))).round(2)
    revision, latest = load(files, "test"), call["valued"] == call["valued"].max()
    wrong = call[latest].assign(**call.filter(like="incurred").mul(1.1).round(2))
    for rows in (call[~latest], wrong, call[latest]):
        upload(cast, revision, "loss_ratios", rows.to_csv(index=False)).submit("accept/")
    load(read_path(WORLD), "whole")
    expected = exported(tmp_path / "whole", "whole")[0]["indicated_change"]
    assert exported(tmp_path)[0]["indicated_change"] == pytest.approx(expected)
    assert len(pd.read_csv(tmp_path / "out" / "loss_ratios.csv")) == len(call)

    first = revision.call.submissions.filter(table="loss_ratios").earliest("pk")
    reports.withdraw(actor=cast.users["staff"], reports=list(first.reports.all()), reason="Wrong")
    assert len(reports.counted(revision.call, "loss_ratios")) == latest.sum()


def test_a_call_of_no_stated_basis_cannot_stand_alone(db):
    files = read_path(WORLD)
    files["loss_ratios.csv"] = files["loss_ratios.csv"].replace(b"bureau_premium", b"premium")
    revision = load(files, "test")
    with pytest.raises(CommandError, match="premium cannot be brought to present rates"):
        command("apply_worksheets", "test")
    assert not revision.factors.exists()


def true_rates():
    truth = pd.read_csv(WORLD.parent / "truth.csv", dtype={"class_code": "str"})
    return pytest.approx(dict(truth.set_index(["state", "class_code"])["rate"]), rel=0.003)


@pytest.mark.slow
def test_the_history_may_be_uploaded_and_goes_round_in_a_folder(cast, tmp_path):
    files = read_path(WORLD)
    history = pd.read_csv(io.BytesIO(files.pop("rate_changes.csv")))
    revision = load(files, "test")
    lines = "".join(f"\n{row.effective},{row.change:.1%}" for row in history.itertuples())
    page = sheet(cast.staff, "statewide").follow("Edit “Changes in rate level”")
    page.submit(file=file(csv("Effective Date,Rate Change" + lines)), reason="From the circulars")
    level = exported(tmp_path)[0]
    assert rates_of(revision) == true_rates()
    written_out = pd.read_csv(tmp_path / "out" / "rate_changes.csv")
    assert written_out[list(history)].equals(history)
    again = load(read_path(tmp_path / "out"), "again")
    assert (rates_of(again), blocks(again)) == (rates_of(revision), [])
    assert dict(exported(tmp_path, "again")[0]) == dict(level)


@pytest.mark.slow
def test_the_states_timeline_brings_premium_to_present_rates(cast):
    files = read_path(WORLD)
    history, present = (
        pd.read_csv(io.BytesIO(files.pop(f"{name}.csv"))) for name in ("rate_changes", "present_rates")
    )
    revision = load(files, "test")
    levels = [1, *(1 + history["change"]).cumprod()]
    for date, level in zip(["2017-01-01", *history["effective"]], levels, strict=True):
        rates = present[["class_code"]].assign(rate=(present["rate"] * level / levels[-1]).round(3))
        sheet(cast.staff, "statewide")
        upload(
            cast,
            revision,
            "present_rates",
            rates.to_csv(index=False),
            effective=date,
            state="NY",
            published_as="loss costs",
        ).submit("accept/")
    assert "warning" not in command("apply_worksheets", "test")
    assert rates_of(revision) == true_rates()

    def typed(text):
        page = sheet(cast.staff, "statewide").follow("Edit “Changes in rate level”")
        return page.submit(file=file(csv(text)), reason="From the circulars")

    assert "New over old: 1.5 is" in typed("State,Effective,New over old\nNY,2024-06-01,1.5")
    typed("Effective Date,Rate Change\n2025-01-02,3%\n2026-01-01,2%")
    page = sheet(cast.staff, "statewide")
    assert "of 2 Jan 2025 may repeat the timeline's of 1 Jan 2025" in page
    assert "of 1 Jan 2026 is not before the rate period" in page


@pytest.mark.slow
def test_it_is_moved_and_filed_with_its_range(cast, tmp_path):
    def noisy(rows):
        scale = rows["accident_year"].map({2019: 1.03, 2020: 0.96, 2021: 1.0, 2022: 1.05, 2023: 0.98})
        return rows.assign(**rows.filter(like="incurred").mul(scale, axis=0).round(2))

    revision = load(changed(read_path(WORLD), "loss_ratios.csv", noisy), "test")
    command("apply_worksheets", "test")
    overview = cast.staff.get(link("revision", "test")).text
    assert re.search(r"State Change Experience Rate level NY (\S+%) 0\.0% \1", overview), overview
    shown = re.search(r"80% range (\S+% to \S+%)", sheet(cast.staff, "statewide").text)[1]
    # One carrier's call is concealed from members, and what it comes to is not.
    concealed = sheet(cast.member, "statewide")
    assert (shown in concealed, "On other choices" in concealed, "Reported losses ($)" in concealed) == (
        True,
        True,
        False,
    )
    form = concealed.follow("Move to adopt it")
    assert shown in form
    motion = form.submit()
    assert shown in motion
    # The committee is at work, so later reports wait for a release.
    revision.refresh_from_db()
    assert revision.released() is not None
    sit(cast)
    cast.chair.get(motion.url).submit("decide/", how="consensus")
    adopt_all(cast)
    assert blocks(revision) == []
    give_reasons(cast)
    filing = filed(cast, held="loss_costs")
    assert filing.latest.effective == datetime.date(2026, 1, 1)
    assert filing.latest.change == pytest.approx(revision.motions.get(number=1).rate_level["NY"], abs=0.002)
    assert f"80% range {shown}" in pdf_text(document(filing, "filing.pdf")).replace("−", "-")

    # The filed folder has the trend as a selection, so a range worked from it would be another.
    load(read_zip(document(filing, "revision-folder.zip")), "again")
    assert "80% range As filed" in sheet(cast.staff, "statewide", "again")
    command("export_revision", "again", tmp_path)
    assert pd.read_csv(tmp_path / "results" / "rate_level.csv")[["low", "high"]].isna().all(axis=None)
