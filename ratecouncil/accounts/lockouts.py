"""Lockouts. django-axes counts the failures of each user name at each address."""

import math
from collections import defaultdict
from datetime import datetime
from typing import Any, NamedTuple

from axes.models import AccessAttempt
from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.crypto import salted_hmac

from ratecouncil.audit.log import Area, record
from ratecouncil.formats import counted

from .browsers import name_alone, name_in_browser
from .models import User
from .trail import Kind, known_as, trace


class Lockout(NamedTuple):
    # One of its attempts, by which a page names it.
    pk: int
    # As it is counted.
    username: str
    address: str
    until: datetime

    @property
    def name(self) -> str:
        return name_alone(self.username)

    @property
    def in_known_browser(self) -> bool:
        return self.name != self.username


def counted_as(request: HttpRequest, credentials: dict[str, Any] | None) -> str:
    """A name that is nobody's is counted like any other, but not kept: it may be a password."""
    name = (credentials or {}).get("username") or ""
    if user := User.objects.filter(username=name).first():
        return name_in_browser(request, user)
    return f"{name[:3]}… {salted_hmac('ratecouncil.lockout', name).hexdigest()[:12]}"


def lockouts(**only: Any) -> list[Lockout]:
    recent = AccessAttempt.objects.filter(
        attempt_time__gte=timezone.now() - settings.AXES_COOLOFF_TIME, **only
    )
    failures: dict[tuple[str, str], int] = defaultdict(int)
    found: dict[tuple[str, str], Lockout] = {}
    # Each browser has a row of its own. It ends when the newer rows alone are too few.
    for one in recent.order_by("-attempt_time"):
        key = (one.username or "", one.ip_address or "")
        failures[key] += one.failures_since_start
        if failures[key] >= settings.AXES_FAILURE_LIMIT:
            found.setdefault(key, Lockout(one.pk, *key, one.attempt_time + settings.AXES_COOLOFF_TIME))
    return list(found.values())


def forget_failures(username: str) -> None:
    AccessAttempt.objects.filter(Q(username=username) | Q(username__startswith=f"{username} #")).delete()


@transaction.atomic
def lift(*, actor: User, lockout: Lockout) -> None:
    """From that address alone: someone may still be guessing from another."""
    AccessAttempt.objects.filter(username=lockout.username, ip_address=lockout.address or None).delete()
    record(actor, Area.PEOPLE, known_as(lockout.name)[1], "Lifted a lockout")


def trace_failure(request: HttpRequest, name: str, why: str) -> None:
    locked = getattr(request, "axes_locked_out", False)
    # Axes sets this only for a try that it counted.
    if locked and getattr(request, "axes_failures_since_start", None) is None:
        trace(request, Kind.FAILURE, "Tried while locked out", name, fold=True)
        return
    trace(request, Kind.FAILURE, why, name)
    if locked:
        trace(request, Kind.LOCKOUT, f"Locked out after {settings.AXES_FAILURE_LIMIT} failures", name)


def locked_page(request: HttpRequest, response: HttpResponse, credentials: dict[str, Any]) -> HttpResponse:
    found = lockouts(
        username=counted_as(request, credentials), ip_address=request.META["REMOTE_ADDR"] or None
    )
    seconds = math.ceil((found[0].until - timezone.now()).total_seconds()) if found else 1
    context = {"left": counted(math.ceil(seconds / 60), "minute"), "next": request.POST.get("next", "")}
    page = render(request, "accounts/locked.html", context, status=429)
    page["Retry-After"] = str(seconds)
    return page
