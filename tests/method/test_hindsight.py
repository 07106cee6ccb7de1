"""The hindsight test scores what each state's rates would have been, and sees nothing that it hides."""

import numpy as np
import pandas as pd
import pytest

from revisions.filings.rates.state_folder import Opened
from revisions.folder.files import read_path
from revisions.ratemaking.credibility import METHODS
from revisions.ratemaking.derive.contest import Contest
from revisions.ratemaking.derive.hindsight import hindsight, predictions, scored
from tests.folders import TOTAL, computed, folder, outside

YEARS = [2020, 2021, 2022, 2023]
STATES = "state\nNY\nIL"


def world(losses, settings=None, classes=2, **tables):
    """`losses` gives those of a state, year and class number, on a payroll of a million and 100 cases."""
    cards = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses\n" + "\n".join(
        f"A,{state},{year},{n:04},1000000,100,{round(losses(state, year, n))}"
        for state in ("NY", "IL")
        for year in YEARS
        for n in range(1, classes + 1)
    )
    codes = "code\n" + "\n".join(f"{n:04}" for n in range(1, classes + 1))
    own = {"states": STATES, "classifications": codes, "factors": "factor,state,value\nconversion,IL,1"}
    return folder({"policy_years": YEARS} | (settings or {}), cards=cards, **own | tables)


def predicted(files, hidden=1, **options):
    return predictions(computed(files)[0], Opened.of(files).basis, hidden, **options)


def opposite(state, year, n):
    return 14_000 if (state == "NY") == bool(n % 2) else 6_000


def test_a_method_that_is_40_percent_wrong_in_every_state_scores_40_percent():
    files = world(opposite)
    scores = hindsight(computed(files)[0], Opened.of(files).basis, 1).set_index("method")
    assert scores.loc["none", ["absolute", "squared"]].tolist() == pytest.approx([0.4, 0.16])
    assert scores.loc["standard", "absolute"] == pytest.approx(0)


def test_a_states_own_bad_year_is_not_scaled_away():
    files = world(lambda state, year, n: 10_000 if year < 2023 else {"NY": 14_000, "IL": 6_000}[state])
    assert hindsight(computed(files)[0], Opened.of(files).basis, 1)["absolute"].tolist() == pytest.approx(
        [0.4] * 5
    )


@pytest.mark.slow
@pytest.mark.parametrize("basic_years", [YEARS, [2022, 2023], [2023]])
def test_no_prediction_moves_with_the_hidden_year_or_the_present_figures(basic_years):
    def found(seed):
        seen, hidden = (np.random.default_rng(each).lognormal(9, 0.5, (2, 4, 9)) for each in (0, seed))
        files = world(
            lambda state, year, n: (
                (hidden if year == 2023 else seen)[int(state == "IL"), year - 2020, n]
                * (1 + seed * (state == "IL" and year == 2023))
            ),
            {
                "divisions": [TOTAL | {"conversion": "differential"}],
                "basic_years": basic_years,
                "credibility": {"standard": 5000},
            },
            classes=8,
            factors="factor,value",
            present_rates="state,class_code,rate\n"
            + "\n".join(f"NY,{n:04},{hidden[0, 3, n] / 1e4:.2f}" for n in range(1, 9)),
        )
        return predicted(files)

    one, other = found(1), found(2)
    assert len(one.dropna()) == 16
    assert (one["actual"] != other["actual"]).all()
    assert one[list(METHODS)].equals(other[list(METHODS)])


def test_present_figures_are_used_for_the_years_after_those_that_they_rest_on():
    files = world(
        lambda state, year, n: 10_000,
        {"credibility": {"standard": 1e12}},
        present_rates="state,class_code,rate\nNY,0001,3\nNY,0002,1\nIL,0001,3\nIL,0002,1",
    )
    found = predicted(files, 2, present_through=2022).query("state == 'NY'")
    assert found["three_way"].tolist() == pytest.approx([10_000, 10_000, 15_000, 5_000], rel=1e-3)


def contest(gains, measure="absolute"):
    """Each class has actual losses of 100, and a plain error of 50 that Capped makes smaller by its gain."""
    rows = pd.DataFrame({"class_code": range(len(gains)), "year": 2020, "payroll": 1e4, "actual": 100.0})
    return Contest(rows.assign(**dict.fromkeys(METHODS, 50.0) | {"capped": 50 - np.array(gains)}), measure)


def test_the_interval_is_the_usual_one_for_a_mean():
    gains = np.random.default_rng(0).normal(2, 10, 400)
    gap, error = contest(gains).difference("capped"), 1.96 * gains.std() / 20 / 100
    assert gap.value == pytest.approx(-gains.mean() / 100)
    assert (gap.low, gap.high) == pytest.approx((gap.value - error, gap.value + error), abs=error / 10)
    assert gap.beyond_chance


@pytest.mark.parametrize("measure", ["absolute", "squared"])
def test_a_gain_in_one_class_alone_is_within_chance(measure):
    found = contest([45.0] + [0.0] * 29, measure)
    assert found.best() == "capped"
    assert found.by_class("capped").idxmin() == "0"
    assert not found.difference("capped").beyond_chance


def test_a_few_classes_prove_nothing():
    assert not contest([40.0] * 9).difference("capped").beyond_chance


@pytest.fixture(scope="module")
def klugman():
    return Contest(scored(predicted(read_path(outside("ncci-classes")), 3)), "absolute")


def test_the_plain_indication_misses_klugmans_classes_by_a_fifth_to_a_quarter(klugman):
    assert (100 * klugman.by_year.loc["none"]).round(1).tolist() == [24.6, 20.5, 25.1]


def test_capped_misses_klugmans_classes_by_at_most_22_percent(klugman):
    assert klugman.by_year.loc["capped"].mean() <= 0.22


def test_capped_gains_most_in_klugmans_class_37(klugman):
    assert klugman.by_class("capped").idxmin() == "0037"


def test_cappeds_gain_on_klugmans_classes_is_within_chance(klugman):
    assert not klugman.difference("capped").beyond_chance
