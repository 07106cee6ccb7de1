"""Password reset links, and the limits on mailing them."""

import secrets
from datetime import timedelta
from functools import partial
from typing import Any

from django.contrib.auth.forms import PasswordResetForm
from django.db import transaction
from django.db.models import Q
from django.dispatch import receiver
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode

from ratecouncil.audit.log import Area, record
from ratecouncil.jobs.mail import post
from ratecouncil.records import lock
from ratecouncil.refusal import require

from .actions import lock_people, tell_of_key
from .issued import Issued, finding_issued
from .models import ResetLink, Trace, User, digest
from .roles import Ability
from .trail import Kind, trace

LINK_LIFE = timedelta(days=1)
MAILED = "Asked for a reset link, which was queued for mail"
# In an hour. A whole committee may sit behind one address.
FOR_A_PERSON, FROM_AN_ADDRESS = 3, 20


def _account_digest(user: User) -> str:
    return digest(repr((user.password, user.last_login)))


def _working(which: Q) -> list[ResetLink]:
    links = ResetLink.objects.filter(which, expires_at__gt=timezone.now()).select_related("user", "made_by")
    return [one for one in links if one.account_digest == _account_digest(one.user)]


class StoredLinks:
    """In the place of Django's signed tokens, which cannot be listed or ended."""

    def check_token(self, user: User, token: str | None) -> bool:
        return bool(_working(Q(user=user, token_digest=digest(token or ""))))


def _new_link(request: HttpRequest, user: User, made_by: User | None) -> str:
    token = secrets.token_urlsafe(32)
    ResetLink.objects.create(
        user=user,
        made_by=made_by,
        token_digest=digest(token),
        account_digest=_account_digest(user),
        expires_at=timezone.now() + LINK_LIFE,
    )
    parts = [urlsafe_base64_encode(str(user.pk).encode()), token]
    return request.build_absolute_uri(reverse("password_reset_confirm", args=parts))


@transaction.atomic
def make_link(request: HttpRequest, *, actor: User, user: User) -> str:
    lock_people(actor)
    lock(user)
    require(user.is_active, f"{user} has been removed. Let them sign in again first.")
    record(actor, Area.PEOPLE, user, "Made a password reset link")
    trace(request, Kind.RESET, f"Reset link made by {actor.username}", user)
    tell_of_key(actor, user, "made a password reset link for")
    return _new_link(request, user, actor)


def _end_link(*, actor: User, link: ResetLink) -> None:
    link.delete()
    record(actor, Area.PEOPLE, link.user, "Ended a password reset link")


@receiver(finding_issued)
def _links(user: User, **_: Any) -> list[Issued]:
    return [
        Issued(
            f"The password reset link for {one.user}, "
            + (f"made by {one.made_by}" if one.made_by else "sent by mail"),
            Ability.ADMINISTER if one.made_by == user else Ability.SIGNED_IN,
            partial(_end_link, link=one),
        )
        for one in _working(Q(user=user) | Q(made_by=user))
    ]


@transaction.atomic
def mail_reset(request: HttpRequest, email: str) -> None:
    """It says nothing of how it went, so that nobody learns which addresses have accounts."""
    mailed = Trace.objects.filter(kind=Kind.RESET, what=MAILED, at__gt=timezone.now() - timedelta(hours=1))
    people = [user for user in PasswordResetForm().get_users(email) if isinstance(user, User)]
    if not people:
        trace(request, Kind.RESET, "Asked for a reset link, for no account with a password", email, fold=True)
    for user in sorted(people, key=lambda one: one.pk):
        lock(user)
        if not user.is_active:
            continue
        if (
            mailed.filter(user=user).count() >= FOR_A_PERSON
            or mailed.filter(address=request.META["REMOTE_ADDR"]).count() >= FROM_AN_ADDRESS
        ):
            trace(
                request, Kind.RESET, "Asked for a reset link too often, and none was mailed", user, fold=True
            )
            continue
        trace(request, Kind.RESET, MAILED, user)
        context = {"user": user, "link": _new_link(request, user, None)}
        text = render_to_string("accounts/reset_mail.txt", context)
        post(user.email, "Reset your RateCouncil password", text, tried_for=LINK_LIFE)
