import secrets
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from ratecouncil.audit.log import Area, changes, record
from ratecouncil.records import lock
from ratecouncil.refusal import require

from .models import Invitation, User, digest
from .notices import tell_overseers
from .roles import Ability, Role

INVITATION_LIFE = timedelta(days=7)
ROLE_FIELDS = ["name", "email", "role", "state", "administrator"]


def open_invitations() -> QuerySet[Invitation]:
    return Invitation.objects.filter(closed=False, expires_at__gt=timezone.now())


@transaction.atomic
def invite(*, actor: User | None, **fields: Any) -> str:
    """Returns the token for the invitation's link. It cannot be found again."""
    token = secrets.token_urlsafe(32)
    invitation = Invitation.objects.create(
        token_digest=digest(token), invited_by=actor, expires_at=timezone.now() + INVITATION_LIFE, **fields
    )
    record(actor, Area.PEOPLE, invitation.name, f"Invited as {invitation.roles}")
    if actor and invitation.role == Role.STAFF:
        tell_overseers(actor, "invited {} as staff, who see carriers' figures", invitation.name)
    return token


@transaction.atomic
def withdraw_invitation(*, actor: User, invitation: Invitation) -> None:
    Invitation.objects.filter(pk=invitation.pk).update(closed=True)
    record(actor, Area.PEOPLE, invitation.name, "Invitation withdrawn")


@transaction.atomic
def join(*, invitation: Invitation, user: User) -> User:
    require(open_invitations().filter(pk=invitation.pk).update(closed=True), "This invitation is closed.")
    for field in ROLE_FIELDS:
        setattr(user, field, getattr(invitation, field))
    user.save()
    record(user, Area.PEOPLE, user, f"Joined as {user.roles}")
    return user


@transaction.atomic
def change_person(*, actor: User, user: User, reason: str = "", **fields: Any) -> None:
    """Turning `is_active` off removes the person: their sign-ins end, and their record stays."""
    others = User.objects.select_for_update(no_key=True).filter(administrator=True, is_active=True)
    has_other = any(other.pk != user.pk for other in others.order_by("pk"))
    lock(user)
    require(not user.erased_at, "This person has been erased.")
    saw_carriers, email = user.can(Ability.PREPARE), user.email
    before = {field: getattr(user, field) for field in fields}
    was_active = user.is_active
    for field, value in fields.items():
        setattr(user, field, value)
    require(has_other or user.can(Ability.ADMINISTER), "There must always be one administrator.")
    if was_active and not user.is_active:
        user.removals += 1
    if not user.can(Ability.ADMINISTER):
        Invitation.objects.filter(invited_by=user).update(closed=True)
    user.save()
    if changed := changes(before, fields):
        record(actor, Area.PEOPLE, user, f"Changed {changed}", reason)
    if user.can(Ability.PREPARE) and not saw_carriers:
        did = "gave {} the role of staff, which sees carriers' figures"
        tell_overseers(actor, did, user, reason, by_mail=user == actor)
    elif user.email != email:
        tell_of_key(actor, user, "changed the e-mail address of")


def tell_of_key(actor: User, user: User, did: str) -> None:
    """Whoever holds the key to a staff account can see what staff see."""
    if user.can(Ability.PREPARE) and not actor.can(Ability.PREPARE):
        tell_overseers(actor, did + " {}, who sees carriers' figures", user)


def first_invitation() -> str | None:
    """On a site with no accounts, an invitation for whoever started it."""
    if User.objects.exists():
        return None
    Invitation.objects.update(closed=True)
    return invite(actor=None, name="Administrator", role=Role.STAFF, administrator=True)
