"""Access is denied unless a view declares an ability and the user has it."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed, HttpResponseRedirect
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import HttpResponseClientRefresh
from django_htmx.middleware import HtmxDetails

from ratecouncil.refusal import RefusalError

from .models import SubmittedForm, User, digest
from .roles import Ability

View = Callable[..., Any]


class Request(HttpRequest):
    """For annotations: a request that has passed the access check."""

    user: User
    htmx: HtmxDetails


def allow(get: Ability | None = None, *, post: Ability | None = None) -> Callable[[View], View]:
    """Declare the ability that each method needs. A method with none is not allowed."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: Request, *args: Any, **kwargs: Any) -> Any:
            if request.method != "POST" or post == Ability.ANYONE:
                return view(request, *args, **kwargs)
            try:
                return _once(request, lambda: view(request, *args, **kwargs))
            except RefusalError as refusal:
                for cause in refusal.causes[:10]:
                    messages.error(request, cause.message)
                return back(request)

        guarded.needs = {"GET": get, "HEAD": get, "POST": post}  # type: ignore[attr-defined]
        return guarded

    return decorate


def form_for(ability: Ability) -> Callable[[View], View]:
    return allow(ability, post=ability)


def back(request: HttpRequest, fallback: str = "/") -> HttpResponseRedirect:
    origin = request.headers.get("Referer", "")
    safe = url_has_allowed_host_and_scheme(origin, {request.get_host()})
    return HttpResponseRedirect(origin if safe else fallback)


@transaction.atomic
def _once(request: Request, respond: Callable[[], Any]) -> Any:
    """A double click or a resent form leads where the first one did, and changes nothing more."""
    if "once" not in request.POST:
        return respond()
    sent = sorted(pair for pair in request.POST.lists() if "password" not in pair[0])
    files = [(file.name, file.size) for _, some in request.FILES.lists() for file in some]
    fingerprint = digest(repr((request.user.pk, request.get_full_path(), sent, files)))
    submitted, first = SubmittedForm.objects.get_or_create(fingerprint=fingerprint)
    if not first:
        return HttpResponseRedirect(submitted.led_to)
    response = respond()
    if response.status_code == 302:
        submitted.led_to = response["Location"]
        submitted.save()
    else:
        submitted.delete()
    return response


class AccessMiddleware(MiddlewareMixin):
    def process_view(self, request: Request, view: View, *_: Any) -> HttpResponse | None:
        needs = getattr(view, "needs", None)
        if needs is None:
            raise PermissionDenied
        if "%00" in request.get_full_path():
            raise BadRequest
        needed = needs.get(request.method)
        if needed is None:
            return HttpResponseNotAllowed([method for method in needs if needs[method]])
        if needed == Ability.ANYONE:
            return None
        if not request.user.is_authenticated:
            return HttpResponseClientRefresh() if request.htmx else redirect_to_login(request.get_full_path())
        if not request.user.can(needed):
            raise PermissionDenied
        return None

    def process_response(self, request: Request, response: HttpResponse) -> HttpResponse:
        add_never_cache_headers(response)
        return response
