"""Removing an upload's original, and whatever quotes it. These records are otherwise never changed."""

from django.db import transaction
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.files.erasing import erasing
from ratecouncil.frames import pack, unpack
from ratecouncil.records import lock
from ratecouncil.refusal import require

from .findings import Rule
from .models import Audit, AuditFinding, Clearance, Submission


def drop_original(submission: Submission) -> None:
    """The file, and every sample of it. Within a transaction."""
    with erasing():
        submission.file.pieces.all().delete()
        for audit in submission.audits.all():
            Audit._base_manager.filter(pk=audit.pk).update(
                options={},
                sheets=[],
                columns=[],
                sheets_shown=None,
                # The page of accepted cards takes its columns from here.
                preview={"columns": audit.preview.get("columns", [])},
                differences=pack(unpack(audit.differences).iloc[:0]),
            )
        submission.options = {}
        submission.save(update_fields=["options"])


@transaction.atomic
def purge(*, actor: User | None, submission: Submission, reason: str) -> None:
    """Accepted rows stay. Only a finding that the file named claimants is kept, since it quotes none."""
    lock(submission)
    require(not submission.purged_at, f"{submission} has already been purged.")
    drop_original(submission)
    with erasing():
        findings = AuditFinding._base_manager.filter(audit__submission=submission)
        findings.exclude(rule=Rule.PERSONAL.number).delete()
        Clearance._base_manager.filter(submission=submission).delete()
        for layout in submission.layouts.all():
            # A marked row is remembered by its words.
            layout.options.pop("rows_like", None)
            layout.save()
    submission.purged_by, submission.purged_at = actor, timezone.now()
    if submission.pending:
        submission.status = Submission.Status.DISCARDED
        submission.decided_by, submission.decided_at = actor, submission.purged_at
    submission.save()
    reason = reason if actor else f"Done by the audit. {reason}."
    record(
        actor,
        Area.UPLOADS,
        submission.call,
        f"Purged the original, samples and findings of {submission}",
        reason,
    )
