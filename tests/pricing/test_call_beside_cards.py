"""The call and the class reports together: which sets the level, and what is said where they differ."""

import datetime

import pandas as pd
import pytest

from ratecouncil.pages.links import link
from revisions.folder.files import read_path
from tests.folders import DATA, load, rates_of

from .steps import blocks, changed, command, errors, off, sheet, worked
from .worlds import LAST, State, World

pytestmark = pytest.mark.slow

RISING = State(trend=(1.04, 1.02))
THREE = ((0.5, 1, 2024), (0.3, 1, 2024), (0.2, 1, 2024))


def call_changed(world, change):
    return changed(world.files(), "loss_ratios.csv", change)


def test_a_gap_is_named_by_carrier_to_staff_and_is_never_applied(cast):
    def omitting(rows):
        scale = rows["carrier"].map({"Made-up carrier 2": 0.5}).fillna(1)
        return rows.assign(**rows.filter(regex="premium|incurred").mul(scale, axis=0).round(2))

    world = World([RISING], carriers=THREE, call="parts", later=1)
    revision = worked(world, files=call_changed(world, omitting))
    assert off(revision, world) < 0.003
    (fault,) = blocks(revision)
    assert "the call's losses differ from the class reports' in 2020–2023, by as much as -15.0%" in fault
    staff, member = (sheet(person, "statewide") for person in (cast.staff, cast.member))
    assert staff.text.count("-50.0%") == 4
    assert ("Made-up carrier 2" in staff, "Made-up carrier" in member, "-15.0%" in member) == (
        True,
        False,
        True,
    )


def test_a_call_with_no_premium_is_still_reconciled(db):
    world = World([RISING], call="totals")
    files = call_changed(
        world, lambda rows: rows.drop(columns="premium").assign(incurred_losses=2 * rows["incurred_losses"])
    )
    revision = worked(world, files=files)
    assert off(revision, world) < 0.003
    assert "by as much as +100.0%" in blocks(revision)[0]


def test_bureau_premium_with_no_history_is_questioned_and_leaves_the_level_alone(db):
    world = DATA / "worlds" / "bureau-premium"
    files = read_path(world / "folder")
    del files["rate_changes.csv"]
    revision = load(files, "test")
    assert "bureau premium differs from the class reports'" in command("apply_worksheets", "test")
    rates = pd.DataFrame(
        [(*key, rate) for key, rate in rates_of(revision).items()], columns=["state", "class_code", "rate"]
    )
    assert abs(errors(rates, pd.read_csv(world / "truth.csv", dtype={"class_code": "str"}))[1]) < 0.003


def test_a_small_off_balance_that_nobody_entered_is_asked_for(cast):
    def modified(rows):
        return rows.assign(bureau_premium=(rows.pop("premium") * 0.97).round(2))

    world = World([RISING], carriers=THREE, call="parts")
    files = call_changed(world, modified)
    assert (
        "no average modification is on record, and bureau premium is -3.0%"
        in blocks(worked(world, files=files))[0]
    )
    assert "modification expected: none is on record 1.0000" in sheet(cast.member, "statewide")

    entered = load(files | {"modifications.csv": b"state,policy_year,modification\nNY,2023,0.97"}, "entered")
    assert "warning" not in command("apply_worksheets", "entered")
    entered.refresh_from_db()
    assert off(entered, world) == pytest.approx(1 / 0.97 - 1, abs=0.003)


def test_a_price_cut_in_the_calls_newest_year_does_not_pass_for_cost(cast):
    world = World([RISING], call="parts", later=1, growth=1.03)
    files = call_changed(
        world,
        lambda rows: rows.assign(
            premium=rows["premium"].mask(rows["policy_year"] > LAST, rows["premium"] * 0.9).round(2)
        ),
    )
    assert off(worked(world, files=files), world) < 0.003
    assert "2024 is not used: the call's premium does not move with payroll" in sheet(cast.staff, "statewide")


def test_the_calls_newest_year_carries_a_real_change_into_the_level(db):
    """Costs step up by a tenth in 2024, which only the call shows. With no rate period, that is the level."""

    def dearer(rows):
        return rows.assign(
            **rows.filter(like="incurred").mul(1 + 0.1 * (rows["policy_year"] > LAST), axis=0).round(2)
        )

    world = World(call="parts", later=1, loss_costs=True, settings={"rate_period": None, "preset": "1920"})
    revision = worked(
        world, "development=development", "projection=projection", files=call_changed(world, dearer)
    )
    assert list(rates_of(revision).values()) == pytest.approx(list(1.1 * world.truth()["rate"]), rel=0.003)


@pytest.mark.parametrize("level", ["projection=projection", "rate-level=one"])
def test_the_papers_projections_do_not_mix_premium_bases(db, level):
    world = World([RISING], carriers=((1, 1.4, 2024),), call="totals", later=1)
    files = call_changed(world, lambda rows: rows.assign(premium=(rows["premium"] / 1.4).round(2)))
    assert off(worked(world, "development=development", level, files=files), world) < 0.005


def test_a_call_by_accident_year_gives_the_cards_no_pattern_of_its_own_ages(cast):
    def by_accident(rows):
        return rows.rename(columns={"policy_year": "accident_year"}).assign(
            valued=(rows["valued"].str[:4].astype(int) - 1).astype(str) + "-12-31"
        )

    world = World([RISING], call="parts", later=1)
    assert off(worked(world, files=call_changed(world, by_accident)), world) < 0.01
    assert "the two accident years that it spans" in sheet(cast.staff, "statewide")


def test_years_before_the_experience_period_steady_the_trend(cast):
    """2023 is 6% high by chance. Over its own three years that is 3% a year; over ten it is next to none."""

    def unlucky(cards):
        return cards.assign(
            **cards.filter(like="_losses").mul(1 + 0.06 * (cards["policy_year"] == LAST), axis=0).round(2)
        )

    world = World(years=10, settings={"policy_years": [2021, 2022, 2023]})
    assert 0.02 < off(worked(world, files=changed(world.files(), "cards.csv", unlucky)), world) < 0.04
    assert "2014" in sheet(cast.staff, "trend")


def test_a_catastrophe_stays_out_of_the_calls_ratios_too(db):
    world = DATA / "worlds" / "catastrophe-reported-late"
    files = changed(read_path(world / "folder"), "cases.csv", lambda rows: rows.query("report == 3"))
    cards = pd.read_csv(world / "folder" / "cards.csv")
    cards = cards.assign(
        incurred_losses=cards.filter(like="_losses").sum(axis=1),
        valued=(cards["policy_year"] + cards["report"]).astype(str) + "-12-31",
    )
    call = (
        cards.groupby(["carrier", "state", "policy_year", "valued"])[["premium", "incurred_losses"]]
        .sum()
        .round(2)
    )
    revision = load(files | {"loss_ratios.csv": call.to_csv().encode()}, "test")
    command("apply_worksheets", "test")
    truth = pd.read_csv(world / "truth.csv")
    assert list(rates_of(revision).values()) == pytest.approx(list(truth["rate"]), rel=0.003)


def test_on_the_1920_preset_a_state_with_no_call_is_not_left_a_year_behind(cast):
    states = [State(trend=(1.06, 1.06)), State("PA", 0.8, trend=(1.06, 1.06))]
    # With no rate period, the latest year's policies are priced.
    world = World(
        states,
        call="parts",
        later=1,
        effective=datetime.date(2024, 1, 1),
        settings={"rate_period": None, "preset": "1920"},
    )
    files = call_changed(world, lambda rows: rows.query("state == 'NY'"))
    revision = worked(world, "development=development", "projection=projection", files=files)
    assert off(revision, world) < 0.004
    assert "carried on to the other states' 2024 by a factor of 1.060" in blocks(revision, "PA")[0]
    assert cast.staff.get(link("revision", "test")).follow("Rate level").url.endswith("/projection/")


def test_the_1920_projection_questions_a_change_that_is_still_to_be_made(db):
    world = World([RISING], call="parts")
    files = {"rate_changes.csv": f"state,effective,change\nNY,{world.effective},0.05".encode()}
    revision = worked(world, "development=development", "projection=projection", files=files)
    assert "of 1 Jan 2026 is not before the rate period" in " ".join(blocks(revision))


def test_a_carrier_whose_year_is_unfinished_does_not_pass_for_a_gap(db):
    def in_june(rows):
        own = (rows["carrier"] == "Made-up carrier 3") & (rows["policy_year"] == LAST)
        return rows.assign(valued=rows["valued"].mask(own, f"{LAST + 1}-06-30"))

    world = World([RISING], carriers=THREE, call="parts")
    revision = worked(world, files=call_changed(world, in_june))
    assert not [fault for fault in blocks(revision) if "differ" in fault]
    assert off(revision, world) < 0.003


@pytest.mark.parametrize(("share", "used"), [(0.15, True), (1.0, False)])
def test_a_smaller_carrier_that_values_in_june_does_not_cost_the_newest_year(cast, share, used):
    """By June it has earned seven eighths of the year before, and reported as much of what December shows."""

    def in_june(rows):
        own, year = rows["carrier"] == "Made-up carrier 4", rows["valued"].str[:4]
        early = own & (year.astype(int) == rows["policy_year"] + 1)
        rows.loc[early, ["premium", "incurred_indemnity", "incurred_medical"]] *= 7 / 8
        return rows.assign(valued=rows["valued"].mask(own, year + "-06-30")).round(2)

    world = World([RISING], carriers=(*THREE, (share, 1, 2024)), call="parts", later=1)
    revision = worked(world, files=call_changed(world, in_june))
    assert off(revision, world) < 0.005
    assert ("2024 is not used" in sheet(cast.staff, "statewide")) is not used
    triangle = "Each sum is of the carriers that have that valuation. Policy year 18 24 30"
    assert triangle in sheet(cast.staff, "development")
    assert triangle not in sheet(cast.member, "development")


def test_a_price_that_falls_a_little_each_year_does_not_pass_for_trend(db):
    def sliding(rows):
        price = 0.988 ** (rows["policy_year"] - LAST)
        return rows.assign(premium=(rows["premium"] * price).round(2))

    world = World([RISING], years=10, call="parts", later=1, settings={"policy_years": [2021, 2022, 2023]})
    files = changed(call_changed(world, sliding), "cards.csv", lambda rows: rows.query("policy_year > 2020"))
    assert off(worked(world, files=files), world) < 0.003


def test_members_cannot_find_a_carrier_that_sent_no_call_by_subtraction(cast):
    world = World([RISING], carriers=(*THREE, (0.2, 1, 2024)), call="parts")
    worked(world, files=call_changed(world, lambda rows: rows[rows["carrier"] != "Made-up carrier 4"]))
    assert "against the call, by carrier" in sheet(cast.staff, "statewide")
    for name in ("development", "statewide"):
        page = sheet(cast.member, name)
        assert ("Only the staff see" in page, "($)" in page) == (True, False)
    assert "80% range" in sheet(cast.member, "statewide")


@pytest.mark.parametrize(("share", "concealed"), [(0.05, False), (10, True)])
def test_a_carrier_that_values_in_june_conceals_the_triangle_only_if_it_is_its_own(cast, share, concealed):
    def in_june(rows):
        own = rows["carrier"] == "Made-up carrier 4"
        later = (rows["valued"].str[:4].astype(int) + 1).astype(str) + "-06-30"
        return rows.assign(valued=rows["valued"].mask(own, later))

    world = World([RISING], carriers=(*THREE, (share, 1, 2024)), call="parts")
    load(call_changed(world, in_june))
    assert ("Only the staff see" in sheet(cast.member, "development")) is concealed


def test_no_change_is_shown_before_the_losses_are_developed(cast):
    load(World([RISING], carriers=THREE, call="parts").files())
    page = sheet(cast.member, "statewide")
    assert "There is no indication until Development is applied" in page
    assert ("Not yet" in page, "80% range" in page, "projection NY" in page) == (True, False, False)
    command("apply_worksheets", "test")
    assert "80% range" in sheet(cast.member, "statewide")
