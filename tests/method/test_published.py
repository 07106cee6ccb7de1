"""The papers' own figures. docs/method.md lists where the print is wrong."""

import pytest

from ratecouncil.rounding import round_half_up
from revisions.ratemaking.differential import prove
from tests.folders import computed, folder, published, rates


@pytest.fixture(scope="module")
def machine_shops():
    return computed(published("machine-shops-1920"))[0]


def test_machine_shops_give_the_national_experience_of_exhibit_three(machine_shops):
    national = machine_shops.national.set_index("division")
    assert set(national["payroll"]) == {314_545_100}
    assert national.loc["death_and_total", "cases"] == 126
    assert national["losses"].round().tolist() == [554_400, 2_431_363, 799_598]


def test_machine_shops_give_the_pure_premiums_of_exhibit_three(machine_shops):
    national = machine_shops.national
    assert round_half_up(national["pure_premium"], 2).tolist() == [0.18, 0.77, 0.25]
    assert round_half_up(national["pure_premium"].sum(), 2) == 1.20


def test_machine_shops_give_pennsylvanias_converted_losses_in_exhibit_three(machine_shops):
    pennsylvania = machine_shops.exhibit[machine_shops.exhibit["state"] == "PA"]
    assert pennsylvania[["basic:all_other", "basic:medical"]].sum().round().tolist() == [565_946, 198_539]


def test_illinois_gives_exhibit_two():
    factor = computed(published("illinois-conversion-1920"))[0].differentials.iloc[0]
    assert (factor["r"], factor["d"], factor["value"]) == (1.838, 0.006, 1.814)


def test_the_exact_factor_gives_back_new_yorks_losses():
    files = published("illinois-conversion-1920")
    files["revision.toml"] = files["revision.toml"].replace(b'"greene"', b'"exact"')
    conversion, _ = computed(files)
    factor = conversion.differentials.iloc[0]
    assert factor["value"] == 1.811
    assert prove(conversion.basis_classes, factor["unrounded"])["expected"].sum() == pytest.approx(
        721_384, abs=0.5
    )


def test_the_worked_rate():
    _, rating = computed(published("worked-rate-1920"))
    assert rating.parts.loc[
        rating.parts["class_code"] == "0001", "state_pure_premium"
    ].sum() == pytest.approx(2.80)
    assert (rates(rating)["CT", "0001"], rates(rating, "minimum_premium")["CT", "0001"]) == (5.81, 66)


def test_new_yorks_multiplier_of_1917():
    _, rating = computed(published("new-york-1917"))
    assert rates(rating)["NY", "0001"] == 4.09
    assert rates(rating, "multiplier")["NY", "0001"] * rates(rating, "pure_premium")[
        "NY", "0001"
    ] == pytest.approx(4.07, abs=0.005)


def test_trend_by_policy_year_gives_each_year_its_own_factor():
    assert list(rates(computed(published("policy-year-trend-1939"))[1]).values()) == [0.700, 0.710, 0.732]


def test_a_uniform_trend_gives_the_three_classes_one_rate():
    uniform = published("policy-year-trend-1939") | {"factors.csv": b"factor,value\ntrend,1.2\n"}
    assert list(rates(computed(uniform)[1]).values()) == [0.720] * 3


def test_trend_by_policy_year_gives_more_to_a_class_whose_losses_came_early():
    cards = "".join(f"A,MA,{1932 + n},0001,1000000,{8000 - 1000 * n}\n" for n in range(5))
    turned = published("policy-year-trend-1939") | {
        "cards.csv": f"carrier,state,policy_year,class_code,payroll,other_indemnity_losses\n{cards}".encode()
    }
    assert rates(computed(turned)[1]) == {("MA", "0001"): 0.740}


def test_ex_medical_payroll_is_made_good_across_carriers():
    cards = (
        "carrier,state,policy_year,class_code,payroll,payroll_ex_medical,medical_losses\n"
        "A,NY,2020,0001,10000000,0,5000\n"
        "B,NY,2020,0001,1000000,1000000,0"
    )
    assert computed(folder(cards=cards))[0].losses["actual"].tolist() == [pytest.approx(5500)]


@pytest.mark.parametrize(
    ("value", "places", "rounded"),
    [
        (2.675, 2, 2.68),
        (0.125, 2, 0.13),
        (1.005, 2, 1.01),
        (2.5, 0, 3),
        (-0.125, 2, -0.13),
        (2.67499, 2, 2.67),
    ],
)
def test_a_half_goes_up(value, places, rounded):
    assert round_half_up(value, places) == rounded
