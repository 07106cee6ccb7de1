"""A member tries to work out carriers' figures from all that they can fetch. The figures are made up."""

import datetime
import itertools
import random
import re

import numpy as np
import pandas as pd
import pytest

from experience.models import Carrier, Report
from ratecouncil.pages.links import link
from revisions.models import Revision, Scenario
from revisions.ratemaking.disclosure import COMBINED, CONSENTING, PROTECTED, Contributions
from revisions.worksheets.catalogue import WORKSHEETS
from tests.filings.steps import table
from tests.folders import folder, load, two_states
from tests.people import everything_seen_by, sit
from tests.pricing.books import Book
from tests.pricing.steps import command
from tests.site.test_access import as_text

from .steps import close, sheet

REGIONS = {"NY": "East", "PA": "East", "IL": "Central"}
GROUPS = {f"000{n}": "123"[(n - 1) // 3] for n in range(1, 10)}
WAGES = {2020: 1.13, 2021: 1.04}
CELL = ["state", "policy_year", "class_code"]
MEASURES = ["payroll", "temporary_losses"]
SETTINGS = {
    "policy_years": list(WAGES),
    "balance": True,
    "pure_premium_places": 3,
    "credibility": {"method": "three_way", "standard": 400},
}


def made_up_cards():
    """Six carriers write most cells. Some have one, two, or one that has over nine tenths."""
    draw, rows = random.Random(7), []
    for state, year, code in itertools.product(REGIONS, WAGES, GROUPS):
        kinds = ["one", "two", "dominant"] + ["many"] * (0 if code in ("0002", "0005", "0008") else 6)
        kind = "many" if code in ("0001", "0004") else draw.choice(kinds)
        for place, carrier in enumerate(draw.sample("ABCDEF", {"one": 1, "two": 2}.get(kind, 6))):
            payroll = draw.randrange(30_000_000, 50_000_000) // (200 if kind == "dominant" and place else 1)
            losses = round(payroll * draw.uniform(0.02, 0.03))
            rows.append((carrier, state, year, code, payroll, losses // 9000, losses))
    return pd.DataFrame(rows, columns=["carrier", *CELL, "payroll", "temporary_cases", "temporary_losses"])


def book(cards, settings=None, **tables):
    own = {
        "states": "state,region\n" + "\n".join(map(",".join, REGIONS.items())),
        "classifications": "code,group,industry_group,schedule\n"
        + "\n".join(f"{code},{group},{group},1" for code, group in GROUPS.items()),
        "cards": cards.to_csv(index=False),
        "factors": "factor,policy_year,loss,value\nconversion,,,1\n"
        + "\n".join(
            f"wage,{year},payroll,{each}\ndevelopment,{year},,{each}" for year, each in WAGES.items()
        ),
        "loadings": "item,how,value\nexpense,share_of_rate,0.2",
        "present_rates": "state,class_code,rate\n" + "\n".join(f"{s},{c},3" for s in REGIONS for c in GROUPS),
    }
    return folder(SETTINGS | (settings or {}), **own | tables)


def is_unsafe(amounts):
    sizes = sorted((abs(each) for each in amounts if each), reverse=True)
    return bool(sizes) and (len(sizes) < 3 or sum(sizes[2:]) < sizes[0] / 10)


def sums_of(cards):
    """Every sum that a page might show, as a mask of the cards."""
    classes = (
        [[code] for code in GROUPS] + [[c for c in GROUPS if GROUPS[c] == g] for g in "123"] + [list(GROUPS)]
    )
    states = [[state] for state in REGIONS] + [["NY", "PA"], list(REGIONS)]
    for codes, within, years in itertools.product(classes, states, [[2020], [2021], list(WAGES)]):
        own = cards["class_code"].isin(codes) & cards["state"].isin(within) & cards["policy_year"].isin(years)
        yield own.to_numpy()


def numbers_fetched(person, slug, *, worksheets=True):
    """From every link, and from every way of asking for an exhibit, a sheet or a working."""
    places = [{}, *({"group": group} for group in "123"), *({"class": code} for code in GROUPS)]
    urls = [
        link("exhibit", slug, **place, by=by, state=state, level=level, export="csv")
        for place in places
        for by, state in [
            ("state", ""),
            ("class", ""),
            ("group", ""),
            *(("year", one) for one in ("", *REGIONS)),
        ]
        for level in ("actual", "basic")
    ]
    for scope in ("national", "East", *REGIONS):
        urls += [link("class_sheet", slug, code, scope=scope) for code in GROUPS]
        urls += [link("group_sheet", slug, scope=scope, export=kind) for kind in ("", "xlsx")]
    for state in REGIONS:
        urls += [link("rate", slug, state, code) for code in GROUPS]
        urls += [link("balance", slug, state=state), link("exhibit", slug, by="class", state=state)]
    for name, worksheet in WORKSHEETS.items() if worksheets else ():
        urls += [link("worksheet", slug, name, state=state) for state in ("NY", "IL")]
        urls += [
            link("worksheet_table", slug, name, one.name, export="csv")
            for one in worksheet.tables
            if one.source
        ]
    answers = [person.get(url).response for url in urls]
    but = f"^/static/|/exhibits/|/worksheets/.|^/(revisions/(?!{slug}/).|manuals|calls|account|audit|trail)"
    answers += [answer for _, answer in everything_seen_by(person, but)]
    text = " ".join(as_text(answer.content) for answer in answers)
    found = re.findall(r"\d{1,3}(?:,\d{3}){1,}(?!\d)", text) + re.findall(r"\d{4,}(?:\.\d+)?", text)
    return np.array(sorted({float(each.replace(",", "")) for each in found}))


class Solver:
    """Its unknowns are the cards. It is told which sum each figure is, and which reports were withdrawn."""

    def __init__(self, cards):
        self.cards, self.equations, self.showings = cards, {name: [] for name in MEASURES}, []

    def learn(self, numbers, counted):
        self.showings.append(counted := counted.to_numpy())
        # As reported, at the basic level, and as premium at present rates.
        levels = [1, self.cards["policy_year"].map(WAGES).to_numpy(), 0.03]
        for own, weights, name in itertools.product(sums_of(self.cards), levels, MEASURES):
            row = 1.0 * own * counted * weights
            if row.any() and np.abs(numbers - row @ self.cards[name].to_numpy()).min() <= 0.51:
                self.equations[name].append(row)

    def solved(self, *, unsafe):
        """How many of the sums, and of their changes between showings, follow from the equations."""
        changes = [one != other for one, other in itertools.combinations(self.showings, 2)]
        found = 0
        for name, rows in self.equations.items():
            _, sizes, space = np.linalg.svd(np.array(rows), full_matrices=False)
            space = space[sizes > 1e-9]
            for own, among in itertools.product(sums_of(self.cards), [*self.showings, *changes]):
                wanted = (own & among).astype(float)
                if wanted.any() and np.abs(wanted - space.T @ (space @ wanted)).max() < 1e-7:
                    parts = self.cards[own & among].groupby("carrier")[name].sum()
                    found += is_unsafe(parts) == unsafe
        return found


def withdraw(cast, revision, carrier, state, year):
    report = Report.objects.get(
        carrier__name=carrier, state__code=state, year=year, submission__table="cards"
    )
    cast.staff.get(link("withdraw_report", revision.call_id, report.pk)).submit(reason="Misreported")


@pytest.mark.slow
def test_no_unsafe_sum_follows_from_all_that_a_member_can_fetch(cast):
    cards = made_up_cards()
    revision, member, counted = load(book(cards)), Solver(cards), cards["payroll"] > 0
    staff = Solver(cards)
    staff.learn(numbers_fetched(cast.staff, "test", worksheets=False), counted)
    assert staff.solved(unsafe=True) > 40

    sit(cast)
    cast.member.get(link("move_rest", "test", all="yes")).submit()
    close(cast, how="consensus")
    cast.staff.get(link("add_scenario", "test")).submit(name="One year").follow("Try settings").submit(
        policy_years="2021"
    )
    member.learn(numbers_fetched(cast.member, "test"), counted)
    assert member.solved(unsafe=False) > 100

    withdraw(cast, revision, "A", "NY", 2020)
    counted &= ~((cards["carrier"] == "A") & (cards["state"] == "NY") & (cards["policy_year"] == 2020))
    assert "is issued" in cast.staff.get(link("releases", "test")).submit(reason="Due", accepted="on")
    member.learn(numbers_fetched(cast.member, "test"), counted)

    withdraw(cast, revision, "B", "IL", 2021)
    counted &= ~((cards["carrier"] == "B") & (cards["state"] == "IL") & (cards["policy_year"] == 2021))
    cast.staff.get(link("next_revision", "test")).submit(slug="next", title="Next", policy_years="2020-2021")
    assert "preparing this revision's data" in cast.member.get(link("exhibit", "next"))
    assert "is issued" in cast.staff.get(link("releases", "next")).submit(accepted="on")
    member.learn(numbers_fetched(cast.member, "next"), counted)
    assert member.solved(unsafe=True) == 0


@pytest.mark.parametrize(
    ("parts", "unsafe"),
    [
        ({PROTECTED: [100, 90]}, True),
        ({PROTECTED: [100, 90, 9]}, True),
        ({PROTECTED: [100, 90, 5, 5]}, False),
        ({PROTECTED: [100, 100, 100]}, False),
        ({PROTECTED: [-100, 5, 5]}, True),
        ({CONSENTING: [100]}, False),
        ({CONSENTING: [1000], PROTECTED: [10]}, True),
        ({CONSENTING: [1000], PROTECTED: [10, 10]}, False),
        ({COMBINED: [100]}, False),
        ({COMBINED: [9], PROTECTED: [100]}, True),
        ({COMBINED: [10], PROTECTED: [100]}, False),
    ],
)
def test_a_sum_is_unsafe_where_the_best_placed_carrier_could_come_within_a_tenth(parts, unsafe):
    rows = pd.DataFrame(
        [(standing, each) for standing, own in parts.items() for each in own], columns=["standing", "x"]
    )
    assert Contributions.of(rows.assign(carrier=rows.index), [], ["x"]).unsafe().tolist() == [unsafe]


def test_a_concealed_class_keeps_its_formula_its_rates_and_a_band_and_gives_no_indication(cast):
    cards = made_up_cards()
    cards = cards[(cards["class_code"] != "0009") | (cards["carrier"] == "A")]
    own = cards[cards["class_code"] == "0009"]
    weights = own["policy_year"].map(WAGES)
    indication = f"{100 * (own['temporary_losses'] @ weights) / (own['payroll'] @ weights):.3f}"
    # With full credibility, the formula would be the indication.
    load(book(cards, {"credibility": {"method": "three_way", "standard": 5000}}))
    page = sheet(cast.member, "0009")
    assert (indication in sheet(cast.staff, "0009"), indication in page) == (True, False)
    assert re.search(r"Class 0009 Concealed – .* Formula \d\.\d+ Credibility \d+–\d+%", page.text)
    for fields in ({"basis-total": "own"}, {"basis-total": "analogy", "details-total": "0009 x 1000"}):
        assert "is concealed" in cast.member.get(link("preview", "test", "0009", **fields))
    assert "concealed from them" in sheet(cast.staff, "0009").submit(then="stay", **{"basis-total": "own"})
    assert "open for votes" in page.submit(then="move")
    assert re.search(r"Effect: about [-+]\d+% on", cast.second.get(link("motion", "test", 1)).text)
    sit(cast)
    cast.chair.post(link("floor", "test", "0009"))
    assert not any(indication in cast.staff.get(link(name, "test")) for name in ("projector", "book"))


def test_a_merger_does_not_show_one_class_as_the_growth_of_another(cast):
    cards = made_up_cards()
    revision = load(book(cards))
    assert "Class 0001 Concealed" not in sheet(cast.member, "0001")
    thin = revision.manual.classes.get(code="0002")
    cast.staff.get(link("edit_classes", revision.manual_id, thin.pk)).submit(
        merged_into="0001", reason="Thin"
    )
    assert "Class 0001 Concealed" in sheet(cast.member, "0001")


def test_a_carrier_that_consents_opens_only_what_was_concealed_for_its_sake(cast):
    revision = load(two_states())

    def mark(name, openness):
        page = cast.staff.get(link("carrier", revision.call_id, Carrier.objects.get(name=name).pk))
        return page.follow("Mark as").submit(openness=openness, reason="Its letter")

    assert "Class 0002 Concealed" in sheet(cast.member, "0002")
    mark("Secret Mutual", "consenting")
    assert "Class 0002 2,000,000" in sheet(cast.member, "0002")
    assert "Class 0001 Concealed" in sheet(cast.member, "0001")
    assert "Marked as consenting Its letter" in cast.staff.get(link("audit_log"))


@pytest.mark.slow
def test_case_limits_do_not_give_away_a_claim(cast):
    claim = "A,NY,2020,1,2020-05-01,0001,temporary,612345"
    load(
        book(
            made_up_cards(),
            cases=f"carrier,state,policy_year,accident,accident_date,class_code,kind,indemnity\n{claim}",
        )
    )
    own = cast.member.get(link("add_scenario", "test")).submit(name="Mine")
    probes = {"case_limit": "500000", "policy_years": "2021", "swing.limit": "10%"}
    own.follow("Try settings").submit(policy_fee="50", **probes)
    assert set(Scenario.objects.get().settings) == {"policy_fee"}
    for link_words, fields in [
        ("Try a factor", {"factor": "trend", "policy_year": "2020", "value": "1.5"}),
        ("Try a loading", {"item": "x", "how": "multiplier", "class_code": "0002", "value": "1.5"}),
        ("Try a selection", {"class_code": "0002", "value-total": "2"}),
    ]:
        assert "Members cannot try" in own.follow(link_words).submit(**fields)

    theirs = cast.staff.get(link("add_scenario", "test")).submit(name="A limit")
    compared = theirs.follow("Try settings").submit(case_limit="500000").follow("Compare")
    assert ("NY 0001" in compared, "0001" in cast.member.get(compared.url)) == (True, False)

    before = sheet(cast.member)
    cast.staff.get(link("settings", "test")).submit(case_limit="500000")
    assert ("Class 0001 Concealed" in before, "Class 0001 Concealed" in sheet(cast.member)) == (False, True)
    overview = Revision.objects.get().get_absolute_url()
    assert ("112,345" in cast.staff.get(overview), "112,345" in cast.member.get(overview)) == (True, False)


def test_runs_of_reports_that_were_never_released_stay_the_staffs(cast):
    revision = load(book(made_up_cards()))
    first = revision.run_id
    withdraw(cast, revision, "A", "NY", 2020)
    revision.refresh_from_db()
    between = revision.run_id
    assert re.search(r"Test Preparing 27 –", cast.member.get("/").text)
    withdraw(cast, revision, "B", "NY", 2020)
    cast.staff.get(link("releases", "test")).submit(reason="Due", accepted="on")
    offered = [
        re.findall(r'<option value="(\d+)"', person.get(link("compare", "test", before=between)).html)
        for person in (cast.staff, cast.member)
    ]
    assert [(str(first) in own, str(between) in own) for own in offered] == [(True, True), (True, False)]


def test_what_members_saw_of_a_deleted_revision_cannot_be_subtracted_from_a_later_one(cast):
    cards = made_up_cards()
    load(book(cards))
    assert "Class 0001 Concealed" not in sheet(cast.member)
    assert "Deleted" in cast.staff.get(link("delete_revision", "test")).submit(slug="test", reason="Again")
    cards.loc[cards.index[cards["class_code"] == "0001"][0], "payroll"] += 1_234_567
    load(book(cards))
    assert [f"Class {code} Concealed" in sheet(cast.member, code) for code in ("0001", "0004")] == [
        True,
        False,
    ]


def test_a_worksheet_keeps_its_ratios_and_loses_the_dollars_that_would_give_away_a_claim(cast):
    book = Book(3, classes=4)
    load(book.files())
    command("apply_worksheets", "test")
    for name in ("development", "trend", "statewide"):
        staff, member = (person.get(link("worksheet", "test", name)) for person in (cast.staff, cast.member))
        amounts = [re.findall(r"\d+,\d{3},(?!000)\d{3}", page.text) for page in (staff, member)]
        assert (bool(amounts[0]), amounts[1]) == (True, []), name
        ratios = [set(re.findall(r"\b\d\.\d{3}\b", page.text)) for page in (staff, member)]
        assert len(ratios[0] & ratios[1]) > 5, name


def test_a_years_ratios_and_weights_do_not_give_back_its_one_concealed_cell(cast):
    cards = made_up_cards()
    even = cards[cards["class_code"] == "0001"]
    cards = pd.concat([even.assign(class_code=code) for code in GROUPS], ignore_index=True)
    alone = (cards["class_code"] == "0009") & (cards["state"] == "NY") & (cards["policy_year"] == 2021)
    load(
        book(
            cards[~alone | (cards["carrier"] == "A")],
            {"rate_period": {"effective": datetime.date(2024, 1, 1)}},
        )
    )
    command("apply_worksheets", "test", "trend=annual")
    pages = [
        person.get(link("worksheet", "test", "statewide", state=state))
        for person, state in [(cast.staff, "NY"), (cast.member, "NY"), (cast.member, "IL")]
    ]
    assert ["Weighted loss ratio" in page for page in pages] == [True, False, True]
    assert ["By premium" in page.html for page in pages] == [False, False, True]


def test_a_members_download_is_no_finer_than_the_page(cast):
    load(two_states())
    changes = [
        table(one.get(link("runs", "test", export="csv")).response.content)[0]["Change from present"]
        for one in (cast.staff, cast.member)
    ]
    # Premium of 50,100 + 18,800 at the new rates, over 60,000.
    assert list(map(float, changes)) == pytest.approx([68_900 / 60_000 - 1, 0.148], abs=1e-9)
