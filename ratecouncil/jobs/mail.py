"""The outbox. Mail is saved with the change that calls for it, and sent by a job, so no page waits."""

import base64
import logging
import time
from datetime import timedelta
from smtplib import SMTPDataError, SMTPRecipientsRefused

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.utils import DNS_NAME
from django.db.models import F
from django.utils import timezone
from django.utils.crypto import salted_hmac

from ratecouncil.formats import counted

from .models import Mail
from .queue import enqueue
from .work import FaultError

log = logging.getLogger(__name__)
TRIED_FOR = timedelta(days=7)


def _seal() -> Fernet:
    return Fernet(base64.urlsafe_b64encode(salted_hmac("ratecouncil.mail", "", algorithm="sha256").digest()))


def post(to: str, subject: str, text: str, tried_for: timedelta = TRIED_FOR) -> Mail | None:
    """None where there is no address, or no server to send through."""
    if not to or not settings.MAIL_IS_SET:
        return None
    sealed = _seal().encrypt(text.encode()).decode()
    mail = Mail.objects.create(to=to, subject=subject, sealed=sealed, expires_at=timezone.now() + tried_for)
    _queue()
    return mail


def _queue() -> None:
    enqueue("post", "Sending mail")


def post_again() -> None:
    Mail.objects.filter(expires_at__lt=timezone.now()).delete()
    if settings.MAIL_IS_SET and Mail.objects.exists():
        _queue()


def _send(mail: Mail) -> None:
    text = _seal().decrypt(mail.sealed).decode()
    # The same on every try, so that a mailbox can drop a copy whose first delivery was never confirmed.
    name = salted_hmac("ratecouncil.message-id", mail.sealed).hexdigest()
    EmailMessage(mail.subject, text, to=[mail.to], headers={"Message-ID": f"<{name}@{DNS_NAME}>"}).send()


def send_posted() -> None:
    """The least tried go first, so that no message can keep the others back."""
    # Stopped at its time limit, it could not note that its last message had gone.
    enough = time.monotonic() + settings.JOB_LIMIT.total_seconds() / 2
    waiting = list(Mail.objects.order_by("tries", "pk"))
    for mail in waiting:
        if time.monotonic() > enough:
            return _queue()
        row = Mail.objects.filter(pk=mail.pk)
        if not row.update(tries=F("tries") + 1):
            continue
        try:
            _send(mail)
        except InvalidToken:
            log.warning("Mail %s is dropped: SECRET_KEY has changed, or differs between processes", mail.pk)
        except (OSError, ValueError) as error:
            log.warning("Mail was not sent: %s", error)
            if isinstance(error, SMTPRecipientsRefused | SMTPDataError | ValueError):
                continue
            break
        row.delete()
    if waiting and (unsent := Mail.objects.filter(pk__lte=max(one.pk for one in waiting)).count()):
        raise FaultError(
            f"{counted(unsent, 'message')} could not be sent, and will be tried every hour, for a week at"
            " most. The server's log has the cause."
        )
