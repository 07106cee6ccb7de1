"""Archiving and deleting revisions, and erasing people."""

import re

import pytest
from django.apps import apps
from django.core.management import CommandError, call_command

from ratecouncil.accounts.models import User
from ratecouncil.audit.models import Event
from ratecouncil.pages.links import link
from revisions.filings import frozen
from revisions.models import Disclosure, Revision
from tests.codes import add_factor
from tests.folders import ADOPTED, csv, load, rates_of, two_states
from tests.people import PASSWORD, Person, file, sit
from tests.world import World

from .test_accounts import link_on, sign_in


def counts():
    shared = ("accounts", "audit", "sessions", "jobs")
    return {
        model._meta.label: model._base_manager.count()
        for model in apps.get_models(include_auto_created=True)
        if model._meta.app_label not in shared
    }


def where(pattern):
    """Each column of the whole database that has it."""
    return {
        f"{model._meta.label}.{column}"
        for model in apps.get_models()
        for row in model._base_manager.values()
        for column, value in row.items()
        if isinstance(value, str | list | dict) and re.search(pattern, str(value))
    }


def use_fully(cast, slug):
    revision = Revision.objects.get(slug=slug)
    meeting = sit(cast, slug, agenda="Foundries")
    cast.member.get(link("class_sheet", slug, "0002")).submit(then="move")
    cast.second.post(link("motion", slug, 1), {"choice": "for"})
    cast.chair.post(link("decide", slug, 1), {"how": "consensus"})
    cast.member.get(link("dissent", slug, 1)).submit(reason="Too high")
    cast.member.post(link("comment", slug, "0001"), {"reason": "Thin"})
    cast.member.get(link("add_scenario", slug)).submit(name="Another way")
    cast.staff.get(link("compare", slug))
    cards = csv("carrier,state,policy_year,class_code,payroll\nSecret Mutual,NY,2020,0003,-5")
    cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=file(cards))
    cast.staff.post(link("export", slug))
    return meeting


def test_an_archived_revision_is_read_and_never_changed_until_it_is_restored(cast):
    revision = load(two_states())
    meeting, factor = sit(cast), cast.staff.get(link("add_factor", "test"))
    archive = cast.staff.get(link("revision", "test")).follow("Archive")
    assert "is in progress" in archive.submit(reason="Done with")
    cast.chair.get(meeting.url).follow("Close the meeting").submit()
    assert "Archived: read only" in archive.submit(reason="Done with")
    assert "1.25" in cast.member.get(link("rates", "test"), state="NY")
    home, before = cast.member.get("/"), counts()
    assert (revision.get_absolute_url() in home.html, "1 archived revision" in home) == (False, True)
    for page in (
        factor.submit(factor="projection", value="2"),
        cast.member.post(link("comment", "test", "0001"), {"reason": "Late"}),
        cast.chair.get(link("add_meeting", "test")).submit(title="Late"),
        cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=file(b"a,b")),
        cast.staff.get(link("add_classes", revision.manual_id)).submit(code="9", description="Late"),
    ):
        assert "is archived" in page
    with pytest.raises(CommandError, match="is archived"):
        call_command("apply_worksheets", "test", "rate-level=one")
    assert counts() == before
    cast.staff.get(link("revision", "test")).follow("Restore").submit(reason="Needed")
    factor.submit(factor="projection", value="2")
    assert rates_of(revision)["NY", "0001"] == 2.50


@pytest.mark.slow
def test_deleting_leaves_every_table_as_it_was_before_the_revision(cast):
    kept = load(two_states(), "kept")
    before, rates = counts(), rates_of(kept)
    load(two_states())
    meeting = use_fully(cast, "test")
    page = cast.staff.get(link("delete_revision", "test"))
    assert ("is in progress" in page, "Delete for good" in page) == (True, False)
    cast.chair.get(meeting.url).follow("Close the meeting").submit()
    page = cast.staff.get(link("revision", "test")).follow("Delete")
    assert "not its short name" in page.submit(slug="kept", reason="A trial")
    cast.member.get(link("add_scenario", "test")).submit(name="Made since")
    page = page.submit(slug="test", reason="A trial")
    assert "It has changed since" in page
    assert "Deleted" in page.submit()
    given = Disclosure.objects.count()
    before["files.StoredFile"] += given
    before["files.Piece"] += given
    assert counts() == before | {"revisions.Disclosure": given}
    call_command("recompute", "kept")
    assert rates_of(kept) == rates
    assert "Deleted the revision test A trial" in cast.staff.get(link("audit_log"))
    assert rates_of(load(two_states())) == rates


def test_what_others_rest_on_is_not_deleted(cast):
    load(two_states(selections=ADOPTED))
    delete = cast.staff.get(link("delete_revision", "test"))
    cast.staff.get(link("next_revision", "test")).submit(title="Next", slug="next", policy_years="2020")
    assert "Next was started from it" in delete.submit(slug="test", reason="x")
    assert "Deleted Next" in cast.staff.get(link("delete_revision", "next")).submit(slug="next", reason="x")
    call_command("recompute", "test")
    assert rates_of(Revision.objects.get())["NY", "0001"] == 1.25


@pytest.mark.slow
def test_a_filed_revision_and_its_filings_outlast_deleting_and_erasing(cast):
    world = World(cast)
    sent = {"slug": "test", "reason": "x"}
    page = cast.staff.post(link("delete_revision", "test"), sent | {"seen": "x"})
    assert "It has 2 filings, so it is kept for good" in page.submit(**sent)
    assert "is still open" in cast.staff.get(link("archive", "test")).submit(reason="x")
    files = frozen.files_of(world.filing.latest)
    cast.admin.get(link("erase_person", cast.reviewer.user.pk)).submit(username="reviewer", reason="Asked")
    assert frozen.files_of(world.filing.latest) == files
    assert where("Test reviewer|reviewer@") == set()
    assert f"Erased person {cast.reviewer.user.pk}" in cast.staff.get(link("letters", world.filing.pk))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Made-up Zqxjkv", "Zqxjkv"])
def test_an_erased_person_is_named_nowhere_and_their_record_stands(transactional_db, cast, name):
    revision = load(two_states())
    url = link_on(
        cast.admin.get(link("invite")).submit(
            name="Earlier Zqxjkv", role="member", email="zqxjkv@old.invalid"
        )
    )
    theirs = Person().get(url).submit(username="zqxjkv1", password1=PASSWORD, password2=PASSWORD).person
    user = cast.users["member"] = User.objects.get(username="zqxjkv1")
    cast.member, path = theirs, link("person", user.pk)
    cast.admin.get(path).submit(name=name, email="zqxjkv@new.invalid", administrator="on")
    add_factor(theirs)
    theirs.post(link("reset_link", cast.staff.user.pk))
    sign_in("zqxjkv1", "wrong")
    cast.chair.get(link("seats", "test")).submit(**{f"weight-{user.pk}": "2"})
    meeting = use_fully(cast, "test")
    theirs.get(link("class_sheet", "test", "0003")).submit(then="move")
    theirs.post(link("motion", "test", 2), {"choice": "for"})
    theirs.post(link("motion", "test", 2), {"choice": "withdraw"})
    cast.chair.get(meeting.url).submit("roll/", present=[cast.second.user.pk])
    assert len(where("[Zz]qxjkv\\b|zqxjkv1")) > 10
    rates, events, neutral = rates_of(revision), Event.objects.count(), f"Erased person {user.pk}"

    page = cast.admin.get(path).follow("Erase")
    assert "not their user name" in page.submit(username="second", reason="Asked")
    page.submit(username="zqxjkv1", reason="Asked")
    assert where("[Zz]qxjkv\\b|zqxjkv1") == set()
    # The erasing, and the end of the reset link that they made.
    assert (rates_of(revision), Event.objects.count()) == (rates, events + 2)
    minutes = cast.chair.get(meeting.url)
    assert (f"Dissent of {neutral}: Too high" in minutes, "Test second" in minutes) == (True, True)
    assert theirs.get("/").url.startswith("/sign-in/")
    assert "was erased on" in cast.admin.post(path, {"name": "Back", "is_active": "on"})


def test_a_name_that_is_also_a_word_or_someone_elses_spoils_nothing(cast):
    for who, name in (("member", "Staff"), ("second", "Test"), ("third", "Test chair")):
        cast.admin.get(link("person", cast.users[who].pk)).submit(name=name)
    cast.admin.get(link("invite")).submit(name="New", role="staff")
    cast.admin.get(link("person", cast.staff.user.pk)).submit(
        name="Made-up Name", role="chair", reason="MADE-UP NAME asked"
    )
    for who in ("staff", "member", "second", "third"):
        page = cast.admin.get(link("erase_person", cast.users[who].pk)).submit(username=who, reason="Asked")
    assert "Someone else also goes by Test chair" in page
    assert Event.objects.filter(what="Invited as Staff").exists()
    assert Event.objects.filter(what__endswith="role from staff to chair").exists()
    assert "Test admin (admin) invited New as staff" in cast.chair.get("/")
    assert where("(?i)made-up name") == set()
