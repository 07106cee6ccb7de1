"""No query binds a parameter for each report or upload. Stock SQLite allows 32,766."""

import sqlite3

import pytest
from django.db import connection
from django.utils import timezone

from experience import clearances, reports
from experience.findings import Finding, Rule
from experience.models import Card, Carrier, Clearance, Report, Submission
from ratecouncil.files.models import StoredFile
from ratecouncil.jobs.models import Job
from ratecouncil.pages.links import link
from revisions.models import Revision
from tests.folders import load, two_states

# Django sizes its own batches for this limit, so it can be no lower.
LIMIT = 999
MANY = LIMIT + 1


@pytest.fixture
def revision(cast):
    made = load(two_states())
    if connection.vendor != "sqlite":
        yield made
        return
    usual = connection.connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, LIMIT)
    yield made
    connection.connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, usual)


def many_uploads(revision, **fields):
    files = StoredFile.objects.bulk_create(StoredFile(name=f"{n}.csv", size=0) for n in range(MANY))
    return Submission.objects.bulk_create(
        Submission(call=revision.call, table="cards", file=file, **fields) for file in files
    )


def test_the_cards_of_many_reports_are_listed_and_read(cast, revision):
    card = Card.objects.select_related("report__submission").first()
    uploads = many_uploads(
        revision, status="accepted", decided_at=timezone.now(), audit=card.report.submission.audit
    )
    carriers = Carrier.objects.bulk_create(Carrier(name=f"No. {n}", key=f"no {n}") for n in range(MANY))
    added = Report.objects.bulk_create(
        Report(submission=upload, carrier=carrier, state=card.report.state, year=2020, number=1, rows=1)
        for upload, carrier in zip(uploads, carriers, strict=True)
    )
    Card.objects.bulk_create(Card(report=one, classification=card.classification, payroll=1) for one in added)
    cards = link("reported", revision.call_id, "cards")
    assert "1,006 rows" in cast.staff.get(cards)
    assert "1 row " in cast.staff.get(cards, carrier="No. 7")
    # Only the first upload has its rows as Parquet too.
    assert len(reports.counted(revision.call, "cards")) == 6


def test_many_waiting_uploads_are_listed_and_deleted_with_their_revision(cast, revision):
    done = {"kind": "audit", "status": "done", "heard_at": timezone.now()}
    Job.objects.bulk_create(
        Job(key=f"audit:{one.pk}", arguments={"submission": one.pk}, **done) for one in many_uploads(revision)
    )
    assert "999.csv" in cast.staff.get(link("submissions", revision.call_id))
    cast.staff.get(link("delete_revision", "test")).submit(slug="test", reason="A trial")
    assert (Revision.objects.count(), StoredFile.objects.count()) == (0, 0)
    assert not Job.objects.filter(kind="audit").exists()


def test_a_clearance_is_found_among_many_warnings(revision):
    earlier, later = many_uploads(revision, audit=revision.call.submissions.get(table="cards").audit)[:2]
    Clearance.objects.create(submission=earlier, fingerprint="7", reason="Checked")
    rule = next(one for one in Rule if one.severity == "warning")
    marks = [str(n) for n in range(MANY)]
    clearances.carry_over(later, [Finding(rule, mark) for mark in marks], marks)
    assert list(later.clearances.values_list("fingerprint", "reason")) == [("7", "Checked")]
