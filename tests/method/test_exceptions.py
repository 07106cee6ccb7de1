"""The flag "perhaps an exception", against the differences that the generator plants."""

import pytest

from revisions.demonstration.generator import Size, made_up_folder, planted
from revisions.filings.rates.state_folder import Opened
from revisions.ratemaking.exceptions import differences
from tests.folders import computed, two_states

HEAD = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses\n"


def flagged(files):
    conversion, _ = computed(files)
    found = differences(conversion.exhibit, conversion.dispersions, Opened.of(files).basis)
    return {(code, one.state) for code, own in found.items() for one in own}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "least_found"),
    [(Size(), 0.3), (Size(payroll_per_class=4e9), 0.65), (Size(payroll_per_class=4e7), 0.03)],
    ids=["as demonstrated", "ten times the payroll", "a tenth of it"],
)
def test_at_most_one_flag_in_five_is_false(size, least_found):
    flags, real = set(), set()
    for seed in (1920, 101, 102, 103, 104, 105):
        flags |= {(seed, *each) for each in flagged(made_up_folder(size, "x", "X", seed=seed))}
        real |= {(seed, *each) for each in planted(size, seed)}
    assert len(flags - real) <= len(flags) / 5
    assert len(flags & real) >= least_found * len(real)


@pytest.mark.parametrize(
    ("illinois", "expected"),
    [("9000000,270,135000", {("0001", "IL")}), ("9000,1,900000", set()), ("9000000,95,47500", set())],
    ids=["three times the cases", "one vast claim", "5% more"],
)
def test_a_flag_needs_many_cases_and_a_real_difference(illinois, expected):
    cards = f"{HEAD}A,NY,2020,0001,90000000,900,900000\nA,IL,2020,0001,{illinois}"
    assert flagged(two_states(cards=cards)) == expected
