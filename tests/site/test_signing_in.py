"""Second factors, lockouts, resets and the idle timeout."""

import ipaddress
import re
import time
from datetime import timedelta
from types import SimpleNamespace

import pytest
from axes.models import AccessAttempt
from django.core.management import call_command
from django.db.models import F
from django_otp.plugins.otp_totp.models import TOTPDevice

from ratecouncil.accounts import idle
from ratecouncil.accounts.models import RecoveryCode, Trace, User
from ratecouncil.pages.links import link
from ratecouncil.serving.proxy import client_address
from tests.codes import add_factor, code_for, codes_on, key_on
from tests.folders import load, two_states
from tests.people import PASSWORD, Person

from .test_accounts import link_on, sign_in, with_password

HOME, NEW = "Waiting for you", {"new_password1": "quite another one", "new_password2": "quite another one"}


@pytest.fixture
def member(cast):
    with_password(cast.member)
    return sign_in("member").person


def lock_out(name="member"):
    assert [sign_in(name, "wrong").status for _ in range(5)] == [200] * 4 + [429]


def let_pass(minutes):
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=minutes))


def test_a_lockout_is_not_lengthened_by_trying(member):
    lock_out()
    let_pass(14)
    assert "paused for 1 minute more" in sign_in("member")
    assert sign_in("member", "wrong").status == 429
    let_pass(1.1)
    assert HOME in sign_in("member")


def test_a_reset_an_administrator_and_the_command_each_lift_a_lockout(cast, member):
    lock_out()
    page = cast.admin.get("/").follow("1 lockout in force")
    assert "member Test member 127.0.0.1" in page
    assert "Nobody is locked out" in page.submit("lift/")
    assert HOME in sign_in("member")
    lock_out()
    call_command("unlock", "member")
    assert HOME in sign_in("member")
    lock_out()
    Person().get(link_on(cast.admin.post(link("reset_link", member_pk(cast))))).submit(**NEW)
    assert HOME in sign_in("member", NEW["new_password1"])


def member_pk(cast):
    return cast.users["member"].pk


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("10.0.0.1", "203.0.113.9", "203.0.113.9"),
        ("10.0.0.1", "198.51.100.1, 203.0.113.9, 10.0.0.2", "203.0.113.9"),
        ("203.0.113.9", "198.51.100.1", "203.0.113.9"),
        ("::ffff:10.0.0.1", "203.0.113.9:4711", "203.0.113.9"),
        ("10.0.0.1", "[2001:db8::1]:4711", "2001:db8::1"),
        ("10.0.0.1", "203.0.113.9, <script>", "10.0.0.1"),
        ("10.0.0.1", "", "10.0.0.1"),
        ("", "203.0.113.9", "203.0.113.9"),
    ],
)
def test_only_a_trusted_proxy_names_the_client(settings, peer, forwarded, client):
    settings.TRUSTED_PROXIES = [ipaddress.ip_network("10.0.0.0/24")]
    assert client_address(peer, forwarded) == client


@pytest.mark.parametrize(("trusted", "status"), [("127.0.0.1", 302), ("10.0.0.1", 429)])
def test_behind_a_trusted_proxy_nobody_locks_out_another(cast, member, settings, trusted, status):
    settings.TRUSTED_PROXIES = [ipaddress.ip_network(trusted)]

    def attempt(password, address):
        sent = {"username": "member", "password": password}
        return Person().client.post(link("sign_in"), sent, headers={"X-Forwarded-For": address}).status_code

    assert [attempt("wrong", f"198.51.100.{n}, 203.0.113.1") for n in range(5)][-1] == 429
    assert attempt(PASSWORD, "203.0.113.2") == status
    page = cast.admin.client.get(link("lockouts"), headers={"X-Forwarded-For": "203.0.113.2"})
    assert (b"not in RATECOUNCIL_TRUSTED_PROXIES" in page.content) == (status == 429)


def test_reset_mail_is_throttled_and_every_answer_is_the_same(member, settings, mailoutbox):
    settings.MAIL_IS_SET = True
    asked = ["member@example.invalid", "MEMBER@example.invalid"] * 3 + ["nobody@example.invalid"]
    assert len({Person().get(link("password_reset")).submit(email=one).text for one in asked}) == 1
    assert [one.to for one in mailoutbox] == [["member@example.invalid"]] * 3
    Trace.objects.update(at=F("at") - timedelta(hours=1))
    Person().get(link("password_reset")).submit(email=asked[0])
    assert len(mailoutbox) == 4


def test_a_password_alone_opens_nothing_once_there_is_a_second_factor(cast, member):
    earlier = sign_in("member").person
    key, codes = add_factor(member)
    assert (HOME in member.get("/"), HOME in earlier.get("/")) == (True, False)
    page = Person().get(link("account")).submit(username="member", password=PASSWORD)
    assert "Your second factor" in page
    assert page.person.get("/").url.startswith("/sign-in/")
    assert "That code is wrong" in page.submit(code=code_for(key, ahead=5))
    TOTPDevice.objects.update(throttling_failure_count=0)
    code = code_for(key, ahead=1)
    assert page.submit(code=f"{code[:3]} {code[3:]}").url == link("account")
    assert "That code is wrong" in sign_in("member").submit(code=code)

    assert "You have 9 recovery codes left" in sign_in("member").submit(code=codes[0].upper())
    assert "That code is wrong" in sign_in("member").submit(code=codes[0])
    assert not RecoveryCode.objects.filter(code_digest__contains=codes[1].replace("-", "")).exists()
    renewed = codes_on(member.get(link("change_second_factor")).submit(code=codes[1]))
    assert [HOME in sign_in("member").submit(code=one) for one in (codes[2], renewed[0])] == [False, True]

    Person().get(link_on(cast.admin.post(link("reset_link", member_pk(cast))))).submit(**NEW)
    assert "Your second factor" in sign_in("member", NEW["new_password1"])


def test_codes_cannot_be_guessed_by_giving_the_password_again_or_from_many_addresses(member, settings):
    key, codes = add_factor(member)
    settings.OTP_TOTP_THROTTLE_FACTOR = 0
    assert [sign_in("member").submit(code="abc").status for _ in range(5)] == [200] * 4 + [429]
    let_pass(16)
    settings.OTP_TOTP_THROTTLE_FACTOR = 60
    assert "Too many codes were wrong. Wait 16 minutes" in sign_in("member").submit(code=code_for(key, 1))
    assert HOME in sign_in("member").submit(code=codes[0])


def test_a_half_done_sign_in_lapses_when_the_password_changes(member):
    key, _ = add_factor(member)
    half = sign_in("member")
    member.get(link("change_password")).submit(old_password=PASSWORD, **NEW)
    assert "That sign-in has lapsed" in half.submit(code=code_for(key, 1))


def test_a_role_can_be_made_to_need_one_and_a_lost_one_removed(cast, member):
    load(two_states())
    rates = link("rates", "test")
    cast.admin.get(link("people")).follow("Require a second factor").submit(roles=["member"])
    assert (cast.chair.get(rates).url, member.client.get(rates, headers={"HX-Request": "1"}).status_code) == (
        rates,
        401,
    )
    page = member.get(rates)
    assert "Your role needs a second factor" in page
    again = page.submit(code="000 000x")
    assert ("That is not the code" in again, key_on(again)) == (True, key_on(page))
    assert again.submit(code=code_for(key_on(page))).follow("I have kept them").url == rates

    cast.admin.get(link("person", member_pk(cast))).follow("Remove the second").submit(reason="Phone lost")
    assert member.get(rates).url.startswith("/sign-in/")
    assert "Your role needs a second factor" in sign_in("member")


def test_polls_do_not_keep_a_sign_in_alive_and_work_does(cast, monkeypatch):
    load(two_states())
    member, chair, now = cast.member, cast.chair, [time.time()]
    monkeypatch.setattr(idle, "time", SimpleNamespace(time=lambda: now[0]))
    for _ in range(3):
        now[0] += 19 * 60
        assert member.client.get(link("run_status", "test")).status_code == 200
        assert member.client.get("/", headers={"X-Background": "yes"}).status_code == 200
        assert chair.client.get(link("still_here")).status_code == 204
    now[0] += 4 * 60
    assert "You were signed out after 60 minutes with nothing done" in member.get("/")
    assert HOME in chair.get("/")


def test_a_form_sent_after_a_sign_in_ended_leads_back_to_its_page(cast):
    load(two_states())
    sheet = link("class_sheet", "test", "0001", scope="IL")
    page = cast.stranger.post(link("comment", "test", "0001"), {"reason": "x"}, f"http://testserver{sheet}")
    assert re.search(r'name="next" value="([^"]*)', page.html)[1] == sheet


def test_giving_oneself_the_role_of_staff_is_told(cast, settings, mailoutbox):
    settings.MAIL_IS_SET = True
    cast.admin.get(link("person", cast.third.user.pk)).submit(administrator="on")
    assert not mailoutbox
    cast.admin.get(link("person", cast.admin.user.pk)).submit(role="staff", reason="To see an upload")
    said = "Test admin (admin) gave themselves the role of staff, which sees carriers' figures."
    told = [name for name in cast.users if said in getattr(cast, name).get("/")]
    assert told == ["third", "chair"]
    assert sorted(one.to[0] for one in mailoutbox) == ["chair@example.invalid", "third@example.invalid"]
    page = cast.chair.get(link("notices"))
    cast.third.get(link("invite")).submit(name="A second self", role="staff")
    cast.third.post(link("reset_link", cast.staff.user.pk))
    cast.chair.post(re.search(r'action="([^"]*seen=\d+)', page.html)[1])
    home = cast.chair.get("/")
    assert [words in home for words in (said, "invited A second self", "reset link for Test staff")] == [
        False,
        True,
        True,
    ]


def test_a_persons_form_left_open_does_not_give_back_a_role(cast):
    path = link("person", cast.staff.user.pk)
    left_open = cast.admin.get(path)
    cast.admin.get(path).submit(role="member", is_active="")
    page = left_open.submit(name="Renamed")
    assert "“Role” from staff to member" in page
    page.submit()
    assert User.objects.values_list("name", "role", "is_active").get(username="staff") == (
        "Renamed",
        "member",
        False,
    )


def test_a_browser_that_has_signed_in_is_locked_out_by_its_own_failures_alone(cast, member):
    def attempt(person, password=PASSWORD, name="member"):
        person.post(link("sign_out"))
        return person.get(link("sign_in")).submit(username=name, password=password)

    with_password(cast.chair)
    laptop, chairs = sign_in("member").person, sign_in("chair").person
    lock_out()
    assert HOME in attempt(member)
    assert (sign_in("member").status, attempt(chairs).status) == (429, 429)
    # Another person's cookie, under this one's name.
    chairs.client.cookies[f"known-{member_pk(cast)}"] = chairs.client.cookies[
        f"known-{cast.chair.user.pk}"
    ].value
    assert attempt(chairs).status == 429
    assert [attempt(member, "wrong").status for _ in range(5)] == [200] * 4 + [429]
    assert (attempt(member).status, HOME in attempt(laptop)) == (429, True)
    assert "member Test member 127.0.0.1 One that they have used" in cast.admin.get(link("lockouts"))
    Person().get(link_on(cast.admin.post(link("reset_link", member_pk(cast))))).submit(**NEW)
    lock_out()
    assert HOME in attempt(member, NEW["new_password1"])
