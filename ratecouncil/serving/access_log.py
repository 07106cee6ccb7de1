"""A line for each request, alike under `serve` and gunicorn: the combined format, and the seconds taken."""

import logging
import re
import sys
import time
from collections.abc import Callable
from logging.handlers import WatchedFileHandler
from pathlib import Path

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured, MiddlewareNotUsed
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

# An invitation, a reset link and a provider's answer would each let a reader of the log in.
SECRETS = re.compile(r"(/join/|/password/reset/[^/]+/)[^/\s]+|(/sign-in/sso/back/\?)\S+")


def without_secrets(url: str) -> str:
    return SECRETS.sub(r"\1\2hidden", url)


def _quoted(text: str) -> str:
    return '"' + (text or "-").encode("unicode_escape").decode().replace('"', '\\"') + '"'


def _handler(place: str) -> logging.Handler:
    if place == "-":
        return logging.StreamHandler(sys.stdout)
    try:
        (path := Path(place).expanduser()).touch(mode=0o640)
        return WatchedFileHandler(path, encoding="utf-8")
    except OSError as error:
        raise ImproperlyConfigured(
            f"RATECOUNCIL_ACCESS_LOG: cannot write {place}: {error.strerror}."
        ) from None


class AccessLogMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        if not settings.ACCESS_LOG:
            raise MiddlewareNotUsed
        self.get_response, self.handler = get_response, _handler(settings.ACCESS_LOG)

    def __call__(self, request: HttpRequest) -> HttpResponse:
        started, at = time.perf_counter(), timezone.localtime()
        response = self.get_response(request)
        asked = f"{request.method} {without_secrets(request.get_full_path())}"
        parts = [
            request.META["REMOTE_ADDR"] or "-",
            "-",
            # Only if it was read for the page: the log must not need the database.
            getattr(getattr(request, "_cached_user", None), "username", "") or "-",
            f"[{at:%d/%b/%Y:%H:%M:%S %z}]",
            _quoted(f"{asked} {request.META.get('SERVER_PROTOCOL')}"),
            str(response.status_code),
            response.get("Content-Length", "-"),
            _quoted(without_secrets(request.headers.get("Referer", ""))),
            _quoted(request.headers.get("User-Agent", "")),
            f"{time.perf_counter() - started:.3f}",
        ]
        self.handler.handle(logging.makeLogRecord({"msg": " ".join(parts)}))
        return response
