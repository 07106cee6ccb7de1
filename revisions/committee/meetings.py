"""Planning, holding and closing a meeting."""

import datetime
from collections.abc import Collection

from django.db import transaction
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability, Role
from ratecouncil.audit.log import Area, record
from ratecouncil.records import lock
from ratecouncil.refusal import require
from revisions.models import Revision

from .models import AgendaItem, Decision, Meeting, Minute


def sitting(revision: Revision) -> Meeting | None:
    return revision.meetings.filter(status=Meeting.Status.IN_PROGRESS).first()


def attend(revision: Revision, person: User) -> None:
    """Whoever acts while a meeting sits is minuted as present."""
    if meeting := sitting(revision):
        _mark_present(person, meeting, [person])


def _mark_present(actor: User, meeting: Meeting, people: list[User]) -> None:
    away = meeting.left.filter(pk__in=[one.pk for one in people]).exclude(pk__in=meeting.present.all())
    if names := ", ".join(map(str, away.order_by("name"))):
        minute(actor, meeting.revision, f"Returned to the meeting: {names}")
    meeting.present.add(*people)


def minute(
    actor: User | None,
    revision: Revision,
    title: str,
    text: str = "",
    *,
    code: str = "",
    undoes: Decision | None = None,
) -> None:
    """In the minutes of the meeting that sits, or else in the record between meetings."""
    Minute.objects.create(
        revision=revision,
        meeting=sitting(revision),
        title=title,
        text=text,
        class_code=code,
        undoes=undoes,
        by=actor,
    )
    record(actor, Area.COMMITTEE, revision, title, text)


@transaction.atomic
def plan(*, actor: User, meeting: Meeting, title: str, date: datetime.date, agenda: list[str]) -> None:
    if meeting.pk:
        lock(meeting)
    require(meeting.status != Meeting.Status.CLOSED, "The meeting is closed, and its minutes stand.")
    meeting.title, meeting.date = title, date
    meeting.save()
    meeting.agenda.all().delete()
    AgendaItem.objects.bulk_create(AgendaItem(meeting=meeting, text=text) for text in agenda)
    record(
        actor,
        Area.COMMITTEE,
        meeting.revision,
        f"Set the agenda of {meeting}, on {date}: {'; '.join(agenda)}",
    )


@transaction.atomic
def call_to_order(*, actor: User, meeting: Meeting) -> None:
    lock(meeting.revision)
    lock(meeting)
    require(meeting.status == Meeting.Status.PLANNED, "This meeting has already begun.")
    require(not sitting(meeting.revision), "Another meeting is in progress. Close it first.")
    meeting.status, meeting.chair = Meeting.Status.IN_PROGRESS, actor
    meeting.save()
    meeting.present.add(actor)
    record(actor, Area.COMMITTEE, meeting.revision, f"Opened {meeting}")


@transaction.atomic
def take_roll(*, actor: User, meeting: Meeting, people: list[User], present: bool) -> None:
    lock(meeting.revision)
    lock(meeting)
    require(
        meeting.status == Meeting.Status.IN_PROGRESS, "The roll is taken while the meeting is in progress."
    )
    require(people, "Choose whom to mark.")
    names = ", ".join(map(str, people))
    if present:
        _mark_present(actor, meeting, people)
        record(actor, Area.COMMITTEE, meeting.revision, f"Marked as present at {meeting}: {names}")
    else:
        meeting.present.remove(*people)
        meeting.left.add(*people)
        minute(actor, meeting.revision, f"Left the meeting: {names}")


def may_attend() -> list[User]:
    return list(
        User.objects.filter(role__in=[Role.STAFF, Role.MEMBER, Role.CHAIR], is_active=True).order_by(
            "role", "name"
        )
    )


def answer_roll(*, actor: User, meeting: Meeting, named: Collection[str], leaving: bool) -> None:
    """The chair marks anybody, `named` by id. A member can only join."""
    if actor.can(Ability.PRESIDE):
        people = [one for one in may_attend() if str(one.pk) in named]
        take_roll(actor=actor, meeting=meeting, people=people, present=not leaving)
    else:
        take_roll(actor=actor, meeting=meeting, people=[actor], present=True)


@transaction.atomic
def adjourn(*, actor: User, meeting: Meeting) -> None:
    lock(meeting.revision)
    lock(meeting)
    require(meeting.status == Meeting.Status.IN_PROGRESS, "This meeting is not in progress.")
    if undecided := meeting.revision.motions.filter(decision=None).order_by("number"):
        minute(
            actor,
            meeting.revision,
            "Left open, for a ballot or the next meeting",
            "\n".join(map(str, undecided)),
        )
    meeting.status, meeting.floor, meeting.on_motion = Meeting.Status.CLOSED, "", None
    meeting.closed_at = timezone.now()
    meeting.save()
    record(actor, Area.COMMITTEE, meeting.revision, f"Closed {meeting}")


def may_resume(meeting: Meeting) -> bool:
    """Only the last that was held, and only until something is decided without it."""
    held = meeting.revision.meetings.exclude(status=Meeting.Status.PLANNED)
    if meeting.status != Meeting.Status.CLOSED or not meeting.closed_at or sitting(meeting.revision):
        return False
    since = Decision.objects.filter(motion__revision=meeting.revision, at__gt=meeting.closed_at)
    return not (since.exists() or held.filter(closed_at__gt=meeting.closed_at).exists())


@transaction.atomic
def resume(*, actor: User, meeting: Meeting, reason: str) -> None:
    lock(meeting.revision)
    lock(meeting)
    require(may_resume(meeting), "It is not closed, or the committee has acted since. Plan another meeting.")
    meeting.status, meeting.closed_at = Meeting.Status.IN_PROGRESS, None
    meeting.save()
    minute(actor, meeting.revision, "Resumed the meeting, which had been closed", reason)


def take_up(revision: Revision, code: str = "", motion: int | None = None) -> None:
    """Not logged: it is only where the chair is looking."""
    revision.meetings.filter(status=Meeting.Status.IN_PROGRESS).update(floor=code, on_motion=motion)
