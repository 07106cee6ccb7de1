"""The worksheets' formulas, on figures small enough to work by hand."""

import datetime
import math

import pandas as pd
import pytest

from revisions.ratemaking.derive import differentials, loadings, trend, wages
from revisions.ratemaking.derive.amendments import Target, priced_changes
from revisions.ratemaking.derive.benefits import Accident, Distribution, Law
from revisions.ratemaking.derive.policy_years import to_present_rates
from revisions.ratemaking.derive.rate_level import BaseRates, ManualYears
from revisions.ratemaking.derive.ratios import weighted_mean
from revisions.ratemaking.derive.seven_factors import BasicLevel
from revisions.ratemaking.derive.valuation import Valuation
from revisions.ratemaking.level import patterns, reconciliation
from revisions.ratemaking.level.call import History, short_years, with_manual
from revisions.ratemaking.level.indication import loadings_in
from revisions.ratemaking.level.patterns import Pattern

YEARS = ManualYears({2020: 50, 2021: 110, 2022: 132}, {2020: 100, 2021: 200, 2022: 200})
BASE = BaseRates(pure_premium=1.0, manual=2.0, collectible=1.8, loading=1.6, wage_change=1.05)
JULY = datetime.date(2020, 7, 1)


def developing(link):
    return Pattern([12, 24], {}, {}, {12: link})


def valuation(*maxima):
    """Half the wage for ten weeks, under a law from each 1 January. Wages go from $1,000 to $1,100."""
    laws = [(datetime.date(year, 1, 1), Law(0.5, maximum=most)) for year, most in enumerate(maxima, 2020)]
    levels = {2020: (1000, None), 2021: (1100, None)}
    table, alike = [Accident("temporary", 1, 10)], Distribution([1.0], [1.0])
    return Valuation({"NY": laws}, {"NY": levels}, table, alike, 12, datetime.date.max, 2021)


@pytest.mark.parametrize(
    ("weights", "mean"), [([3, 1, -5], (3 * 1 + 1 * 2) / 4), ([0, math.nan, -5], (1 + 2 + 6) / 3)]
)
def test_a_mean_goes_by_the_positive_weights_if_there_are_any(weights, mean):
    assert weighted_mean(pd.Series([1.0, 2.0, 6.0]), pd.Series(weights)) == pytest.approx(mean)


def test_a_projection_is_the_latest_loss_ratio_carried_on_over_the_periods():
    period = YEARS.period_ratio([2020, 2021], 1.0)
    assert YEARS.projection(1.02, period) == pytest.approx(132 / 200 * 1.02 / ((50 + 110) / (100 + 200)))


def test_increasing_cost_is_each_basis_over_the_base_and_keyed_to_the_nearer():
    costs = BASE.costs(YEARS, [2020], dict.fromkeys(YEARS.losses, 1.0), 1.0)
    # Present rates stand at 2 / (1.05 × 1.6) = 1.19, below both indications.
    two = (0.55 + 0.66) / 2 / 0.5
    assert costs == pytest.approx(
        {"one": 0.66 / 0.5, "two": two, "five": (0.5 + 0.55 + 0.66) / 3 / 0.5, "keyed": two}
    )


def test_the_new_average_rate_is_set_against_both_present_rates():
    rate = 1.0 * 1.2 * 1.05 * 1.6
    assert (BASE.to_manual(1.2), BASE.to_collectible(1.2)) == pytest.approx((rate / 2.0, rate / 1.8))


def test_a_thin_group_takes_the_trend_of_all_groups():
    own, together = (
        pd.DataFrame({"losses": losses, "premium": 100}, [2020, 2021]) for losses in ([0, 9], [50, 55])
    )
    found = trend.GroupTrend.of(own, together, [2021], [2020, 2021])
    assert found.thin
    assert (found.by_year[2020], found.fitted[2020], found.uniform) == pytest.approx(
        (55 / 50, 55 / 50, 0.55 / 0.525)
    )


def test_a_selection_for_all_losses_moves_a_part_in_proportion():
    assert patterns.in_proportion(1.5, 1.2, 1.32) == pytest.approx(1.5 * 1.1)


def test_a_years_own_mix_corrects_the_pattern_of_totals():
    # Ultimates of 200 and 100 were reported as 100 each.
    found = patterns.mix_factor(developing(1.25), [developing(2.0), developing(1.0)], [200, 100], 12)
    assert found == pytest.approx(300 / (200 * 1.25))


def test_cards_that_match_a_later_valuation_are_said_to():
    cards = pd.DataFrame({"carrier": ["A"], "age": 24, "incurred_losses": 120})
    call = pd.DataFrame({"carrier": "A", "age": [24, 36], "incurred_losses": [100, 120]})
    assert reconciliation.against_the_call(cards, call) == pytest.approx((120 / 100 - 1, 36))


def test_a_change_in_july_reaches_half_the_policies_or_seven_eighths_of_the_exposure():
    # The first half-year's policies earn a quarter of their premium before July, and the second's none.
    expected = 1.1 * 1.2 / ((1 / 4 + 1.2 * 3 / 4) / 2 + 1.1 * 1.2 / 2)
    assert to_present_rates(2020, [(JULY, 1.1)], [(JULY, 1.2)], 12) == pytest.approx(expected)


def test_each_carrier_takes_its_own_nearest_years_ratio_for_the_business_that_its_call_has():
    keys = {"state": "NY", "carrier": ["A", "A", "B"], "year": [2019, 2020, 2020]}
    cards = pd.DataFrame(keys | {"manual": [100.0, 100, 200], "losses": [60.0, 60, 120]})
    # A charged 0.5 and then 0.9. B charged 1.2, and its call has half of its business.
    call = pd.DataFrame(keys | {"cleared": [50.0, 90, 120], "ultimate": [60.0, 60, 60]})
    call = pd.concat([call, call[1:].assign(year=2021, cleared=[99.0, 132])], ignore_index=True)
    call = call.assign(present=call["cleared"], to_come=0.0, at_bureau_level=False)
    assert with_manual(call, cards, {"NY": History()})["manual"][3:].tolist() == pytest.approx([110, 110])


def test_a_year_is_short_if_it_lacks_over_a_twentieth_of_the_premium():
    call = {2020: {"A": 1, "B": 1}, 2021: {"A": 1, "C": 1}}
    assert short_years(call, {2020: {"A": 90, "B": 6, "C": 4}}) == [2021]


def test_the_present_loading_is_weighted_by_payroll():
    rates = pd.DataFrame({"state": "NY", "state_payroll": [3, 1], "pure_premium": [1, 2], "loaded": [2, 3]})
    assert loadings_in(rates) == pytest.approx({"NY": (3 * 2 + 3) / (3 * 1 + 2)})


def test_only_a_rise_in_the_maximum_beyond_wages_is_a_change_in_the_law():
    [(_, sizes)] = priced_changes(valuation(400, 484), "NY")
    assert sizes["temporary"] == pytest.approx(484 / (400 * 1.1))


def test_a_benefit_held_at_its_maximum_falls_behind_wages():
    found = Target(valuation(400), "NY", None).wages(
        {"temporary": [], "indeterminate": [], "other_indemnity": []}, 2020, 1.0
    )
    assert found["temporary"] == pytest.approx((400 / 1100) / (400 / 1000))


def test_a_reversion_per_head_takes_no_wage():
    level = BasicLevel(wage=20, cost={"temporary": 1000}, medical=5, accidents=100)
    losses = (1200 + 100 * 6) / (1000 + 100 * 5)
    assert level.reversions(["temporary", "medical"], {"temporary": 1200}, 6, 25) == pytest.approx(
        (losses * 20 / 25, losses)
    )


def test_carriers_wages_are_weighted_by_their_workers():
    keys = {"state": "NY", "year": 2020, "industry_group": "", "injuries": "all"}
    rows = pd.DataFrame({"workers": [30, 10], "average_wage": [80_000, 120_000], **keys})
    assert wages.reported_wages(rows)["wage"].tolist() == pytest.approx([(30 * 800 + 10 * 1200) / 40])


def test_a_grade_has_only_the_part_of_each_pure_premium_within_it():
    rates = pd.DataFrame({"pure_premium": [0.5, 1.5, 4.0], "state_payroll": 1000})
    assert loadings.losses_in_grade(rates, 1, 2).tolist() == pytest.approx([0, 0.5 * 10, 1 * 10])


def test_a_differentials_errors_do_not_offset_one_another():
    classes = pd.DataFrame({"payroll": 10_000, "pure_premium": [1, 2], "actual": [150, 210], "flat": 1.2})
    assert differentials.error(classes, "flat", 360) == pytest.approx(((150 - 120) + (240 - 210)) / 360)
