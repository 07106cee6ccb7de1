"""The worksheets' arithmetic, on published answers."""

import datetime

import numpy as np
import pandas as pd
import pytest

from revisions.filings.rates.state_folder import Opened
from revisions.folder.files import read_path
from revisions.ratemaking.credibility import buhlmann_straub
from revisions.ratemaking.derive import (
    benefits,
    differentials,
    loadings,
    rate_level,
    trend,
    wages,
)
from revisions.ratemaking.derive.average_values import average_values
from revisions.ratemaking.derive.benefits import Accident, Distribution, Law
from revisions.ratemaking.derive.hindsight import hindsight
from revisions.ratemaking.derive.policy_years import to_latest_level
from revisions.worksheets.laws.definition import accident_table
from revisions.worksheets.limit_factors.definition import wage_distribution
from tests.folders import DATA, computed, outside

ALIKE = Distribution([1.0], [1.0])


def test_law_differentials():
    assert [round(differentials.law_conversion(*pair), 6) for pair in ((0.97, 1.10), (1.37, 1.05))] == [
        1.134021,
        0.766423,
    ]


def test_ryans_sectional_differentials():
    factors = dict(zip("abcd", (2.5, 2.0, 1.5, 1.2), strict=True))
    found = [
        differentials.sectional(dict(zip("abcd", shares, strict=True)), factors)
        for shares in ((0.1, 0.2, 0.3, 0.4), (0.4, 0.3, 0.2, 0.1))
    ]
    assert found == pytest.approx([1.58, 2.02])


def test_ryans_bands_of_equal_losses():
    actual = [665_889, 617_263, 603_565, 668_134, 546_692, 651_685, 555_568, 753_738]
    expected = np.array([493_398, 454_394, 410_861, 419_026, 331_033, 404_775, 311_994, 432_378])
    sizes = np.array([0.1, 0.2, 0.3, 0.4, 0.6, 1.0, 1.5, 2.5])
    classes = pd.DataFrame({"pure_premium": sizes, "payroll": 100 * expected / sizes, "actual": actual})
    bands = differentials.by_band(classes, differentials.equal_loss_bands(classes, 8))
    assert (len(bands), round(bands["ratio"].iloc[0], 3)) == (8, 1.350)
    assert (bands["graduated"] * expected).sum() / expected.sum() == pytest.approx(1.554, abs=0.0005)
    assert bands["graduated"].is_monotonic_increasing


def test_the_expense_scale_of_1917():
    assert [loadings.in_scale(loadings.BY_DIFFERENTIAL, size) for size in (1.24, 1.25, 1.6, 1.89)] == [
        0.425,
        0.40,
        0.375,
        0.36,
    ]


def test_disease_extras_raise_one_percent_in_all():
    assert loadings.disease_extras({"a": 2, "b": 1}, {"a": 100, "b": 300, "c": 9600}, 0.01) == pytest.approx(
        {"a": 0.4, "b": 0.2}
    )


def test_average_values_give_back_michelbachers_schedules():
    printed = pd.read_csv(DATA / "figures/experience-by-schedule-1920.csv")
    schedules = printed.assign(
        group=printed["average_value"],
        losses=printed["death_and_total"],
        cases=(printed["death_and_total"] / printed["average_value"]).round(),
    )
    groups = average_values(schedules, {}, 100)
    assert groups["value"].tolist() == [1900, 2300, 3500, 4400, 5300]
    assert groups["expected"].sum() == pytest.approx(printed["death_and_total"].sum(), rel=1e-4)


def test_the_wage_distribution_is_the_one_that_greene_printed():
    rows = pd.DataFrame(wage_distribution())
    printed = pd.read_csv(DATA / "figures/wage-distribution-1923.csv")
    assert rows["workers"].cumsum().tolist() == pytest.approx(
        printed["cumulative_percent_of_workers"].tolist()
    )


@pytest.mark.parametrize(("terms", "factor"), [((2 / 3, 8, 20, 25), 0.9372), ((0.5, 6, 12, 30), 0.7513)])
def test_limit_factors_on_greenes_wage_distribution(terms, factor):
    rows = pd.DataFrame(wage_distribution())
    assert round(benefits.limit_factor(*terms, Distribution(rows["multiple"], rows["workers"])), 4) == factor


def test_a_lowered_maximum_as_werner_and_modlin_price_it():
    rows = pd.read_csv(outside("benefit-change.csv"))
    workers = Distribution(rows["total_weekly_wages"] / rows["workers"] / 1000, rows["workers"])
    old, new = (benefits.average_benefit(2 / 3, 500, most, 1000, workers) for most in (1000, 833))
    assert round(new / old - 1, 3) == -0.041


def test_the_accident_table_has_the_totals_of_1920():
    cases = pd.DataFrame(accident_table()).groupby("kind")["cases"].sum()
    assert (
        cases["death"],
        cases["permanent_total"],
        cases["major_partial"] + cases["minor_partial"],
        cases["temporary"],
    ) == (776, 63, 3855, 95_306)


@pytest.mark.parametrize(
    ("law", "accident", "cost"),
    [
        (Law(0.5, waiting_days=7), Accident("temporary", 1, 3), 100),
        (Law(0.5, waiting_days=7), Accident("temporary", 1, 0.5), 0),
        (Law(0.5, waiting_days=7, retroactive_days=14), Accident("temporary", 1, 3), 150),
        (Law(0.5, waiting_days=7, retroactive_days=21), Accident("temporary", 1, 3), 100),
        (Law(0.5, maximum=40, total_weeks=500), Accident("permanent_total", 1, 1000), 20_000),
        (Law(0.5, minimum=60, limit=3000), Accident("major_partial", 1, 100), 3000),
        (
            Law(0.6, spouse_share=0.3, dependant_share=0.1, death_weeks=300, burial=100),
            Accident("death", 1, 700, 1, 1),
            12_100,
        ),
        (Law(0.6, spouse_share=0.3, dependant_share=0.1), Accident("death", 1, 100, 1, 5), 6000),
        (Law(0.6, minimum=10, burial=100), Accident("death", 1, 100), 100),
    ],
)
def test_the_cost_of_a_case_at_a_wage_of_100(law, accident, cost):
    assert benefits.cost_of_a_case(law, accident, 100, ALIKE) == pytest.approx(cost)


JULY_AMENDMENT = [(datetime.date(1920, 7, 1), 1.1)]


def test_an_amendment_raises_each_policy_year_for_its_accidents_before_the_change():
    found = [round(to_latest_level(year, JULY_AMENDMENT), 3) for year in (1918, 1919, 1920, 1921)]
    assert found == [1.1, 1.086, 1.011, 1]


def test_with_no_policy_term_half_the_year_comes_before_a_july_amendment():
    assert to_latest_level(1920, JULY_AMENDMENT, 0) == pytest.approx(1.1 / 1.05)


def test_with_six_month_policies_a_quarter_of_the_year_comes_before_a_july_amendment():
    assert to_latest_level(1920, JULY_AMENDMENT, 6) == pytest.approx(1.1 / (0.25 + 0.75 * 1.1))


def test_the_keying_rule():
    assert [rate_level.keyed(1.3, 1.2, present) for present in (1.0, 1.25, 1.5)] == [1.2, 1.25, 1.3]


def test_the_projection_of_1920():
    assert rate_level.projection_1920(
        {1916: 60, 1917: 140, 1919: 45}, {1916: 100, 1917: 300, 1919: 100}, [1916, 1917]
    ) == pytest.approx(0.9)


@pytest.fixture
def rising():
    return pd.DataFrame({"premium": 1000, "losses": [500, 550, 605]}, [1934, 1935, 1936])


def test_a_trend_by_year_brings_each_year_to_the_latest_loss_ratio(rising):
    assert trend.by_year(rising, [1936]) == pytest.approx({1934: 1.21, 1935: 1.1, 1936: 1})


def test_a_uniform_trend_brings_the_whole_period_to_the_latest_loss_ratio(rising):
    assert trend.uniform(rising, [1936], rising.index) == pytest.approx(605 * 3 / 1655)


def test_a_steady_rise_is_found_as_the_annual_change(rising):
    assert trend.annual_change(rising) == pytest.approx(1.1)


@pytest.fixture(scope="module")
def wage_levels():
    names = ("state", "industry_group", "injuries", "workers", "wage")
    rows = [
        ("NY", "", "all", 900, 30),
        ("VT", "", "all", 100, 20),
        ("NY", "a", "serious", 9, 40),
        ("NY", "b", "serious", 1, 20),
    ]
    return wages.wage_levels(
        [dict(zip(names, row, strict=True), year=1922) for row in rows],
        {"NY": "East", "VT": "East"},
        {"NY": {"a": 1, "b": 3}},
        200,
    )


def test_a_thin_state_takes_its_regions_wage(wage_levels):
    assert wage_levels["wage"].tolist() == [30, 29]


def test_the_wages_of_serious_cases_are_reweighted_by_industry_group(wage_levels):
    assert wage_levels["serious_wage"].iloc[0] == 25


def test_buhlmann_straub_on_hachemeisters_data():
    rows = pd.read_csv(outside("hachemeister.csv"))
    found = buhlmann_straub(
        rows.filter(like="ratio").to_numpy(float), rows.filter(like="weight").to_numpy(float)
    )
    assert [round(each) for each in (found.collective, found.between, found.within)] == [
        1684,
        89_639,
        139_120_026,
    ]


@pytest.fixture(scope="module")
def klugman():
    files = read_path(outside("ncci-classes"))
    files["revision.toml"] += b'\n[credibility]\nmethod = "buhlmann_straub"\n'
    return files, computed(files)[0]


def test_buhlmann_straub_gives_the_collective_and_class_figures_of_klugmans_classes(klugman):
    _, conversion = klugman
    assert round(conversion.structures["collective"].iloc[0], 4) == 1.6269
    assert conversion.national.set_index("class_code").loc[["0001", "0019"], "formula"].round(3).tolist() == [
        2.598,
        1.619,
    ]


def test_hindsight_scores_buhlmann_straub_near_the_plain_indication_on_klugmans_classes(klugman):
    files, conversion = klugman
    scores = (
        100 * hindsight(conversion, Opened.of(files).basis, 3).set_index(["method", "year"])["absolute"]
    ).round(1)
    assert (scores["none"].tolist(), scores["buhlmann_straub"].tolist()) == (
        [24.6, 20.5, 25.1],
        [24.1, 21.2, 25.2],
    )
