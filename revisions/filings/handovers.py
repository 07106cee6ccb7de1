"""Passing a filing to the other side: its status, the log, the inbox and the mail."""

import datetime

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Role
from ratecouncil.audit.log import Area, record
from ratecouncil.jobs.mail import deliver, require_sent
from ratecouncil.jobs.queue import enqueue
from revisions.models import Revision

from .models import Department, Filing, Message

OPEN = (Filing.Status.IN_REVIEW, Filing.Status.OBJECTION)
MAIL_TRIED_FOR = datetime.timedelta(days=7)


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
    """The department's days start afresh each time that the filing comes to it, under its own rules."""
    filing.status = status
    if status == Filing.Status.IN_REVIEW:
        rules = Department.of(filing.state)
        filing.review_days, filing.deems = rules.review_days, rules.deems
        filing.due = due or timezone.localdate() + datetime.timedelta(days=filing.review_days)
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
    Message.objects.bulk_create(
        Message(
            recipient=user,
            filing=filing,
            text=what,
            mail="waiting" if settings.MAIL_IS_SET and user.email else "",
        )
        for user in people
        if not but or user.role != but.role
    )
    queue_mail()


def _unsent() -> list[Message]:
    recent = Message.objects.filter(
        mail__in=["waiting", "failed"], at__gt=timezone.now() - MAIL_TRIED_FOR, recipient__is_active=True
    )
    return list(recent.select_related("recipient", "filing").order_by("pk"))


def queue_mail() -> None:
    if settings.MAIL_IS_SET and _unsent():
        enqueue("mail", "Sending mail about filings")


def send_unsent() -> None:
    """The inbox already has each message, so a failure loses nothing. It is tried again every hour."""
    messages = _unsent()

    def as_mail(message: Message) -> tuple[str, str, str]:
        subject = " ".join(f"{message.filing}: {message.text}".split())
        text = f"{subject}\n\n{settings.SITE_URL}{message.filing.get_absolute_url()}\n"
        return message.recipient.email, subject, text

    unsent = 0
    for message, sent in zip(messages, deliver(map(as_mail, messages)), strict=True):
        Message.objects.filter(pk=message.pk).update(mail="sent" if sent else "failed")
        unsent += not sent
    require_sent(unsent, "a week")
