import io

import openpyxl
import pytest

from experience.models import Submission
from ratecouncil.pages.links import link
from tests.folders import csv, load, rates_of, two_states
from tests.people import file

HEAD = "carrier,state,policy_year,report,class_code,payroll,premium,temporary_cases,temporary_losses\n"
SECOND_REPORT = HEAD + "Hidden Casualty,NY,2020,2,0001,382717,,4,9827"


@pytest.fixture
def revision(cast):
    return load(two_states())


def upload(cast, revision, text, table="cards", **fields):
    return cast.staff.get(link("upload", revision.call_id, table)).submit(files=file(csv(text)), **fields)


def test_nothing_counts_until_it_is_accepted_and_withdrawing_brings_back_what_it_replaced(cast, revision):
    page = upload(cast, revision, SECOND_REPORT)
    assert "Differences from what it replaces" in page
    assert rates_of(revision)["NY", "0001"] == 1.25
    page = page.submit("accept/")
    # (6,173 + 9,827 + 2 × 5,000) on 2,000,000 is 1.30.
    assert rates_of(revision)["NY", "0001"] == 1.63
    assert page.follow("Original file").response.content == csv(SECOND_REPORT)
    page.follow("Withdraw").submit(reason="Sent in error")
    assert rates_of(revision)["NY", "0001"] == 1.25


FAULTY_CARDS = [
    ("New One,NY,2020,1,0009,1000,,,", 201),
    ("New One,TX,2020,1,0001,1000,,,", 202),
    ("New One,NY,1999,1,0001,1000,,,", 206),
    ("New One,NY,2020,1,0001,0,,1,50", 252),
    ("New One,NY,2020,1,0001,1000,,0,50", 253),
    ("New One,NY,2020,1,0001,1000,,1,-50", 254),
    ("New One,NY,2020,1,0001,1000000,50000,,", 255),
    ("New One,NY,2020,1,0001,1000000,,1,40000", 256),
    ("Hidden Casualty,NY,2020,2,0001,900000,,4,3827", 259),
    ("New One,NY,2020,1,0001,100000000,10000,,", 260),
    ("Secret Mutal,NY,2020,1,0001,1000,,,", 261),
]


@pytest.mark.slow
def test_each_rule_holds_up_a_file(cast, revision):
    for card, rule in FAULTY_CARDS:
        upload(cast, revision, HEAD + card)
        submission = Submission.objects.latest("pk")
        assert rule in submission.audit.findings.values_list("rule", flat=True)
        assert "must be put right and its warnings cleared" in cast.staff.post(
            link("accept", revision.call_id, submission.pk), {"audit": submission.audit_id}
        )
        assert Submission.objects.get(pk=submission.pk).pending


def test_a_swing_from_last_year_and_an_odd_pure_premium(cast):
    cards = HEAD + "A,NY,2019,1,0001,10000000,,100,100000"
    revision = load(two_states({"policy_years": [2019, 2020]}, cards=cards))
    page = upload(
        cast,
        revision,
        HEAD + "A,NY,2020,1,0001,40000000,,400,400000\nOther,NY,2019,1,0001,1000000,,200,200000",
    )
    assert "A big swing from the year before" in page
    assert "is far above the other carriers'" in page
    # 200,000 less the 10,000 expected, from which the carrier could tell the other's pure premium.
    assert "190,000" in page
    assert "190000" not in page.follow("CSV").text


def test_an_unknown_class_is_added_and_a_warning_cleared_with_a_reason(cast, revision):
    page = upload(cast, revision, HEAD + "New One,NY,2020,1,0009,1000,,0,50")
    assert "0009" in page.follow("CSV").text
    page = page.submit("add/").submit("clear/", reason="The count will follow").submit("accept/")
    assert "The count will follow" in page
    assert rates_of(revision)["NY", "0009"] == 6.25


def test_the_same_file_twice_is_noticed(cast, revision):
    upload(cast, revision, SECOND_REPORT)
    assert "The same file was uploaded" in upload(cast, revision, SECOND_REPORT)


def test_a_corrected_reading_is_remembered_for_the_carrier(cast, revision):
    given = {"carrier": "New One", "state": "NY", "policy_year": "2020"}
    page = upload(cast, revision, "Class,Zzz\n0001,10", **given)
    assert "Error" in page
    page.submit(field1="payroll", units1="1000").submit("accept/")
    again = upload(cast, revision, "Class,Zzz\n0002,20", **given | {"state": "IL"})
    assert "Read as was last corrected for New One" in again
    assert "20,000" in again


def test_a_card_is_keyed_and_corrected(cast, revision):
    card = {
        "carrier": "New One",
        "state": "NY",
        "policy_year": 2020,
        "class_code": "3",
        "including": "2,000,000",
        "temporary_cases": 20,
        "temporary_paid": 10000,
        "temporary_outstanding": 20000,
    }
    cast.staff.get(link("key_card", revision.call_id)).submit(reason="By telephone", **card).submit("accept/")
    assert rates_of(revision)["NY", "0003"] == 1.25
    form = cast.staff.get(link("reported", revision.call_id, "cards"), carrier="New One").follow("Correct")
    form.submit(reason="Misheard", temporary_losses=38000).submit("accept/")
    assert rates_of(revision)["NY", "0003"] == 1.50


def test_the_board_shows_who_is_missing(cast, revision):
    assert "Hidden Casualty IL Missing" in cast.staff.get(
        link("board", revision.call_id, "cards"), missing="yes"
    )


def test_cases_are_reconciled_and_a_catastrophe_shown_as_taken_out(cast):
    revision = load(
        two_states(
            cards="carrier,state,policy_year,class_code,payroll,death_cases,death_losses\nA,NY,2020,0001,100000,6,6000"
        )
    )
    head, case = (
        "carrier,state,policy_year,accident,date,class,kind,indemnity\n",
        "A,NY,2020,{},1 May 2020,0001,Death,1000\n",
    )
    assert "7 cases are reported for 7,000; the card has 6 for 6,000" in upload(
        cast, revision, head + case.format("X") * 7, "cases"
    )
    upload(cast, revision, head + case.format("X") * 5 + case.format("Y"), "cases").submit("accept/")
    assert rates_of(revision)["NY", "0001"] == 1.25
    assert "Catastrophes ($)" in cast.staff.get(link("exhibit", revision.slug))


def test_a_file_that_names_claimants_is_not_kept(cast, revision):
    upload(
        cast,
        revision,
        "carrier,state,policy_year,accident,date,class,kind,indemnity,Claimant"
        " name\nA,NY,2020,X,2020-05-01,0001,Death,1000,Redacted",
        "cases",
    )
    assert Submission.objects.latest("pk").file.read() == b""


def test_factors_classes_and_present_rates_are_uploaded(cast, revision):
    upload(cast, revision, "Factor,State,Value\nprojection,New York,2", "factors").submit("accept/")
    upload(cast, revision, "Code,Description\n4,Laundries", "classifications").submit("accept/")
    upload(cast, revision, "Class,Rate\n1,5", "present_rates", state="NY").submit("accept/")
    assert "0001 Bakeries 5.00 2.50 -50.0%" in cast.member.get(link("rates", revision.slug), state="NY")
    assert revision.manual.classes.get(code="0004").description == "Laundries"


def test_downloaded_factors_can_be_uploaded_again(cast):
    revision = load(
        two_states(factors="factor,state,loss,value\nconversion,IL,,2\nfuture_amendment,NY,total,2")
    )
    text = cast.staff.get(link("factors", "test", export="csv")).html
    upload(cast, revision, text.replace("total,2.0", "total,1.6"), "factors").submit("accept/")
    assert rates_of(revision)["NY", "0001"] == 2.00


def test_a_blank_template_has_the_headings(cast):
    book = openpyxl.load_workbook(
        io.BytesIO(cast.staff.get(link("template", "cards", "xlsx")).response.content)
    )
    assert [cell.value for cell in book.active[1]][:3] == ["carrier", "state", "policy_year"]


def test_only_the_large_claims_of_a_lesser_kind_need_be_listed(cast, revision):
    def rules(indemnity):
        head = "carrier,state,policy_year,accident,accident_date,class_code,kind,indemnity\n"
        claim = f"Secret Mutual,NY,2020,1,2020-05-01,0002,temporary,{indemnity}"
        upload(cast, revision, head + claim, "cases")
        return list(Submission.objects.latest("pk").audit.findings.values_list("rule", flat=True))

    # The card has 20 cases for $20,000.
    assert rules(9000) == []
    assert rules(20_001) == [207]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Société Générale", "cp850"),
        ("Société Générale", "mac_roman"),
        ("Müller", "mac_roman"),
        ("Gaßá", "cp850"),
    ],
)
def test_a_name_that_an_encoding_garbles_does_not_count_a_carrier_twice(cast, name, encoding):
    cards = f"{HEAD}{name},NY,2020,1,0001,1000000,,6,6173\n"
    revision = load(two_states(cards=cards))
    cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=file(cards.encode(encoding)))
    (warning,) = Submission.objects.latest("pk").open_warnings()
    assert f"is close to “{name}”" in warning.message
