"""The page that stands in for one whose figures a worker has yet to make."""

from typing import Any

from django.http import HttpResponse, QueryDict
from django.shortcuts import render

from ratecouncil.accounts.access import Request
from ratecouncil.jobs.models import Job

# Each sending of a form has its own.
GUARDS = {"csrfmiddlewaretoken", "once"}


def waiting_page(
    request: Request, job: Job | None, sent: QueryDict | None = None, **context: Any
) -> HttpResponse:
    """It asks for its address again once the job ends. A form is sent again, so nothing typed is lost."""
    fields = (request.POST if sent is None else sent).lists()
    resend = [(name, value) for name, values in fields if name not in GUARDS for value in values]
    return render(request, "calculations/waiting.html", context | {"awaited": job, "resend": resend})
