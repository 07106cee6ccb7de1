"""Cancelling a job, and trying one again. Each names the attempt that its person saw."""

from functools import partial

from django.db import IntegrityError, transaction
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.audit.log import Area, record
from ratecouncil.records import lock
from ratecouncil.refusal import Cause, RefusalError, require

from .models import Job
from .queue import send

LATER = "A later job does the same work."


def obstacle_to_retry(job: Job, newest: int) -> str:
    """`newest` is the last job with its key."""
    if not job.was_stopped:
        return "Only a job that broke down, ran out of time or was cancelled can be tried again."
    if newest != job.pk:
        return LATER
    asker = job.requested_by
    # A recompute changes no input. Most others act in the name of whoever asked.
    needed = Ability.READ if job.kind == "compare" else Ability.PREPARE
    if asker and job.kind != "recompute" and not asker.can(needed):
        return "Whoever asked for it may no longer do so."
    return ""


def can_be_cancelled(job: Job) -> bool:
    """Stopped between sending a message and noting so, a mail job would send it again."""
    return job.active and not (job.kind == "post" and job.status == Job.Status.RUNNING)


@transaction.atomic
def cancel(*, actor: User, job: Job) -> None:
    """Its worker stops at its next step, and what it had not saved is undone."""
    lock(job)
    require(job.active, f"Job {job.pk} has ended already.")
    require(can_be_cancelled(job), "Mail that is going out cannot be called back.")
    cause = Cause("An administrator cancelled it, and can try it again under Jobs.")
    job.status, job.step, job.causes = Job.Status.FAILED, Job.Ending.CANCELLED, [cause._asdict()]
    job.heard_at = timezone.now()
    job.save()
    record(actor, Area.JOBS, f"Job {job.pk}", "Cancelled")
    for waiting in Job.objects.filter(key=job.key, status=Job.Status.QUEUED):
        transaction.on_commit(partial(send, waiting.pk))


@transaction.atomic
def retry(*, actor: User, job: Job, attempt: str) -> None:
    """The same row, so that a job of many parts knows which of them it has done."""
    lock(job)
    require(not job.active and str(job.attempt) == attempt, f"Job {job.pk} has been tried again already.")
    obstacle = obstacle_to_retry(job, Job.objects.filter(key=job.key).latest("pk").pk)
    require(not obstacle, obstacle)
    job.status, job.step, job.causes, job.progress = Job.Status.QUEUED, "Waiting to start", [], 0
    # Even one that never started counts as tried, so that its handler looks for what has changed since.
    job.heard_at, job.started_at, job.attempt = timezone.now(), None, max(job.attempt, 1)
    try:
        with transaction.atomic():
            job.save()
    except IntegrityError:
        raise RefusalError(LATER) from None
    record(actor, Area.JOBS, f"Job {job.pk}", "Tried again")
    transaction.on_commit(partial(send, job.pk))
