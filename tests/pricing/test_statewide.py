"""The page for the rate level, its motion, and the filing."""

import datetime
import re

import pytest

from ratecouncil.pages.links import link
from tests.filings.steps import document, filed, give_reasons, pdf_text
from tests.folders import csv, folder, load, mark_combined, rates_of
from tests.people import sit
from tests.site.test_access import as_text, everything_seen_by
from tests.stored import built_once

from .steps import adopt_all, blocks, changed, command, entered, off, select, sheet, worked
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

    def applied():
        loaded = load(files | entered("trend", selected=[{"part": "indemnity", "annual": 10}]))
        command("apply_worksheets", "test")
        return loaded

    return built_once(__name__, applied)


@pytest.mark.slow
def test_the_years_the_change_and_its_causes(cast, revision):
    mark_combined()
    page = cast.member.get(link("revision", "test")).follow("Rate level")
    assert "2019 100,000 50,000 1.000 1.200 1.331 1.000 79,860 79.9%" in page
    assert "2020 100,000 60,000 1.000 1.200 1.210 1.000 87,120 87.1%" in page
    # 83.49% ÷ 0.8, of which 55% ÷ 0.8 is experience.
    assert re.search(
        r"Indicated \+4.4% 80% range \S+ to \S+ Selected \+4.4% Achieved by the rates \+4.4%", page.text
    )
    assert "Experience 0.688 -31.3% Trend 1.265 +26.5% Law 1.200 +20.0%" in page.text.replace("−", "-")
    assert "<svg" in page.html
    assert rates_of(revision)["NY", "0001"] == 2.088


@pytest.mark.slow
def test_weights_and_a_selected_change_reach_the_rates(cast, revision):
    select(sheet(cast.staff, "statewide"), {"Weight of 2019": "0"}).submit(reason="The latest year")
    assert rates_of(revision)["NY", "0001"] == pytest.approx(2 * 0.8712 / 0.8, abs=0.002)
    select(sheet(cast.staff, "statewide"), {SELECTED: "3"}).submit(reason="Gradually")
    assert rates_of(revision)["NY", "0001"] == pytest.approx(2.06, abs=0.002)


@pytest.mark.slow
def test_a_trend_is_selected_beside_its_fits(cast, revision):
    page = sheet(cast.staff, "trend")
    assert "Indemnity – – +20.00%" in page
    select(page, {"Selected indemnity trend, in percent a year": "0"}).submit(reason="Flat")
    assert rates_of(revision)["NY", "0001"] == pytest.approx(2 * 0.55 * 1.2 / 0.8, abs=0.002)


@pytest.mark.slow
def test_a_motion_adopts_the_change_that_its_voters_saw(cast, revision):
    seen = sheet(cast.member, "statewide").follow("Move to adopt it")
    select(sheet(cast.staff, "statewide"), {SELECTED: "3"})
    assert "has moved since" in seen.submit()
    motion = sheet(cast.member, "statewide").follow("Move to adopt it").submit()
    assert "NY +3.0%" in motion

    select(sheet(cast.staff, "statewide"), {SELECTED: "9"}).submit(reason="Second thoughts")
    sit(cast)
    cast.chair.get(motion.url).submit("decide/", how="consensus")
    assert rates_of(revision)["NY", "0001"] == pytest.approx(2.06, abs=0.002)
    assert blocks(revision) == []
    select(sheet(cast.staff, "statewide"), {SELECTED: "9"}).submit(reason="Third thoughts")
    assert blocks(revision) == ["The rates achieve +9.0%, and that of motion 1 is +3.0%"]


@pytest.mark.slow
@pytest.mark.parametrize("applied", [True, False])
def test_a_filing_credits_no_motion_with_a_change_that_staff_typed(cast, applied):
    worked(World([State(trend=(1.03, 1.03))]))
    motion = sheet(cast.member, "statewide").follow("Move to adopt it").submit()
    sit(cast)
    cast.chair.get(motion.url).submit("decide/", how="consensus")
    assert "where motion 1 adopted" not in sheet(cast.member, "statewide")
    page = select(sheet(cast.staff, "statewide"), {"NY: selected change in percent": "3"}, "Our own idea")
    if applied:
        page.submit(reason="Our own idea")
        page = select(sheet(cast.staff, "trend"), {"Selected medical trend, in percent a year": "2"})
        assert "is applied again with it. NY's selected change is +3.0%, where motion 1 adopted" in page
        page.submit(reason="Slower")
        mark_combined()
        assert "Last applied because: Our own idea" in sheet(cast.member, "statewide")
    adopt_all(cast)
    give_reasons(cast)
    text = " ".join(pdf_text(document(filed(cast), "filing.pdf")).split())
    assert "The bureau's reason: Our own idea" in text
    assert "NY's selected change is +3.0%, where motion 1 adopted" in text
    assert "reason: Adopted by motion" not in text
    assert text.count("so the rates do not rest on them") == (0 if applied else 2)
    assert ("Changes not applied" in text) != applied


@pytest.mark.slow
def test_a_level_that_misses_the_selected_one_is_filed_only_with_a_reason(cast):
    world = World(
        [State(trend=(1.03, 1.03))], settings={"swing": {"limit": 0.25, "states": {"NY": {"": 0.05}}}}
    )
    revision = worked(world)
    adopt_all(cast)
    (fault,) = blocks(revision)
    assert re.fullmatch(r"The rates achieve \+5.0%, and the selected one is \+19.\d%", fault)
    page = cast.staff.get(link("file_state", "test", "NY"))
    page.follow("Give a reason").submit(reason="The rise is phased in")
    filing = filed(cast)
    assert filing.versions.get().effective == datetime.date(2026, 1, 1)
    assert "The rise is phased in" in cast.reviewer.get(link("filing", filing.pk))


def test_a_call_is_never_taken_as_written_at_manual_rates(cast):
    world = World(carriers=((1, 1.45, 2024),), call="totals", loss_costs=True)
    files = world.files()
    # With other names on the call and no premium on the cards, only payroll shows what was charged.
    files["loss_ratios.csv"] = files["loss_ratios.csv"].replace(b"Made-up carrier 1", b"All carriers")
    files["cards.csv"] = csv(re.sub(r"(?m)^((?:[^,]*,){6})[^,]*,", r"\1", files["cards.csv"].decode()))
    assert off(worked(world, files=files), world) < 0.003


def dearer_carrier(rows):
    """The first carrier's losses go up by a fifth, and the second's down by as much in all."""
    scale = rows["carrier"].map({"Made-up carrier 1": 1.2, "Made-up carrier 2": 0.16 / 0.3})
    losses = rows.filter(regex="_losses|incurred_")
    return rows.assign(**losses.mul(scale, axis=0).round(2))


@pytest.mark.slow
@pytest.mark.parametrize("since", [2020, 2024])
def test_a_call_that_lacks_a_large_carrier_does_not_set_the_level(cast, since):
    world = World([State(trend=(1.03, 1.03))], call="parts", later=1)
    files = changed(changed(world.files(), "cards.csv", dearer_carrier), "loss_ratios.csv", dearer_carrier)
    lacking = f"carrier != 'Made-up carrier 1' or policy_year < {since}"
    revision = worked(world, files=changed(files, "loss_ratios.csv", lambda rows: rows.query(lacking)))
    assert off(revision, world) < 0.004
    assert "2024 is not used: it lacks carriers" in sheet(cast.staff, "statewide")


def test_cards_that_lack_a_large_carrier_in_their_newest_year_need_a_reason(cast):
    revision = load(World(carriers=((0.3, 1, 2024), (0.7, 1, 2023))).files())
    assert "warning: Statewide indication, NY: the class reports for 2023 lack" in command(
        "apply_worksheets", "test"
    )
    (fault,) = blocks(revision)
    assert "lack carriers with over 5% of the premium" in fault


@pytest.mark.slow
@pytest.mark.parametrize("call", ["totals", "parts"])
def test_ex_medical_payroll_does_not_lower_the_level_from_the_call(cast, call):
    world, keys = World([State(unknown=(0.2, 0.2))], call=call), ["carrier", "state", "policy_year", "valued"]
    world.dated = True

    def ex_medical(cards):
        less = {"medical_losses": cards["medical_losses"] * 0.8, "premium": cards["premium"] * 0.92}
        return cards.assign(payroll_ex_medical=cards["payroll"] * 0.2, **less).round(2)

    def called(rows):
        shares = {"premium": 0.92, "incurred_losses": 0.92, "incurred_medical": 0.8}
        return rows.set_index(keys).apply(lambda own: own * shares.get(own.name, 1)).round(2).reset_index()

    files = changed(changed(world.files(), "cards.csv", ex_medical), "loss_ratios.csv", called)
    assert off(worked(world, files=files), world) < 0.003


@pytest.mark.slow
def test_a_filing_names_no_other_states_change(cast):
    worked(World([State(trend=(1.03, 1.03)), State("PA", adequacy=0.7)]))
    motion = sheet(cast.member, "statewide").follow("Move to adopt it").submit()
    other = re.search(r"PA (\+[\d.]+%)", motion.text)[1]
    sit(cast)
    cast.chair.get(motion.url).submit("decide/", how="consensus")
    adopt_all(cast)
    filed(cast)
    seen = " ".join(as_text(response.content) for _, response in everything_seen_by(cast.reviewer))
    assert "Adopt the rate level: NY" in seen
    assert f"PA {other}" not in seen


@pytest.mark.slow
def test_missing_the_selected_change_does_not_hide_missing_the_motions(cast, revision):
    motion = sheet(cast.member, "statewide").follow("Move to adopt it").submit()
    sit(cast)
    cast.chair.get(motion.url).submit("decide/", how="consensus")
    select(sheet(cast.staff, "statewide"), {SELECTED: "9"}).submit(reason="More")
    select(sheet(cast.staff, "statewide"), {SELECTED: "12"})
    assert blocks(revision)[-2:] == [
        "The rates achieve +9.0%, and the selected one is +12.0%",
        "The rates achieve +9.0%, and that of motion 1 is +4.4%",
    ]


@pytest.mark.slow
def test_the_chair_undoes_a_rate_level(cast, revision):
    select(sheet(cast.staff, "statewide"), {SELECTED: "3"}).submit(reason="The staff's view")
    sit(cast)
    motion = cast.member.get(link("move_rate_level", "test")).submit(percent="20", reason="A slip")
    carried = cast.chair.get(motion.url).submit("decide/", how="consensus")
    assert rates_of(revision)["NY", "0001"] == pytest.approx(2.40, abs=0.002)
    carried.follow("Undo this decision").submit(reason="Two was meant")
    assert rates_of(revision)["NY", "0001"] == pytest.approx(2.06, abs=0.002)
    assert blocks(revision) == []


@pytest.mark.slow
def test_a_motion_keeps_the_indication_as_it_was_moved_and_as_it_was_decided(cast, revision):
    motion = sheet(cast.member, "statewide").follow("Move to adopt it").submit()
    assert "when it was moved" not in motion
    select(sheet(cast.staff, "statewide"), {"Weight of 2019": "0"}).submit(reason="The latest year")
    # 87.12% ÷ 0.8.
    assert "+8.9%, but +4.4% when it was moved" in cast.chair.get(motion.url)

    sit(cast)
    cast.chair.get(motion.url).submit("decide/", how="consensus")
    select(sheet(cast.staff, "statewide"), {"Weight of 2019": "1"})
    assert "+8.9%, but +4.4% when it was moved" in cast.chair.get(motion.url)
