import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.folders import computed, folder, rates

CELLS = st.dictionaries(
    st.tuples(st.sampled_from(["NY", "IL"]), st.sampled_from(["0001", "0002", "0003"])),
    st.tuples(st.integers(10**4, 10**9), st.integers(1, 10**7)),
    min_size=3,
)


def run(cards, **settings):
    rows = "\n".join(",".join(map(str, card)) for card in cards)
    tables = {"states": "state\nNY\nIL", "factors": "factor,state,value\nconversion,IL,1.7"}
    return computed(
        folder(
            settings, cards=f"carrier,state,class_code,payroll,medical_losses,policy_year\n{rows}", **tables
        )
    )


def whole(cells, times=1):
    return [("A", *key, payroll * times, losses * times, 2020) for key, (payroll, losses) in cells.items()]


@settings(max_examples=5)
@given(CELLS, st.randoms())
def test_order_and_splitting_change_nothing(cells, random):
    split = []
    for key, (payroll, losses) in cells.items():
        some, lost = random.randint(1, payroll - 1), random.randint(0, losses)
        split += [("A", *key, some, lost, 2020), ("B", *key, payroll - some, losses - lost, 2020)]
    random.shuffle(split)
    assert rates(run(split)[1], "pure_premium") == rates(run(whole(cells))[1], "pure_premium")


@pytest.mark.slow
@settings(max_examples=5)
@given(CELLS, st.integers(2, 500))
def test_scaling_payroll_and_losses_alike_leaves_pure_premiums(cells, times):
    assert rates(run(whole(cells, times))[1], "pure_premium") == pytest.approx(
        rates(run(whole(cells))[1], "pure_premium")
    )


@settings(max_examples=8)
@given(CELLS)
def test_a_balanced_state_reproduces_its_losses(cells):
    _, rating = run(whole(cells), pure_premium_places=6, balance_limit=1.0)
    final = rates(rating, "pure_premium")
    for test in rating.balance[~rating.balance["held"]].to_dict("records"):
        own = {key: cell for key, cell in cells.items() if key[0] == test["state"]}
        expected = sum(payroll * final[key] / 100 for key, (payroll, _) in own.items())
        assert expected == pytest.approx(
            sum(losses for _, losses in own.values()), abs=0.00051 * test["expected_rest"]
        )
