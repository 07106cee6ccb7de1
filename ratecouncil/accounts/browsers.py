"""A browser in which a person has signed in has its own count of failures, which no stranger adds to."""

import re
import secrets
from datetime import timedelta

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.crypto import salted_hmac

from .models import User

KNOWN_FOR = timedelta(days=365)


def _password_mark(user: User) -> str:
    return salted_hmac("ratecouncil.browser", user.password).hexdigest()[:12]


def remember(response: HttpResponse, user: User) -> None:
    response.set_signed_cookie(
        f"known-{user.pk}",
        f"{secrets.token_hex(4)}.{_password_mark(user)}",
        max_age=KNOWN_FOR,
        secure=settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Lax",
    )


def name_in_browser(request: HttpRequest, user: User) -> str:
    """The user name, with a mark after it if this browser is known."""
    cookie = request.get_signed_cookie(f"known-{user.pk}", "", max_age=KNOWN_FOR)
    if not cookie:
        return user.username
    browser, _, password = cookie.partition(".")
    # Those from before a new password share one count. Whoever had the old one may have gathered many.
    return f"{user.username} #{browser if password == _password_mark(user) else 'earlier'}"


def name_alone(name: str) -> str:
    return re.sub(r" #\w+$", "", name)
