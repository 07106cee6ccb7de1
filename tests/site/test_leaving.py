"""Whatever a person issued, or was issued, ends with them. A name or an address is one person's."""

import re

import pytest
from django.core.management import CommandError, call_command

from ratecouncil.accounts.models import Invitation, User
from ratecouncil.pages.links import link
from tests.filings.steps import api, new_token
from tests.people import PASSWORD, Person

from .test_accounts import link_on, with_password

NEW = {"new_password1": "quite another one", "new_password2": "quite another one"}


def works(reset_link):
    return "new_password1" in Person().get(reset_link).html


@pytest.fixture
def issued(cast):
    """By the staff, who are an administrator too. Gives whether the link, invitation and token each work."""
    cast.admin.get(link("person", cast.staff.user.pk)).submit(administrator="on")
    reset = link_on(cast.staff.post(link("reset_link", cast.chair.user.pk)))
    invitation = link_on(cast.staff.get(link("invite")).submit(name="Newcomer", role="member"))
    token = new_token(cast)
    return lambda: (
        works(reset),
        Person().get(invitation).status == 200,
        api(cast, token, state="NY").status_code != 401,
    )


LISTED = ["link for Test chair, made by Test staff", "invitation for Newcomer", "token for A policy system"]


def test_removal_first_lists_what_it_ends_and_restoring_brings_none_back(cast, issued):
    assert re.search("A policy system .* Test staff", cast.staff.get(link("tokens")).text)
    person = link("person", cast.staff.user.pk)
    asked = cast.admin.get(person).submit(is_active="")
    assert [words in asked for words in LISTED] == [True] * 3
    assert (issued(), User.objects.get(username="staff").is_active) == ((True, True, True), True)
    cast.staff.get(link("tokens")).submit(name="Made meanwhile")
    asked = asked.confirm()
    assert "token for Made meanwhile" in asked
    asked.confirm()
    assert issued() == (False, False, False)
    cast.admin.get(person).submit(is_active="on")
    assert issued() == (False, False, False)


@pytest.mark.parametrize(
    ("change", "left"),
    [({"administrator": ""}, (False, False, True)), ({"role": "member"}, (True, True, False))],
)
def test_what_a_role_issued_ends_with_the_role(cast, issued, change, left):
    cast.admin.get(link("person", cast.staff.user.pk)).submit(**change).confirm()
    assert issued() == left


def test_erasing_lists_and_ends_the_same(cast, issued):
    page, sent = (
        cast.admin.get(link("erase_person", cast.staff.user.pk)),
        {"username": "staff", "reason": "Asked"},
    )
    assert [words in page for words in LISTED] == [True] * 3
    cast.staff.get(link("tokens")).submit(name="Made meanwhile")
    page = page.submit(**sent)
    assert "Stops working The rates API's token for Made meanwhile" in page
    assert issued() == (True, True, True)
    page.submit(**sent)
    assert issued() == (False, False, False)


def test_a_removed_persons_own_links_end_even_with_the_form_open(cast, settings, mailoutbox):
    settings.MAIL_IS_SET, person = True, link("person", cast.member.user.pk)
    with_password(cast.member)
    Person().get(link("password_reset")).submit(email="member@example.invalid")
    mailed = re.search(r"http://testserver(\S+)", mailoutbox[0].body)[1]
    form = Person().get(link_on(cast.admin.post(link("reset_link", cast.member.user.pk))))
    asked = cast.admin.get(person).submit(is_active="")
    assert "sent by mail" in asked
    asked.confirm()
    assert "has been removed" in cast.admin.post(link("reset_link", cast.member.user.pk), referer=person)
    cast.admin.get(person).submit(is_active="on")
    form.submit(**NEW)
    assert (works(mailed), User.objects.get(username="member").check_password(PASSWORD)) == (False, True)


def test_a_reset_link_works_once_and_for_its_own_person(cast):
    first, second = (link_on(cast.admin.post(link("reset_link", cast.chair.user.pk))) for _ in range(2))
    other = link_on(cast.admin.post(link("reset_link", cast.member.user.pk)))
    assert not works(other.replace(other.split("/")[-2], first.split("/")[-2]))
    Person().get(first).submit(**NEW)
    assert (works(first), works(second), works(other)) == (False, False, True)
    for address in ("changed@example.invalid", "member@example.invalid"):
        cast.admin.get(link("person", cast.member.user.pk)).submit(email=address)
        assert not works(other)


def test_no_two_user_names_differ_only_in_capitals(cast):
    User.objects.create(username="émile")
    page = Person().get(link_on(cast.admin.get(link("invite")).submit(name="New", role="member")))
    for name in ("CHAIR", "Émile"):
        assert "Someone has that user name" in page.submit(
            username=name, password1=PASSWORD, password2=PASSWORD
        )
    with pytest.raises(CommandError, match="Someone has that user name"):
        call_command("createsuperuser", "--noinput", username="Admin", email="x@example.invalid")
    assert "Waiting for you" in page.submit(username="New", password1=PASSWORD, password2=PASSWORD)


def test_an_address_is_one_persons(cast):
    def invite(email):
        return cast.admin.get(link("invite")).submit(name="Again", role="staff", email=email)

    assert "is the address of Test member. Change their role" in invite("Member@example.invalid")
    cast.admin.get(link("person", cast.third.user.pk)).submit(is_active="")
    assert "They were removed" in invite("third@example.invalid")
    several = cast.admin.get(link("invite_many"))
    assert "is given twice" in several.submit(member="One a@example.invalid\nTwo A@example.invalid")
    assert not Invitation.objects.exists()
    invite("new@example.invalid")
    assert "already invited" in invite("NEW@example.invalid")
    chair = cast.admin.get(link("person", cast.chair.user.pk))
    assert "is the address of Test member" in chair.submit(email="member@example.invalid")
    assert "already invited" in chair.submit(email="new@example.invalid")
