import secrets
from datetime import timedelta
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.dispatch import receiver
from django.utils import timezone

from ratecouncil.audit.log import Area, changes, record
from ratecouncil.jobs.models import Mail
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require

from .issued import Issued, end_issued, finding_issued
from .models import NAME_TAKEN, Invitation, ResetLink, User, digest
from .notices import tell_overseers
from .roles import Ability, Role

INVITATION_LIFE = timedelta(days=7)
ROLE_FIELDS = ["name", "email", "role", "state", "administrator"]


def open_invitations() -> QuerySet[Invitation]:
    return Invitation.objects.filter(closed=False, expires_at__gt=timezone.now())


def lock_people(actor: User | None = None) -> list[User]:
    """Gives the administrators, whose rows are the lock. Take it before any one person's."""
    rows = User.objects.select_for_update(no_key=True).filter(administrator=True, is_active=True)
    administrators = list(rows.order_by("pk"))
    require(actor in (None, *administrators), "You are no longer an administrator.")
    return administrators


def _require_unused(email: str) -> None:
    """Single sign-on and reset mail know a person by their address."""
    if email and (holder := User.objects.filter(email__iexact=email).first()):
        instead = "Change their role" if holder.is_active else "They were removed. Let them sign in again"
        raise RefusalError(f"{email} is the address of {holder}. {instead}, under People.")


def _require_uninvited(email: str) -> None:
    if email and (invited := open_invitations().filter(email__iexact=email).first()):
        raise RefusalError(f"{invited.name} is already invited at {email}. One address serves one person.")


@transaction.atomic
def invite(*, actor: User | None, **fields: Any) -> str:
    """Returns the token for the invitation's link. It cannot be found again."""
    lock_people(actor)
    _require_unused(fields.get("email", ""))
    _require_uninvited(fields.get("email", ""))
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


@receiver(finding_issued)
def _invitations(user: User, **_: Any) -> list[Issued]:
    to_them = Q(email__iexact=user.email) & ~Q(email="")
    return [
        Issued(
            f"The invitation for {one.name}, as {one.roles}",
            Ability.ADMINISTER if one.invited_by_id == user.pk else Ability.SIGNED_IN,
            partial(withdraw_invitation, invitation=one),
        )
        for one in open_invitations().filter(Q(invited_by=user) | to_them)
    ]


@transaction.atomic
def join(*, invitation: Invitation, user: User) -> User:
    lock_people()
    require(open_invitations().filter(pk=invitation.pk).update(closed=True), "This invitation is closed.")
    require(not User.objects.is_taken(user.username), NAME_TAKEN)
    require(
        not invitation.email or not User.objects.filter(email__iexact=invitation.email).exists(),
        f"{invitation.email} has an account already. Sign in, or ask an administrator.",
    )
    for field in ROLE_FIELDS:
        setattr(user, field, getattr(invitation, field))
    user.save()
    record(user, Area.PEOPLE, user, f"Joined as {user.roles}")
    return user


@transaction.atomic
def change_person(*, actor: User, user: User, reason: str = "", **fields: Any) -> list[str]:
    """Turning `is_active` off removes the person. Gives what has ended with their sign-in or their role."""
    has_other = any(other != user for other in lock_people(actor))
    lock(user)
    require(not user.erased_at, "This person has been erased.")
    saw_carriers, email = user.can(Ability.PREPARE), user.email
    if fields.get("email", email).casefold() != email.casefold():
        _require_unused(fields["email"])
        _require_uninvited(fields["email"])
    before = {field: getattr(user, field) for field in fields}
    was_active = user.is_active
    for field, value in fields.items():
        setattr(user, field, value)
    require(has_other or user.can(Ability.ADMINISTER), "There must always be one administrator.")
    if was_active and not user.is_active:
        user.removals += 1
        Mail.objects.filter(to=email).delete()
    ended = end_issued(actor, user)
    if user.email != email:
        # One may lie in a mailbox that was never theirs.
        ResetLink.objects.filter(user=user).delete()
    user.save()
    if changed := changes(before, fields):
        record(actor, Area.PEOPLE, user, f"Changed {changed}", reason)
    if user.can(Ability.PREPARE) and not saw_carriers:
        did = "gave {} the role of staff, which sees carriers' figures"
        tell_overseers(actor, did, user, reason, by_mail=user == actor)
    elif user.email != email:
        tell_of_key(actor, user, "changed the e-mail address of")
    return ended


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
