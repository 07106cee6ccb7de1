"""Doing a job: claim it, show signs of life, and record how it ended."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress

from django.conf import settings
from django.db import DatabaseError, IntegrityError, InterfaceError, OperationalError, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.module_loading import autodiscover_modules

from ratecouncil.refusal import Cause, PartlyDoneError, RefusalError

from .models import Job

log = logging.getLogger(__name__)
HANDLERS: dict[str, Callable[..., None]] = {}
# Jobs in hand in this process. SQLite holds up their heartbeat while they write.
IN_HAND: set[int] = set()


class ClaimLostError(Exception):
    """The job was thought dead and given to another worker."""


def handles(kind: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a function in an app's `tasks` module. It gets a Work and the job's arguments."""

    def register(handler: Callable[..., None]) -> Callable[..., None]:
        HANDLERS[kind] = handler
        return handler

    return register


class Work:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.finished = False

    def _mine(self) -> QuerySet[Job]:
        return Job.objects.filter(pk=self.job.pk, attempt=self.job.attempt, status=Job.Status.RUNNING)

    def progress(self, done: float, step: str) -> None:
        if not self._mine().update(progress=done, step=step[:200], heard_at=timezone.now()):
            raise ClaimLostError

    def finish(self, url: str = "") -> None:
        """Call inside the transaction that saves the result, so that it is saved exactly once."""
        if not self._mine().update(status=Job.Status.DONE, progress=1, step="Done", result_url=url):
            raise ClaimLostError
        self.finished = True

    def fail(self, causes: list[Cause], *, partly: bool = False) -> None:
        step = "Partly done" if partly else "Failed"
        self._mine().update(status=Job.Status.FAILED, step=step, causes=[c._asdict() for c in causes])

    def beat(self, stop: threading.Event) -> None:
        while not stop.wait(settings.JOB_PATIENCE / 6):
            with suppress(DatabaseError, InterfaceError):
                self._mine().update(heard_at=timezone.now())
            connection.close()


def claim(pk: int) -> Job | None:
    """Only one worker's update can succeed, however many times the message is delivered."""
    waiting = Job.objects.filter(pk=pk, status=Job.Status.QUEUED)
    try:
        with transaction.atomic():
            won = waiting.update(
                status=Job.Status.RUNNING, attempt=F("attempt") + 1, heard_at=timezone.now(), step="Starting"
            )
            return Job.objects.get(pk=pk) if won else None
    except IntegrityError:
        return None  # Another with its key is running, and will send this one on when it ends.


def perform(job: Job) -> None:
    autodiscover_modules("tasks")
    work, stop = Work(job), threading.Event()
    IN_HAND.add(job.pk)
    threading.Thread(target=work.beat, args=[stop], daemon=True).start()
    try:
        HANDLERS[job.kind](work, **job.arguments)
        if not work.finished:
            work.finish()
    except RefusalError as refusal:
        work.fail(refusal.causes, partly=isinstance(refusal, PartlyDoneError))
    except ClaimLostError:
        log.warning("Job %s was given to another worker", job.pk)
    except (OperationalError, InterfaceError):
        # Left as running: once it falls silent, the sweeper queues it again.
        log.exception("Job %s lost the database", job.pk)
    except MemoryError:
        work.fail([Cause("The worker ran out of memory.")])
    except Exception as error:
        log.exception("Job %s failed", job.pk)
        fault = type(error).__name__
        work.fail([Cause(f"A fault in RateCouncil ({fault}). The server's log has it under job {job.pk}.")])
    finally:
        stop.set()
        IN_HAND.discard(job.pk)
