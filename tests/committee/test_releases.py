"""Data releases, and what members may see of few carriers."""

import re

import pytest

from ratecouncil.pages.links import link
from revisions.folder.export import export_files
from revisions.models import Revision
from revisions.worksheets.base.given import Given
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine.records import StoredRecords, source_of
from revisions.worksheets.engine.working import WORKING, working_of
from tests.folders import ADOPTED, load, made_up, rates_of, two_states
from tests.pricing.steps import blocks, changed

from .steps import propose

HEAD = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses\n"
# Four carriers, each with a quarter of class 0001, at pure premiums of 0.40, 0.80, 1.20 and 1.60.
FOUR = HEAD + "\n".join(f"Carrier {n},NY,2020,0001,1000000,{4 * n},{4000 * n}" for n in (1, 2, 3, 4))
FOUR += "\nCarrier 1,IL,2020,0002,1000000,10,10000"


def withdraw(cast, revision, *numbers):
    for number in numbers:
        report = revision.call.submissions.get(table="cards").reports.get(
            carrier__name=f"Carrier {number}", state__code="NY"
        )
        cast.staff.get(link("withdraw_report", revision.call_id, report.pk)).submit(reason="Misreported")


def exhibit(cast):
    return cast.member.get(link("exhibit", "test", by="class", export="csv")).html


@pytest.mark.slow
def test_a_report_counts_at_once_only_until_selecting_begins(cast):
    revision = load(two_states(cards=FOUR))
    withdraw(cast, revision, 1)
    assert rates_of(revision)["NY", "0001"] == 1.50
    assert "preparing this revision's data" in cast.member.get(link("class_sheet", "test", "0002"))
    cast.staff.get(link("releases", "test")).submit(reason="Ready")
    propose(cast.member, "2", "0002")
    before = exhibit(cast)
    withdraw(cast, revision, 4)
    # Another change makes a full run, which must not pick the withdrawal up.
    cast.staff.get(link("add_factor", "test")).submit(factor="projection", state="IL", value="1.1")
    assert (exhibit(cast), rates_of(revision)["NY", "0001"]) == (before, 1.50)
    assert b"Carrier 4" in export_files(revision)["cards.csv"]
    assert "release" not in cast.member.get("/").text + cast.member.get(link("progress", "test")).text

    page = cast.staff.get("/").follow("Reports are waiting")
    assert "Carrier 4 NY 2020 1 Counts Withdrawn" in page
    assert "0001 Bakeries NY 1.50 1.25 -16.7%" in page
    assert "In NY 2020, the change from what members have seen would show a carrier's figures" in page
    assert "Nothing is issued" in page.submit(reason="Carrier 4 misreported")
    assert exhibit(cast) == before
    page.submit(reason="Carrier 4 misreported", accepted="on")
    assert rates_of(revision)["NY", "0001"] == 1.25
    record = cast.member.get(link("between_meetings", "test"))
    assert ("Issued data release 3" in record, "Carrier 4" in record) == (True, False)


def test_three_carriers_changing_together_need_no_warning_and_a_release_is_what_was_seen(cast):
    revision = load(two_states(cards=FOUR, selections=ADOPTED))
    withdraw(cast, revision, 1, 2)
    early = cast.staff.get(link("releases", "test"))
    withdraw(cast, revision, 3)
    assert "Reports that came after data release 1 are not in these rates" in blocks(revision)
    assert not any("release" in fault for fault in blocks(revision, "IL"))
    again = early.submit(reason="Due", accepted="on")
    assert "More has changed" in again
    assert ("would be concealed" in again, "Classes that go stale 1" in again) == (False, True)
    assert "Release 2 is issued" in again.submit()


def test_worksheets_wait_for_the_release_too(cast):
    revision = load(made_up())

    def tables():
        return [
            WORKING.now(Revision.objects.get(), name).working.data
            for name in ("development", "wages", "expense")
        ]

    before = tables()
    for submission in revision.call.submissions.exclude(table="cards"):
        cast.staff.get(link("withdraw_submission", revision.call_id, submission.pk)).submit(
            reason="Misreported"
        )
    assert tables() == before
    cast.staff.get(link("releases", "made-up")).submit(reason="Due", accepted="on")
    assert all(now != then for now, then in zip(tables(), before, strict=True))


def test_a_worksheet_first_opened_after_selecting_began_waits_too(cast):
    revision = load(made_up(selected=0), "test")
    cast.member.get(link("worksheet", "test", "expense"))
    cast.member.get(link("first_class", "test")).submit(then="stay")
    wages = revision.call.submissions.get(table="wages")
    cast.staff.get(link("withdraw_submission", revision.call_id, wages.pk)).submit(reason="Misreported")
    assert "There are no wages yet" not in cast.member.get(link("worksheet", "test", "wages"))


def test_staff_have_the_classes_of_one_or_two_carriers(cast):
    load(two_states(cards=FOUR))
    page = cast.staff.get(link("few_carriers", "test"))
    assert ("0002 Foundries 1 100.0% 1 0 1" in page, "Bakeries" in page) == (True, False)


@pytest.mark.slow
def test_every_worksheet_declares_the_schedules_that_it_reads(cast, monkeypatch):
    revision, schedule, undeclared = load(made_up()), StoredRecords.schedule, set()
    for sheet in WORKSHEETS.values():
        monkeypatch.setattr(
            StoredRecords,
            "schedule",
            lambda self, table, sheet=sheet: (
                undeclared.update({(sheet.name, table)} - {(sheet.name, one) for one in sheet.schedules})
                or schedule(self, table)
            ),
        )
        revision.results.all().delete()
        working_of(Given(source_of(revision), sheet))
    assert undeclared == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "column", "sheet", "inputs"),
    [
        ("schedule_w", "premium", "expense", "taxes"),
        ("loss_ratios", "premium", "development", "valuations"),
        ("wages", "workers", "wages", "wages"),
    ],
)
def test_members_see_no_schedule_figure_of_fewer_than_three_carriers(cast, table, column, sheet, inputs):
    def lone_carrier(rows):
        rows = rows[(rows["state"] != "PA") | (rows["carrier"] == "Made-up carrier 1")]
        return rows.assign(**{column: rows[column].mask(rows["state"] == "PA", 7654321)})

    load(changed(made_up(states=3, classes=12, carriers=12), f"{table}.csv", lone_carrier), "test")

    def shown(person, state):
        pages = [
            link("worksheet", "test", sheet, state=state),
            link("worksheet_table", "test", sheet, inputs, state=state),
            link("worksheet_table", "test", sheet, inputs, state=state, export="csv"),
        ]
        return [person.get(url).html for url in pages]

    figure = re.compile("7,?654,?321")
    assert table == "schedule_w" or figure.search(shown(cast.staff, "PA")[2])
    for state in ("PA", "national"):
        assert all("Only the staff see" in page and "<td" not in page for page in shown(cast.member, state))
    assert not any("Only the staff see" in page for page in shown(cast.staff, "PA"))
    # All three states less the other two would give it, so those keep only their ratios.
    assert "Dollars and counts are left out" in shown(cast.member, "MA")[0]
    for name in WORKSHEETS:
        assert not figure.search(cast.member.get(link("worksheet", "test", name, state="NY")).html), name
