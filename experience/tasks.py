import pandas as pd
from django.db import transaction

from ratecouncil.jobs.work import Work, handles
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError

from .findings import Rule
from .models import Submission
from .purging import purge
from .reading.schema import Reading
from .registry import intakes
from .submissions import examine, fingerprint, keep_audit, take_in


def _keep(upload: Submission, reading: Reading, changes: pd.DataFrame) -> None:
    keep_audit(upload, reading, changes)
    if any(finding.rule == Rule.PERSONAL for finding in reading.findings):
        purge(actor=None, submission=upload, reason=Rule.PERSONAL.title)


@handles("audit")
def audit(work: Work, submission: int) -> None:
    upload = Submission.objects.get(pk=submission)
    if not upload.pending:
        return
    work.progress(0.2, "Reading and auditing")
    options = upload.options
    reading, changes = examine(upload)
    with transaction.atomic():
        lock(upload)
        # If the options changed meanwhile, the job that waits behind this one reads it again.
        if upload.pending and upload.options == options:
            _keep(upload, reading, changes)
        work.finish()


@handles("accept")
def accept(work: Work, submission: int) -> None:
    """Audit once more, and accept only if that finds just what the person saw."""
    actor = work.job.requested_by
    while (upload := Submission.objects.get(pk=submission)).pending and upload.audit:
        call, seen = upload.call, upload.audit
        audited = call.version
        work.progress(0.2, "Auditing once more")
        reading, changes = examine(upload)
        work.progress(0.6, "Storing")
        with transaction.atomic():
            lock(call)
            lock(upload)
            if call.version != audited or upload.audit_id != seen.pk or not upload.pending:
                continue
            if fingerprint(reading, changes) == seen.fingerprint and upload.standing == "Ready":
                take_in(actor=actor, submission=upload, reading=reading)
                intakes()[upload.table].announce(call, actor)
                work.finish()
                return
            _keep(upload, reading, changes)
        raise RefusalError(
            "Other changes were made since this file was audited. Look over it again, then accept."
        )
