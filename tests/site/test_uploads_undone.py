"""Withdrawing and purging uploads, and renaming and merging carriers."""

from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection

from experience.models import Carrier, Imprint, Submission
from ratecouncil.audit.models import Event
from ratecouncil.files.models import StoredFile
from ratecouncil.pages.links import link
from revisions.filings.timeline.in_force import Timeline
from revisions.folder.export import export_files
from tests.folders import load, rates_of, two_states
from tests.people import file
from tests.reading.books import xlsx
from tests.site.test_uploads import HEAD, upload

TABLES = {
    "states": "State,Name\nNY,Renamed\nTX,Texas",
    "classifications": "Code,Description\n1,Reworded\n1,Other wording\n4,Laundries",
    "present_rates": "State,Class,Rate\nNY,1,1.5\nNY,4,7",
    "factors": "Factor,State,Value\nconversion,IL,3\nprojection,NY,1.5",
    "loadings": "Item,How,Value\nexpense,share_of_rate,0.3\ntax,share_of_rate,0.1",
    "present_pure_premiums": "Class,Division,Pure premium\n1,total,2",
    "countrywide_relativities": "Class,Relativity\n1,2",
}


@pytest.fixture
def revision(cast):
    return load(two_states())


def accept(cast, revision, text, table, **fields):
    page = upload(cast, revision, text, table, **fields)
    while Submission.objects.latest("pk").open_warnings():
        page = page.submit("clear/", reason="Meant")
    return page.submit("accept/")


def withdraw(page):
    return page.follow("Withdraw").submit(reason="Sent in error")


def stored(revision):
    files = export_files(revision)
    return {
        name: sorted(data.splitlines()) for name, data in files.items() if not name.startswith("results/")
    }


@pytest.mark.slow
def test_withdrawing_any_table_leaves_the_revision_as_it_was(cast, revision):
    before, rates = stored(revision), rates_of(revision)
    for table, text in TABLES.items():
        page = accept(cast, revision, text, table)
        assert stored(revision) != before, table
        assert "Withdrawn by Test staff" in withdraw(page)
        assert stored(revision) == before, table
    assert rates_of(revision) == rates


@pytest.mark.slow
@pytest.mark.parametrize("table", ["states", "classifications", "present_rates", "factors", "loadings"])
def test_an_upload_that_an_earlier_release_accepted_is_withdrawn(cast, revision, table):
    before = stored(revision)
    page = accept(cast, revision, TABLES[table], table)
    Imprint.objects.all().delete()
    migration = import_module("revisions.migrations.0007_imprint_earlier_uploads")
    migration.imprint_earlier_uploads(apps, SimpleNamespace(connection=connection))
    assert "Withdrawn by" in withdraw(page)
    assert stored(revision) == before


def test_withdrawals_in_any_order_and_an_edit_between(cast, revision):
    def held():
        return dict(revision.manual.present_rates.filter(state__code="NY").values_list("class_code", "rate"))

    before = held()
    first = accept(cast, revision, "Class,Rate\n1,2", "present_rates", state="NY")
    second = accept(cast, revision, "Class,Rate\n2,3", "present_rates", state="NY")
    withdraw(first)
    assert held() == {"0002": 3}
    withdraw(second)
    assert held() == before

    page = accept(cast, revision, "Code,Description,Group\n1,Reworded,99", "classifications")
    form = page.follow("Withdraw")
    revision.manual.classes.filter(code="0001").update(description="By hand")
    form = form.submit(reason="Wrong list")
    assert "has changed since you opened this page" in form
    form.submit()
    assert revision.manual.classes.values_list("description", "group").get(code="0001") == ("By hand", "10")


def test_a_later_class_list_keeps_only_the_columns_that_it_had(cast, revision):
    classes = revision.manual.classes.filter(code="0001").values_list("description", "group")
    first = accept(cast, revision, "Code,Description,Group\n1,First,99", "classifications")
    second = accept(cast, revision, "Code,Description\n1,Second", "classifications")
    withdraw(first)
    assert classes.get() == ("Second", "10")
    withdraw(second)
    assert classes.get() == ("Bakeries", "10")


def test_a_class_that_has_cards_holds_up_the_withdrawal(cast, revision):
    page = accept(cast, revision, TABLES["classifications"], "classifications")
    accept(cast, revision, HEAD + "B,NY,2020,1,0004,1000,,,", "cards")
    assert "It added 0004 Laundries" in withdraw(page)
    assert revision.manual.classes.get(code="0001").description == "Reworded"


def test_dated_rates_are_struck_off_the_timeline_too(cast, revision):
    given = {"state": "NY", "effective": "2020-01-01", "published_as": "full rates"}
    page = accept(cast, revision, "Class,Rate\n1,1.1\n2,2.6", "present_rates", **given)
    assert len(Timeline("NY", False).live) == 1
    withdraw(page)
    assert (Timeline("NY", False).live, revision.manual.present_rates.filter(state__code="NY").count()) == (
        [],
        3,
    )


def test_a_renamed_carrier_is_still_known_by_its_old_name(cast, revision):
    page = cast.staff.get(link("carriers", revision.call_id)).follow("Hidden Casualty")
    assert "already Secret Mutual's" in page.submit(name="SECRET MUTUAL")
    page.submit(name="Open Casualty")
    accept(cast, revision, HEAD + "Hidden Casualty,NY,2020,2,0001,382717,,4,9827", "cards")
    assert rates_of(revision)["NY", "0001"] == 1.63
    assert Carrier.objects.count() == 2


TWICE = HEAD + "Hidden Cas. Co,NY,2020,1,0001,382717,,4,3827"


def merge(cast, revision):
    into = Carrier.objects.get(name="Hidden Casualty").pk
    page = cast.staff.get(link("carriers", revision.call_id)).follow("Hidden Cas. Co").follow("Merge")
    return cast.staff.get(page.url, into=into)


def payroll(cast, revision):
    rows = export_files(revision)["cards.csv"].decode().splitlines()
    return sorted(row.split(",")[0] for row in rows if ",382717," in row)


@pytest.mark.slow
def test_cards_sent_twice_are_noticed_and_count_once_when_the_carriers_are_merged(cast, revision):
    assert "The same figures stand under another carrier's name" in upload(cast, revision, TWICE)
    accept(cast, revision, TWICE, "cards")
    assert payroll(cast, revision) == ["Hidden Cas. Co", "Hidden Casualty"]
    page = merge(cast, revision)
    assert "1 report would cease to count" in page
    listed = page.submit(reason="One company")
    assert payroll(cast, revision) == ["Hidden Casualty"]
    assert "382,717" in cast.staff.get(link("reported", revision.call_id, "cards"), carrier="Hidden Casualty")
    listed.follow("Hidden Cas. Co").submit(reason="Two after all")
    assert len(payroll(cast, revision)) == 2


def test_a_merger_waits_for_a_data_release(cast):
    cards = two_states()["cards.csv"].decode() + "Hidden Cas. Co,NY,2020,0001,382717,4,3827"
    revision = load(
        two_states(cards=cards, selections="class_code,scope,division,pure_premium\n0001,national,total,1")
    )
    merge(cast, revision).submit(reason="One company")
    assert len(payroll(cast, revision)) == 2
    page = cast.staff.get(link("releases", revision.slug))
    assert "Counts Corrected" in page
    page.submit(reason="Merged", accepted="on")
    assert payroll(cast, revision) == ["Hidden Casualty"]


def is_stored(text):
    rows = [repr(list(model._base_manager.values())) for model in apps.get_models()]
    return any(text in row for row in rows) or any(
        text.encode() in one.read() for one in StoredFile.objects.all()
    )


def test_claimants_on_a_second_sheet_of_cards_are_left_nowhere(cast, revision):
    data = xlsx(
        {
            "Cards": [HEAD.strip().split(","), ["B", "NY", 2020, 1, 1, 10]],
            "More": [["last_name"], ["Placeholder"]],
        }
    )
    page = cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=file(data))
    submission = Submission.objects.latest("pk")
    assert ("Discarded" in page, "This file is not kept" in page) == (True, True)
    assert (submission.file.read(), is_stored("Placeholder")) == (b"", False)


def test_a_discarded_file_does_not_download_and_any_original_can_be_purged(cast, revision):
    text = HEAD.strip() + ",Remark\nB,NY,2020,1,0001,1000,,1,-50,Placeholder"
    upload(cast, revision, text).submit("discard/")
    assert (
        cast.staff.get(link("original", revision.call_id, Submission.objects.latest("pk").pk)).status == 404
    )
    assert not is_stored("Placeholder")

    page = upload(cast, revision, text).submit(cells0="J2 = Placeholder too")
    while Submission.objects.latest("pk").open_warnings():
        page = page.submit("clear/", reason="Meant")
    page = page.submit("accept/")
    assert is_stored("Placeholder")
    page = page.follow("Purge").submit(reason="It named someone")
    assert "Its original was purged by Test staff" in page
    assert not is_stored("Placeholder")
    assert Event.objects.latest("pk").what.startswith("Purged the original")
    assert "1,000" in cast.staff.get(link("reported", revision.call_id, "cards"), carrier="B")
