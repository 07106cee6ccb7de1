"""Passing a filing to the other side: its status, the log, the inbox and the mail."""

import datetime

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Role
from ratecouncil.audit.log import Area, record
from ratecouncil.jobs.mail import post
from revisions.models import Revision

from .models import Department, Filing, Message

OPEN = (Filing.Status.IN_REVIEW, Filing.Status.OBJECTION)


def open_filing(revision: Revision, state: str) -> Filing | None:
    return revision.filings.filter(state=state, status__in=OPEN).first()


def hand_over(
    actor: User | None,
    filing: Filing,
    status: str,
    what: str,
    *,
    due: datetime.date | None = None,
    reason: str = "",
) -> None:
    """The department's days start afresh each time that the filing comes to it, under its own rules.

    They never end before a deadline that it already had.
    """
    if filing.status == Filing.Status.IN_REVIEW and filing.due:
        filing.last_review_due = filing.due
    filing.status = status
    if status == Filing.Status.IN_REVIEW:
        rules = Department.of(filing.state)
        filing.review_days, filing.deems = rules.review_days, rules.deems
        afresh = timezone.localdate() + datetime.timedelta(days=filing.review_days)
        filing.due = max(afresh, filing.last_review_due or afresh)
    else:
        filing.due = (due or filing.due) if status in OPEN else None
    filing.save()
    record(actor, Area.FILINGS, filing, what, reason)
    tell(filing, what, but=actor)


def reviewers(state: str) -> QuerySet[User]:
    return User.objects.filter(is_active=True, role=Role.REVIEWER, state__iexact=state)


def tell(filing: Filing, what: str, but: User | None = None) -> None:
    """Both sides, but for the side of whoever did it."""
    people = [*reviewers(filing.state), *User.objects.filter(is_active=True, role=Role.STAFF)]
    subject = " ".join(f"{filing}: {what}".split())
    text = f"{subject}\n\n{settings.SITE_URL}{filing.get_absolute_url()}\n"
    Message.objects.bulk_create(
        Message(recipient=user, filing=filing, text=what, unsent_mail=post(user.email, subject, text))
        for user in people
        if not but or user.role != but.role
    )
