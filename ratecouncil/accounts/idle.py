"""A sign-in ends when its person has done nothing for a while. What a page asks by itself does not count."""

import time
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout, user_logged_in
from django.contrib.sessions.models import Session
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils.deprecation import MiddlewareMixin

from ratecouncil.records import unless_busy

from .models import User
from .trail import Kind, trace

ACTIVE_AT = "active_at"


def polled(view: Callable[..., Any]) -> Callable[..., Any]:
    """Marks a view that only a timer asks for."""
    view.polled = True  # type: ignore[attr-defined]
    return view


@receiver(user_logged_in)
def _signed_in(request: HttpRequest, **_: Any) -> None:
    request.session[ACTIVE_AT] = time.time()


def keep_awake(request: HttpRequest) -> None:
    """Written at most once a minute, and never at the cost of waiting for the database."""
    session: Any = request.session
    if time.time() - session.get(ACTIVE_AT, 0) > min(60, settings.IDLE_MINUTES * 3) > 0:
        # This request's copy is saved only if a view changes it, and must not then put the old time back.
        modified, now = session.modified, time.time()
        session[ACTIVE_AT], session.modified = now, modified
        # Another request may have stored something since that copy was read.
        row = Session.objects.filter(pk=session.session_key)
        with unless_busy(50):
            if stored := row.values_list("session_data", flat=True).first():
                data = session.encode(session.decode(stored) | {ACTIVE_AT: now})
                row.filter(session_data=stored).update(session_data=data)


def _by_itself(request: HttpRequest, view: Callable[..., Any]) -> bool:
    headers = request.headers
    fragment = request.method == "GET" and "HX-Request" in headers and "HX-Boosted" not in headers
    return fragment or "X-Background" in headers or getattr(view, "polled", False)


class IdleMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Callable[..., Any], *_: Any) -> None:
        if not settings.IDLE_MINUTES or not isinstance(user := request.user, User):
            return
        # A sign-in from before the timeout was set starts its count now.
        active_at = request.session.get(ACTIVE_AT)
        if active_at and time.time() - active_at > 60 * settings.IDLE_MINUTES:
            idle = (
                f"{settings.IDLE_MINUTES:g} minute{'s' if settings.IDLE_MINUTES != 1 else ''} with nothing"
                " done"
            )
            trace(request, Kind.SIGN_OUT, f"Signed out after {idle}", user, fold=True)
            logout(request)
            messages.info(request, f"You were signed out after {idle}.")
        elif not active_at or not _by_itself(request, view):
            keep_awake(request)
