"""The rate level's arithmetic, on published answers and on figures that can be worked by hand."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from revisions.ratemaking.derive.policy_years import on_level
from revisions.ratemaking.level import patterns, tails
from revisions.ratemaking.level.call import share_to_come
from revisions.ratemaking.level.development import developed_claims
from revisions.ratemaking.level.large_claims import limit_claims
from revisions.ratemaking.level.mix import to_mix_of
from revisions.ratemaking.level.slopes import Line, Slope
from revisions.ratemaking.level.study import Choices, Study
from revisions.ratemaking.level.trend import Fit, Series
from tests.folders import outside


def test_the_published_on_level_factors():
    examples = pd.read_csv(outside("on-level-examples.csv"))
    found = {}
    for row in examples.to_dict("records"):
        changes = {"written": [], "in_force": []}
        for time, size, reach in map(str.split, row["changes"].split(";")):
            changes[reach].append((float(time), 1 + float(size)))
        span, earned = (row["from"], row["to"]), row["period"] == "calendar"
        found[row["case"]] = on_level(span, *changes.values(), row["term_years"], earned=earned)
    assert found == pytest.approx(
        dict(zip(examples["case"], examples["printed_factor"], strict=True)), abs=3e-4
    )


def test_other_programs_tails():
    for row in pd.read_csv(outside("tail-examples.csv")).itertuples():
        ratios = dict(enumerate(map(float, row.volume_weighted_factors.split()), 1))
        places = len(str(row.printed_tail).partition(".")[2])
        assert tails.fits(ratios)[row.curve].tail == pytest.approx(
            row.printed_tail, abs=max(10**-places, 1e-5)
        )


@pytest.mark.parametrize(
    ("curve", "growth"),
    [("exponential", lambda time: 0.4 * 0.5**time), ("inverse_power", lambda time: 0.4 / time**2)],
)
def test_the_curve_that_made_the_ratios_is_taken(curve, growth):
    fit = tails.likelier(tails.fits({time: 1 + growth(time) for time in range(1, 6)}))
    assert (fit.curve, fit.tail) == (
        curve,
        pytest.approx(math.prod(1 + growth(time) for time in range(6, 106))),
    )


@pytest.mark.parametrize(
    "ratios", [[1.3, 1.1, 1.0], [1.3, 1.1, 0.99], [1.2], [1.02, 1.03, 1.02], [1.25, 1.2]], ids=str
)
def test_no_tail_is_fitted_where_development_has_ended_or_is_not_dying_away(ratios):
    assert tails.fits(dict(enumerate(ratios, 1))) == {}


def valuations(**carriers):
    rows = [(name, "NY", 2020, age, amount) for name, own in carriers.items() for age, amount in own.items()]
    return pd.DataFrame(rows, columns=[*patterns.SERIES, "age", "amount"])


@pytest.fixture
def triangle():
    amounts = {2020: [100, 150, 165], 2021: [0, 50], 2022: [120]}
    rows = [
        ("A", "NY", year, 12 * at, amount)
        for year, own in amounts.items()
        for at, amount in enumerate(own, 1)
    ]
    return patterns.plain_pattern(pd.DataFrame(rows, columns=[*patterns.SERIES, "age", "amount"]))


def test_a_zero_is_a_value_and_a_blank_is_missing(triangle):
    assert triangle.average == {12: 2.0, 24: 1.1}


def test_a_ratio_from_zero_leaves_no_simple_average(triangle):
    assert np.isnan(patterns.averages(triangle.links, "simple")[12])


def test_an_excluded_ratio_stays_out_of_the_average(triangle):
    assert patterns.averages(triangle.links, "simple", excluded={(2021, 12)})[12] == 1.5


def test_each_years_latest_value_is_developed_to_ultimate_with_the_tail(triangle):
    pattern = replace(triangle, tail=patterns.Tail(1.05))
    found = [amount * pattern.from_age(age) for amount, age in ((165, 36), (50, 24), (120, 12))]
    assert found == pytest.approx([173.25, 57.75, 277.2])


def test_a_small_carrier_that_values_more_often_counts_by_its_dollars():
    rows = valuations(large={24: 960, 36: 1440}, small={24: 40, 27: 41, 30: 42, 33: 43, 36: 44})
    assert patterns.plain_pattern(rows).selected == pytest.approx({24: 1484 / 1000})


def test_a_small_carrier_with_a_longer_history_does_not_set_the_late_ratios():
    rows = valuations(large={24: 960, 36: 1440}, small={24: 40, 36: 44, 48: 88})
    assert patterns.plain_pattern(rows).ages == [24, 36]


def test_each_calendar_develops_by_its_own_ratios():
    pattern = patterns.plain_pattern(
        valuations(june={18: 500, 30: 800, 42: 1000}, december={24: 90, 36: 99, 48: 100})
    )
    assert [pattern.from_age(age) for age in (18, 30, 24, 36)] == pytest.approx([2, 1.25, 100 / 90, 100 / 99])


def test_a_slope_is_believed_as_far_as_its_scatter_allows():
    years = np.arange(2019, 2024)
    exact = Slope.of(Line.through(pd.Series(1.08 ** (years - 2019.0), years)), 0.02, 1 / 500)
    assert exact.believed == pytest.approx(math.log(1.08), rel=1e-4)
    # The residuals are 0.05 × (1, -2, 2, -2, 1), so the slope's variance is 14 × 0.05² ÷ 3 ÷ 10.
    logs = 0.03 * (years - 2021) + 0.05 * np.array([1, -2, 2, -2, 1])
    noisy = Slope.of(Line.through(pd.Series(np.exp(logs), years)), 0.02, 0)
    assert noisy.believed == pytest.approx(0.03 * 0.02**2 / (0.02**2 + 14 * 0.05**2 / 30))


def test_a_shift_between_classes_is_taken_out():
    premium = pd.DataFrame({2021: [300, 100], 2022: [200, 200], 2023: [100, 300]})
    losses = premium.mul([0.5, 1.0], axis=0)
    assert to_mix_of(2023, losses, premium).tolist() == pytest.approx(
        [0.875 / 0.625, 0.875 / 0.75, 1], rel=1e-4
    )


def test_a_carrier_that_sent_no_list_for_a_year_keeps_the_usual_share():
    """Each list has ten claims of $300,000 in $10,000,000, so a limit of $100,000 keeps 80%."""
    reports = pd.DataFrame(
        [(carrier, year, 1, 1e7, 0.0) for carrier in "AB" for year in (2021, 2022, 2023)],
        columns=["carrier", "year", "report", "indemnity", "medical"],
    )
    claims = reports[:-1].loc[reports.index[:-1].repeat(10)].assign(indemnity=3e5, kind="death", accident="")
    ultimate = reports.groupby("year")[["indemnity", "medical"]].sum()
    large = limit_claims(reports, claims, ultimate, pd.Series(100, ultimate.index))
    assert large.kept["indemnity"].tolist() == pytest.approx([0.8] * 3)


@pytest.mark.parametrize("least", [100_000, 250_000, 500_000])
def test_the_limit_is_where_the_carriers_lists_begin(least):
    reports = pd.DataFrame(
        [("A", year, 1, 1e9, 0.0) for year in (2021, 2022, 2023)],
        columns=["carrier", "year", "report", "indemnity", "medical"],
    )
    sizes = least * np.tile(np.linspace(1, 0.02, 50) ** -0.5, 3)
    claims = reports.loc[reports.index.repeat(50)].assign(
        indemnity=sizes, kind="permanent_partial", accident=range(150)
    )
    ultimate = reports.groupby("year")[["indemnity", "medical"]].sum()
    large = limit_claims(reports, claims, ultimate, pd.Series(100, ultimate.index))
    assert large.limits.tolist() == [least] * 3


def test_an_eighth_of_a_policy_year_is_to_come_at_18_months():
    months = pd.Series([0, 6, 12, 18, 24, 36])
    assert share_to_come(months, months < 0).tolist() == [1, 7 / 8, 1 / 2, 1 / 8, 0, 0]
    assert share_to_come(months, months >= 0).tolist() == [1, 1 / 2, 0, 0, 0, 0]


def test_counts_with_one_valuation_grow_as_the_calls_do():
    def counted(*rows):
        return pd.DataFrame(rows, columns=["year", "age", "claims"]).assign(carrier="A", state="NY")

    cards = counted((2020, 36, 50), (2021, 24, 40))
    call = counted((2020, 24, 100), (2020, 36, 110), (2021, 24, 90))
    assert dict(developed_claims(cards, call)["A"]) == pytest.approx({2020: 50, 2021: 44})


@pytest.fixture
def study():
    rows = [(year, age, 100.0 + age) for year in range(2018, 2022) for age in (24, 36)]
    rows = pd.DataFrame(rows, columns=["year", "age", "incurred_losses"])
    excluded = [{"measure": "incurred_losses", "state": "", "year": 2020, "age": 24}]
    return Study(
        rows.assign(carrier="A", state="NY", by_accident=False),
        Choices(latest=3, tables={"excluded": excluded}),
    )


def test_a_pattern_names_the_years_of_each_average(study):
    assert study.pattern("incurred_losses", "NY").averaged == {24: [2019, 2021]}


def test_a_pickled_study_holds_nothing_that_was_sliced(study):
    bare = pickle.dumps(study)
    assert study.is_given("incurred_losses", "NY")
    assert len(study.of("NY")) == 8
    assert len(pickle.dumps(study)) == len(bare)
    assert pickle.loads(bare).pattern("incurred_losses", "NY") == study.pattern("incurred_losses", "NY")


@pytest.mark.parametrize("counted", [True, False])
def test_a_series_has_the_slopes_of_its_loss_ratios_and_of_any_severities(counted):
    premium = pd.Series(1e6, range(2020, 2024))
    losses = pd.DataFrame({"indemnity": 5e5 * np.exp([0, 0.2, 0.1, 0.3]), "medical": 0.0}, premium.index)
    counts = pd.DataFrame({"claims": 100, "frequency": np.exp([0, 0.05, 0.1, 0.15])}, premium.index)
    series = Series(premium, losses, counts if counted else counts * np.nan, premium)
    ratios, severities = (
        {part: slope.line.slope for part, slope in own.items()}
        for own in (series.ratio_slopes, series.severity_slopes)
    )
    assert ratios == pytest.approx({"indemnity": 0.08})
    assert severities == pytest.approx({"indemnity": 0.03} if counted else {})
    assert Fit.of(series).parts == (series.severity_slopes if counted else series.ratio_slopes)
