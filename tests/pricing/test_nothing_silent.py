"""No silent 1, no input without effect, and no word of the nation to a single state."""

import datetime
import re
from dataclasses import replace

import pytest

from ratecouncil.pages.links import link
from revisions.filings.models import Filing
from tests.filings.steps import filed
from tests.folders import ADOPTED, load, rates_of, results, two_states
from tests.people import sit
from tests.site.test_access import as_text, everything_seen_by

from .steps import adopt_all, blocks, entered, off, select, sheet, worked
from .worlds import State, World

CARDS = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses" + "".join(
    f"\nA,NY,{year},000{code},1000000,10,10000" for year in (2019, 2020) for code in (1, 2, 3)
)


def test_a_year_that_lacks_a_factor_is_filed_only_with_a_reason(cast):
    factors = "factor,state,policy_year,value\ndevelopment,NY,2019,1.613\nconversion,IL,,2"
    revision = load(
        two_states({"policy_years": [2019, 2020]}, cards=CARDS, factors=factors, selections=ADOPTED)
    )
    grid = cast.member.get(link("factors", "test")).follow("By state and year")
    assert re.search(r"2019 1\.613 · typed .* 2020 1\.000 · missing", grid.text)
    assert blocks(revision) == ["There is no development factor for 2020, though other years have one"]
    page = cast.staff.get(link("file_state", "test", "NY"))
    cast.staff.post(page.url, {"effective": "2030-01-01", "days": 30, "imbalance": "Thin"})
    assert not Filing.objects.exists()
    page.follow("Give a reason").submit(reason="It was reported at ultimate")
    assert blocks(revision) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "tables", "where", "words"),
    [
        (
            {},
            {"factors": "factor,state,value\nconversion,IL,2\ntrend,,1.1\ntrend,NY,1.2\ntrend,IL,1.2"},
            "factors",
            "A more specific row stands in its place everywhere",
        ),
        ({"loss_costs": True}, {}, "loadings", "Loss costs carry no share of the rate"),
        ({"case_limit": 5000}, {}, "settings", "changes nothing: there are no case reports"),
        (
            {"swing": {"limit": 0.2, "states": {"NY": {"Mining": 0.1}}}},
            {},
            "settings",
            "NY Mining changes nothing",
        ),
        ({"rate_period": {"effective": "2026-01-01"}}, {}, "settings", "The rate period changes nothing yet"),
    ],
)
def test_an_input_that_changes_nothing_says_so_where_it_was_entered(cast, settings, tables, where, words):
    load(two_states(), "plain")
    load(two_states(settings, **tables))
    assert words in cast.staff.get(link(where, "test"))
    assert words not in cast.staff.get(link(where, "plain"))


def test_a_projection_of_92_is_questioned_before_it_is_saved(cast):
    revision = load(two_states())
    page = cast.staff.get(link("add_factor", "test")).submit(factor="projection", state="NY", value="92")
    assert "0.92" in page
    assert not revision.factors.filter(factor="projection").exists()
    page.submit(value=".92")
    assert rates_of(revision)["NY", "0001"] == 1.15

    page = cast.staff.get(link("add_factor", "test")).submit(factor="projection", state="IL", value="4")
    page.confirm()
    assert rates_of(revision)["IL", "0001"] == 2.5


def test_a_likely_slip_in_a_triangle_is_questioned(cast):
    revision = load(World().files())
    assert 'name="sure"' in select(sheet(cast.staff, "development"), {"Incurred losses: tail": "105"}).html
    assert [row["factor"] for row in revision.worksheets.get().overrides["tails"]] == [1]


@pytest.mark.slow
def test_the_overview_does_not_tick_a_path_that_is_not_done(cast):
    load(World().files())
    before = cast.staff.get(link("revision", "test"))
    assert "all done" not in before
    for name in ("development", "trend", "statewide"):
        sheet(cast.staff, name).submit(reason="As indicated")
    assert "all done" in cast.staff.get(link("revision", "test"))


def small_and_large():
    return World([State(trend=(1.02, 1.02))], ((9e9, 0.6, "Light", 1), (2e7, 2.5, "Heavy", 1.2)))


@pytest.mark.slow
def test_the_figure_on_a_single_states_class_sheet_is_the_one_that_its_rate_uses(cast):
    revision = worked(small_and_large())
    provisional = rates_of(revision)["NY", "1002"]
    page = cast.chair.get(link("class_sheet", "test", "1002"))
    shown = float(re.search(r"Formula [\d.]+ [\d.]+ ([\d.]+)", page.text)[1])
    assert provisional == pytest.approx(shown / 0.7 + 0.01, rel=0.003)

    sit(cast)
    page.submit(reason="Judgment", then="adopt", **{"value-indemnity": "2", "value-medical": "1.5"}).submit(
        then="adopt"
    )
    assert results(revision).rating.parts.query("class_code == '1002'")["selected"].tolist() == [2, 1.5]
    assert rates_of(revision)["NY", "1002"] == pytest.approx(3.5 / 0.7 + 0.01, rel=0.01)


@pytest.mark.slow
def test_a_single_state_sees_no_nation_and_no_basic_state(cast):
    worked(small_and_large())
    adopt_all(cast)
    filed(cast)
    cast.member.get(link("add_scenario", "test")).submit(name="A scenario")
    found = {}
    for person in (cast.staff, cast.chair, cast.reviewer):
        for url, response in everything_seen_by(person):
            kind = response["Content-Type"]
            if ("html" in kind or "pdf" in kind) and url.startswith(
                ("/revisions/test/", "/filings/", "/manuals/")
            ):
                text = re.sub(r"<[^>]+>", " ", as_text(response.content))
                if words := re.findall(r"(?i).{0,40}\b(?:nation(?:al)?|basic)\b.{0,30}", text):
                    found[url] = words[0]
    assert found == {}


def test_rates_with_no_expense_are_filed_only_with_a_reason(cast):
    revision = worked(World(), files={"loadings.csv": b"item,how,value\n"})
    assert "Expense Nothing entered" in cast.staff.get(link("worksheets", "test"))
    assert blocks(revision) == ["The rates carry no expense"]


def test_a_change_in_benefits_for_a_kind_that_the_cards_lack_says_so(cast):
    change = {"state": "NY", "effective": "2025-01-01", "major_partial": 1.2}
    load(World().files() | entered("amendments", changes=[change]))
    assert "changes nothing for Major permanent partial" in sheet(cast.staff, "amendments")


@pytest.mark.slow
@pytest.mark.parametrize("year", [2021, 2024, 2025])
def test_a_rate_change_counts_once_wherever_it_falls_and_says_so_if_there_is_no_call(cast, year):
    world = World([State(rate_changes=((datetime.date(year, 1, 1), 1.1),))], call="parts", later=1)
    assert off(worked(world), world) < 0.003
    assert "changes nothing here" not in sheet(cast.staff, "statewide")
    load(replace(world, call="").files(), "bare")
    assert "changes nothing here" in sheet(cast.staff, "statewide", "bare")


def test_a_new_revision_with_no_classes_has_no_fault(cast):
    page = cast.staff.get(link("new_revision")).submit(
        title="Test", policy_years="2019-2023", preset="current", basic_state="NY", effective="2026-01-01"
    )
    assert "List the classes" in page
    assert "The last run failed" not in page
