"""The sign-in's cookie, which all of a browser's tabs share."""

from django.conf import settings
from django.contrib.sessions import middleware
from django.http import HttpRequest, HttpResponse

from .access import route_of


class SessionMiddleware(middleware.SessionMiddleware):
    """Only signing out deletes the cookie.

    Django deletes it in answer to any request whose session has gone. By the time that a poll is answered,
    the cookie may hold a newer sign-in. One that is left behind names no session, and lets nobody in.
    """

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        response = super().process_response(request, response)
        sent = response.cookies.get(settings.SESSION_COOKIE_NAME)
        if sent is not None and not sent.value and route_of(request) != "sign_out":
            del response.cookies[settings.SESSION_COOKIE_NAME]
        return response
