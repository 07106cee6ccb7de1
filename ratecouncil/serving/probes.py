"""A load balancer asks each server by its address, which is not among the site's names."""

import re

from django.conf import settings
from django.http import HttpRequest
from django.utils.deprecation import MiddlewareMixin


class ProbeMiddleware(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> None:
        # These answers never quote the host, so any may be given.
        if re.match(settings.PROBES, request.path.lstrip("/")):
            request.META["HTTP_HOST"] = "localhost"
