"""Rating values, against published tables and against sums worked another way."""

import math

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import integrate, stats

from revisions.ratemaking.class_values import assigned_risk
from revisions.ratemaking.settings import AssignedRisk, MinimumPremium
from revisions.ratemaking.values.size_of_loss import Curve, SizeOfLoss
from revisions.ratemaking.values.weights import Constants, ballasts, weights
from tests.folders import outside

CURVE = {"claim_group": "all", "severity": 10_000, "loss_weight": 1, "mu1": -0.5, "sigma1": 1}


def test_all_346_published_rows_of_weights_and_ballasts():
    published = pd.read_csv(outside("nc-weights-ballasts.csv"))
    assert len(published) == 346
    for (g, table), rows in published.groupby(["g", "table"]):
        expected = [
            (row.expected_from, None if math.isnan(row.expected_to) else row.expected_to, row.value)
            for row in rows.itertuples()
        ]
        assert {"weight": weights, "ballast": ballasts}[table](Constants(), g) == expected


def test_other_constants_give_other_tables():
    """B is 1,000 and C is 10,000 throughout, so W passes 0.25 at E = 2,000 and 0.75 at 26,000."""
    flat = {"b_slope": 0, "b_top": 1, "c_slope": 0, "c_top": 1}
    constants = Constants(b_least=1000, c_least=10_000, weight_step=0.5, ballast_end=5000, **flat)
    assert weights(constants, 1) == [(0, 1999, 0), (2000, 25_999, 0.5), (26_000, None, 1)]
    assert ballasts(constants, 1) == [(0, 5000, 1000)]


@pytest.fixture(scope="module")
def excess():
    """The published curves and answers."""
    size = SizeOfLoss(curves=pd.read_csv(outside("excess-curves.csv")).to_dict("records"))
    return size, pd.read_csv(outside("excess-answers.csv"))


def test_the_curves_together_give_the_five_published_excess_ratios(excess):
    size, answers = excess
    found = [size.excess_ratio("A", limit) for limit in answers["limit"]]
    assert len(found) == 5
    assert found == pytest.approx(answers["per_claim"].tolist(), abs=0.002)


def test_each_curve_gives_its_claim_groups_published_excess_ratios(excess):
    size, answers = excess
    for curve in size.curves:
        found = [curve.excess_ratio(limit / curve.severity) for limit in answers["limit"]]
        assert found == pytest.approx(answers[curve.claim_group].tolist(), abs=0.003)


@given(st.floats(0.3, 1.5), st.floats(0.3, 1.5), st.floats(0.05, 0.95), st.floats(0.01, 30))
def test_an_excess_ratio_is_the_area_under_the_survival_function(first, second, weight, r):
    shape = {"mu1": -(first**2) / 2, "sigma1": first, "mu2": -(second**2) / 2, "sigma2": second, "w1": weight}

    def survival(x):
        return sum(
            w * stats.norm.sf(math.log(x), -(s**2) / 2, s) for w, s in ((weight, first), (1 - weight, second))
        )

    area = integrate.fixed_quad(
        lambda logs: [survival(math.exp(t)) * math.exp(t) for t in logs], math.log(r), 12, n=60
    )[0]
    assert Curve(**CURVE | shape).excess_ratio(r) == pytest.approx(area, abs=1e-5)


@pytest.fixture(scope="module")
def north_carolina():
    """Its multiple is not on these pages. 3.058 is the one of three decimals that fits its classes."""
    book = openpyxl.load_workbook(
        outside("rate-tables/north-carolina-2023.xlsx"), read_only=True, data_only=True
    )
    rule = AssignedRisk(multiple=3.058, minimum_premium=MinimumPremium(constant=160, multiple=200, cap=1500))
    rows = [
        row
        for row in book.worksheets[0].iter_rows(min_col=1, max_col=10, values_only=True)
        if all(isinstance(row[place], int | float) for place in (5, 7, 9))
    ]
    return rule, rows


def test_north_carolinas_assigned_risk_rates_and_minimums_on_payroll_are_reproduced(north_carolina):
    rule, rows = north_carolina
    # The others have a disease loading, a federal act or a second element in their figures.
    plain = [row for row in rows if not str(row[2] or "").strip()]
    assert len(plain) > 400
    assert [assigned_risk(row[5], rule, 2, "payroll") for row in plain] == [(row[7], row[9]) for row in plain]


def test_north_carolinas_assigned_risk_rates_and_minimums_per_head_are_reproduced(north_carolina):
    rule, rows = north_carolina
    per_head = [row for row in rows if row[2] == "P"]
    assert len(per_head) == 2
    assert [assigned_risk(row[5], rule, 0, "head") for row in per_head] == [
        (row[7], row[9]) for row in per_head
    ]


@pytest.mark.parametrize(
    ("curve", "mixes", "cause"),
    [
        ({"mu1": 9.2}, [], "has a mean of 16,317"),
        ({"mu1": 900}, [], "too large"),
        ({"a": 5}, [], "all of a, b and m"),
        ({"a": 5, "b": 300, "m": 0.5}, [], "must have a mean of 1"),
        ({"w1": 0.8}, [], "both mu2 and sigma2"),
        ({"mu2": -0.5, "sigma2": 1}, [], "needs w1"),
        ({"loss_weight": 0.9}, [], "the curves add to 0.900"),
        ({}, [("A", "all", 0.5)], "hazard group A add to 0.500"),
        ({}, [("A", "fatal", 1)], "which has no curve"),
        ({}, [("A", "all", 0.5), ("A", "all", 0.5)], "given twice"),
    ],
)
def test_an_unsound_curve_or_mix_is_refused(curve, mixes, cause):
    rows = [dict(zip(("hazard_group", "claim_group", "loss_weight"), one, strict=True)) for one in mixes]
    with pytest.raises(ValidationError, match=cause):
        SizeOfLoss(curves=[CURVE | curve], mixes=rows)
