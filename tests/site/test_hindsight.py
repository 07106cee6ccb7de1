"""Choosing a credibility method, and seeing what it did."""

import pytest

from ratecouncil.pages.links import link
from revisions.ratemaking.derive.contest import Difference
from revisions.worksheets.base.given import Given
from revisions.worksheets.engine.records import source_of
from revisions.worksheets.hindsight.compute import predicted
from revisions.worksheets.hindsight.definition import HINDSIGHT
from revisions.worksheets.hindsight.present import _interval, _points
from tests.folders import TOTAL, load, mark_combined, rates_of
from tests.method.test_capped import revision as with_a_wild_year
from tests.method.test_hindsight import opposite, world
from tests.pricing.steps import command, sheet

ONE_YEAR = {"worksheets/hindsight.toml": b"[parameters]\nyears = 1"}


@pytest.mark.slow
def test_staff_adopt_the_best_method_from_the_page_and_can_undo_it(cast):
    revision = load(world(opposite, classes=12) | ONE_YEAR)
    page = sheet(cast.staff, "hindsight")
    assert "Limited fluctuation has the least absolute error, 0.00%" in page
    assert (
        "Its lead over the plain indication (40.00%, in use) is beyond chance: +40.00 to +40.00 points"
        in page
    )
    assert 'id="apply"' not in sheet(cast.member, "hindsight").html
    page = page.submit()
    assert "In use Limited fluctuation" in page
    assert rates_of(revision)["NY", "0001"] == 1.4
    mark_combined()
    assert "The hindsight test: Limited fluctuation has the least" in sheet(cast.member, "credibility")
    page.submit("undo/")
    assert rates_of(revision)["NY", "0001"] == 1


@pytest.mark.slow
def test_a_method_is_not_adopted_on_scores_that_have_moved(cast):
    revision = load(world(opposite) | ONE_YEAR)
    page = sheet(cast.staff, "hindsight")
    assert "cannot be told from chance" in page
    cast.staff.get(link("settings", "test")).submit(**{"credibility.standard": "9000"})
    # A colleague's visit has the test worked again.
    sheet(cast.member, "hindsight")
    refused = page.submit()
    assert "The test has changed" in refused
    assert "error, 0.00%" not in refused
    revision.refresh_from_db()
    assert revision.settings.credibility.method == "none"


@pytest.mark.slow
def test_average_values_are_found_again_without_the_hidden_year(cast):
    def untested(slug, last):
        files = world(
            lambda state, year, n: last if (state, year, n) == ("NY", 2023, 1) else 50_000 * n,
            {"divisions": [TOTAL | {"conversion": "average_value"}]},
            classifications="code,schedule\n0001,1\n0002,2",
            factors="factor,loss,value\naverage_value,total,500",
        )
        groups = b"".join(
            b'[[tables.schedules]]\ndivision="total"\nschedule="%d"\ngroup="G%d"\n' % (n, n) for n in (1, 2)
        )
        revision = load(files | {"worksheets/average-values.toml": groups} | ONE_YEAR, slug)
        command("apply_worksheets", slug, "average-values=groups")
        revision.refresh_from_db()
        assert revision.factors.get(schedule="1").value == (150_000 + last) / 400
        return predicted(Given(source_of(revision), HINDSIGHT)).query("year == 2023")["none"].tolist()

    assert untested("one", 50_000) == untested("other", 450_000) == pytest.approx([50_000, 100_000] * 2)


@pytest.mark.slow
def test_the_credibility_worksheet_opens_on_the_method_in_use(cast):
    revision = load(with_a_wild_year({}))
    sheet(cast.staff, "credibility").submit(reason="As it is")
    revision.refresh_from_db()
    assert revision.settings.credibility.method == "capped"


def test_the_sheets_show_the_weights_and_the_capped_years(cast):
    revision = load(with_a_wild_year({"pure_premium_places": 4, "rate_places": 4}))
    mark_combined()
    page = cast.member.get(link("class_sheet", "test", "0001"))
    assert "Above the cap in 2022" in page
    working = page.text.partition("= Its own pure premium")[2].replace("%", "").split()
    own, weight, prior, rest, back = [float(word) for word in working[:40] if word[0].isdigit()][:5]
    assert (own * weight + prior * rest) / 100 * back == pytest.approx(
        rates_of(revision)["NY", "0001"], rel=1e-3
    )
    assert "Capped: 2022" in cast.member.get(link("group_sheet", "test"))
    assert "with 2022 capped" in cast.member.get(link("rate", "test", "NY", "0001"))


@pytest.mark.parametrize(("high", "shown"), [(-0.00002, "-0.39 to -0.002"), (0.00002, "-0.39 to 0.00")])
def test_an_interval_shows_a_zero_only_if_it_holds_one(high, shown):
    assert _interval(Difference(-0.002, -0.0039, high), _points) == shown


@pytest.mark.slow
def test_more_years_hidden_than_can_be_scored_is_said(cast):
    load(world(opposite) | {"worksheets/hindsight.toml": b"[parameters]\nyears = 9"})
    assert "Of the 9 years asked for, 3 can be scored." in sheet(cast.staff, "hindsight")


@pytest.mark.slow
@pytest.mark.parametrize(("through", "set_aside"), [(b"", True), (b"2022", False), (b"2023", True)])
def test_a_score_made_without_the_present_figures_says_so(cast, through, set_aside):
    files = world(opposite, present_rates="state,class_code,rate\nNY,0001,3\nNY,0002,1\nIL,0001,3\nIL,0002,1")
    parameters = b"[parameters]\nyears = 1" + (through and b"\npresent_through = " + through)
    load(files | {"worksheets/hindsight.toml": parameters})
    page = sheet(cast.staff, "hindsight")
    assert ("is scored on other figures than this revision would give it" in page) == set_aside
    assert ("give it under Inputs" in page) == (not through)


def test_a_class_with_nothing_to_weigh_has_no_credibility(cast):
    files = with_a_wild_year()
    files["classifications.csv"] += b"\n0007,hour"
    load(files)
    page = cast.member.get(link("class_sheet", "test", "0007"))
    assert "Credibility 0%" in page
    assert "The formula gives nothing" in page
