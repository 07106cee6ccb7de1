"""Password reset links, and the limits on mailing them."""

from datetime import timedelta

from django.contrib.auth.forms import PasswordResetForm
from django.contrib.auth.tokens import default_token_generator
from django.db import transaction
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode

from ratecouncil.jobs.mail import post
from ratecouncil.records import lock

from .models import Trace, User
from .trail import Kind, trace

MAILED = "Asked for a reset link, which was queued for mail"
# In an hour. A whole committee may sit behind one address.
FOR_A_PERSON, FROM_AN_ADDRESS = 3, 20


def reset_url(request: HttpRequest, user: User) -> str:
    parts = [urlsafe_base64_encode(str(user.pk).encode()), default_token_generator.make_token(user)]
    return request.build_absolute_uri(reverse("password_reset_confirm", args=parts))


@transaction.atomic
def mail_reset(request: HttpRequest, email: str) -> None:
    """It says nothing of how it went, so that nobody learns which addresses have accounts."""
    mailed = Trace.objects.filter(kind=Kind.RESET, what=MAILED, at__gt=timezone.now() - timedelta(hours=1))
    people = [user for user in PasswordResetForm().get_users(email) if isinstance(user, User)]
    if not people:
        trace(request, Kind.RESET, "Asked for a reset link, for no account with a password", email, fold=True)
    for user in people:
        lock(user)
        if (
            mailed.filter(user=user).count() >= FOR_A_PERSON
            or mailed.filter(address=request.META["REMOTE_ADDR"]).count() >= FROM_AN_ADDRESS
        ):
            trace(
                request, Kind.RESET, "Asked for a reset link too often, and none was mailed", user, fold=True
            )
            continue
        trace(request, Kind.RESET, MAILED, user)
        text = render_to_string("accounts/reset_mail.txt", {"user": user, "link": reset_url(request, user)})
        post(user.email, "Reset your RateCouncil password", text)
