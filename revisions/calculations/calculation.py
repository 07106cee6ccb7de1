"""A calculation is asked for by a page, and made by a worker."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Generic, TypeVar

from django.utils import timezone

from ratecouncil.accounts.models import digest
from ratecouncil.jobs.models import Job
from ratecouncil.jobs.queue import enqueue, latest
from revisions.models import Revision
from revisions.ratemaking.pipeline import Progress, unwatched

from . import store

T = TypeVar("T")
# A job that broke down is shown for so long, and then tried again.
FAILURE_SHOWN = timedelta(minutes=1)
CALCULATIONS: dict[str, "Calculation[Any]"] = {}


@dataclass(frozen=True)
class Latest(Generic[T]):
    """The result. While a `job` makes it, or if that has failed, the last one that there is."""

    value: T | None
    job: Job | None = None

    @property
    def fresh(self) -> T | None:
        return None if self.job else self.value


@dataclass(frozen=True)
class Calculation(Generic[T]):
    """Both functions take the revision and the arguments, which are text. `make` takes a `progress` too."""

    kind: str
    title: str
    # All that the result rests on. It must be quick, and must never again be the same for other inputs.
    inputs: Callable[..., object]
    make: Callable[..., T]

    def __post_init__(self) -> None:
        CALCULATIONS[self.kind] = self

    def _subject(self, arguments: tuple[str, ...]) -> str:
        return " ".join([self.kind, digest(repr(arguments))[:24]])

    def fingerprint(self, revision: Revision, *arguments: str) -> str:
        return digest(repr(self.inputs(revision, *arguments)))

    def last(self, revision: Revision, *arguments: str) -> T | None:
        stored = store.find(revision, self._subject(arguments))
        return stored.value if stored else None

    def now(self, revision: Revision, *arguments: str, progress: Progress = unwatched) -> T:
        """For a worker or a command, which can wait."""
        return store.once(
            revision,
            self._subject(arguments),
            self.fingerprint(revision, *arguments),
            lambda: self.make(revision, *arguments, progress=progress),
        )

    def stored(self, revision: Revision, *arguments: str) -> T | None:
        """Only if it is of the inputs as they stand."""
        stored = store.find(revision, self._subject(arguments), self.fingerprint(revision, *arguments))
        return stored.value if stored else None

    def _named(self, revision: Revision, arguments: tuple[str, ...]) -> dict[str, Any]:
        # A job's key is cut short, so the subject comes first.
        return {
            "about": f"{revision.pk} {self._subject(arguments)}",
            "calculation": [self.kind, *arguments],
            "revision": revision.pk,
        }

    def queue(self, revision: Revision, *arguments: str) -> Job:
        return enqueue("result", self.title, **self._named(revision, arguments))

    def refresh(self, revision: Revision, *arguments: str) -> None:
        """So that whoever asks next need not wait."""
        if not store.has(revision, self._subject(arguments), self.fingerprint(revision, *arguments)):
            self.queue(revision, *arguments)

    def ask(self, revision: Revision, *arguments: str) -> Latest[T]:
        """For a request, which never calculates."""
        subject, fingerprint = self._subject(arguments), self.fingerprint(revision, *arguments)
        if stored := store.find(revision, subject, fingerprint):
            return Latest(stored.value)
        job = latest("result", **self._named(revision, arguments))
        failed = job and job.status == Job.Status.FAILED and timezone.now() - job.heard_at < FAILURE_SHOWN
        if not job or not (job.active or failed):
            job = self.queue(revision, *arguments)
            if stored := store.find(revision, subject, fingerprint):
                return Latest(stored.value)
        return Latest(self.last(revision, *arguments), job)
