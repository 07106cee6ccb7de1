"""Erasing a person. Their row stays under a neutral name, so all that they did still has an author."""

import re
from dataclasses import dataclass
from functools import cached_property

from django.db import transaction
from django.db.models import Q, QuerySet
from django.dispatch import Signal
from django.utils import timezone
from django_otp.plugins.otp_totp.models import TOTPDevice

from ratecouncil.audit.log import Area, record
from ratecouncil.audit.models import Event
from ratecouncil.files.erasing import erasing
from ratecouncil.jobs.models import Mail
from ratecouncil.records import lock
from ratecouncil.refusal import require

from .actions import lock_people
from .issued import end_issued
from .lockouts import forget_failures
from .models import Identity, Invitation, Notice, RecoveryCode, ResetLink, Trace, User

# Sent with `names`, for an app that keeps people's names in text.
person_erased = Signal()
WHOLE = ".+"


def neutral_name(user: User) -> str:
    return f"Erased person {user.pk}"


@dataclass
class Names:
    """What a person has been called, and what other people are, which must be left whole."""

    own: set[str]
    others: set[str]
    neutral: str

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        longest_first = sorted(self.own | self.others, key=len, reverse=True)
        return re.compile(
            rf"(?<![\w@.-])({'|'.join(map(re.escape, longest_first))})(?![\w@-])", re.IGNORECASE
        )

    def _replaced(self, text: str, theirs: set[str]) -> str:
        folded = {name.casefold() for name in theirs}
        return self._pattern.sub(
            lambda found: (
                self.neutral if found[0].casefold() in folded and found[0] not in self.others else found[0]
            ),
            text,
        )

    def within(self, text: str, place: str = "") -> str:
        """A name of one word may be any other word too, so it goes only from what `place` matches."""
        text = self._replaced(text, {name for name in self.own if re.search("[ @]", name)})
        return re.sub(place, lambda found: self._replaced(found[0], self.own), text) if place else text

    def replace(self, rows: QuerySet, field: str, place: str = "") -> None:
        longest = rows.model._meta.get_field(field).max_length
        for pk, text in list(rows.values_list("pk", field)):
            if (new := self.within(text, place)) != text:
                rows.model._base_manager.filter(pk=pk).update(**{field: new[:longest]})


def _ever_called(user: User) -> set[str]:
    """Earlier names and addresses are found by reading the log backwards."""
    found, now = {user.name, user.username, user.email}, {"name": user.name, "email": user.email}
    for subject, what in (
        Event.objects.filter(area=Area.PEOPLE).order_by("-pk").values_list("subject", "what")
    ):
        if subject != (now["name"] or user.username):
            continue
        for field, value in now.items():
            if was := re.search(rf"\b{field} from (.*?) to {re.escape(value or 'blank')}(;|$)", what):
                now[field] = "" if was[1] == "blank" else was[1]
                found.add(now[field])
    return found - {""}


def _from_the_logs(user: User, names: Names) -> None:
    about_them = Event.objects.filter(area=Area.PEOPLE, subject__in=names.own)
    names.replace(about_them, "what", "(?<=name from )[^;]*")
    names.replace(about_them, "subject", WHOLE)
    for rows, field in ((Event, "what"), (Event, "reason"), (Notice, "reason")):
        names.replace(rows.objects.all(), field)
    names.replace(Notice.objects.filter(invited__in=names.own), "invited", WHOLE)
    names.replace(Trace.objects.filter(what__regex=" by |@"), "what", r"(?<= by )\S+$")
    theirs = Trace.objects.filter(user=user)
    theirs.filter(what__startswith="Lockout at ").update(what="Lockout lifted")
    theirs.update(name=user.username, address="")


@transaction.atomic
def erase(*, actor: User, user: User, reason: str) -> set[str]:
    """Gives the names that were left in the logs' text, because someone else has them too."""
    lock_people(actor)
    require(actor != user, "Ask another administrator to erase you.")
    lock(user)
    require(not user.erased_at, "This person has been erased already.")
    called = _ever_called(user)
    others = {
        one
        for row in User.objects.exclude(pk=user.pk).values_list("name", "username", "email")
        for one in row
    } - {""}
    names = Names(called - others, others, neutral_name(user))
    record(actor, Area.PEOPLE, names.neutral, "Erased this person", reason)
    user.is_active = False
    end_issued(actor, user)
    with erasing():
        for model in (Identity, RecoveryCode, ResetLink, TOTPDevice):
            model._default_manager.filter(user=user).delete()
        user.notices.all().delete()
        forget_failures(user.username)
        Mail.objects.filter(to__in=names.own).delete()
        Invitation.objects.filter(Q(name__in=names.own) | Q(email__in=names.own)).delete()
        # With a space, so that nobody can have taken it.
        user.name, user.username, user.email = names.neutral, f"erased {user.pk}", ""
        user.administrator, user.last_login = False, None
        user.erased_at = timezone.now()
        user.set_unusable_password()
        user.save()
        _from_the_logs(user, names)
        person_erased.send(None, names=names)
    return called & others
