"""The line that says whether the figures are up to date. Every page of a revision polls it."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.idle import polled
from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.audit.models import Area, Event
from ratecouncil.jobs.models import Job
from ratecouncil.jobs.queue import latest
from revisions.committee.meetings import sitting
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.releases.issuing import waiting_marks


def status_of(revision: Revision, user: User) -> dict[str, Any]:
    job = None if revision.up_to_date else latest("recompute", revision=revision.pk)
    failed = bool(job and job.status == job.Status.FAILED)
    heard = Event.objects.filter(area=Area.COMMITTEE).order_by("-pk").values_list("pk", flat=True).first()
    return {
        "job": job if job and job.active else None,
        # Only whoever waits for it polls quickly. A whole room doing so would slow the run.
        "awaited": bool(job and job.active and job.requested_by_id == user.pk),
        "failed": failed,
        "stopped": bool(job and job.was_stopped),
        "meeting": sitting(revision),
        "unreleased": user.can(Ability.PREPARE) and bool(waiting_marks(revision)),
        # When this changes, the page fetches its figures again.
        "mark": f"{revision.run_id}-{failed and revision.version}-{heard}",
    }


@polled
@allow(Ability.READ)
@of_revision
def run_status(request: Request, revision: Revision) -> HttpResponse:
    return render(
        request,
        "revisions/run_status.html",
        {"revision": revision, "status": status_of(revision, request.user)},
    )


@polled
@allow(Ability.READ)
@of_revision
def awaited(request: Request, revision: Revision, pk: int) -> HttpResponse:
    """The answer to a progress bar: itself, or word that the page can now have its figures."""
    job = get_object_or_404(Job, pk=pk, kind="result", arguments__revision=revision.pk)
    if not job.active:
        said = "<strong>The figures below are from before the last change.</strong>"
        said = said if "outdated" in request.GET else "Done."
        return HttpResponse(f'<p class="progress awaited">{said}</p>', headers={"HX-Trigger": "worked"})
    context = {"awaited": job, "slug": revision.slug, "outdated": "outdated" in request.GET}
    return render(request, "calculations/awaited.html", context)
