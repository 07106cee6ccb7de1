import pytest

from experience.models import Submission
from ratecouncil.accounts.models import Invitation
from ratecouncil.pages.links import link
from revisions.filings.timeline.in_force import Timeline
from revisions.models import Revision
from tests.people import file

TABLE = b"""Effective April 1, 2023

Code,Industry group,Loss cost,Rate
0005,Goods,1.50,4.50
0008,Goods,1.10,3.30
"""
CARDS = "Carrier,Policy year,Class,Payroll,Medical losses\nMade-up Mutual,2020,0005,100000,500\n"
NEW = {"basic_state": "NC", "policy_years": "2020 to 2024", "effective": "2027-04-01"}


def start(cast, **more):
    cast.staff.get(link("new_revision")).submit(**NEW | more)
    return Revision.objects.latest("pk")


def upload(cast, revision, table, data, name="file.csv"):
    return cast.staff.get(link("upload", revision.call_id, table)).submit(files=file(data, name))


def with_classes(cast, revision):
    return upload(cast, revision, "classifications", TABLE).submit("clear/", reason="Not classes", accept="")


def test_a_revision_is_named_by_its_date(cast):
    made = [start(cast, loss_costs="on") for _ in range(2)]
    assert made[0].title == "Loss costs for April 2027"
    assert [one.slug[-11:] for one in made] == ["-april-2027", "pril-2027-2"]


@pytest.mark.parametrize(
    ("typed", "loading"),
    [
        ({"loss_costs": "on", "adjustment": "20%"}, ("multiplier", 1.2)),
        ({"expense": "30%"}, ("share_of_rate", 0.3)),
    ],
)
def test_the_expense_on_the_first_form_becomes_a_loading(cast, typed, loading):
    assert list(start(cast, **typed).loadings.values_list("how", "value")) == [loading]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"adjustment": "20%"}, "This is for loss costs alone"),
        ({"loss_costs": "on", "expense": "30%"}, "Loss costs leave this out"),
        ({"preset": "1920", "expense": "30%"}, "has expenses of its own"),
        ({"expense": "130%"}, "under 100%"),
    ],
)
def test_an_expense_that_would_go_unused_or_count_twice_is_refused(cast, typed, said):
    assert said in cast.staff.get(link("new_revision")).submit(**NEW | typed)
    assert not Revision.objects.exists()


@pytest.mark.slow
@pytest.mark.parametrize(("column", "loss_costs", "rate"), [("C", True, 1.5), ("D", False, 4.5)])
def test_a_published_table_gives_its_rates_with_their_kind_and_date(cast, column, loss_costs, rate):
    revision = start(cast, loss_costs="on")
    with_classes(cast, revision).submit("rates/", column=column).submit(
        "clear/", rule="all", reason="Right", accept=""
    )
    (entry,) = Timeline("NC", False).entries
    assert (str(entry.effective), entry.loss_costs) == ("2023-04-01", loss_costs)
    assert float(revision.manual.present_rates.get(class_code="0005").rate) == rate


def test_two_people_cannot_both_read_its_rates(cast):
    url = with_classes(cast, start(cast)).url
    mine, theirs = cast.staff.get(url), cast.staff.get(url)
    theirs.submit("rates/", column="C")
    assert "have been read already" in mine.submit("rates/", column="D")


def test_a_file_with_no_state_takes_the_only_one_and_says_so(cast):
    with_classes(cast, revision := start(cast))
    assert "The state is taken from the revision: NC." in upload(cast, revision, "cards", CARDS.encode())


def test_a_title_that_names_another_state_is_still_questioned(cast):
    with_classes(cast, revision := start(cast))
    page = upload(cast, revision, "cards", f"Virginia experience\n\n{CARDS}".encode())
    assert "gives the state as VA, but the rows are read as NC" in page


def test_with_two_states_the_state_is_asked_for_at_the_top(cast):
    with_classes(cast, revision := start(cast, states=["VA"]))
    assert "The file does not say this" in upload(cast, revision, "cards", CARDS.encode())


def test_next_years_call_takes_a_later_report_of_a_year_that_has_dropped_out(cast):
    with_classes(cast, revision := start(cast))
    cast.staff.get(link("next_revision", revision.slug)).submit()
    upload(cast, Revision.objects.latest("pk"), "cards", CARDS.encode())
    assert Submission.objects.latest("pk").audit.errors == 0


def test_a_committee_is_invited_at_once(cast):
    members = "Test one <one@example.invalid>\n\nTest two, two@example.invalid\nTest three"
    page = cast.admin.get(link("invite_many")).submit(
        member=members, reviewer="Test four", state="north carolina"
    )
    assert page.html.count("/join/") == 4
    assert list(Invitation.objects.order_by("pk").values_list("name", "email", "role", "state")) == [
        ("Test one", "one@example.invalid", "member", ""),
        ("Test two", "two@example.invalid", "member", ""),
        ("Test three", "", "member", ""),
        ("Test four", "", "reviewer", "NC"),
    ]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({}, "Name at least one person"),
        ({"chair": "Test one", "member": "test one"}, "is named twice"),
        ({"member": "Test one\nTest two two@"}, "is not an e-mail address"),
        ({"member": "a@example.invalid, b@example.invalid"}, "is not one name"),
        ({"reviewer": "Test one"}, "needs a state"),
    ],
)
def test_a_slip_in_the_list_invites_nobody(cast, typed, said):
    assert said in cast.admin.get(link("invite_many")).submit(**typed)
    assert not Invitation.objects.exists()


def test_full_rates_in_a_revision_of_loss_costs_are_questioned(cast):
    page = with_classes(cast, start(cast, loss_costs="on")).submit("rates/", column="D")
    assert "These are full rates, and this revision makes loss costs." in page


def test_the_next_step_after_a_rate_table_is_to_read_its_rates(cast):
    page = with_classes(cast, revision := start(cast))
    assert cast.staff.get(link("next_step", revision.slug)).url == page.url


def test_a_plain_count_of_claims_is_asked_about_and_can_be_mended(cast):
    with_classes(cast, revision := start(cast))
    cards = b"Carrier,Year,Class,Payroll,Indemnity,Medical,Claim Count\nMade-up,2020,0005,90000,700,500,2\n"
    page = upload(cast, revision, "cards", cards)
    assert "G (Claim Count) This column counts claims, and does not say of which kind" in page
    assert "0005 90,000 2 700 500" in page.submit(field6="other_indemnity_cases")
