"""What one class pays beside another: credibility, swing limits, heads and graded expense."""

import pytest

from ratecouncil.pages.links import link
from tests.folders import computed, folder, load, rates, rates_of, two_states

from .steps import blocks

CARDS = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses"
THREE_WAY = {"credibility": {"method": "three_way", "standard": 1082}, "rate_places": 4}


def one_state(classes, present, settings=None, **tables):
    """`classes` are payroll, cases and losses."""
    codes = [f"{number:04}" for number in range(1, len(classes) + 1)]
    lines = [f"A,NY,2020,{code},{','.join(map(str, row))}" for code, row in zip(codes, classes, strict=True)]
    return folder(
        THREE_WAY | {"pure_premium_places": 4} | (settings or {}),
        classifications="\n".join(["code", *codes]),
        cards="\n".join([CARDS, *lines]),
        present_rates="state,class_code,rate"
        + "".join(f"\nNY,{code},{rate}" for code, rate in zip(codes, present, strict=True)),
        **tables,
    )


def made(files):
    return list(rates(computed(files)[1]).values())


@pytest.mark.parametrize("expense", [0, 0.3])
def test_when_all_costs_rise_a_fifth_so_does_the_smallest_class(expense):
    classes = [(10**9, 2000, 12 * 10**6), (10**8, 400, 24 * 10**5), (10**5, 1, 6000)]
    loadings = f"item,how,value\nexpense,share_of_rate,{expense}"
    found = made(one_state(classes, [1, 2, 5], loadings=loadings))
    assert found == pytest.approx([1.2 * rate / (1 - expense) for rate in (1, 2, 5)], abs=0.0002)


def test_among_like_classes_fewer_cases_never_cost_more():
    counts = [0, 1, 5, 33, 50, 120]
    classes = [(10**12, 10**6, 10**10), *((5 * 10**7, count, 10**4 * count) for count in counts)]
    found = made(one_state(classes, [1] * 7))[1:]
    # Each expects 50 cases, so its own experience takes the square root of 50 ÷ 1,082.
    weight = (50 / 1082) ** 0.5
    assert found == pytest.approx([weight * count / 50 + 1 - weight for count in counts], rel=0.001)
    assert found == sorted(set(found))


def test_countrywide_relativities_are_the_complement_of_one_state(cast):
    classes = [(10**11, 10**5, 10**9), (10**6, 1, 10**4)]
    relativities = "class_code,relativity\n0001,50\n0002,150"
    revision = load(one_state(classes, [1, 1], countrywide_relativities=relativities))
    # Its own and its present figure are 1. Countrywide's is 3, and takes half of what its own leaves.
    assert rates_of(revision)["NY", "0002"] == pytest.approx(1 + 2 * (1 - 1082**-0.5) / 2, abs=0.001)
    assert "0002" in cast.member.get(link("factors", "test")).follow("Manual").follow("Countrywide")


def test_a_set_swing_change_is_one_states():
    plain, keyed = (
        rates(computed(two_states({"swing": {"limit": 0.5} | more}))[1])
        for more in ({}, {"states": {"NY": {"Making": -0.2}}})
    )
    assert keyed["NY", "0001"] + keyed["NY", "0002"] == pytest.approx(0.8 * 3.5, abs=0.011)
    assert {key: keyed[key] for key in keyed if key[0] == "IL"} == {
        key: plain[key] for key in plain if key[0] == "IL"
    }


def test_a_stored_swing_change_that_names_no_state_needs_a_reason(cast):
    revision = load(two_states({"swing": {"limit": 0.5, "changes": {"Making": -0.2}}}))
    assert blocks(revision, "IL") == ["A set swing change names no state, and so goes to every state"]


def test_swing_limits_differ_up_and_down():
    classes = [(10**10, 10**4, 10**8), (10**6, 2000, 30000), (10**6, 2000, 1000)]
    settings = {"credibility": {}, "swing": {"limit": 0.25, "limit_down": 0.1}}
    assert made(one_state(classes, [1, 1, 1], settings)) == pytest.approx([1, 1.25, 0.9], abs=0.001)


def test_a_class_rated_per_head_is_translated_by_losses_alone():
    files = two_states(
        classifications="code,exposure\n0001,payroll\n0002,head",
        cards=f"""{CARDS}
A,NY,2020,0001,1000000,10,10000
A,IL,2020,0001,800000,10,5000
A,NY,2020,0002,100,10,8000
A,IL,2020,0002,100,10,4000""",
        factors="factor,state,loss,value\nconversion,IL,total,2\nconversion,IL,payroll,1.25",
        loadings="",
        present_rates="",
    )
    found = rates(computed(files)[1])
    # Illinois' own: $40 a head, and 5,000 on 800,000.
    assert (found["IL", "0002"], found["IL", "0001"]) == (40, 0.63)


def test_graded_expense_has_no_cliff():
    cents = range(45, 56)
    loadings = "item,how,value,band_from,band_to\nexpense,graded_share,.42,0,.5\nexpense,graded_share,.3,.5,"
    classes = [(10**6, 1, 100 * each) for each in cents]
    found = made(one_state(classes, [1] * 11, {"credibility": {}}, loadings=loadings))
    wanted = [min(each, 50) / 58 + max(each - 50, 0) / 70 for each in cents]
    assert found == pytest.approx(wanted, abs=0.00006)
