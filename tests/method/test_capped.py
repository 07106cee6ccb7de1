"""Capped credibility."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import optimize, stats

from revisions.ratemaking import capped
from revisions.ratemaking.capped_classes import years_capped
from tests.folders import computed, folder, rates

CAPPED = {"credibility": {"method": "capped"}, "balance": False, "policy_years": [2020, 2021, 2022, 2023]}


def fitted(losses, payroll, group=None):
    fit = capped.fit(
        losses, payroll, np.zeros(len(losses), int) if group is None else group, np.ones(len(losses))
    )
    return fit, fit and (fit.weight * fit.own + (1 - fit.weight) * fit.prior) * fit.restored


def drawn(seed, classes=200, years=6, spread=1.8):
    """True rates, payroll, and losses of heavy-tailed claims that cost 30,000 on average."""
    random = np.random.default_rng(seed)
    truth, payroll = (
        random.gamma(2, 0.005, classes),
        random.lognormal(17, 1, (classes, 1)).repeat(years, axis=1),
    )
    counts = random.poisson(payroll * truth[:, None] / 30_000)
    claims = random.lognormal(np.log(30_000) - spread**2 / 2, spread, counts.sum())
    losses = np.bincount(np.repeat(np.arange(counts.size), counts.ravel()), claims, counts.size)
    return truth, payroll, losses.reshape(counts.shape)


def test_it_is_nearer_the_true_rates_than_the_plain_indication():
    for seed in range(5):
        truth, payroll, losses = drawn(seed)
        plain = losses.sum(axis=1) / payroll.sum(axis=1)
        ours, theirs = (np.abs(each - truth) @ payroll[:, 0] for each in (fitted(losses, payroll)[1], plain))
        assert ours < 0.97 * theirs


def test_the_year_index_is_found_whatever_the_mix_of_classes():
    payroll, index = np.array([[9e6, 1e6, 5e6], [1e6, 9e6, 0]]), np.array([1, 1.5, 2])
    found = capped.year_index(payroll * np.array([[0.01], [0.05]]) * index, payroll)
    assert found / found[0] == pytest.approx(index)


def test_the_variance_is_found():
    random = np.random.default_rng(1)
    expected = random.lognormal(14.5, 1.5, (3000, 1)).repeat(8, axis=1)
    spread = 20_000 * expected + 0.01 * expected**2
    losses = random.gamma(expected**2 / spread, spread / expected)
    assert capped.variance(losses, expected) == pytest.approx((20_000, 0.01), rel=0.1)


def test_a_cap_is_one_and_a_half_deviations_above_the_mean_of_what_is_left():
    """With a deviation of 0.2 E, the cap c is 1.3 (300 + c) / 4, which is 144.44."""
    found = capped.cap(np.array([[100e6, 100e6, 100e6, 900e6]]), np.ones((1, 4)), 0, 0.04)
    assert found[0] / 1e6 == pytest.approx([100, 100, 100, 390 / 2.7], rel=1e-6)


def test_the_shape_and_mean_are_those_of_the_negative_binomial():
    random = np.random.default_rng(2)
    volume = random.lognormal(6, 1, 300)
    counts = random.poisson(volume * random.gamma(3, 0.02 / 3, 300))

    def cost(logs):
        k, mean = np.exp(logs)
        return -stats.nbinom.logpmf(counts, k, k / (k + mean * volume)).sum()

    best = np.exp(optimize.minimize(cost, [0, -3], method="Nelder-Mead", options={"xatol": 1e-7}).x)
    shape, (mean,) = capped.poisson_gamma(counts, volume, np.zeros(300, int))
    assert [shape, mean] == pytest.approx(best, rel=1e-5)


def test_what_a_cap_takes_stays_in_its_hazard_group():
    _, payroll, losses = drawn(3, spread=0.5)
    group = np.arange(len(losses)) % 2
    losses[0, 2] += 0.2 * losses[::2].sum()
    fit, found = fitted(losses, payroll, group)
    assert fit.taken[0].argmax() == 2
    assert np.bincount(group, found * (payroll @ fit.index)) == pytest.approx(
        np.bincount(group, losses.sum(axis=1)), rel=0.005
    )


@given(
    arrays("float64", (6, 3), elements=st.sampled_from([0, 0, 0, -900, 0.01, 300, 4e4, 2e9])),
    arrays("float64", (6, 3), elements=st.sampled_from([0, -50, 1, 1e4, 1e6, 1e12])),
    st.integers(1, 3),
)
def test_any_experience_gives_figures_above_zero(losses, payroll, groups):
    fit, found = fitted(losses, payroll, np.arange(6) % groups)
    if losses.sum() > 0 and ((losses > 0) & (payroll > 0)).any():
        assert np.isfinite(found).all()
        assert (found > 0).all()
    else:
        assert fit is None


def revision(settings=None, **tables):
    """Class 0001 has one wild year. 0004 and the per-head 0006 never have a loss, and 0005 has no payroll."""
    losses = {
        "0001": (9_000, 11_000, 90_000, 10_000),
        "0002": (21_000, 19_000, 20_500, 19_500),
        "0003": (5_200, 4_800, 5_100, 4_900),
        "0004": (0, 0, 0, 0),
        "0006": (0, 0, 0, 0),
    } | {f"00{n}": (30_000 + 100 * n, 29_000, 31_000 - 100 * n, 30_000) for n in range(10, 20)}
    cards = "carrier,state,policy_year,class_code,payroll,temporary_losses\n" + "\n".join(
        f"A,NY,{year},{code},{({'0004': 10**11, '0006': 50}).get(code, 10**6)},{amount}"
        for code, own in losses.items()
        for year, amount in enumerate(own, 2020)
    )
    classes = "code,exposure\n" + "\n".join(
        f"{code},{'head' if code == '0006' else 'payroll'}" for code in [*losses, "0005"]
    )
    return folder(CAPPED | (settings or {}), cards=cards, classifications=classes, **tables)


@pytest.mark.parametrize("years", [[2020, 2021, 2022, 2023], [2020]])
def test_no_rate_is_zero_even_after_rounding(years):
    found = rates(computed(revision({"policy_years": years}))[1])
    assert len(found) == 16
    assert min(found.values()) == found["NY", "0004"] == 0.01


def test_a_rate_that_a_factor_rounds_to_nothing_is_named():
    rating = computed(revision(factors="factor,value\nprojection,0.3"))[1]
    assert [one.message.partition(" rounds")[0] for one in rating.notices] == ["The rate of class 0004 in NY"]


def test_a_huge_loss_does_not_hide_behind_the_variance_that_it_causes():
    random = np.random.default_rng(4)
    losses = random.poisson(50, (30, 5)) * 2e4
    losses[0, 2] *= 30
    found = fitted(losses, np.full((30, 5), 1e8))[1]
    assert found[0] < 1.25 * found.mean()


def test_one_year_is_said_to_be_too_few():
    assert "nothing is capped" in computed(revision({"policy_years": [2020]}))[0].notices[-1].message


def test_only_the_wild_year_is_named_as_capped():
    rows = computed(revision())[0].national.set_index("class_code").to_dict("index")
    assert list(years_capped(rows["0001"])) == [2022]
    assert not years_capped(rows["0004"])


def test_countrywide_relativities_set_apart_the_classes_with_no_experience():
    def figure(relativity):
        given = f"class_code,relativity\n0001,3\n0002,2\n0003,0.5\n0005,{relativity}"
        return computed(revision(countrywide_relativities=given))[0].national["formula"][4]

    assert figure(4) > 3.9 * figure(1)
