"""A browser's tabs share its cookies, so an answer that comes late must not undo a newer sign-in."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin

from .access import route_of


class LateAnswerMiddleware(MiddlewareMixin):
    """It goes before Django's session and CSRF middleware, and so sees the cookies that they set."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        cookies, session, token = response.cookies, settings.SESSION_COOKIE_NAME, settings.CSRF_COOKIE_NAME
        # Django deletes the cookie whenever its session has gone. Left behind, it lets nobody in.
        if session in cookies and not cookies[session].value and route_of(request) != "sign_out":
            del cookies[session]
        # It also sends back the token that came, to make it last longer. Each sign-in makes a new one anyway.
        if token in cookies and cookies[token].value == request.COOKIES.get(token):
            del cookies[token]
        return response
