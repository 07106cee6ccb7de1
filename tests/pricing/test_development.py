"""Losses to ultimate, whoever reports and however."""

import math
import re

import pandas as pd
import pytest
from django.core.management import CommandError

from ratecouncil.pages.links import link
from revisions.folder.files import read_path
from revisions.models import Revision
from tests.folders import DATA, folder, load, mark_combined, rates_of, results

from .steps import blocks, changed, command, entered, off, select, sheet, upload, worked
from .worlds import VALUED, State, World

CARDS = "carrier,state,policy_year,report,class_code,payroll,temporary_cases,temporary_losses\n"
# The ratios are 1.5 and 1.3, and then 1.2. By volume the first is 1.4.
TRIANGLE = CARDS + "\n".join(
    f"A,NY,{year},{report},0001,100000,1,{losses}"
    for year, amounts in {2018: (100, 150, 180), 2019: (100, 130), 2020: (100,)}.items()
    for report, losses in enumerate(amounts, 1)
)


NO_TAIL = {"state": "NY", "measure": "incurred_losses", "factor": 1}


def triangle(cards=TRIANGLE, **tables):
    files = folder({"policy_years": [2018, 2019, 2020]}, cards=cards, classifications="code\n0001")
    return load(files | entered("development", **tables or {"tails": [NO_TAIL]}))


def developed(revision):
    command("apply_worksheets", revision.slug, "development=development")
    return dict(revision.factors.filter(factor="development").values_list("policy_year", "value"))


@pytest.mark.slow
@pytest.mark.parametrize("call", ["", "totals", "parts"])
def test_a_carrier_that_stops_reporting_erases_no_age(db, call):
    world = World(carriers=((0.999, 1, VALUED), (0.001, 1, VALUED - 3)), call=call)
    assert off(worked(world), world) < 0.003


def test_each_carrier_is_developed_from_its_own_age(db):
    # B's 2018 is still on its first report: (180 + 1,000 × 1.4 × 1.2) ÷ 1,180.
    revision = triangle(TRIANGLE + "\nB,NY,2018,1,0001,100000,1,1000")
    assert developed(revision) == {2018: 1.576, 2019: 1.2, 2020: 1.68}


@pytest.mark.slow
def test_carriers_that_charge_differently_and_report_late_leave_the_level_alone(db):
    world = World(carriers=((0.6, 1.1, VALUED), (0.4, 1.7, VALUED - 1)), call="parts", later=1)
    assert off(worked(world), world) < 0.003


@pytest.mark.slow
def test_a_call_of_totals_takes_each_years_mix_from_the_cards(db):
    world = World([State(trend=(0.93, 1.09), unknown=(0.5, 0.05))], call="totals")
    assert off(worked(world), world) < 0.003


@pytest.mark.slow
def test_a_ratio_that_is_not_defined_is_never_applied_as_one(cast):
    revision = triangle(TRIANGLE.replace(",1,100\n", ",0,0\n"))
    with pytest.raises(CommandError, match="NY 2020: no factor takes its class reports from 24 months"):
        developed(revision)
    assert not revision.factors.exists()
    select(sheet(cast.staff, "development"), {"Incurred losses: selected ratio from 24 months": "1.25"})
    assert developed(revision)[2020] == 1.5


@pytest.mark.slow
@pytest.mark.parametrize("state", ["", "NY"])
@pytest.mark.parametrize(("table", "age"), [("selected", 48), ("selected", 60), ("tails", None)])
def test_a_tail_counts_however_it_is_entered_and_outlives_the_triangles_growth(cast, state, table, age):
    row = {"state": state, "measure": "incurred_losses", "factor": 1.1} | ({"age": age} if age else {})
    revision = triangle(**{table: [row]})
    assert developed(revision) == {2018: 1.1, 2019: 1.32, 2020: 1.848}
    upload(cast, revision, "cards", CARDS + "A,NY,2018,4,0001,100000,1,189").submit("accept/")
    # 1.05 of a tail from 48 months has now been seen. One with no age is from the last, whatever that is.
    assert developed(revision)[2018] == (1.048 if age else 1.1)


def test_ratios_are_selected_and_left_out_in_the_triangle(cast):
    revision = triangle()
    page = sheet(cast.staff, "development")
    assert "Weighted by volume 1.400 1.200" in page
    assert "Give the reason" in select(page, {"Incurred losses: tail": "1.1"}, reason="")
    select(page, {"Incurred losses: use 2018 from 24 months": None, "Incurred losses: tail": "1.1"})
    assert "changed" in select(page, {"Incurred losses: tail": "1.3"})
    assert developed(revision) == {2018: 1.1, 2019: 1.32, 2020: 1.716}
    mark_combined()
    assert "(1.500)" in sheet(cast.member, "development")


def test_after_a_clash_the_triangle_shows_the_colleagues_choices(cast):
    revision = triangle()
    page = sheet(cast.staff, "development")
    select(page, {"Incurred losses: use 2018 from 24 months": None})
    refused = select(page, {"Incurred losses: tail": "1.1"})
    assert "use 2018 from 24 months: was ticked, and is now unticked" in refused
    assert "checked" not in re.search(r"<input[^>]*use 2018 from 24 months[^>]*>", refused.html)[0]
    select(refused, {})
    assert developed(revision) == {2018: 1.1, 2019: 1.32, 2020: 1.716}


def test_a_file_with_no_report_column_is_asked_for_its_valuation_date(cast):
    revision = triangle()
    cards = CARDS.replace("report,", "") + "B,NY,2018,0001,100000,1,180\nB,NY,2020,0001,100000,1,100"
    page = upload(cast, revision, "cards", cards)
    assert "Give the date at which the losses were valued" in page
    page.submit(valued="2021-12-31").submit("accept/")
    assert developed(revision) == {2018: 1, 2019: 1.2, 2020: 1.68}


def test_cards_that_agree_with_a_later_valuation_of_the_call_are_not_developed_as_first_reports(
    db,
):
    def latest(cards):
        keys = ["carrier", "policy_year", "class_code"]
        return cards.drop_duplicates(keys, keep="last").drop(columns="report")

    world = World(call="parts")
    revision = load(changed(world.files(), "cards.csv", latest))
    with pytest.raises(CommandError, match=r"NY 2020: class reports .* agree with the call at 60 months"):
        command("apply_worksheets", "test")
    assert not revision.factors.exists()


@pytest.mark.slow
def test_next_years_revision_cannot_be_filed_with_its_newest_year_undeveloped(cast):
    world = World([State(trend=(1.03, 1.03))], years=5, settings={"policy_years": [2019, 2020, 2021, 2022]})
    worked(world)
    cast.staff.get(link("next_revision", "test")).submit(title="Next", policy_years="2020-2023")
    following = Revision.objects.get(slug="next")
    assert "There is no development factor for 2023, though other years have one" in blocks(following)
    assert "missing" in cast.staff.get(link("factor_grid", "next"))

    command("apply_worksheets", "next")
    assert blocks(following) == []
    world.effective = world.effective.replace(year=2027)
    assert list(rates_of(following).values()) == pytest.approx(pd.Series(world.truth()["rate"]), rel=0.004)


@pytest.mark.slow
def test_next_years_revision_cannot_be_filed_without_its_newest_cards(cast):
    worked(World())
    cast.staff.get(link("next_revision", "test")).submit(title="Next")
    command("apply_worksheets", "next")
    assert blocks(Revision.objects.get(slug="next")) == ["There are no class reports for 2024"]


@pytest.mark.slow
def test_leaving_out_the_only_ratio_of_indemnity_asks_for_another(cast):
    revision = load(World([State(tail=1.1)], call="parts").files())
    page = select(sheet(cast.staff, "development"), {"Incurred indemnity: use 2020 from 48 months": None})
    assert "Incurred indemnity: the ratio from 48 months is not defined" in page
    with pytest.raises(CommandError, match="NY 2021: a ratio of indemnity or medical is not defined"):
        developed(revision)
    select(page, {"Incurred indemnity: selected ratio from 48 months": "1.2"})
    developed(revision)
    assert revision.factors.get(policy_year=2021, loss="indemnity").value == 1.32


def test_cases_of_a_superseded_report_can_be_uploaded(cast):
    files = read_path(DATA / "worlds" / "large-cases" / "folder")
    cases = files.pop("cases.csv").decode()
    revision = load(files)
    upload(cast, revision, "cases", cases).submit("accept/")
    assert results(revision).conversion.exhibit["excess"].sum() > 0


def test_a_triangle_that_ends_while_losses_still_grow_has_its_tail_fitted(cast):
    # Growth of 40% and then 20% goes on halving.
    revision = triangle(selected=[])
    assert developed(revision)[2018] == round(math.prod(1 + 0.2 / 2**year for year in range(1, 30)), 3)
    assert blocks(revision) == []
    mark_combined()
    assert "48 1.200 1.214 – 1.214 Exponential decay" in sheet(cast.member, "development")


def test_a_tail_that_cannot_be_fitted_needs_a_figure_or_a_reason(cast):
    revision = triangle(TRIANGLE.replace(",1,180", ",1,210"), selected=[])
    developed(revision)
    assert blocks(revision) == [
        "Development: losses still grew 40.0% in their last year, and no tail can be fitted. Enter one"
    ]
    select(sheet(cast.staff, "development"), {"Incurred losses: tail": "1"})
    assert blocks(revision) == []


@pytest.mark.slow
def test_one_years_typed_development_leaves_no_other_year_undeveloped(db):
    world = World([State(ends=False)], call="parts")
    typed = b"factor,policy_year,value\ndevelopment,2020,1.015"
    assert off(worked(world, files={"factors.csv": typed}), world) < 0.003


@pytest.mark.slow
@pytest.mark.parametrize("tail", [1, 1.1])
def test_a_call_takes_back_no_typed_development(db, tail):
    world = World([State()], call="parts", later=1)
    rows = [
        f"development,{year},{loss},{tail / world.states[0].known(part, VALUED + 1 - year, 5):.3f}"
        for year in world.policy_years
        for part, loss in enumerate(("indemnity", "medical"))
    ]
    typed = "\n".join(["factor,policy_year,loss,value", *rows]).encode()
    files = {"factors.csv": typed, "worksheets/development.toml": b'reason = ""'}
    revision = worked(world, files=files)
    wanted = (world.truth()["rate"] - 0.01) * tail + 0.01
    assert list(rates_of(revision).values()) == pytest.approx(list(wanted), rel=0.003)
