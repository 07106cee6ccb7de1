from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django_htmx.http import HttpResponseClientRefresh

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability

from .models import Job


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
