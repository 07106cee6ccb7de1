"""Pages poll while their person acts, so an answer can arrive after the sign-in has changed."""

import time
from copy import deepcopy

import pytest
from django.contrib.sessions.backends.db import SessionStore
from django.test import RequestFactory

from ratecouncil.accounts import idle
from ratecouncil.pages.links import link
from tests.codes import add_factor
from tests.people import PASSWORD, Person

from .test_accounts import sign_in, with_password


@pytest.fixture
def member(cast):
    with_password(cast.member)
    with_password(cast.second)
    return sign_in("member").person


def another_tab(person):
    """It has the cookies of this moment, as a request that is on its way does."""
    tab = Person()
    tab.client.cookies = deepcopy(person.client.cookies)
    return tab


def sign_in_as_second(person):
    person.get(link("sign_in")).submit(username="second", password=PASSWORD)


def sign_out_and_in(person):
    person.post(link("sign_out")).submit(username="member", password=PASSWORD)


def change_password(person):
    new = dict.fromkeys(("new_password1", "new_password2"), "quite another one")
    person.get(link("change_password")).submit(old_password=PASSWORD, **new)


@pytest.mark.parametrize("meanwhile", [sign_in_as_second, sign_out_and_in, change_password, add_factor])
def test_a_late_answer_does_not_end_a_newer_sign_in(member, meanwhile):
    tab = another_tab(member)
    meanwhile(member)
    late = tab.client.get(link("still_here"), headers={"HX-Request": "true"})
    assert late.status_code == 401
    member.client.cookies.update(late.cookies)
    assert "Waiting for you" in member.get("/")


def test_a_late_page_does_not_put_back_the_token_of_an_older_sign_in(member):
    late = another_tab(member).client.get("/", headers={"X-Background": "yes"})
    older = member.client.cookies["csrftoken"].value
    sign_out_and_in(member)
    member.client.cookies.update(late.cookies)
    assert member.client.cookies["csrftoken"].value not in ("", older)


def test_a_cookie_that_is_kept_after_signing_out_lets_nobody_in(member):
    tab = another_tab(member)
    member.post(link("sign_out"))
    assert tab.get("/").url.startswith(link("sign_in"))


def request_after_a_pause(person):
    session = person.client.session
    session[idle.ACTIVE_AT] = time.time() - 600
    session.save()
    request = RequestFactory().get("/")
    request.session = SessionStore(session.session_key)
    assert idle.ACTIVE_AT in request.session
    return request


def test_noting_activity_keeps_what_another_request_has_just_stored(member):
    request, other = request_after_a_pause(member), member.client.session
    other["reasons 1"] = "Typed in another tab"
    other.save()
    idle.keep_awake(request)
    assert member.client.session["reasons 1"] == "Typed in another tab"
    assert member.client.session[idle.ACTIVE_AT] > time.time() - 300


def test_a_request_that_stores_something_still_counts_as_activity(member):
    request = request_after_a_pause(member)
    idle.keep_awake(request)
    request.session["reasons 1"] = "Typed"
    request.session.save()
    assert member.client.session[idle.ACTIVE_AT] > time.time() - 300
