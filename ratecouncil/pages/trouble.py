"""Answers to a request that could not be taken. static/connection.js shows them in place."""

from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import get_token
from django.shortcuts import render
from django.utils.http import url_has_allowed_host_and_scheme


def by_script(request: HttpRequest) -> bool:
    """A script cannot tell a sign-in page from the page that it asked for, so it is told outright."""
    return "HX-Request" in request.headers or "X-Person" in request.headers


def came_from(request: HttpRequest, fallback: str = "/") -> str:
    origin = request.headers.get("Referer", "")
    return origin if url_has_allowed_host_and_scheme(origin, {request.get_host()}) else fallback


def trouble(request: HttpRequest, kind: str, words: str, status: int) -> HttpResponse:
    if by_script(request):
        response = HttpResponse(words, content_type="text/plain; charset=utf-8", status=status)
    else:
        context = {"title": "That was not saved", "words": words, "back": came_from(request)}
        response = render(request, "trouble.html", context, status=status)
    response["X-Trouble"] = kind
    return response


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    # Asking for it sets the cookie again.
    get_token(request)
    words = "The form's security token had expired, and has been renewed. Send it again."
    if reason.startswith(("Origin checking", "Referer checking")):
        words = (
            "The form did not come from this site's own address. If it did, tell the administrator: a proxy"
            " must pass on Host, and one that ends TLS needs RATECOUNCIL_HTTPS=true."
        )
    return trouble(request, "stale", words, 403)
