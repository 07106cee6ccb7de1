"""Getting jobs to a worker.

A job's row is saved with the change that needs it. The message that follows may be lost or
repeated: the sweeper sends it again, and a repeat finds the job already claimed.
"""

import gc
import logging
import math
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any

from celery.signals import worker_init, worker_process_init, worker_ready
from django.conf import settings
from django.core.signals import request_started
from django.db import IntegrityError, close_old_connections, connection, transaction
from django.db.models import Exists, OuterRef
from django.dispatch import Signal, receiver
from django.utils import timezone
from django.utils.module_loading import autodiscover_modules

from ratecouncil.accounts.models import SubmittedForm, User
from ratecouncil.celery import app
from ratecouncil.files.schema import check_on_start
from ratecouncil.refusal import Cause, RefusalError

from .models import Job
from .work import IN_HAND, Work, claim, out_of_time, perform

log = logging.getLogger(__name__)
MOST_ATTEMPTS = 3
KEPT_FOR = timedelta(days=7)
# Sent soon after a process starts, and then every hour.
hourly = Signal()
_threads: ThreadPoolExecutor
_sweeper: threading.Thread | None = None
_starting: threading.Lock


def _start_afresh() -> None:
    """A forked child has none of its parent's threads, but a used pool would go on counting them."""
    global _threads, _starting
    _threads, _starting = ThreadPoolExecutor(max_workers=3, thread_name_prefix="job"), threading.Lock()
    IN_HAND.clear()


_start_afresh()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)


@transaction.atomic
def enqueue(kind: str, title: str, *, actor: User | None = None, **arguments: Any) -> Job:
    key = key_of(kind, **arguments)
    while True:
        # The lock holds back a worker's claim until this change can be seen.
        job = Job.objects.select_for_update().filter(key=key, status=Job.Status.QUEUED).first()
        if job:
            return job
        try:
            with transaction.atomic():
                job = Job.objects.create(
                    kind=kind,
                    key=key,
                    arguments=arguments,
                    title=title[:400],
                    requested_by=actor,
                    heard_at=timezone.now(),
                )
        except IntegrityError:
            continue
        transaction.on_commit(partial(send, job.pk))
        return job


def key_of(kind: str, **arguments: Any) -> str:
    return ":".join([kind, *(str(arguments[name]) for name in sorted(arguments))])[:200]


def latest(kind: str, **arguments: Any) -> Job | None:
    """The job to show for something: the one that is running, or else the newest."""
    jobs = list(Job.objects.filter(key=key_of(kind, **arguments)).order_by("-pk")[:2])
    return next((job for job in jobs if job.status == Job.Status.RUNNING), jobs[0] if jobs else None)


@app.task(name="ratecouncil.run_job")
def run_job(pk: int) -> None:
    if job := claim(pk):
        perform(job)
        for waiting in Job.objects.filter(key=job.key, status=Job.Status.QUEUED):
            send(waiting.pk)


# Or Celery would bind the task on its first use, and two threads could find it half bound.
app.finalize()


def send(pk: int) -> None:
    if settings.JOBS_INLINE:
        run_job.apply([pk], throw=True)
    else:
        # Refused while the process stops. The job's row stays, so the sweeper sends it later.
        with suppress(RuntimeError):
            _threads.submit(_deliver, pk)


def finish_jobs() -> None:
    """Call before exiting: once Python is shutting down, a job can no longer start a thread."""
    _threads.shutdown(cancel_futures=True)


def wait_for_jobs() -> None:
    """For a command, whose jobs have no sweeper to send them later."""
    global _threads
    # A job may queue another, which goes to the next pool. Three rounds are as many as any takes.
    for _ in range(3):
        busy, _threads = _threads, ThreadPoolExecutor(max_workers=3, thread_name_prefix="job")
        busy.shutdown()


def _deliver(pk: int) -> None:
    """On a thread, so that no request waits for a job or for a broker that is down."""
    try:
        if settings.REDIS_URL:
            with app.connection_for_write(transport_options={"max_retries": 0}) as broker:
                run_job.apply_async([pk], connection=broker)
        else:
            run_job.apply([pk], throw=True)
    except Exception as error:
        log.warning("Job %s will be sent again: %s", pk, error)
        waiting = Job.objects.filter(pk=pk, status=Job.Status.QUEUED)
        waiting.update(step="The queue cannot be reached. This starts by itself when it is back.")
    finally:
        connection.close()


def sweep() -> None:
    """Requeue the jobs of workers that died, and send again those that nobody has picked up."""
    now = timezone.now()
    # Its own worker has had time to stop it, and has not.
    overdue = now - settings.JOB_LIMIT - timedelta(seconds=settings.JOB_PATIENCE)
    for job in Job.objects.filter(status=Job.Status.RUNNING, started_at__lt=overdue):
        Work(job).fail([Cause(out_of_time())], Job.Ending.OUT_OF_TIME)
        IN_HAND.discard(job.pk)
    silent = Job.objects.filter(heard_at__lt=now - timedelta(seconds=settings.JOB_PATIENCE))
    for job in silent.filter(status=Job.Status.RUNNING).exclude(pk__in=set(IN_HAND)):
        same = silent.filter(pk=job.pk, attempt=job.attempt, status=Job.Status.RUNNING)
        if job.attempt >= MOST_ATTEMPTS:
            cause = f"Its worker stopped or lost the database {job.attempt} times. It may need more memory."
            Work(job).fail([Cause(cause)], Job.Ending.FAULT)
            continue
        try:
            with transaction.atomic():
                same.update(status=Job.Status.QUEUED, step="Its worker stopped. Starting again.", progress=0)
        except IntegrityError:
            same.update(status=Job.Status.DONE, step="Left to a later job")
    for job in silent.filter(status=Job.Status.QUEUED):
        if silent.filter(pk=job.pk, status=Job.Status.QUEUED).update(heard_at=now):
            send(job.pk)


def tidy() -> None:
    """The latest failure of anything stays, since a page may still be showing its causes."""
    long_ago = timezone.now() - KEPT_FOR
    later = Job.objects.filter(key=OuterRef("key"), pk__gt=OuterRef("pk"))
    Job.objects.filter(Exists(later), status=Job.Status.FAILED, heard_at__lt=long_ago).delete()
    Job.objects.filter(status=Job.Status.DONE, heard_at__lt=long_ago).exclude(
        key__in=Job.objects.filter(status=Job.Status.FAILED).values("key")
    ).delete()
    SubmittedForm.objects.filter(at__lt=long_ago).delete()


@worker_init.connect
def _prepare_the_worker(**_: Any) -> None:
    try:
        check_on_start()
    except RefusalError as refusal:
        # Celery would log any other error, and start all the same.
        raise SystemExit(str(refusal)) from None
    # Before the fork, so that no job waits for imports, or for the collector to walk the libraries.
    autodiscover_modules("tasks")
    gc.freeze()


@worker_process_init.connect
def _yield_to_pages(**_: Any) -> None:
    """On a shared machine, someone waiting for a page comes before a job."""
    if hasattr(os, "nice"):
        os.nice(10)


@worker_ready.connect
def start_sweeper(**_: Any) -> None:
    def keep_sweeping() -> None:
        tidied = -math.inf
        while True:
            time.sleep(settings.JOB_PATIENCE / 6)
            try:
                close_old_connections()
                sweep()
                if time.monotonic() - tidied > 3600:
                    tidy()
                    # One that fails is logged, and holds up no other.
                    hourly.send_robust(None)
                    tidied = time.monotonic()
            except Exception as error:
                log.warning("The sweep for lost jobs failed, and will be repeated: %s", error)

    global _sweeper
    autodiscover_modules("tasks")
    with _starting:
        if not is_sweeping():
            _sweeper = threading.Thread(target=keep_sweeping, name="sweeper", daemon=True)
            _sweeper.start()


def is_sweeping() -> bool:
    return bool(_sweeper and _sweeper.is_alive())


@receiver(request_started)
def _sweep_after_a_fork(**_: Any) -> None:
    if _sweeper and not is_sweeping():
        start_sweeper()
