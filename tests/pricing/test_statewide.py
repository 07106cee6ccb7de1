"""The page for the rate level, its motion, and the filing."""

import datetime
import re

import pytest

from ratecouncil.pages.links import link
from revisions.filings.models import Filing
from tests.folders import csv, folder, load, rates_of

from .steps import adopt_all, blocks, command, entered, select, sheet, worked
from .worlds import State, World

SELECTED = "New York: selected change in percent"


@pytest.fixture
def revision(cast):
    """Worked by hand. Premium is 100,000 a year, and the losses of 50,000 and 60,000 are at ultimate.

    With the law and a trend of 10% a year they become 50,000 × 1.2 × 1.331 and 60,000 × 1.2 × 1.21.
    """
    settings = {"policy_years": [2019, 2020], "rate_period": {"effective": "2022-01-01"}, "rate_places": 3}
    files = folder(
        settings | {"pure_premium_places": 3},
        classifications="code\n0001",
        cards="""
            carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses
            A,NY,2019,0001,5000000,10,50000
            A,NY,2020,0001,5000000,10,60000
        """,
        factors="factor,value\ndevelopment,1",
        loadings="item,how,value\nexpense,share_of_rate,0.2",
        present_rates="state,class_code,rate\nNY,0001,2",
    )
    files |= entered("amendments", changes=[{"state": "NY", "effective": "2022-01-01", "temporary": 1.2}])
    revision = load(files | entered("trend", selected=[{"part": "indemnity", "annual": 10}]))
    command("apply_worksheets", "test")
    return revision


def test_the_years_the_change_and_its_causes(cast, revision):
    page = cast.member.get(link("revision", "test")).follow("Rate level")
    assert "2019 100,000 50,000 1.000 1.200 1.331 1.000 79,860 79.9%" in page
    assert "2020 100,000 60,000 1.000 1.200 1.210 1.000 87,120 87.1%" in page
    # 83.49% ÷ 0.8, of which 55% ÷ 0.8 is experience.
    assert "Indicated +4.4% Selected +4.4% Achieved by the rates +4.4%" in page
    assert "Experience 0.688 -31.3% Trend 1.265 +26.5% Law 1.200 +20.0%" in page.text.replace("−", "-")
    assert "<svg" in page.html
    assert rates_of(revision)["NY", "0001"] == 2.088


def test_weights_and_a_selected_change_reach_the_rates(cast, revision):
    select(sheet(cast.staff, "statewide"), {"Weight of 2019": "0"}).submit(reason="The latest year")
    assert rates_of(revision)["NY", "0001"] == pytest.approx(2 * 0.8712 / 0.8, abs=0.002)
    select(sheet(cast.staff, "statewide"), {SELECTED: "3"}).submit(reason="Gradually")
    assert rates_of(revision)["NY", "0001"] == pytest.approx(2.06, abs=0.002)


def test_a_trend_is_selected_beside_its_fits(cast, revision):
    page = sheet(cast.staff, "trend")
    assert "Indemnity – – +20.00%" in page
    select(page, {"Selected indemnity trend, in percent a year": "0"}).submit(reason="Flat")
    assert rates_of(revision)["NY", "0001"] == pytest.approx(2 * 0.55 * 1.2 / 0.8, abs=0.002)


def test_a_motion_adopts_the_change_that_its_voters_saw(cast, revision):
    seen = sheet(cast.member, "statewide").follow("Move to adopt it")
    select(sheet(cast.staff, "statewide"), {SELECTED: "3"})
    assert "has moved since" in seen.submit()
    motion = sheet(cast.member, "statewide").follow("Move to adopt it").submit()
    assert "NY +3.0%" in motion

    select(sheet(cast.staff, "statewide"), {SELECTED: "9"}).submit(reason="Second thoughts")
    cast.chair.get(motion.url).submit("decide/", how="consensus")
    assert rates_of(revision)["NY", "0001"] == pytest.approx(2.06, abs=0.002)
    assert blocks(revision) == []
    select(sheet(cast.staff, "statewide"), {SELECTED: "9"}).submit(reason="Third thoughts")
    assert blocks(revision) == ["The rates achieve +9.0%, and that of motion 1 is +3.0%"]


def test_a_level_that_misses_the_selected_one_is_filed_only_with_a_reason(cast):
    world = World(
        [State(trend=(1.03, 1.03))], settings={"swing": {"limit": 0.25, "states": {"NY": {"": 0.05}}}}
    )
    revision = worked(world)
    adopt_all(cast)
    (fault,) = blocks(revision)
    assert re.fullmatch(r"The rates achieve \+5.0%, and the selected one is \+19.\d%", fault)
    page = cast.staff.get(link("file_state", "test", "NY"))
    page.follow("Give a reason").submit(reason="The rise is phased in").submit(imbalance="Phased in")
    filing = Filing.objects.get()
    assert filing.versions.get().effective == datetime.date(2026, 1, 1)
    assert "The rise is phased in" in cast.reviewer.get(link("filing", filing.pk))


def test_a_call_is_never_taken_as_written_at_manual_rates(cast):
    world = World(carriers=((1, 1.45, 2024),), call="totals", loss_costs=True)
    files = world.files()
    # With other names on the call and no premium on the cards, nothing shows what was charged.
    files["loss_ratios.csv"] = files["loss_ratios.csv"].replace(b"Made-up carrier 1", b"All carriers")
    files["cards.csv"] = csv(re.sub(r"(?m)^((?:[^,]*,){6})[^,]*,", r"\1", files["cards.csv"].decode()))
    load(files)
    with pytest.raises(Exception, match="the cards have no premium"):
        command("apply_worksheets", "test")
