"""Doing a job: claim it, show signs of life, and record how it ended."""

import ctypes
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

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


class ClaimLostError(BaseException):
    """The job was cancelled, is out of time or went to another worker. No handler may catch it and go on."""


class FaultError(Exception):
    """Something other than the job's data went wrong, in words for an administrator."""


def out_of_time() -> str:
    return (
        f"It was stopped at its time limit of {settings.JOB_LIMIT.total_seconds() / 60:g} minutes. An"
        " administrator can try it again, under Jobs."
    )


def handles(kind: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a function in an app's `tasks` module. It gets a Work and the job's arguments."""

    def register(handler: Callable[..., None]) -> Callable[..., None]:
        HANDLERS[kind] = handler
        return handler

    return register


class Work:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.finished = self.halted = False
        self.deadline = time.monotonic() + settings.JOB_LIMIT.total_seconds()
        self._pause = settings.JOB_PATIENCE / 6
        self._thread, self._ended, self._ending = threading.get_ident(), threading.Event(), threading.Lock()

    def _mine(self) -> QuerySet[Job]:
        return Job.objects.filter(pk=self.job.pk, attempt=self.job.attempt, status=Job.Status.RUNNING)

    def progress(self, done: float, step: str) -> None:
        if not self._mine().update(progress=done, step=step[:200], heard_at=timezone.now()):
            raise ClaimLostError

    def finish(self, url: str = "") -> None:
        """Call inside the transaction that saves the result, so that it is saved exactly once."""
        ending = {"progress": 1, "step": "Done", "result_url": url, "heard_at": timezone.now()}
        if not self._mine().update(status=Job.Status.DONE, **ending):
            raise ClaimLostError
        self.finished = True

    def fail(self, causes: list[Cause], how: str = Job.Ending.REFUSED) -> None:
        said = [cause._asdict() for cause in causes]
        self._mine().update(status=Job.Status.FAILED, step=how, causes=said, heard_at=timezone.now())

    @property
    def overdue(self) -> bool:
        return time.monotonic() > self.deadline

    def guard(self, execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        """Around each query, so that a job that must stop does so before it saves anything more."""
        if (self.halted or self.overdue) and not self.finished and not sql.startswith(("ROLLBACK", "PRAGMA")):
            raise ClaimLostError
        return execute(sql, *rest)

    def beat(self) -> None:
        while not self.halted and not self._ended.wait(self._pause):
            with suppress(DatabaseError, InterfaceError):
                self.halted = not self._mine().update(heard_at=timezone.now())
            connection.close()
        if not self._ended.wait(self._pause):
            self._interrupt()

    def _interrupt(self) -> None:
        """For a job that makes no more queries. Python has no gentler way to stop another thread."""
        with self._ending:
            if not self._ended.is_set() and not self.finished:
                thread, error = ctypes.c_ulong(self._thread), ctypes.py_object(ClaimLostError)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)

    def do(self) -> None:
        # Apart from the heartbeat, which on SQLite waits for a job that is writing.
        alarm = threading.Timer(self.deadline - time.monotonic() + self._pause, self._interrupt)
        for thread in (alarm, threading.Thread(target=self.beat)):
            thread.daemon = True
            thread.start()
        try:
            with connection.execute_wrapper(self.guard):
                HANDLERS[self.job.kind](self, **self.job.arguments)
        finally:
            with self._ending:
                self._ended.set()
            alarm.cancel()


def claim(pk: int) -> Job | None:
    """Only one worker's update can succeed, however many times the message is delivered."""
    waiting, now = Job.objects.filter(pk=pk, status=Job.Status.QUEUED), timezone.now()
    try:
        with transaction.atomic():
            won = waiting.update(
                status=Job.Status.RUNNING,
                attempt=F("attempt") + 1,
                heard_at=now,
                started_at=now,
                step="Starting",
            )
            return Job.objects.get(pk=pk) if won else None
    except IntegrityError:
        return None  # Another with its key is running, and will send this one on when it ends.


def perform(job: Job) -> None:
    autodiscover_modules("tasks")
    work = Work(job)
    IN_HAND.add(job.pk)
    try:
        work.do()
        if not work.finished:
            work.finish()
    except RefusalError as refusal:
        partly = isinstance(refusal, PartlyDoneError)
        work.fail(refusal.causes, Job.Ending.PARTLY if partly else Job.Ending.REFUSED)
    except ClaimLostError:
        log.warning("Job %s was stopped, or given to another worker", job.pk)
        if not connection.in_atomic_block:
            # It may have been stopped in the middle of a query.
            connection.close()
        if work.overdue:
            work.fail([Cause(out_of_time())], Job.Ending.OUT_OF_TIME)
    except (OperationalError, InterfaceError):
        # Left as running: once it falls silent, the sweeper queues it again.
        log.exception("Job %s lost the database", job.pk)
    except FaultError as fault:
        work.fail([Cause(str(fault))], Job.Ending.FAULT)
    except MemoryError:
        work.fail([Cause("The worker ran out of memory.")], Job.Ending.FAULT)
    except Exception as error:
        log.exception("Job %s failed", job.pk)
        said = f"A fault in RateCouncil ({type(error).__name__}). The server's log has it under job {job.pk}."
        work.fail([Cause(said)], Job.Ending.FAULT)
    finally:
        IN_HAND.discard(job.pk)
