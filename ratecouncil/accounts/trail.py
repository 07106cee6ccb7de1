"""The trail: who came in, who was kept out, and what was taken away."""

import re
from datetime import timedelta
from urllib.parse import unquote

from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.deprecation import MiddlewareMixin

from ratecouncil.serving.access_log import without_secrets

from .models import Trace, User
from .roles import Ability

Kind = Trace.Kind
DEPARTMENTS_OWN = "Downloaded a file of the department's own"
FOLDED_FOR = timedelta(minutes=1)


def known_as(name: str) -> tuple[User | None, str]:
    """Of a name that is nobody's only the start is shown, since it may be a password in the wrong box."""
    name = name.replace("\0", "")
    if user := User.objects.filter(username=name).first():
        return user, name
    user = User.objects.filter(Q(username__iexact=name) | Q(email__iexact=name)).first() if name else None
    return (user, name[:150]) if user else (None, name and f"{name[:3]}…")


def trace(
    request: HttpRequest, kind: str, what: str, who: User | str = "", *, file: str = "", fold: bool = False
) -> None:
    """With `fold`, a repeat within a minute is only counted, so that a loop cannot fill the disk."""
    user, name = (who, who.username) if isinstance(who, User) else known_as(who)
    entry = {
        "kind": kind,
        "user": user,
        "name": name,
        "address": request.META.get("REMOTE_ADDR", "")[:45],
        "what": "".join(filter(str.isprintable, what))[:500],
        "file": file[:255],
    }
    same = Trace.objects.filter(at__gt=timezone.now() - FOLDED_FOR, **entry)
    if not (fold and same.update(times=F("times") + 1)):
        Trace.objects.create(**entry)


def departments_own(download: HttpResponse) -> HttpResponse:
    """The bureau reads the trail, so it names nothing that a department has not sent."""
    download.departments_own = True  # type: ignore[attr-defined]
    return download


def _refusal(response: HttpResponse, need: str | None, user: User | None) -> str:
    trouble, status = response.get("X-Trouble"), response.status_code
    if trouble:
        return "The form's token was wrong" if trouble == "stale" else ""
    if status == 404 and user and user.can(Ability.REVIEW) and need in (Ability.READ_FILINGS, Ability.REVIEW):
        return "Not found, or another state's"
    return {401: "No valid token", 403: "The role does not allow it"}.get(status, "")


class TrailMiddleware(MiddlewareMixin):
    """It reads the answers, so that no page can forget to leave its trace."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        attached = response.get("Content-Disposition", "")
        if not request.resolver_match or not (attached or response.status_code in (401, 403, 404)):
            return response
        user = request.user if isinstance(request.user, User) else None
        need = getattr(request.resolver_match.func, "needs", {}).get(request.method)
        path = without_secrets(request.path)
        if attached and request.method != "HEAD":
            kind = Kind.CARRIERS if need == Ability.PREPARE else Kind.DOWNLOAD
            name = unquote(re.split("filename=|''", attached)[-1].strip('"'))
            if need == Ability.REVIEW or hasattr(response, "departments_own"):
                trace(request, kind, DEPARTMENTS_OWN, user or "")
            else:
                trace(request, kind, f"Downloaded from {path}", user or "", file=name)
        elif why := _refusal(response, need, user):
            trace(request, Kind.REFUSAL, f"{why}: {request.method} {path}", user or "", fold=True)
        return response
