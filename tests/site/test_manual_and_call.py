"""Changes to the manual, the call and the stage, each followed through to what it moves."""

from ratecouncil.pages.links import link
from tests.folders import ADOPTED, csv, load, rates_of, two_states
from tests.people import file


def test_regrouped_classes_take_their_new_groups_factor(cast):
    factors = "factor,state,industry_group,value\nconversion,IL,,2\nprojection,,Selling,2"
    revision = load(two_states(factors=factors))
    cast.staff.get(link("regroup", revision.manual_id)).submit(
        codes="0001", industry_group="Selling", reason="They sell what they bake"
    )
    assert [rates_of(revision)["NY", code] for code in ("0001", "0002")] == [2.5, 2.5]


def test_regrouping_a_class_that_is_not_there_moves_none(cast):
    revision = load(two_states())
    page = cast.staff.get(link("regroup", revision.manual_id)).submit(
        codes="0001 9", group="7", reason="A slip"
    )
    assert "Class 9 is not in the manual" in page
    assert not revision.manual.classes.filter(group="7").exists()


def test_a_year_that_is_added_to_the_call_is_taken(cast):
    revision = load(two_states())
    cards = csv("carrier,state,policy_year,report,class_code,payroll\nSecret Mutual,NY,2019,2,0001,600000")

    def uploaded():
        return cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=file(cards))

    assert "Policy year 2019 is outside the call" in uploaded()
    cast.staff.get(link("edit_call", revision.call_id)).submit(years="2019 to 2020")
    assert "outside the call" not in uploaded()


def test_a_reopened_revision_can_change_again(cast):
    revision = load(two_states(selections=ADOPTED))

    def project():
        return cast.staff.get(link("add_factor", "test")).submit(factor="projection", value="+20%")

    cast.chair.get(link("change_stage", "test")).submit(reason="All is decided")
    assert "The chair must reopen it" in project()
    cast.chair.get(link("change_stage", "test")).submit(reason="The law has changed")
    project()
    assert rates_of(revision)["NY", "0001"] == 1.5
