"""Access is denied unless a view declares an ability and the user has it."""

import re
from collections.abc import Callable
from functools import wraps
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed, HttpResponseRedirect
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin
from django_htmx.middleware import HtmxDetails

from ratecouncil.pages.links import link
from ratecouncil.pages.trouble import by_script, came_from, trouble
from ratecouncil.refusal import RefusalError

from .factors import must_add_factor
from .models import SubmittedForm, User, digest
from .roles import Ability

View = Callable[..., Any]


class Request(HttpRequest):
    """For annotations: a request that has passed the access check."""

    user: User
    htmx: HtmxDetails
    draft: str


def allow(get: Ability | None = None, *, post: Ability | None = None) -> Callable[[View], View]:
    """Declare the ability that each method needs. A method with none is not allowed."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: Request, *args: Any, **kwargs: Any) -> Any:
            if request.method != "POST" or post == Ability.ANYONE:
                return view(request, *args, **kwargs)
            try:
                response = _once(request, lambda: view(request, *args, **kwargs))
            except RefusalError as refusal:
                for cause in refusal.causes[:10]:
                    messages.error(request, cause.message)
                return back(request)
            return _with_receipt(request, response)

        guarded.needs = {"GET": get, "HEAD": get, "POST": post}  # type: ignore[attr-defined]
        return guarded

    return decorate


def form_for(ability: Ability) -> Callable[[View], View]:
    return allow(ability, post=ability)


def back(request: HttpRequest, fallback: str = "/") -> HttpResponseRedirect:
    return HttpResponseRedirect(came_from(request, fallback))


def _with_receipt(request: Request, response: HttpResponse) -> HttpResponse:
    """The browser keeps a draft of what it sent until this says that it arrived: see static/drafts.js."""
    if re.fullmatch(r"[a-z0-9]{1,20}", draft := getattr(request, "draft", "")) and response.status_code < 400:
        secure = settings.SESSION_COOKIE_SECURE
        response.set_cookie(f"taken-{draft}", str(response.status_code), 600, secure=secure, samesite="Lax")
    return response


def shown_once(page: HttpResponse, instead: str, said: str) -> HttpResponse:
    """A page with a secret that is not kept. A repeat of its form goes to `instead`, and says why."""
    page.on_a_repeat = f"{instead}\n{said}"  # type: ignore[attr-defined]
    return page


@transaction.atomic
def _once(request: Request, respond: Callable[[], Any]) -> Any:
    """A double click or a resent form leads where the first one did, and changes nothing more."""
    if "once" not in request.POST:
        return respond()
    sent = sorted(pair for pair in request.POST.lists() if not re.search("password|csrf", pair[0]))
    files = [(file.name, file.size) for _, some in request.FILES.lists() for file in some]
    fingerprint = digest(repr((request.user.pk, request.get_full_path(), sent, files)))
    submitted, first = SubmittedForm.objects.get_or_create(fingerprint=fingerprint)
    if not first:
        led_to, _, said = submitted.led_to.partition("\n")
        if said:
            messages.warning(request, said)
        return HttpResponseRedirect(led_to) if led_to else HttpResponse(status=204)
    response = respond()
    if response.status_code in (204, 302) or hasattr(response, "on_a_repeat"):
        submitted.led_to = getattr(response, "on_a_repeat", response.get("Location", ""))
        submitted.save()
    else:
        submitted.delete()
    return response


def bearer_token(request: HttpRequest) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def route_of(request: HttpRequest) -> str | None:
    return request.resolver_match.url_name if request.resolver_match else None


def _way_back(request: Request) -> str:
    """The address that a form is sent to may not be a page."""
    if request.method != "POST":
        return request.get_full_path()
    return urlsplit(came_from(request))._replace(scheme="", netloc="").geturl()


def _to_sign_in(request: Request) -> HttpResponse:
    if by_script(request):
        return trouble(request, "signed-out", "Your sign-in has ended.", 401)
    if request.method == "POST":
        messages.warning(
            request, "Your sign-in had ended, so that was not saved. Sign in, and send it again."
        )
    return redirect_to_login(_way_back(request))


def _shown_to(request: Request) -> str:
    """Whom the page was drawn for. What the scripts added to its form is taken out, so no view sees it."""
    person = request.headers.get("X-Person", "")
    if request.method == "POST" and "_person" in request.POST:
        sent: Any = request.POST.copy()
        person, request.draft = sent.pop("_person")[-1], sent.pop("_draft", [""])[-1]
        request.POST = sent
    return person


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
            return _to_sign_in(request)
        if _shown_to(request) not in ("", str(request.user.pk)):
            words = f"This page was opened by someone else. This browser is now signed in as {request.user}."
            return trouble(request, "other-person", words, 409)
        if route_of(request) != "add_second_factor" and must_add_factor(request.user):
            if by_script(request):
                return trouble(request, "second-factor", "Your role now needs a second factor.", 401)
            return HttpResponseRedirect(link("add_second_factor", next=_way_back(request)))
        if not request.user.can(needed):
            raise PermissionDenied
        return None

    def process_response(self, request: Request, response: HttpResponse) -> HttpResponse:
        add_never_cache_headers(response)
        return response
