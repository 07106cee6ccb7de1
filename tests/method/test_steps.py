"""One rule of the method at a time, on figures small enough to work by hand."""

import pytest

from revisions.ratemaking.notices import CannotComputeError
from tests.folders import ADOPTED, TOTAL, computed, folder, rates, two_states

HEAD = "carrier,state,policy_year,report,class_code,payroll,death_cases,death_losses,medical_losses\n"


def rated(files):
    return rates(computed(files)[1])


def test_only_the_highest_report_counts_and_it_counts_whole():
    cards = HEAD + (
        "A,NY,2020,1,0001,1000,,,90\n"
        "A,NY,2020,1,0002,1000,,,50\n"
        "A,NY,2020,2,0001,1000,,,10\n"
        "A,NY,2019,1,0001,1000,,,900"
    )
    assert rated(folder(cards=cards)) == {("NY", "0001"): 1.00}


def test_experience_follows_a_chain_of_mergers():
    cards = HEAD + "A,NY,2020,1,0001,1000,,,10\nA,NY,2020,1,0003,1000,,,30"
    assert rated(folder(cards=cards, classifications="code,merged_into\n0001,0002\n0002,0003\n0003,")) == {
        ("NY", "0003"): 2.00
    }


def test_a_state_beats_its_region_and_that_the_nation():
    more = (
        "\n"
        "0001,Central,total,4,judgment\n"
        "0002,Central,total,4,judgment\n"
        "0002,IL,total,8,judgment\n"
        "0003,IL,total,8,local"
    )
    found = rated(two_states(selections=ADOPTED + more))
    assert [found["IL", code] for code in ("0001", "0002", "0003")] == [2.50, 5.00, 10.00]
    assert found["NY", "0001"] == 1.25


def test_local_selections_stay_out_of_the_correction():
    # Illinois lost 15,000. The local figure expects 4,000, and the rest 10,000: a correction of 1.1.
    found = rated(two_states({"balance": True}, selections=ADOPTED + "\n0001,IL,total,0.4,local"))
    assert (found["IL", "0001"], found["IL", "0002"]) == (0.50, 1.38)


def test_a_correction_is_held_at_its_limit_and_flagged():
    _, rating = computed(two_states({"balance": True}, selections=ADOPTED.replace("total,2,", "total,20,")))
    assert rating.balance["correction"].tolist() == [0.75, 0.75]
    assert [notice.topic for notice in rating.notices] == ["balance", "balance"]


UNCONVERTED = "state,converted\nNY,yes\nIL,no"


def test_an_unconverted_state_with_no_translation_has_no_rates_and_is_named():
    _, rating = computed(two_states(states=UNCONVERTED))
    assert {state for state, _ in rates(rating)} == {"NY"}
    assert "IL has no rates" in rating.notices[0].message


def test_an_unconverted_state_is_rated_by_its_entered_translation():
    files = two_states({"balance": True}, states=UNCONVERTED, factors="factor,state,value\ntranslation,IL,3")
    assert rated(files)["IL", "0001"] == 3.75


@pytest.mark.parametrize(
    ("conversion", "factors", "card", "named"),
    [
        ("entered", "", "A,IL,2020,1,0001,1000,1,10,0", "No conversion factor for IL, policy year 2020"),
        ("average_value", "", "A,NY,2020,1,0001,1000,1,10,0", "No average value"),
        (
            "average_value",
            "average_value,,5",
            "A,NY,2020,1,0001,1000,,10,0",
            "NY 2020, class 0001: death losses have no case count",
        ),
    ],
)
def test_what_is_missing_is_named(conversion, factors, card, named):
    files = folder(
        {"divisions": [TOTAL | {"conversion": conversion}]},
        states="state\nNY\nIL",
        cards=HEAD + card,
        factors=f"factor,state,value\n{factors}",
    )
    with pytest.raises(CannotComputeError, match=named):
        computed(files)


NEW_YORK = HEAD + "A,NY,2020,1,0001,100000,,,3000\n"


def test_a_state_with_net_recoveries_has_its_own_translation():
    conversion, _ = computed(two_states(cards=NEW_YORK + "A,IL,2020,1,0001,100000,,,-500"))
    assert conversion.translations["value"].tolist() == [0.5, 1]


def test_a_state_with_only_zeros_has_no_rates():
    assert list(rated(two_states(cards=NEW_YORK + "A,IL,2020,1,0001,0,,,0"))) == [("NY", "0001")]


def test_the_most_specific_factor_wins_and_a_kind_beats_its_division():
    factors = "factor,state,loss,value\ntrend,,,9\ntrend,NY,total,2\ntrend,NY,medical,3"
    assert rated(folder(cards=HEAD + "A,NY,2020,1,0001,1000,1,10,10", factors=factors)) == {
        ("NY", "0001"): 5.00
    }


def test_two_factors_that_tie_are_refused():
    with pytest.raises(CannotComputeError, match="equally specific"):
        computed(
            folder(
                cards=HEAD + "A,NY,2020,1,0001,1000,1,10,10",
                factors="factor,state,policy_year,value\ntrend,NY,,2\ntrend,,2020,3",
            )
        )


@pytest.mark.parametrize(
    ("deaths", "hazard", "limit", "left"),
    [(5, "no", None, 1000), (4, "no", None, 6000), (5, "yes", None, 6000), (4, "no", 600, 4400)],
)
def test_catastrophes_and_the_excess_over_a_limit_are_taken_out(deaths, hazard, limit, left):
    cases = (
        "carrier,state,policy_year,accident,accident_date,class_code,kind,indemnity\n"
        + "A,NY,2020,X,2020-05-01,0001,death,1000\n" * deaths
    )
    files = folder(
        {"case_limit": limit} if limit else {},
        cards=HEAD + "A,NY,2020,1,0001,100000,6,6000,0",
        cases=cases,
        classifications=f"code,catastrophe_hazard\n0001,{hazard}",
    )
    assert computed(files)[0].losses["actual"].sum() == pytest.approx(left)


def test_a_thin_group_takes_the_factor_of_all_groups():
    classes = "code,conversion_group\n" + "".join(f"000{n},{'I' if n < 6 else 'II'}\n" for n in range(1, 7))
    cards = HEAD + "".join(
        f"A,NY,2020,1,000{n},1000,,,{20 if n < 6 else 80}\nA,IL,2020,1,000{n},1000,,,10\n"
        for n in range(1, 7)
    )
    files = folder(
        {"divisions": [TOTAL | {"conversion": "differential"}]},
        states="state\nNY\nIL",
        classifications=classes,
        cards=cards,
    )
    assert computed(files)[0].differentials[["pooled", "value"]].to_numpy().tolist() == [
        ["", 2.0],
        ["all groups", 3.0],
    ]


def test_swing_limits_restore_the_groups_total():
    cards = HEAD + "A,NY,2020,1,0001,1000,,,16\nA,NY,2020,1,0002,1000,,,20\nA,NY,2020,1,0003,1000,,,36"
    present = "state,class_code,rate\nNY,0001,1\nNY,0002,2\nNY,0003,4"
    files = folder(
        {"rate_places": 4, "swing": {"limit": 0.25, "changes": {"": 0}}}, cards=cards, present_rates=present
    )
    assert list(rated(files).values()) == [1.25, 2.0536, 3.6964]


def test_it_says_when_no_factor_can_restore_the_total():
    cards = HEAD + "A,NY,2020,1,0001,1000,,,0\nA,NY,2020,1,0002,1000,,,20"
    files = folder(
        {"swing": {"limit": 0.1, "changes": {"": 0}}},
        cards=cards,
        present_rates="state,class_code,rate\nNY,0001,9\nNY,0002,1",
    )
    assert "no factor restores" in computed(files)[1].notices[0].message


def test_loss_costs_carry_no_expenses():
    assert rated(two_states({"loss_costs": True}))["NY", "0002"] == 2.00


def test_a_class_rated_per_head_has_a_rate_per_head_and_takes_no_wage_factor():
    files = folder(
        cards=HEAD + "A,NY,2020,1,0001,50,,,1000\nA,NY,2020,1,0002,1000,,,20",
        classifications="code,exposure\n0001,head\n0002,",
        factors="factor,loss,value\nwage,payroll,2",
    )
    assert rated(files) == {("NY", "0001"): 20.00, ("NY", "0002"): 1.00}


@pytest.mark.parametrize(
    ("rules", "figure"),
    [
        # New York expects 10 of the 40 cases. Its own figure is 4, the nation's 1.75 and the present 3.
        ({"method": "standard", "standard": 25}, 0.4**0.5 * 4 + (1 - 0.4**0.5) * 1.75),
        ({"method": "standard", "standard": 25, "stepped": True}, 0.5 * 4 + 0.5 * 1.75),
        ({"method": "standard", "standard": 70, "measure": "losses", "power": 1.0}, 0.25 * 4 + 0.75 * 1.75),
        # At the proposed level the present figure is 4, which expects 40 dollars at 1.75 a case.
        # Illinois' is 1.
        ({"method": "three_way", "standard": 40}, 4 - (1 - (40 / 1.75 / 40) ** 0.5) / 2 * (4 - 1)),
    ],
)
def test_credibility(rules, figure):
    cards = HEAD + "A,NY,2020,1,0001,1000,20,40,0\nA,IL,2020,1,0001,3000,20,30,0"
    tables = {
        "states": "state\nNY\nIL",
        "factors": "factor,value\nconversion,1",
        "present_rates": "state,class_code,rate\nNY,0001,3",
    }
    assert rated(
        folder(
            {"credibility": rules, "balance": False, "pure_premium_places": 6, "rate_places": 6},
            cards=cards,
            **tables,
        )
    )["NY", "0001"] == pytest.approx(figure, abs=1e-6)


def test_a_computed_factor_that_rounds_to_nothing_is_named():
    # Illinois converts at 4, so it translates at 0.25, which has no whole part.
    rating = computed(two_states({"factor_places": 0}, factors="factor,state,value\nconversion,IL,4"))[1]
    assert any("for IL, total is 0.25, and rounds to 0" in notice.message for notice in rating.notices)
