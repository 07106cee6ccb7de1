import re
from decimal import Decimal

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from ratecouncil.pages.links import link
from revisions.committee.group import divided
from revisions.committee.models import Motion
from tests.folders import ADOPTED, load, load_combined, made_up, rates_of, two_states
from tests.people import Forms, sit
from tests.pricing.books import Book

from .steps import DIVIDED, adopted, docket, propose, selected, sheet


def group(person, slug="test", **query):
    return person.get(link("group_sheet", slug, **query))


def listed(page):
    """Each class in order, and whether it is ticked."""
    ticked = next(fields for method, _, fields in Forms(page.html).forms if "seen" in fields).get("tick", [])
    return [(code, code in ticked) for code in re.findall(r'<tr data-code="(\w+)"', page.html)]


def previewed(page, **typed):
    fields = next(fields for _, _, fields in Forms(page.html).forms if "seen" in fields)
    return page.person.post(re.search('data-preview="([^"]*)', page.html)[1], fields | typed).response.json()


def test_a_row_has_the_classs_figures_and_the_totals_follow_what_is_typed(cast):
    revision = load_combined(two_states())
    page = group(cast.member, place="group:10")
    assert re.search(r"0001 Bakeries 2,000,000 15 \d+% 0.80 1.00 1.00 1.25 \+25.3%", page.text)
    answer = previewed(page, **{"value:0001:": "1.2"})
    # Premium of 1.50 + 0.75 + 2.50 + 1.25, over 1.00 + 0.50 + 2.50 + 1.00.
    assert (answer["rows"]["0001"]["change"], answer["totals"]["change"], answer["totals"]["whole"]) == (
        "+50.0%",
        "+20.0%",
        "1.60",
    )
    assert not revision.selections.exists()


def test_judgments_and_far_figures_come_first_and_unticked_and_the_rest_pass_by_consent(cast):
    drafts = "class_code,scope,division,pure_premium,basis,status\n0003,national,total,0.8,group,draft"
    present = "state,class_code,rate\nNY,0001,1.25\nNY,0002,2.5\nIL,0001,0.63\nIL,0002,1.25"
    revision = load_combined(
        two_states(selections=drafts, present_rates=present, classifications="code\n0001\n0002\n0003\n0004")
    )
    sit(cast)
    propose(cast.member, "1.01")
    page = group(cast.chair)
    assert sorted(listed(page)[:3]) == [("0001", False), ("0003", False), ("0004", False)]
    assert listed(page)[3:] == [("0002", True)]
    assert ("Judgment" in page, "Far from its indication" in page) == (True, True)
    page.submit(then="adopt")
    assert [adopted(revision, code) for code in ("0001", "0002", "0003")] == [[], [2.0], []]


def test_a_larger_class_with_the_same_change_comes_first(cast):
    cards = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses\n" + "\n".join(
        f"A,NY,2020,{code},{size * 10**6},{size * 10},{size * 10**4}"
        for code, size in (("0001", 1), ("0002", 100), ("0003", 10))
    )
    load_combined(
        two_states(cards=cards, present_rates="state,class_code,rate\nNY,0001,1\nNY,0002,1\nNY,0003,1")
    )
    assert listed(group(cast.member)) == [("0002", True), ("0003", True), ("0001", True)]
    assert "Adopt 3 classes by consent" in group(cast.member).submit(then="move")
    assert [code for code, _ in listed(group(cast.member, sort="manual"))] == ["0001", "0002", "0003"]


def test_a_typed_whole_is_divided_and_a_typed_division_leaves_the_others(cast):
    revision = load_combined(DIVIDED)
    group(cast.member).submit(then="propose", tick="0001", reason="Rounded", **{"value:0001:": "1.25"})
    assert selected(revision, "0001")[0] == [0.75, 0.50]
    by_division = group(cast.member, columns="division")
    by_division.submit(then="propose", tick="0002", reason="Fees", **{"value:0002:medical": "0.9"})
    assert selected(revision, "0002")[:2] == ([1.2, 0.9], {"own", "judgment"})


@given(st.integers(0, 10**6), st.lists(st.floats(0.001, 100), min_size=1, max_size=5))
def test_the_parts_of_a_whole_add_up_and_are_in_proportion(cents, weights):
    parts = divided(Decimal(cents) / 100, weights, 2)
    assert sum(parts) * 100 == cents
    assert all(
        abs(float(part) * 100 - cents * each / sum(weights)) < 1
        for part, each in zip(parts, weights, strict=True)
    )


def test_slips_are_named_and_nothing_typed_is_lost(cast):
    revision = load_combined(two_states())
    page = group(cast.member)
    for typed, ticks, said in [
        ("1,2", ["0001"], "Class 0001: “1,2”: Write it with no comma"),
        ("1.234", ["0001"], "Class 0001: Pure premiums have 2 decimals"),
        ("1.2", ["0002"], "You typed a figure for 0001, and did not tick it"),
        ("120", ["0001"], "120.00 is 120 times the 1.00"),
    ]:
        back = page.submit(then="move", tick=ticks, reason="Why", **{"value:0001:": typed})
        assert (said in back, f'value="{typed}"' in back.html, revision.selections.count()) == (
            True,
            True,
            0,
        ), said
    back.confirm(then="move", tick=["0001", "0002"])
    assert [one.class_code for one in Motion.objects.get().selections.all()] == ["0002"]
    assert docket(sheet(cast.member)) == [("rival", "120.00")]


def test_a_row_that_has_changed_is_not_adopted_until_it_is_seen_and_ticked_again(cast):
    revision = load_combined(two_states())
    sit(cast)
    page = group(cast.chair)
    propose(cast.member, "2.5")
    assert previewed(page)["rows"]["0001"]["changed"]
    back = page.submit(then="adopt", tick=["0001", "0002"], reason="Rounded", **{"value:0002:": "2.1"})
    assert ("1 class changed while you were here: 0001" in back, dict(listed(back))["0001"]) == (True, False)
    moved = back.submit(then="adopt")
    assert ("Not adopted yet" in moved, adopted(revision, "0002")) == (True, [])
    moved.submit("decide/", how="consensus")
    assert [adopted(revision, code) for code in ("0001", "0002")] == [[], [2.1]]


def test_any_filtered_list_opens_as_a_group_sheet_and_downloads(cast):
    load_combined(two_states(selections=ADOPTED.rpartition("\n")[0]))
    page = cast.member.get(link("class_list", "test", show="open")).follow("Open these as a group sheet")
    assert [code for code, _ in listed(page)] == ["0003"]
    assert "0003,Shops,2000000,10," in page.follow("CSV").html


def test_a_states_exceptions_are_typed_down_its_own_column(cast):
    revision = load_combined(two_states())
    group(cast.member, scope="IL").submit(
        then="propose", tick="0002", reason="Mines", **{"value:0002:": "3.2"}
    )
    assert [rates_of(revision)[state, "0002"] for state in ("NY", "IL")] == [2.50, 2.00]


def test_the_rate_changes_shown_are_those_that_adopting_gives_under_a_formula(cast):
    files = made_up(selected=0)
    files["revision.toml"] = files["revision.toml"].replace(b'method = "none"', b'method = "three_way"')
    revision = load_combined(files)
    sit(cast, "made-up")
    page = group(cast.chair, "made-up")
    shown = previewed(page)
    motion = page.submit(then="adopt", tick=list(shown["rows"]))
    assert "Each state takes its own figure" in motion
    assert f"Effect: {shown['totals']['change']} on" in motion
    after = previewed(group(cast.chair, "made-up"))
    assert [row["change"] for row in after["rows"].values()] == [
        shown["rows"][code]["change"] for code in after["rows"]
    ]
    assert {(one.scope, len(one.by_state)) for one in revision.selections.all()} == {("national", 3)}


def test_a_states_sheet_moves_nothing_and_the_national_one_shows_what_goes_with_a_row(cast):
    revision = load_combined(two_states())
    sit(cast)
    propose(cast.second, "1.1")
    illinois = group(cast.chair, scope="IL")
    # Its 1.10, and the provisional 2.00, on equal payrolls.
    assert previewed(illinois)["totals"]["whole"] == "1.55"
    typed = {"tick": "0001", "reason": "Mines", "value:0001:": "1.6"}
    assert "A class is moved whole" in illinois.submit(then="adopt", **typed)
    assert not Motion.objects.exists()
    group(cast.second, scope="IL").submit(then="propose", **typed)
    propose(cast.member, "1.3")
    national = group(cast.chair)
    assert "Illinois: total 1.60. Rival: 1.30; Illinois: total 1.60, by Test member" in national
    motion = national.submit(then="adopt", tick="0001")
    assert ("national 1.10 1.38" in motion, "IL 1.60 1.00" in motion) == (True, True)
    assert adopted(revision) == [1.1, 1.6]


def test_an_adopted_class_that_has_gone_stale_is_listed_to_discuss(cast):
    load_combined(two_states(selections=ADOPTED))
    cast.staff.get(link("add_factor", "test")).submit(factor="trend", class_code="0003", value="1.2")
    page = group(cast.member)
    assert ("1 class to discuss" in page, listed(page)[0][0], page.text.count("Stale")) == (True, "0003", 2)


def test_a_few_dozen_classes_of_a_noisy_book_are_listed_and_they_hold_much_of_the_error(cast):
    book = Book(5, classes=400, years=3)
    revision = load(book.files())
    page = group(cast.member)
    discussed = [code for code, ticked in listed(page) if not ticked]
    assert len(discussed) == 30
    truth = book.truth.set_index("class_code")
    rates = pd.Series({code: rate for (_, code), rate in rates_of(revision).items()})
    rates *= (truth["rate"] @ truth["payroll"]) / (rates @ truth["payroll"])
    dollars = (rates - truth["rate"]).abs() * truth["payroll"]
    # Thirty classes taken by chance would hold 7.5%.
    assert dollars[discussed].sum() > 0.3 * dollars.sum()
