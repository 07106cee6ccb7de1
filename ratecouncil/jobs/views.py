from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Case, Max, When
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django_htmx.http import HttpResponseClientRefresh

from ratecouncil.accounts.access import Request, allow, back
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.links import link
from ratecouncil.serving.readiness import is_well, parts

from . import actions
from .models import Job

# A job's own title, step and causes may name a carrier, so an administrator who is not staff sees these.
KINDS = {
    "audit": "Reading an upload",
    "audit_many": "Reading uploads",
    "accept": "Accepting an upload",
    "accept_many": "Accepting uploads",
    "load": "Loading a revision folder",
    "export": "Writing a revision folder",
    "recompute": "Computing rates",
    "compare": "Comparing two runs",
    "file": "Filing a state",
    "file_states": "Filing states",
}
SHOWN = {"active": ["queued", "running"], "failed": ["failed"], "done": ["done"]}


@allow(Ability.PREPARE)
def job_page(request: Request, pk: int) -> HttpResponse:
    job = get_object_or_404(Job, pk=pk)
    if request.htmx:
        return progress_of(request, job)
    if job.result_url:
        return redirect(job.result_url)
    return render(request, "jobs/job.html", {"title": job.title, "job": job})


def progress_of(request: Request, job: Job | None) -> HttpResponse:
    """The answer to a progress bar that polls: itself, or a fresh page once the job has ended."""
    if job and job.active:
        return render(request, "jobs/progress.html", {"job": job, "poll": request.get_full_path()})
    return HttpResponseClientRefresh()


def _row(job: Job, newest: int, *, in_full: bool) -> dict[str, object]:
    until = timezone.now() if job.active else job.heard_at
    return {
        "job": job,
        "title": job.title if in_full else KINDS.get(job.kind, job.title),
        "standing": job.step if job.status == job.Status.FAILED else job.get_status_display(),
        "step": job.step if job.active and (in_full or job.status == job.Status.QUEUED) else "",
        "causes": [one["message"] for one in job.causes[:3]] if in_full or job.was_stopped else [],
        "seconds": job.started_at and (until - job.started_at).total_seconds(),
        "cancellable": actions.can_be_cancelled(job),
        "obstacle": actions.obstacle_to_retry(job, newest),
    }


@allow(Ability.ADMINISTER)
def job_list(request: Request) -> HttpResponse:
    show = request.GET.get("show", "")
    active_first = Case(When(status__in=SHOWN["active"], then=0), default=1)
    jobs = Job.objects.filter(status__in=SHOWN.get(show, Job.Status.values)).select_related("requested_by")
    page = Paginator(jobs.order_by(active_first, "-pk"), 50).get_page(request.GET.get("page"))
    same = Job.objects.filter(key__in={job.key for job in page})
    newest = dict(same.values_list("key").annotate(Max("pk")))
    views = {"": "All", "active": "Waiting or running", "failed": "Failed", "done": "Done"}
    context = {
        "title": "Jobs",
        "lead": (
            f"Work done in the background. A job is stopped after {settings.JOB_LIMIT.total_seconds() / 60:g}"
            " minutes. Those that are done stay here for a week."
        ),
        "views": [(label, link("jobs", show=key), key == show) for key, label in views.items()],
        "unwell": {part: state for part, state in parts().items() if not is_well(state)},
        "page": page,
        "rows": [
            _row(job, newest.get(job.key, 0), in_full=request.user.can(Ability.PREPARE)) for job in page
        ],
    }
    return render(request, "jobs/list.html", context)


@allow(post=Ability.ADMINISTER)
def cancel_job(request: Request, pk: int) -> HttpResponse:
    actions.cancel(actor=request.user, job=get_object_or_404(Job, pk=pk))
    messages.success(request, f"Job {pk} is cancelled.")
    return back(request, link("jobs"))


@allow(post=Ability.ADMINISTER)
def retry_job(request: Request, pk: int) -> HttpResponse:
    actions.retry(
        actor=request.user, job=get_object_or_404(Job, pk=pk), attempt=request.POST.get("attempt", "")
    )
    messages.success(request, f"Job {pk} is queued again.")
    return back(request, link("jobs"))
