"""Applying rating values, and what then follows."""

import pytest

from ratecouncil.pages.links import link
from revisions.folder.export import export_files
from tests.folders import load, rates_of
from tests.pricing.steps import blocks, command, entered, sheet

from .steps import above, excess, exported, figures, files, fill, truth


@pytest.mark.slow
def test_the_rate_sheet_the_explanation_and_the_folder_have_the_true_values(cast, revision):
    assert figures(exported(revision)) == truth()
    assert {row["expected_loss_rate"] + row["assigned_risk_rate"] for row in exported(revision, "IL")} == {""}
    _, rate, ratio, assigned, _ = truth()[1]
    assert f"B {rate} {ratio} {assigned} 1,000" in cast.member.get(link("rates", "test", state="NY"))
    assert "Expected loss rate" not in cast.member.get(link("rates", "test", state="IL"))
    page = cast.member.get(link("rate", "test", "NY", "0002"))
    assert f"Expected loss rate, rounded half up {rate}" in page
    assert "latest years 1.320 ÷ The future change in benefits 1.200" in page
    # As North Carolina published them for a G of 12.2.
    assert all(
        words in page.follow("1.320") for words in ("2,555 to 10,328 0.05", "65,622 to 112,941 36,600")
    )
    assert f"{excess('B', 77_000):.6f}" in cast.member.get(link("rating_values", "test", limit="77,000"))
    assert figures(exported(load(export_files(revision), "again"))) == truth()


@pytest.mark.slow
def test_they_outlive_the_settings_form_and_can_be_taken_out_and_put_back(cast, revision):
    cast.staff.get(link("settings", "test")).submit(balance_limit="0.2")
    assert figures(exported(revision)) == truth()
    page = sheet(cast.staff, "rating-values", indication="withdraw").submit(reason="Not this year")
    assert "expected_loss_rate" not in exported(revision)[0]
    page.submit("undo/")
    assert figures(exported(revision)) == truth()
    assert "rating values, NY, split point from 15000.0 to blank" in cast.staff.get(link("audit_log"))


def test_full_rates_have_no_assigned_risk_rate(cast, revision):
    assert "No assigned risk rate is published" in cast.staff.get(link("settings", "test")).submit(
        loss_costs=[]
    )
    assert "assigned_risk_rate" not in exported(revision)[0]


def test_a_changed_curve_makes_them_stale_and_moves_nothing(cast, revision):
    fill(cast, "curves", "claim_group,severity\nFatal,300000")
    assert blocks(revision) == [
        "Rating values is stale: curve Fatal severity for NY is 200,000, and would be 300,000"
    ]
    assert figures(exported(revision)) == truth()


def test_the_curves_provide_only_for_what_the_case_limit_reaches(cast):
    revision = load(files({"case_limit": 100_000}))
    before = rates_of(revision)
    said = command("apply_worksheets", "test", "excess=curves")
    found = dict(
        revision.factors.filter(factor="excess_provision", state="NY").values_list("hazard_group", "value")
    )
    ratio = above(132_000, 200_000, 1)
    assert found == {"A": round(1 / (1 - 0.1 * ratio), 3), "B": round(1 / (1 - 0.3 * ratio), 3)}
    assert "There are no case reports" in said
    assert rates_of(revision).keys() == before.keys()


def test_applying_rating_values_leaves_a_stale_excess_provision_that_is_not_from_the_curves(cast):
    revision = load(
        files({"case_limit": 100_000}) | entered("excess", selected=[{"hazard_group": "A", "ratio": 10}])
    )
    command("apply_worksheets", "test", "excess=excess")
    before = rates_of(revision)
    assert "Changed 1 row" in fill(cast, "selected", "hazard_group,ratio\nA,20", "excess")
    assert "Applied." in sheet(cast.staff, "rating-values").submit(reason="Ours")
    assert rates_of(revision) == before
    assert revision.factors.get(factor="excess_provision", hazard_group="A").value == 1.111


def test_applying_new_curves_brings_along_the_excess_provision_that_is_from_them(cast):
    revision = load(files({"case_limit": 100_000}))
    command("apply_worksheets", "test", "excess=curves")
    fill(cast, "curves", "claim_group,severity\nFatal,400000")
    sheet(cast.staff, "rating-values").submit(reason="Ours")
    provision = revision.factors.get(factor="excess_provision", state="NY", hazard_group="B").value
    assert provision == round(1 / (1 - 0.3 * above(132_000, 400_000, 1)), 3)
