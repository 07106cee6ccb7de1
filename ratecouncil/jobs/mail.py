"""Mail is saved with the change that calls for it, and sent by a job, so no page waits for a mail server."""

import base64
import logging
from collections.abc import Iterable, Iterator
from datetime import timedelta
from smtplib import SMTPDataError, SMTPRecipientsRefused

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.core.mail import send_mail
from django.utils import timezone
from django.utils.crypto import salted_hmac

from ratecouncil.formats import counted

from .models import Mail
from .queue import enqueue
from .work import FaultError

log = logging.getLogger(__name__)
TRIED_FOR = timedelta(days=1)


def _seal() -> Fernet:
    return Fernet(base64.urlsafe_b64encode(salted_hmac("ratecouncil.mail", "", algorithm="sha256").digest()))


def post(to: str, subject: str, text: str) -> bool:
    """Whether there is an address, and a server to send through."""
    if not to or not settings.MAIL_IS_SET:
        return False
    Mail.objects.create(to=to, subject=subject, sealed=_seal().encrypt(text.encode()).decode())
    enqueue("post", "Sending mail about accounts")
    return True


def post_again() -> None:
    Mail.objects.filter(at__lt=timezone.now() - TRIED_FOR).delete()
    if settings.MAIL_IS_SET and Mail.objects.exists():
        enqueue("post", "Sending mail about accounts")


def deliver(messages: Iterable[tuple[str, str, str]]) -> Iterator[bool]:
    """Whether each recipient, subject and text went. Once the server stalls, the rest are not tried."""
    stalled = False
    for to, subject, text in messages:
        try:
            sent = not stalled and bool(send_mail(subject, text, None, [to]))
        except (OSError, ValueError) as error:
            log.warning("Mail was not sent: %s", error)
            sent, stalled = False, not isinstance(error, SMTPRecipientsRefused | SMTPDataError | ValueError)
        yield sent


def send_posted() -> None:
    opened = {}
    for mail in Mail.objects.order_by("pk"):
        try:
            opened[mail.pk] = (mail.to, mail.subject, _seal().decrypt(mail.sealed).decode())
        except InvalidToken:
            log.warning("Mail %s is dropped: SECRET_KEY has changed, or differs between processes", mail.pk)
            mail.delete()
    unsent = 0
    for pk, sent in zip(opened, deliver(opened.values()), strict=True):
        unsent += not sent
        if sent:
            Mail.objects.filter(pk=pk).delete()
    require_sent(unsent, "a day")


def require_sent(unsent: int, tried_for: str) -> None:
    if unsent:
        raise FaultError(
            f"{counted(unsent, 'message')} could not be sent, and will be tried every hour for {tried_for}."
            " The server's log has the cause."
        )
