"""Law, wages, trend and excess reach the rates once, by any road."""

import datetime
from itertools import permutations

import pytest
from django.core.management import CommandError

from ratecouncil.pages.links import link
from revisions.worksheets.engine import graph
from tests.folders import csv, folder, load, rates_of, results

from .steps import blocks, command, entered, off, sheet, worked
from .worlds import LAST, State, World

REFORM = ((datetime.date(2025, 7, 1), 1.2, 1.2),)
LEVELS = ["statewide=selected", "projection=projection", "rate-level=one"]


def total(revision, *names, **keys):
    found = 1
    for value in revision.factors.filter(factor__in=names, **keys).values_list("value", flat=True):
        found *= value
    return found


@pytest.mark.slow
def test_a_law_late_in_the_period_counts_for_its_share_of_the_accidents(db):
    # An eighth of the accidents of 2026's policies fall after 1 July 2027.
    revision = worked(World([State(laws=((datetime.date(2027, 7, 1), 1.2, 1.2),))]))
    assert set(revision.factors.filter(factor="amendment").values_list("value", flat=True)) == {1.025}


@pytest.mark.slow
@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("trend", [[], ["trend=annual"], ["trend=by_year"]], ids=str)
def test_no_worksheet_for_the_level_repeats_or_cancels_a_factor(db, level, trend):
    world = World(
        [State(trend=(1.04, 1.04), laws=REFORM)],
        carriers=((1, 1.45, 2024),),
        call="totals",
        later=1,
        wages=True,
        loss_costs=True,
    )
    steps = ["development=development", "amendments=by_year", *trend, level]
    if level == "statewide=selected" and not trend:
        with pytest.raises(CommandError, match="First apply “Trend”"):
            worked(world, *steps)
    else:
        assert off(worked(world, *steps), world) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("order", list(permutations(range(4)))[1::4], ids=str)
def test_the_order_of_applying_makes_no_difference(db, order):
    world = World([State(trend=(1.02, 1.05), laws=REFORM)], call="parts", later=1)
    steps = ["development=development", "amendments=by_year", "trend=annual", "projection=projection"]
    assert off(worked(world, *(steps[place] for place in order)), world) < 0.004


def test_one_worksheet_for_the_level_takes_the_place_of_another(db):
    world = World([State(trend=(1.04, 1.04))], call="parts")
    revision = worked(world, "development=development", "projection=projection", "rate-level=one")
    assert list(revision.factors.filter(factor="projection").values_list("worksheet")) == [("rate-level",)]
    assert off(revision, world) < 0.005


def test_a_later_year_of_the_call_that_lacks_a_typed_amendment_stops_the_projection(db):
    rows = "".join(f"\namendment,{year},1.2" for year in range(2020, LAST + 1))
    files = {"factors.csv": csv("factor,policy_year,value" + rows)}
    with pytest.raises(CommandError, match="NY 2024 has no amendment factor"):
        worked(World(call="parts", later=1), "development=development", "projection=projection", files=files)


@pytest.mark.slow
@pytest.mark.parametrize("every", [1, 6], ids=["yearly", "once"])
def test_a_maximum_that_follows_wages_is_no_change_in_the_law(cast, every):
    years = range(2014, 2021)
    rise = {year: 1.05 ** (year - years[0]) for year in years}
    cards = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses"
    cards += "".join(f"\nA,NY,{year},0001,{1e8 * rise[year]:.0f},50,{1e6 * rise[year]:.0f}" for year in years)
    wages = "carrier,state,year,workers,average_wage"
    wages += "".join(f"\nA,NY,{year},500,{600 * rise[year]:.2f}" for year in years)
    laws = entered(
        "laws",
        laws=[
            {"state": "NY", "effective": f"{year}-01-01", "share": 0.667, "maximum": 400 * rise[year]}
            for year in years[::every]
        ],
    )
    files = folder({"policy_years": list(years)}, cards=cards, classifications="code\n0001", wages=wages)
    revision = load(files | laws)
    command("apply_worksheets", "test", "wages=wage", "amendments=by_year")
    assert total(revision, "amendment", policy_year=2014) == 1
    assert total(revision, "amendment", "wage_effect", policy_year=2014) == pytest.approx(1.340, abs=0.001)


@pytest.mark.slow
def test_the_excess_is_put_back_by_hazard_group(db):
    world = World([State(unknown=(0, 0))], limited=True)
    revision = worked(world)
    assert off(revision, world) < 0.004
    # Deaths are 3% and 10% of indemnity, which is 60% of losses. Two thirds of each is over the limit.
    provisions = dict(revision.factors.filter(factor="excess_provision").values_list("hazard_group", "value"))
    assert provisions == pytest.approx({"Light": 1 / 0.988, "Heavy": 1 / 0.96}, abs=0.003)


def test_a_limit_with_no_provision_keeps_its_rates_and_cannot_be_filed(cast):
    tables = {
        "cards": "carrier,state,policy_year,class_code,payroll,death_cases,death_losses\n"
        "A,NY,2020,0001,1000000,2,50000",
        "cases": "carrier,state,policy_year,accident,accident_date,class_code,kind,indemnity\n"
        "A,NY,2020,1,2020-06-01,0001,death,40000",
    }
    revision = load(folder({"case_limit": 20000}, classifications="code\n0001", **tables))
    assert rates_of(revision) == {("NY", "0001"): 3}
    page = cast.staff.get(link("file_state", "test", "NY"))
    assert "takes out $20,000, and nothing puts it back" in page
    assert "Give a reason" not in page
    assert "nothing puts it back" in cast.staff.post(page.url, {"effective": "2030-01-01", "days": 30})

    sheet(cast.staff, "excess").submit(reason="To put it back")
    assert rates_of(revision) == {("NY", "0001"): 5}
    assert blocks(revision) == []
    assert results(revision).conversion.exhibit["excess"].sum() == 20000


def test_each_worksheet_comes_after_all_that_it_reads():
    order = graph.order()
    for place, one in enumerate(order):
        assert not any(set(later.gives) & set(one.reads) for later in order[place + 1 :]), one.name
    assert [one.name for one in graph.path_of("current")] == [
        "development",
        "amendments",
        "trend",
        "excess",
        "expense",
        "statewide",
    ]
    for preset in ("1917", "1920", "1923", "1938"):
        assert sum("projection" in one.gives for one in graph.path_of(preset)) <= 1


@pytest.mark.slow
def test_a_typed_future_amendment_beside_a_priced_one_needs_a_reason(db):
    revision = worked(
        World([State(laws=REFORM)]), files={"factors.csv": csv("factor,value\nfuture_amendment,1.2")}
    )
    (fault,) = blocks(revision)
    assert "may repeat the change of 1 Jul 2025" in fault


@pytest.mark.slow
@pytest.mark.parametrize("level", ["projection=projection", "rate-level=one"])
@pytest.mark.parametrize("wages", [[], ["wages=wage"]], ids=str)
def test_a_wage_change_that_the_calls_latest_year_shows_counts_once(db, level, wages):
    """Every worker is at the maximum, so losses stand still while wages and payroll rise 5% a year."""
    rise = {year: 1.05 ** (year - 2019) for year in range(2019, 2024)}

    def table(headings, line, years):
        return "\n".join([f"carrier,state,{headings}", *(f"A,NY,{year},{line(year)}" for year in years)])

    files = folder(
        {"policy_years": [2019, 2020, 2021], "pure_premium_places": 4, "rate_places": 4},
        classifications="code\n0001",
        present_rates="state,class_code,rate\nNY,0001,1",
        cards=table(
            "policy_year,class_code,payroll,premium,temporary_cases,temporary_losses",
            lambda year: f"0001,{1e8 * rise[year]:.0f},{1e6 * rise[year]:.0f},100,1000000",
            range(2019, 2022),
        ),
        loss_ratios=table(
            "policy_year,valued,premium,incurred_losses",
            lambda year: f"{year + 1}-12-31,{1e6 * rise[year]:.0f},1000000",
            rise,
        ),
        wages=table("year,workers,average_wage", lambda year: f"500,{5000 * rise[year]:.2f}", rise),
    )
    law = {"state": "NY", "effective": "2000-01-01", "share": 0.667, "maximum": 100}
    revision = load(files | entered("laws", laws=[law]))
    command("apply_worksheets", "test", *wages, "amendments=by_year", level)
    assert rates_of(revision)["NY", "0001"] == pytest.approx(1 / rise[2023], rel=0.003)


@pytest.mark.slow
def test_an_amendment_can_be_typed_for_a_later_year_of_the_call(cast):
    rows = "".join(f"\namendment,{year},1.2" for year in range(2020, LAST + 1))
    world = World([State(laws=((datetime.date(2026, 1, 1), 1.2, 1.2),))], call="parts", later=1)
    files = world.files() | {"factors.csv": csv("factor,policy_year,value" + rows)}
    del files["worksheets/amendments.toml"]
    revision = load(files)
    cast.staff.get(link("add_factor", "test")).submit(factor="amendment", policy_year="2024", value="1.2")
    command("apply_worksheets", "test")
    assert off(revision, world) < 0.003
