import pytest

from ratecouncil.pages.links import link
from ratecouncil.refusal import Cause
from revisions.ratemaking.causes import causes_by_state
from revisions.ratemaking.settings import parse_settings
from revisions.runs.notices import by_kind
from tests.folders import ADOPTED, ROOT, TOTAL, computed, load, published, rates, two_states

OVERVIEW, NEXT = link("revision", "test"), link("next_step", "test")
FACTORS = "factor,state,value\nconversion,IL,2\ntrend,NY,1.1\namendment,NY,1.2\nprojection,NY,0.9"


def test_the_worked_example_gives_the_rates_in_the_manual():
    assert rates(computed(published("example"))[1]) == {("NC", "0001"): 1.75, ("NC", "0002"): 9.27}
    assert all(rate in (ROOT / "docs/example.md").read_text() for rate in ("**1.75**", "**9.27**"))


def test_each_cause_is_the_factor_that_was_entered():
    # New York's losses of 40,000, loaded by 1 / 0.8, stand against a present premium of 45,000.
    files = two_states({"balance": True, "factor_places": 6, "rate_places": 6}, factors=FACTORS)
    found = causes_by_state(*computed(files)).loc["NY"].to_dict()
    expected = {"experience": 50 / 45, "benefits": 1.2, "trend": 1.1, "level": 0.9, "change": 0.32}
    assert found == pytest.approx(expected | {"excess": 1, "selections": 1, "limits": 1}, abs=1e-5)


def test_the_overview_opens_on_each_states_change(cast):
    load(two_states())
    page = cast.member.get(OVERVIEW)
    # 12,500 + 25,000 + 12,600 over 45,000, and 6,300 + 12,500 over 15,000.
    assert all(row in page for row in ("New York +11.3% +11.1%", "Illinois +25.3% +25.0%"))
    assert page.html.index("<svg") < page.html.index('id="checklist"')


def test_warnings_of_one_kind_are_one_line():
    divisions = [TOTAL | {"name": "death_and_total"}]
    settings = parse_settings({"policy_years": [2020], "divisions": divisions})
    said = [
        "IL, death and total: the correction would be 0.724 and is held at 0.75.",
        "Class 0001 has no rate in NY.",
        "LA, medical: the correction would be 1.4 and is held at 1.25.",
        "Class 0002 has no rate in PA.",
        "The rate period changes nothing yet.",
    ]
    kinds = by_kind([Cause(one) for one in said], settings)
    assert [[said.index(one.message) for one in kind] for kind in kinds] == [[0, 2], [1, 3], [4]]


def test_the_next_step_is_the_first_that_is_not_done(cast):
    load(two_states())
    assert "Next: work through the worksheets." in cast.staff.get(NEXT)
    assert "It is for the staff to work through the worksheets." in cast.member.get(NEXT)


def test_a_step_of_another_role_says_whose_it_is(cast):
    load(two_states(selections=ADOPTED))
    assert "It is for the chair to adopt the revision." in cast.member.get(NEXT)
    assert cast.chair.get(NEXT).url == link("change_stage", "test")


def test_loss_costs_with_no_adjustment_expense_are_not_ticked_off(cast):
    load(two_states({"loss_costs": True}))
    page = cast.staff.get(OVERVIEW)
    assert "Enter the loss adjustment expense · none, so the loss costs are of losses alone" in page
    assert "Done: Enter the loss adjustment" not in page


@pytest.mark.parametrize(("preset", "label"), [("current", "Expense provisions"), ("1920", "Loadings")])
def test_the_current_preset_has_todays_terms(cast, preset, label):
    load(two_states({"preset": preset}))
    assert f"{label} · RateCouncil" in cast.member.get(link("loadings", "test"))


def test_a_persons_own_words_are_never_reworded(cast):
    load(
        two_states(
            {"preset": "current"}, classifications="code,description\n0001,Cases\n0002,Playing cards\n0003,x"
        )
    )
    assert "0001 Cases" in cast.member.get(link("class_sheet", "test", "0001"))
    assert "0002 Playing cards" in cast.member.get(link("group_sheet", "test"))


def test_counts_from_only_some_carriers_are_said_to_lower_credibility(cast):
    cards = """
        carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses
        Counting Mutual,NY,2020,0001,600000,77,6000
        Silent Casualty,NY,2020,0001,400000,,4000
    """
    load(two_states({"credibility": {"method": "three_way"}}, cards=cards))
    assert "NY: only some of the losses have claim counts" in cast.member.get(OVERVIEW)
    assert " 77 " not in cast.member.get(link("rate", "test", "NY", "0001"))
