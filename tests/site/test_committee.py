import re

import pytest

from ratecouncil.pages.links import link
from revisions.committee.models import Motion
from revisions.ratemaking.presets import PRESETS
from tests.committee.steps import close, hands, propose, selected, sheet, vote
from tests.folders import ADOPTED, folder, load_combined, published, rates_of, two_states
from tests.people import sit


def test_the_bases_of_michelbachers_cases(cast):
    """Losses are worked back to give his printed figures. Those of the related classes are made up."""
    printed = [
        ("NY", "2501", 400_000_000, 0.02, 0.10, 0.05),
        ("NY", "2502", 52_685_400, 0.02, 0.186, 0.05),
        ("PA", "1321", 5_172_000, 1.14, 1.78, 0.27),
        ("NY", "3075", 1_554_300, 0, 0.48, 0.26),
        ("NY", "3076", 9_000_000, 0.12, 0.9, 0.3),
        ("NY", "5103", 2_722_100, 1.95, 1.58, 0.36),
        ("NY", "5102", 2_722_100, 0.51, 1, 0.3),
        ("NY", "4581", 9_000_000, 0.51, 0.56, 0.25),
        ("NY", "3018", 9_000_000, 0.3, 0.9, 0.3),
        ("NY", "3000", 1_000_000, 0.6, 1.2, 0.6),
    ]
    cards = "carrier,state,policy_year,class_code,payroll,death_losses,temporary_losses,medical_losses\n"
    cards += "\n".join(
        f"A,{state},2020,{code},{payroll}," + ",".join(str(round(payroll * each / 100)) for each in parts)
        for state, code, payroll, *parts in printed
    )
    groups = {"2501": 161, "2502": 161, "5103": 664, "5102": 664, "4923": 7, "3018": 7}
    classes = "code,group,schedule\n" + "\n".join(
        f"{code},{groups.get(code, '')},{code[:2]}"
        for code in [*(row[1] for row in printed), "4923", "3002", "4582"]
    )
    divisions = [each | {"conversion": "entered"} for each in PRESETS["1920"].settings["divisions"]]
    present = (
        "class_code,division,pure_premium\n4923,death_and_total,0.12\n4923,all_other,0.24\n4923,medical,0.12"
    )
    revision = load_combined(
        folder(
            {"divisions": divisions},
            states="state\nNY\nPA",
            classifications=classes,
            cards=cards,
            factors="factor,state,value\nconversion,PA,2",
            present_pure_premiums=present,
        )
    )
    cases = [
        ("2502", "", [("group", "")] * 3, [0.02, 0.11, 0.05]),
        ("2501", "", [("schedule", "")] * 3, [0.02, 0.11, 0.05]),
        ("1321", "PA", [("local", "")] * 3, [1.14, 1.78, 0.27]),
        ("3075", "", [("group", "3076"), ("own", ""), ("own", "")], [0.12, 0.48, 0.26]),
        ("5103", "", [("group", ""), ("own", ""), ("own", "")], [1.23, 1.58, 0.36]),
        ("4582", "", [("analogy", "4581 x 2")] * 3, [1.02, 1.12, 0.50]),
        ("4923", "", [("present", "")] * 3, [0.12, 0.24, 0.12]),
        ("3002", "", [("blend", "3018 x 2, 3000 x 1")] * 3, [0.40, 1.00, 0.40]),
    ]
    for code, scope, bases, figures in cases:
        fields = {
            f"{part}-{division['name']}": text
            for division, pair in zip(divisions, bases, strict=True)
            for part, text in zip(("basis", "details"), pair, strict=True)
        }
        sheet(cast.member, code, scope=scope).submit(reason="As in 1920", **fields)
        assert selected(revision, code)[:2] == (figures, {basis for basis, _ in bases}), code


def test_a_present_rate_is_unloaded_and_divided_as_its_group_divides(cast):
    divisions = [{"name": name, "kinds": [name]} for name in ("death", "temporary", "medical")]
    cards = (
        "carrier,state,policy_year,class_code,payroll,death_losses,temporary_losses,medical_losses\n"
        "A,NY,2020,0001,1000,10,20,10"
    )
    tables = {
        "classifications": "code,group\n0001,1\n4923,1",
        "present_rates": "state,class_code,rate\nNY,4923,0.96",
        "loadings": "item,how,value\nexpense,share_of_rate,0.5",
    }
    revision = load_combined(folder({"divisions": divisions}, cards=cards, **tables))
    sheet(cast.member, "4923").submit()
    assert selected(revision, "4923")[:2] == ([0.12, 0.24, 0.12], {"present"})


def test_accepting_the_suggestion_for_machine_shops(cast):
    revision = load_combined(published("machine-shops-1920") | {"selections.csv": b""})
    sheet(cast.member, "3632", revision.slug).submit(then="next")
    assert selected(revision, "3632") == ([0.18, 0.77, 0.25], {"own"}, {"draft"})


def test_the_preview_is_what_saving_gives_and_saves_nothing(cast):
    revision = load_combined(two_states({"balance": True}))
    # New York expects 12,000 + 20,000 + 10,000 and lost 40,000: 1.2 × 0.952 / 0.8.
    preview = cast.member.get(link("preview", "test", "0001", **{"value-total": "1.2"}))
    assert "NY 1.00 1.20 1.25 1.43 1.00 +43.0%" in preview
    assert not revision.selections.exists()
    propose(cast.member, "1.2")
    assert rates_of(revision)["NY", "0001"] == 1.43


def test_a_state_further_off_than_chance_is_pointed_out_and_a_thin_class_marked(cast):
    head = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses\n"
    rows = [
        "NY,2020,0001,90000000,900,900000",
        "IL,2020,0001,9000000,270,135000",
        "NY,2020,0002,90000,1,900",
        "IL,2020,0002,90000,3,1400",
    ]
    load_combined(two_states(cards=head + "\n".join(f"A,{row}" for row in rows)))
    assert re.search(r"Illinois \(\d+% higher, on 270 cases\)", sheet(cast.member).text)
    assert "Foundries Thin" in sheet(cast.member, "0002")
    assert "perhaps an exception" not in sheet(cast.member, "0002")


def test_the_second_of_two_people_sees_what_changed_and_keeps_what_they_typed(cast):
    revision = load_combined(two_states())
    open_page = sheet(cast.second)
    propose(cast.member, "1.1")
    again = open_page.submit(reason="Mine", **{"value-total": "1.3"})
    assert "Test member's proposal is on the floor, at 1.10" in again
    assert selected(revision, "0001")[0] == [1.1]
    again.submit(then="move")
    assert selected(revision, "0001")[0] == [1.3]


def test_a_selection_is_flagged_not_changed_when_its_figures_move(cast):
    revision = load_combined(two_states(selections=ADOPTED))
    cast.staff.get(link("add_factor", "test")).submit(factor="trend", value="1.5")
    assert "Its basis has moved: total from 1.00 to 1.50" in sheet(cast.member)
    assert rates_of(revision)["NY", "0001"] == 1.25
    assert "Bakeries" in cast.member.get(link("class_list", "test", show="stale"))
    sheet(cast.chair).follow("Confirm it").submit(reason="Trend is allowed for elsewhere")
    assert "Its basis has moved" not in sheet(cast.member)


def test_a_group_is_selected_in_one_step_after_a_preview(cast):
    revision = load_combined(two_states())
    preview = cast.member.get(link("group_sheet", "test", place="group:10", **{"basis-total": "group"}))
    assert preview.html.count('value="1.50"') == 2
    assert not revision.selections.exists()
    preview.submit(then="move", tick=["0001", "0002"])
    assert [float(one.pure_premium) for one in Motion.objects.get().selections.all()] == [1.5, 1.5]


def test_an_adopted_exception_is_withdrawn_by_a_motion(cast):
    revision = load_combined(two_states(selections=ADOPTED + "\n0001,IL,total,4,judgment"))
    sheet(cast.member, scope="IL").submit("withdraw/", reason="The mine has closed")
    assert rates_of(revision)["IL", "0001"] == 2.50
    sheet(cast.chair).submit("reopen/", reason="To hear it")
    assert rates_of(revision)["IL", "0001"] == 0.63
    cast.member.get(link("move_selections", "test")).submit(then="move", tick="0001")
    vote(cast.member, "against"), vote(cast.second, "against"), close(cast)
    assert rates_of(revision)["IL", "0001"] == 2.50


@pytest.mark.slow
@pytest.mark.parametrize(
    ("votes", "casting", "said"),
    [
        (["for", "for", "against"], "", "Carried by vote: 1 1/3 for, 2/3 against"),
        (["for", "", ""], "", "There is no quorum"),
        (["for", "recused", "recused"], "", "Carried by vote"),
        (["against", "abstain", ""], "", "Lost by vote"),
        (["for", "against", ""], "", "It is a tie"),
        (["for", "against", ""], "for", "the chair broke the tie"),
        (["against", "against", "for"], "for", "The chair votes only on a tie"),
    ],
)
def test_three_mutuals_share_two_votes(cast, votes, casting, said):
    revision, members = load_combined(two_states()), [cast.member, cast.second, cast.third]
    cast.chair.get(link("seats", "test")).submit(**{f"seat{one.user.pk}": "2/3" for one in members})
    sit(cast)
    propose(cast.member, "1.1", then="move")
    for member, choice in zip(members, votes, strict=True):
        vote(member, choice)
    assert said in close(cast, casting=casting)
    assert (selected(revision, "0001")[2] == {"adopted"}) == ("Carried" in said or "broke" in said)


def test_the_electorate_is_fixed_when_the_motion_opens(cast):
    load_combined(two_states())
    propose(cast.member, "1.1", then="move")
    cast.admin.get(link("person", cast.staff.user.pk)).submit(role="member")
    assert "had no seat" in vote(cast.staff, "for")
    assert "had no seat" in vote(cast.chair, "for")


def test_minutes_write_themselves_and_reopening_keeps_the_history(cast):
    revision = load_combined(two_states())
    meeting = sit(cast, agenda="Group 10")
    propose(cast.chair, "1.1", then="adopt")
    cast.member.get(link("move_rate_level", "test")).submit(state="NY", percent="10", reason="Costs are up")
    hands(cast, 2, member="for", second="for", third="against")
    cast.third.get(link("dissent", "test", 2)).submit(reason="Too much at once")
    assert rates_of(revision)["NY", "0002"] == 2.75
    sheet(cast.chair).submit("reopen/", reason="New figures")
    minutes = meeting.follow("Close the meeting").submit()
    for words in (
        "Carried by consensus",
        "by a show of hands: 2 for, 1 against",
        "Dissent of Test third: Too much at once",
        "Reopened class 0001 Bakeries By Test chair. New figures",
    ):
        assert words in minutes
    assert selected(revision, "0001") == ([1.1], {"judgment"}, {"draft"})


def test_the_whole_is_reviewed(cast):
    load_combined(two_states(selections=ADOPTED.replace("total,2,", "total,3,").rpartition("\n")[0]))
    lists = {show: cast.member.get(link("class_list", "test", show=show)) for show in ("far", "provisional")}
    assert ["Foundries" in page for page in lists.values()] == [True, False]
    assert "Shops" in lists["provisional"]
    # 20,000 + 60,000 + 10,000 expected, against 70,000 converted.
    expected = cast.member.get(link("expected_losses", "test"))
    assert ("90,000" in expected, "70,000" in expected) == (True, True)
    assert "0002 Foundries 1,000,000 3.00 30,000 20,000 -10,000" in cast.member.get(
        link("balance", "test", state="NY")
    )
    assert "Foundries" in cast.member.get(link("book", "test"))


def test_a_revision_with_no_rates_cannot_be_adopted(cast):
    load_combined(folder(classifications="code"))
    assert "no rates to adopt" in cast.chair.get(link("change_stage", "test")).submit(reason="Too soon")


def test_an_adopted_revision_is_locked(cast):
    load_combined(two_states(selections=ADOPTED))
    cast.chair.get(link("change_stage", "test")).submit(reason="All is decided")
    assert "The chair must reopen it" in cast.staff.get(link("add_factor", "test")).submit(
        factor="trend", value="2"
    )


def test_a_motion_on_factors_carries_however_the_database_sorted_them(cast):
    revision = load_combined(two_states(factors="factor,state,value\nprojection,IL,1.1\nprojection,NY,1.2"))
    cast.member.get(link("move_factor", "test")).submit(factor="projection", value="1.3", reason="Costs rise")
    motions = type(revision.motions.get())._base_manager
    then = motions.get().factors_then
    assert len(then) == 2
    motions.update(factors_then=then[::-1])
    sit(cast)
    cast.chair.post(link("decide", "test", 1), {"how": "consensus"})
    assert float(revision.factors.get(state="").value) == 1.3
