"""Against a real OpenID Connect provider, started on this machine. Its people are made up."""

import re
import sys
from pathlib import Path

import pytest
import requests
from authlib.integrations.django_client import DjangoOAuth2App

from ratecouncil.accounts.models import Identity, User
from ratecouncil.pages.links import link
from tests.codes import add_factor
from tests.people import PASSWORD, Person
from tests.servers import Processes, free_port, listening, wait_for

from .test_accounts import link_on, sign_in, with_password

HOME = "Waiting for you"


@pytest.fixture(scope="module")
def issuer(tmp_path_factory):
    processes, port = Processes(tmp_path_factory.mktemp("provider")), free_port()
    program = Path(sys.executable).with_name("oidc-provider-mock")
    processes.start(program, "--port", port, "--require-nonce", "true")
    wait_for(lambda: listening(port))
    yield f"http://127.0.0.1:{port}"
    processes.stop()


@pytest.fixture
def provider(issuer, settings, monkeypatch):
    """Signs someone in at the provider, and gives the address to which it sends them back."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.OIDC_ISSUER, settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET = issuer, "site", "secret"

    def visit(person, subject, start=None, change=lambda url: url, action="", **claims):
        requests.put(f"{issuer}/users/{subject}", json=claims).raise_for_status()
        asked = person.client.get(start or link("sso_start"))["Location"]
        assert "code_challenge_method=S256" in asked
        answer = requests.post(change(asked), {"sub": subject, "action": action}, allow_redirects=False)
        return answer.headers["Location"].removeprefix("http://testserver")

    return visit


def sign_on(provider, subject, **options):
    person = Person()
    return person.get(provider(person, subject, **options))


def test_with_no_provider_there_is_no_sign_of_one(cast):
    assert "sign-on" not in cast.stranger.get(link("sign_in")).text + cast.member.get(link("account")).text
    assert cast.stranger.get(link("sso_start")).status == 404


def test_a_member_is_known_by_a_verified_address_and_then_by_their_subject(cast, provider):
    start = link("sso_start", next=link("account"))
    page = sign_on(provider, "a1", start=start, email="Member@example.invalid", email_verified=True)
    assert "User name member" in page
    assert "signed in as Test member" in sign_on(
        provider, "a1", email="chair@example.invalid", email_verified=True
    )
    assert "has another sign-on" in sign_on(
        provider, "a2", email="member@example.invalid", email_verified=True
    )
    with_password(cast.member)
    assert HOME in sign_in("member")
    cast.admin.get(link("person", cast.member.user.pk)).submit(is_active="")
    assert "has been removed" in sign_on(provider, "a1")


def test_nobody_gets_in_who_was_not_invited_or_is_not_vouched_for(cast, provider, settings):
    people = User.objects.count()
    assert "for invited people" in sign_on(provider, "b1", email="x@example.invalid", email_verified=True)
    chair = {"email": "chair@example.invalid"}
    assert "no verified e-mail" in sign_on(provider, "b2", **chair)
    assert "did not let you in" in sign_on(provider, "b2", action="deny", email_verified=True, **chair)
    settings.OIDC_TRUST_EMAIL = True
    assert "no verified e-mail" in sign_on(provider, "b2", email_verified=False, **chair)
    assert (User.objects.count(), Identity.objects.count()) == (people, 0)
    assert "Single sign-on for x@example.invalid" in cast.admin.get(link("trail"), kind="failure")
    assert HOME in sign_on(provider, "b2", **chair)


def test_an_answer_works_once_in_the_browser_that_asked_and_with_its_nonce(cast, provider):
    claims, person = {"email": "chair@example.invalid", "email_verified": True}, Person()
    back = provider(person, "c1", **claims)
    assert "begun elsewhere" in Person().get(back)
    assert HOME in person.get(back)
    assert "begun elsewhere" in person.get(back)
    forged = sign_on(provider, "c1", change=lambda url: re.sub("nonce=[^&]+", "nonce=other", url), **claims)
    assert "could not be accepted" in forged


def test_an_invitation_is_taken_up_by_its_link_or_its_address_and_only_once(cast, provider):
    invite = cast.admin.get(link("invite"))
    url = link_on(invite.submit(name="By link", role="reviewer", state="PA"))
    invite.submit(name="By address", role="member", email="new@example.invalid")
    assert "Join with single sign-on" in Person().get(url)
    page = sign_on(provider, "d1", start=f"{url}?sso", preferred_username="chair")
    assert "By link: State reviewer PA" in page
    assert "By address: Member" in sign_on(provider, "d2", email="new@example.invalid", email_verified=True)
    assert Person().get(url).status == 404
    joined = User.objects.filter(name__startswith="By ").order_by("pk")
    assert [(one.username, one.has_usable_password()) for one in joined] == [
        ("chair2", False),
        ("new", False),
    ]


def test_it_is_connected_with_the_password_and_does_not_go_round_the_second_factor(cast, provider):
    with_password(cast.member)
    member, go = sign_in("member").person, link("connect_sso", go=1)
    assert "Your password here" in member.get(go)
    assert "not your password" in member.get(link("connect_sso")).submit(password="wrong")
    member.get(link("connect_sso")).submit(password=PASSWORD)
    assert "You can now sign in with" in member.get(provider(member, "e1", start=go))
    _, codes = add_factor(member)
    page = sign_on(provider, "e1")
    assert "Your second factor" in page
    assert "signed in as Test member" in page.submit(code=codes[0])


def test_a_provider_that_is_down_leaves_the_password(cast, provider, settings):
    settings.OIDC_ISSUER = f"http://127.0.0.1:{free_port()}"
    page = Person().get(link("sign_in")).follow("Sign in with")
    assert "The sign-on provider cannot be reached" in page
    with_password(cast.member)
    assert HOME in page.submit(username="member", password=PASSWORD)


def test_a_sign_on_is_tied_to_an_account_only_after_its_second_factor(cast, provider):
    _, codes = add_factor(cast.member)
    page = sign_on(provider, "f1", email="member@example.invalid", email_verified=True)
    assert not Identity.objects.exists()
    page.submit(code=codes[0])
    assert Identity.objects.get().subject == "f1"


@pytest.mark.parametrize("claim", ["email_verified", "xms_edov"])
@pytest.mark.parametrize(
    ("signed", "userinfo", "trust", "let_in"),
    [
        (None, True, False, True),
        (True, None, False, True),
        ("1", None, False, True),
        (None, False, True, False),
        (False, None, True, False),
        ("false", True, True, False),
        (True, False, False, False),
        (None, "down", True, False),
        (True, "down", False, True),
        (None, "another's", False, False),
    ],
)
def test_the_token_and_userinfo_are_both_heard_and_no_always_wins(
    cast, provider, settings, monkeypatch, claim, signed, userinfo, trust, let_in
):
    """The mock gives the same claims in both places, so each answer is changed as it arrives."""
    settings.OIDC_TRUST_EMAIL, parse = trust, DjangoOAuth2App.parse_id_token

    def answer(*args, **kwargs):
        if userinfo == "down":
            raise requests.ConnectionError
        other = {"email": "other@example.invalid", claim: True} if userinfo == "another's" else {}
        return {"sub": "g1", claim: userinfo} | other

    monkeypatch.setattr(DjangoOAuth2App, "parse_id_token", lambda *a, **k: parse(*a, **k) | {claim: signed})
    monkeypatch.setattr(DjangoOAuth2App, "userinfo", answer)
    assert (HOME if let_in else "no verified e-mail") in sign_on(
        provider, "g1", email="chair@example.invalid"
    )
