from collections.abc import Callable
from functools import partial

import pandas as pd
from django.db import InterfaceError, OperationalError, transaction

from ratecouncil.accounts.models import User
from ratecouncil.jobs.work import Work, handles
from ratecouncil.records import lock
from ratecouncil.refusal import Cause, PartlyDoneError, RefusalError, require

from .findings import Rule
from .models import Audit, Submission
from .purging import purge
from .reading.schema import Reading
from .registry import intakes
from .submissions import examine, fingerprint, keep_audit, queue, take_in


def _keep(upload: Submission, reading: Reading, changes: pd.DataFrame) -> None:
    keep_audit(upload, reading, changes)
    if any(finding.rule == Rule.PERSONAL for finding in reading.findings):
        purge(actor=None, submission=upload, reason=Rule.PERSONAL.title)


def _audit(pk: int) -> None:
    upload = Submission.objects.get(pk=pk)
    if not upload.pending:
        return
    options = upload.options
    reading, changes = examine(upload)
    with transaction.atomic():
        lock(upload)
        # If the options changed meanwhile, the job that waits behind this one reads it again.
        if upload.pending and upload.options == options:
            _keep(upload, reading, changes)


@handles("audit")
def audit(work: Work, submission: int) -> None:
    work.progress(0.2, "Reading and auditing")
    _audit(submission)


@handles("audit_many")
def audit_many(work: Work, call: int, submissions: list[int]) -> None:
    """One job, so that other people's do not wait behind hundreds."""
    for place, pk in enumerate(submissions):
        work.progress(place / len(submissions), f"Reading file {place + 1:,} of {len(submissions):,}")
        if Submission.objects.filter(pk=pk, audit=None).exists():
            try:
                _audit(pk)
            except (OperationalError, InterfaceError):
                raise
            except Exception:
                # In a job of its own it fails with its cause, and holds up no other file.
                queue(Submission.objects.get(pk=pk), work.job.requested_by)


def _accept(pk: int, actor: User | None, storing: Callable[[], None], audit: int | None = None) -> None:
    """Audit once more, and accept only if that finds just what the person saw."""
    while (upload := Submission.objects.get(pk=pk)).pending and upload.audit:
        call, seen = upload.call, upload.audit
        require(audit in (None, seen.pk), "It has been read again since. Look over it once more.")
        audited = call.version
        reading, changes = examine(upload)
        storing()
        with transaction.atomic():
            lock(call)
            lock(upload)
            if call.version != audited or upload.audit_id != seen.pk or not upload.pending:
                continue
            if fingerprint(reading, changes) == seen.fingerprint and upload.standing == "Ready":
                take_in(actor=actor, submission=upload, reading=reading)
                intakes()[upload.table].announce(call, actor)
                return
            _keep(upload, reading, changes)
        raise RefusalError(
            "Other changes were made since this file was audited. Look over it again, then accept."
        )


@handles("accept")
def accept(work: Work, submission: int) -> None:
    work.progress(0.2, "Auditing once more")
    # On a second try, it may have been read again since the button was pressed.
    seen = Audit.objects.filter(submission=submission, at__lte=work.job.requested_at).order_by("pk").last()
    audit = seen.pk if seen and work.job.attempt > 1 else None
    _accept(submission, work.job.requested_by, partial(work.progress, 0.6, "Storing"), audit)


@handles("accept_many")
def accept_many(work: Work, call: int, seen: list[list[int]]) -> None:
    """`seen` pairs each upload with the audit that made it ready."""
    causes = []
    for place, (pk, audit) in enumerate(seen):
        progress = partial(work.progress, place / len(seen), f"Accepting file {place + 1:,} of {len(seen):,}")
        try:
            _accept(pk, work.job.requested_by, progress, audit)
        except RefusalError as refusal:
            upload = Submission.objects.get(pk=pk)
            causes.append(Cause(f"{upload}: {refusal}", upload.get_absolute_url()))
    if causes:
        raise PartlyDoneError(*causes)
