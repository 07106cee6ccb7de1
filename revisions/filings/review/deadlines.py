"""A department's review period, its extensions, deemed approval, and reminders to both sides."""

import datetime

from django.db import transaction
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.formats import counted, day
from ratecouncil.records import lock
from ratecouncil.refusal import require
from revisions.filings.handovers import OPEN, tell
from revisions.filings.models import Department, Extension, Filing

from .actions import dispose

Status = Filing.Status
# Days left at which a reminder goes. The last is the day after the deadline.
REMINDERS = (7, 1, -1)


def rules_in_words(days: int, deems: bool) -> str:
    return (
        f"{counted(days, 'day')} to review, {'then deemed approved' if deems else 'and no deemed approval'}"
    )


@transaction.atomic
def set_rules(*, actor: User, review_days: int, deems: bool, open_too: bool) -> None:
    """A filing in review keeps its clock unless `open_too`. Turning off deemed approval holds at once."""
    department = Department.locked(actor.state)
    department.review_days, department.deems = review_days, deems
    department.save()
    said = rules_in_words(review_days, deems)
    record(actor, Area.FILINGS, actor.state, f"Set the department's rules: {said}")
    for filing in Filing.seen_by(actor).filter(status=Status.IN_REVIEW).order_by("pk"):
        lock(filing)
        if filing.status != Status.IN_REVIEW or not filing.due:
            continue
        before = (filing.due, filing.deems)
        if open_too:
            filing.due += datetime.timedelta(review_days - filing.review_days)
            filing.review_days = review_days
            require(
                filing.due >= timezone.localdate(),
                f"Filing No. {filing.pk} would have been due on {day(filing.due)}. Extend it first, or"
                " leave open filings as they are.",
            )
        filing.deems = deems and (open_too or filing.deems)
        filing.save()
        if before != (filing.due, filing.deems):
            then = "and is then deemed approved" if filing.deems else "with no deemed approval"
            tell(filing, f"The department's review now ends on {day(filing.due)}, {then}", but=actor)


def extension_doubts(was: datetime.date, due: datetime.date) -> list[str]:
    far = due - was > datetime.timedelta(365)
    return [f"{day(due)} is more than a year after the present deadline."] if far else []


@transaction.atomic
def extend(*, actor: User, filing: Filing, was: datetime.date, due: datetime.date, reason: str) -> None:
    """The department's own time, or the bureau's to answer. `was` is the deadline that the person saw."""
    lock(filing)
    require(filing.status in OPEN, f"This filing is closed: {filing.get_status_display().lower()}.")
    require(
        filing.due == was, "The deadline has changed since you opened this page. Look at the filing again."
    )
    require(due > was and due >= timezone.localdate(), f"Give a date after {day(was)} that has not passed.")
    Extension.objects.create(filing=filing, turn=filing.turn, was=was, due=due, reason=reason, by=actor)
    filing.due = due
    filing.save()
    said = f"{filing.turn}'s time is extended to {day(due)}"
    record(actor, Area.FILINGS, filing, said, reason)
    tell(filing, said, but=actor)


def _deem(filing: Filing) -> None:
    assert filing.due
    date, latest = filing.due + datetime.timedelta(1), filing.latest
    dispose(
        actor=None,
        filing=filing,
        outcome=Status.APPROVED,
        date=date,
        reasons=f"The department's review period ended on {day(filing.due)} with no order.",
        version=latest.number,
        effective=max(latest.effective, date),
    )


def _remind(filing: Filing) -> None:
    assert filing.due
    assert filing.days_left is not None
    stage = min((days for days in REMINDERS if filing.days_left <= days), default=None)
    if stage is None or filing.reminded == f"{filing.due} {stage} {filing.status}":
        return
    filing.reminded = f"{filing.due} {stage} {filing.status}"
    filing.save()
    said = f"{filing.turn} {'was' if filing.days_left < 0 else 'is'} to act by {day(filing.due)}"
    deemed = filing.deems and filing.status == Status.IN_REVIEW
    tell(filing, f"Reminder. {said}" + (", or the filing is deemed approved" if deemed else ""))


def keep_deadlines() -> None:
    soon = timezone.localdate() + datetime.timedelta(REMINDERS[0])
    for filing in Filing.objects.filter(status__in=OPEN, due__lte=soon).order_by("pk"):
        with transaction.atomic():
            Department.locked(filing.state)
            lock(filing.revision)
            lock(filing)
            if filing.status == Status.IN_REVIEW and filing.deems and (filing.days_left or 0) < 0:
                _deem(filing)
            elif filing.status in OPEN:
                _remind(filing)
