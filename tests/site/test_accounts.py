import datetime
import re
import zlib

from django.utils import timezone

from ratecouncil.accounts.models import Invitation, User
from ratecouncil.pages.links import link
from revisions.committee.models import Comment
from revisions.filings.models import Token
from tests.folders import ROOT, load, two_states
from tests.people import PASSWORD, Person


def link_on(page):
    return re.search(r'id="link" readonly value="http://testserver([^"]+)', page.html)[1]


def sign_in(name, password=PASSWORD):
    return Person().get(link("sign_in")).submit(username=name, password=password)


def with_password(person):
    person.user.set_password(PASSWORD)
    person.user.save()


def test_an_invitation_works_once_and_gives_its_role(cast):
    url = link_on(cast.admin.get(link("invite")).submit(name="A reviewer", role="reviewer", state="PA"))
    assert "State reviewer PA" in Person().get(url).submit(
        username="new", password1=PASSWORD, password2=PASSWORD
    )
    assert Person().get(url).status == 404


def test_a_reviewers_state_must_exist(cast):
    assert "neither a US state" in cast.admin.get(link("invite")).submit(
        name="A", role="reviewer", state="NU"
    )


def test_an_invitation_expires(cast):
    url = link_on(cast.admin.get(link("invite")).submit(name="Late", role="member"))
    assert (
        datetime.timedelta(days=6)
        < Invitation.objects.get().expires_at - timezone.now()
        <= datetime.timedelta(days=7)
    )
    Invitation.objects.update(expires_at=timezone.now())
    assert "This invitation is closed" in Person().get(url)


def test_guessing_is_throttled_without_locking_out_the_room(cast):
    with_password(cast.member), with_password(cast.chair)
    for _ in range(5):
        sign_in("member", "wrong")
    assert sign_in("member").status == 429
    assert "Waiting for you" in sign_in("chair")


def test_removing_a_person_ends_their_sign_ins_for_good(cast):
    kept = Person(cast.users["member"])
    for active in ("", "on"):
        cast.admin.get(link("person", kept.user.pk)).submit(is_active=active)
    assert kept.get("/").url.startswith("/sign-in/")


def test_the_last_administrator_stays(cast):
    assert "There must always be one administrator" in cast.admin.get(
        link("person", cast.admin.user.pk)
    ).submit(administrator="")
    assert User.objects.get(username="admin").administrator


def test_changing_a_password_ends_other_sign_ins(cast):
    with_password(cast.member)
    one, other = sign_in("member").person, sign_in("member").person
    one.get(link("change_password")).submit(
        old_password=PASSWORD, new_password1="quite another one", new_password2="quite another one"
    )
    assert ("Waiting for you" in one.get("/"), "Waiting for you" in other.get("/")) == (True, False)


def test_a_password_is_reset_by_mail_or_by_an_administrators_link(cast, settings, mailoutbox):
    settings.MAIL_IS_SET = True
    with_password(cast.member)
    Person().get(link("password_reset")).submit(email="member@example.invalid")
    links = {
        "member": re.search(r"http://testserver(\S+)", mailoutbox[0].body)[1],
        "chair": link_on(cast.admin.post(link("reset_link", cast.chair.user.pk))),
    }
    for name, url in links.items():
        Person().get(url).submit(new_password1="quite another one", new_password2="quite another one")
        assert "Waiting for you" in sign_in(name, "quite another one")


def test_pages_carry_a_strict_policy(cast):
    policy = cast.stranger.get(link("sign_in")).response["Content-Security-Policy"]
    assert ("default-src 'none'" in policy, "unsafe" in policy) == (True, False)


def test_a_form_whose_answer_is_no_redirect_also_acts_once(cast):
    load(two_states())
    invite, tokens = cast.admin.get(link("invite")), cast.staff.get(link("tokens"))
    for _ in range(2):
        pages = invite.submit(name="New", role="member"), tokens.submit(name="Rating engine")
        sent = {"once": "same", "reason": "Thin"}
        answer = cast.member.client.post(
            link("comment", "test", "0001"), sent, headers={"HX-Request": "true"}
        )
    assert (answer.status_code, ["made already" in page for page in pages]) == (204, [True, True])
    assert [model.objects.count() for model in (Invitation, Token, Comment)] == [1, 1, 1]


def test_a_scripts_address_follows_its_content(cast):
    script = (ROOT / "static/pages.js").read_bytes()
    address = f"/static/pages.js?v={zlib.crc32(script):x}"
    assert address in cast.stranger.get(link("sign_in")).html
    assert b"".join(cast.stranger.client.get(address).streaming_content) == script
