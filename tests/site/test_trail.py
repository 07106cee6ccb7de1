"""What the trail and the access log record, who may read it, and when it goes."""

from datetime import timedelta

from axes.models import AccessAttempt
from django.contrib.sessions.models import Session
from django.db.models import F
from django.test import Client
from django.utils import timezone
from django.utils.module_loading import autodiscover_modules

from ratecouncil.accounts.models import Trace
from ratecouncil.audit.models import Event
from ratecouncil.jobs.queue import hourly
from ratecouncil.pages.links import link
from tests.folders import csv, load, two_states
from tests.people import Person, file

from .test_accounts import link_on, sign_in, with_password


def trail():
    return list(Trace.objects.order_by("pk").values_list("kind", "name", "what", "times"))


def test_each_way_of_getting_in_or_not_is_listed_and_found(cast):
    with_password(cast.member)
    sign_in("member").submit("sign-out/")
    sign_in("my secret password", "member")
    for _ in range(7):
        sign_in("member", "wrong")
    Client(enforce_csrf_checks=True).post(link("sign_in"))
    cast.stranger.get(link("api_rates"))
    cast.chair.get(link("people")), cast.chair.get(link("people")), cast.reviewer.get(link("filing", 9))
    assert trail() == [
        ("sign_in", "member", "Signed in with a password", 1),
        ("sign_out", "member", "Signed out", 1),
        ("failure", "my …", "No such user name", 1),
        *[("failure", "member", "Wrong password", 1)] * 5,
        ("lockout", "member", "Locked out after 5 failures", 1),
        ("failure", "member", "Tried while locked out", 2),
        ("refusal", "", "The form's token was wrong: POST /sign-in/", 1),
        ("refusal", "", "No valid token: GET /api/v1/rates", 1),
        ("refusal", "chair", "The role does not allow it: GET /people/", 2),
        ("refusal", "reviewer", "Not found, or another state's: GET /filings/9/", 1),
    ]
    assert "secret" not in str(list(AccessAttempt.objects.values()))
    page = cast.admin.get("/").follow("Trail")
    for query, rows in (
        ({"q": "Test chair"}, "1 row"),
        ({"q": "wrong member"}, "5 rows"),
        ({"q": "member", "kind": "failure"}, "6 rows"),
        ({"q": f"{timezone.localdate()}"}, "14 rows"),
        ({"q": "127.0.0.1"}, "14 rows"),
    ):
        assert f" {rows} ·" in cast.admin.get(page.url, **query)
    assert "Nothing yet" in cast.staff.get(page.url)


def test_a_download_is_listed_and_only_staff_see_the_files_name(cast):
    revision = load(two_states())
    cards = file(csv("carrier,state,policy_year,class_code,payroll\nA,NY,2020,0003,1"), "Secret-Mutual.csv")
    cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=cards)
    original = link("original", revision.call_id, revision.call.submissions.latest("pk").pk)
    cast.staff.get(original)
    cast.staff.get(link("reported", revision.call_id, "cards"), export="xlsx")
    cast.member.get(link("rates", "test"), export="csv")
    assert [row[:2] for row in trail()] == [
        ("carriers", "staff"),
        ("carriers", "staff"),
        ("download", "member"),
    ]
    assert f"{original} Secret-Mutual.csv" in cast.staff.get(link("trail"))
    assert (original in (page := cast.admin.get(link("trail"))), "Secret" in page) == (True, False)
    assert "Nothing matches" in cast.admin.get(link("trail"), q="Secret")


def test_the_access_log_has_no_token_and_one_line_a_request(cast, settings, tmp_path):
    url = link_on(cast.admin.get(link("invite")).submit(name="New", role="member"))
    settings.ACCESS_LOG = str(log := tmp_path / "access.log")
    headers = {"Referer": f"http://testserver{url}", "User-Agent": 'a"b\nc'}
    Person(cast.users["chair"]).client.get("/", headers=headers)
    Person().get(url)
    Person().client.get(link("sso_back") + "?state=a/b&code=4/secret")
    first, second, third = log.read_text().splitlines()
    assert "/sign-in/sso/back/?hidden HTTP" in third
    assert first.startswith("127.0.0.1 - chair [")
    assert '"http://testserver/join/hidden/" "a\\"b\\nc"' in first
    assert '"GET /join/hidden/ HTTP/1.1" 200' in second


def test_expired_sign_ins_and_old_entries_are_pruned_and_the_audit_log_is_not(cast):
    with_password(cast.member)
    sign_in("member"), sign_in("chair", "wrong")
    Session.objects.update(expire_date=timezone.now())
    Trace.objects.filter(kind="sign_in").update(at=F("at") - timedelta(days=401))
    Trace.objects.filter(kind="failure").update(at=F("at") - timedelta(days=399))
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=16))
    cast.admin.get(link("invite")).submit(name="New", role="member")
    autodiscover_modules("tasks")
    hourly.send(None)
    assert [model.objects.count() for model in (Session, Trace, AccessAttempt, Event)] == [1, 1, 0, 1]
    assert "Wrong password" in cast.admin.get(link("trail"))
