import hashlib
import re
import smtplib

import pytest

from ratecouncil.jobs.queue import hourly
from ratecouncil.pages.links import link
from revisions.filings import frozen
from revisions.filings.models import Filing
from revisions.folder.files import read_zip
from revisions.models import Revision
from tests.filings.steps import (
    ahead,
    api,
    decide,
    file_rates,
    filed,
    level,
    look_over,
    new_token,
    pdf_text,
    present,
)
from tests.folders import ADOPTED, csv, load, made_up, rates_of, two_states
from tests.people import file
from tests.stored import built_once


@pytest.fixture
def revision(cast):
    return load(
        two_states(
            selections=ADOPTED,
            rules="number,title,state,text\n1,Payroll,,The general rule\n1,Payroll,NY,The rule for New York",
        )
    )


@pytest.fixture
def filing(cast, revision):
    return built_once(__name__, lambda: filed(cast))


@pytest.mark.slow
def test_the_checklist_blocks_what_is_not_settled(cast):
    revision = load(two_states(selections=ADOPTED.rpartition("\n")[0]))
    cast.member.get(link("class_sheet", "test", "0002")).submit(reason="Higher", **{"value-total": "3"})
    cast.chair.get(link("class_sheet", "test", "0002")).submit("reopen/", reason="To hear it")
    cast.staff.get(link("add_factor", "test")).submit(factor="trend", value="2")
    cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=file(csv("nonsense")))
    cast.staff.get(link("factors", "test")).follow("Edit").submit(remove="1")
    revision.refresh_from_db()
    page = look_over(cast)
    for fault in (
        "The rates are out of date.",
        "1 class with no selection: 0003.",
        "1 class with a draft: 0002.",
        "whose figures have moved: 0001, 0002.",
        "1 upload with errors",
    ):
        assert fault in page
    assert not Filing.objects.exists()


def test_an_imbalance_must_be_explained(cast):
    load(two_states(selections=ADOPTED.replace("total,2,", "total,3,")))
    page = cast.staff.get(link("file_state", "test", "NY"))
    assert "expected losses are +25.0% from actual" in page
    assert "Fill this in" in look_over(cast, imbalance="")
    assert "The bureau explains the imbalance: Few cases" in file_rates(cast).follow("Tests")


@pytest.mark.slow
def test_nothing_done_later_alters_a_filing(cast, revision, filing, monkeypatch):
    def seen():
        frozen._read.clear()
        urls = [
            *(link("filing_part", filing.pk, 1, part) for part in ("summary", "rates", "factors", "tests")),
            link("filed_class", filing.pk, 1, "0001"),
        ]
        return [cast.reviewer.get(url).text for url in urls], frozen.files_of(filing.latest)

    before = seen()
    cast.staff.get(link("add_factor", "test")).submit(factor="projection", value="3")
    cast.staff.get(
        link("edit_classes", revision.manual_id, revision.manual.classes.get(code="0001").pk)
    ).submit(description="Renamed")
    cast.staff.get(link("reports", revision.call_id, "cards")).follow("Withdraw").submit(reason="In error")
    for gone in (
        "revisions.runs.store.open_snapshot",
        "revisions.exhibits.explanation.Explainer.blocks",
        "revisions.filings.documents.content.method",
    ):
        monkeypatch.setattr(gone, None)
    assert seen() == before
    sums = cast.reviewer.get(link("filed_document", filing.pk, 1, "SHA256SUMS")).response.content
    assert hashlib.sha256(sums).hexdigest() == filing.latest.content_hash
    assert f"{hashlib.sha256(before[1]['filing.pdf']).hexdigest()}  filing.pdf".encode() in sums


def test_the_documents_say_what_was_filed(cast, filing):
    files = frozen.files_of(filing.latest)
    # Premium goes from 45,000 to 50,100.
    assert all(
        words in pdf_text(files["filing.pdf"])
        for words in ("+11.3%", "0001 Bakeries 1.00 1.25 +25.0%", "Rate, rounded half up 2.50")
    )
    manual = pdf_text(files["manual.pdf"])
    assert ("The rule for New York" in manual, "The general rule" in manual) == (True, False)
    assert "0003,Shops,payroll,0.50,0.63" in files["rates.csv"].decode()


@pytest.mark.slow
def test_a_states_folder_gives_the_same_rates_with_no_carrier_and_no_other_state(cast):
    revision = load(made_up(classes=35))
    file_rates(cast, "PA", "made-up")
    files = read_zip(Filing.objects.get().latest.file(frozen.FOLDER).read())
    assert not re.search(rb"carrier \d|\bNY\b", b"".join(files.values()))
    assert b"conversion,PA" in files["factors.csv"]
    assert rates_of(load(files)) == {key: rate for key, rate in rates_of(revision).items() if key[0] == "PA"}


@pytest.mark.slow
def test_every_item_must_be_answered_and_each_side_sees_only_what_was_sent(cast, filing):
    letters = link("letters", filing.pk)
    cast.reviewer.get(letters).submit(text="My private doubt")
    for about in ({"class_code": "0001"}, {"factor": "The rate level"}):
        cast.reviewer.get(link("add_item", filing.pk)).submit(text="Why so high?", **about)
    assert "Why so high?" not in cast.staff.get(letters)
    cast.reviewer.get(letters).follow("Send the letter").submit()
    page = (
        cast.staff.get("/")
        .follow("Answer the objection")
        .follow("Answer")
        .submit(text="See the table", attachments=file(b"1,2", "table.csv"))
    )
    attachment = page.follow("table.csv").url
    assert "Send the response" not in page
    assert "Every item needs an answer" in cast.staff.get(link("respond", filing.pk)).submit()
    assert ("See the table" in cast.reviewer.get(letters), cast.reviewer.get(attachment).status) == (
        False,
        404,
    )
    page.follow("Answer").submit(text="Costs are up").follow("Send the response").submit()
    assert "The bureau has answered the objection New" in cast.reviewer.get(link("inbox"))
    assert cast.reviewer.get(attachment).response.content == b"1,2"
    assert not any("My private doubt" in cast.staff.get(url) for url in (letters, link("audit_log")))


@pytest.mark.slow
def test_an_amendment_is_shown_as_a_difference_and_must_be_seen_before_a_decision(cast, filing):
    deciding = cast.reviewer.get(link("dispose", filing.pk))
    cast.staff.get(link("add_factor", "test")).submit(factor="projection", value="0.8")
    difference = file_rates(cast).follow("Changes from the last version")
    assert all(words in difference for words in ("Projection, value none 0.8", "0001, rate 1.25 1.00"))
    assert "has amended the filing since" in deciding.submit(outcome="approved", reasons="Sound")


def test_a_modification_is_tried_ordered_and_served_by_the_api(cast, filing):
    trial = cast.reviewer.get(
        link("modify", filing.pk, what0="level", value0="0.9", what1="loadings.1", value1="0.1")
    )
    assert "0002 Foundries 2.50 2.50 2.00" in trial
    changes = level(0.9) | {"what1": "loadings.1", "value1": "0.1"}
    decide(cast.reviewer, filing, changes, effective=ahead(60))
    token = new_token(cast)
    answer = api(cast, token, state="NY", **{"class": "0002"}, date=ahead(60)).json()
    assert answer["rates"] == [
        {"class_code": "0002", "rate": "2.00", "minimum_premium": None, "exposure": "payroll"}
    ]
    asked = [{"state": "NY", "date": ahead(59)}, {"state": "IL"}, {"state": "NY", "date": "soon"}, {}]
    assert [api(cast, token, **query).status_code for query in asked] == [404, 404, 400, 400]
    cast.staff.get(link("tokens")).submit("revoke/")
    assert api(cast, token, state="NY").status_code == 401


def test_approved_rates_become_the_present_rates_of_the_revision_that_follows(cast, filing):
    cast.staff.get(link("next_revision", "test")).submit(title="Next")
    assert present("next") == [1, 2.5, 0.5]
    decide(cast.reviewer, filing, level(0.8))
    assert (present("next"), present("next", "IL")) == ([1, 2, 0.5], [0.5, 1, 0.3])


@pytest.mark.slow
def test_a_disapproved_filing_leaves_the_old_rates_and_the_state_can_be_filed_again(cast, filing):
    decide(cast.reviewer, filing, outcome="disapproved")
    cast.staff.get(link("next_revision", "test")).submit(title="Next")
    assert (
        Revision.objects.get(slug="next").manual.present_rates.get(state__code="NY", class_code="0001").rate
        == 1
    )
    file_rates(cast).follow("Withdraw").submit(reasons="We will think again")
    assert re.search(r"New York \d+ Withdrawn", cast.staff.get(link("filing_board", "test")).text)


def test_dates_that_cannot_be_right_are_refused(cast, filing):
    page = cast.reviewer.get(link("dispose", filing.pk))
    assert "when this was filed" in page.submit(outcome="approved", reasons="Sound", date="2019-01-01")
    assert "cannot be before both" in page.submit(outcome="approved", reasons="Sound", effective="2018-01-01")
    assert "has already passed" in cast.reviewer.get(link("send_objection", filing.pk)).submit(
        due="2019-01-01"
    )


def test_a_mail_failure_loses_nothing(cast, revision, settings, monkeypatch, mailoutbox):
    def down(*args, **kwargs):
        raise smtplib.SMTPServerDisconnected

    settings.MAIL_IS_SET = True
    with monkeypatch.context() as patch:
        patch.setattr("django.core.mail.backends.locmem.EmailBackend.send_messages", down)
        file_rates(cast)
    assert "Filed for review" in cast.reviewer.get(link("inbox"))
    assert "Not sent yet" in cast.reviewer.get(link("inbox"))
    hourly.send(None)
    assert "Not sent yet" not in cast.reviewer.get(link("inbox"))
    assert [(mail.to, mail.subject) for mail in mailoutbox] == [
        (["reviewer@example.invalid"], f"No. {Filing.objects.get().pk}, New York: Test: Filed for review")
    ]


@pytest.mark.slow
def test_a_states_folder_loads_where_one_carriers_negative_payroll_offsets_anothers(cast):
    cards = """
        carrier,state,policy_year,class_code,payroll,payroll_ex_medical,medical_losses
        A,NY,2020,0001,1000,900,10
        B,NY,2020,0001,-500,0,0
        A,NY,2020,0002,1000,0,20
    """
    revision = load(two_states({"balance": True}, selections=ADOPTED, cards=cards))
    file_rates(cast)
    files = read_zip(Filing.objects.get().latest.file(frozen.FOLDER).read())
    # Losses of 30 against 25 expected correct 1.00 by 1.2, and it is loaded by 1 / 0.8.
    assert rates_of(load(files))["NY", "0001"] == rates_of(revision)["NY", "0001"] == 1.50
