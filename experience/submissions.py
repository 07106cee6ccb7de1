"""An upload's way from a file to accepted rows."""

import re
from dataclasses import asdict
from typing import Any

import pandas as pd
from django.db import transaction
from django.utils import timezone

from ratecouncil.accounts.models import User, digest
from ratecouncil.audit.log import Area, record
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import counted, day
from ratecouncil.frames import pack
from ratecouncil.jobs.queue import enqueue
from ratecouncil.records import lock
from ratecouncil.refusal import require

from . import layouts
from .differences import COLUMNS
from .findings import NOTE, Finding, Rule, errors
from .models import Audit, AuditFinding, Call, Clearance, Submission
from .models.submissions import fingerprint_of
from .reading.reader import read_table
from .reading.schema import Options, Reading
from .reading.writer import as_text, columns_in_use
from .registry import intakes

PREVIEW_ROWS = 6
# A finding names the flag of `check_file` that answers it. The page has its own controls.
FLAG = re.compile(r" \(--[a-z][^)]*\)(?=\.$)")


@transaction.atomic
def upload(
    *, actor: User | None, call: Call, table: str, name: str, data: bytes, note: str = "", **options: Any
) -> Submission:
    file = StoredFile.keep(name, data)
    submission = Submission.objects.create(
        call=call, table=table, file=file, options=options, note=note, uploaded_by=actor
    )
    record(actor, Area.UPLOADS, call, f"Uploaded {submission} as {table}", note)
    queue(submission, actor)
    return submission


def queue(submission: Submission, actor: User | None) -> None:
    enqueue("audit", f"Reading {submission}", actor=actor, submission=submission.pk)


def _still_pending(submission: Submission) -> None:
    lock(submission)
    require(submission.pending, f"{submission} has already been {submission.status}.")


@transaction.atomic
def read_again(*, actor: User, submission: Submission, options: dict[str, Any] | None = None) -> None:
    _still_pending(submission)
    if options is not None:
        submission.options = options | {"corrected": True}
        record(actor, Area.UPLOADS, submission.call, f"Corrected how {submission} is read: {options}")
    submission.audit = None
    submission.save()
    queue(submission, actor)


@transaction.atomic
def clear_warnings(*, actor: User, submission: Submission, findings: list[AuditFinding], reason: str) -> None:
    _still_pending(submission)
    require(reason.strip(), "Give the reason why the figures are right.")
    Clearance.objects.bulk_create(
        [
            Clearance(submission=submission, fingerprint=f.fingerprint, reason=reason, by=actor)
            for f in findings
        ],
        ignore_conflicts=True,
    )
    record(
        actor,
        Area.UPLOADS,
        submission.call,
        f"Cleared {counted(len(findings), 'warning')} on {submission}",
        reason,
    )


@transaction.atomic
def ask_to_accept(*, actor: User, submission: Submission, audit: int) -> None:
    """`audit` is the reading that the person saw."""
    _still_pending(submission)
    require(submission.audit_id == audit, "The file has been read again since. Look over it once more.")
    require(submission.standing == "Ready", "Its errors must be put right and its warnings cleared first.")
    enqueue("accept", f"Accepting {submission}", actor=actor, submission=submission.pk)


@transaction.atomic
def decide(*, actor: User | None, submission: Submission, status: str) -> None:
    _still_pending(submission)
    submission.status = status
    submission.decided_by = actor
    submission.decided_at = timezone.now()
    submission.save()
    record(actor, Area.UPLOADS, submission.call, f"{status.capitalize()} {submission}")


def examine(submission: Submission) -> tuple[Reading, pd.DataFrame]:
    """Read and audit the file against the call as it now stands. Saves nothing."""
    intake, call = intakes()[submission.table], submission.call
    data = submission.file.read()
    chosen = {name: value for name, value in submission.options.items() if name != "corrected"}
    standing: dict[str, Any] = {
        "code_width": call.manual.code_width,
        "states": dict(call.manual.states.values_list("code", "name")),
        "codes": frozenset(call.manual.classes.values_list("code", flat=True)),
    }
    reading = read_table(data, intake.schema, Options(**standing, **chosen))
    if not submission.options.get("corrected") and not reading.options.strict:
        carrier, recalled = layouts.recall(reading)
        if recalled:
            reading = read_table(data, intake.schema, Options(**standing, **chosen, **recalled))
            reading.findings.append(Finding(Rule.READ_AS, f"Read as was last corrected for {carrier}."))
    twins = call.submissions.filter(
        file__sha256=submission.file.sha256, pk__lt=submission.pk, table=submission.table
    )
    if twin := twins.exclude(status=Submission.Status.DISCARDED).first():
        message = f"The same file was uploaded on {day(twin.uploaded_at)} as {twin}."
        reading.findings.append(Finding(Rule.SAME_FILE, message))
    if reading.complete:
        intake.check(reading, call)
    changes = pd.DataFrame(columns=COLUMNS) if reading.refused else intake.compare(reading, call)
    return reading, changes


def fingerprint(reading: Reading, changes: pd.DataFrame) -> str:
    said = sorted(str(finding) for finding in reading.findings if finding.rule.severity != NOTE)
    return digest(repr((said, len(reading.rows), int(pd.util.hash_pandas_object(changes).sum()))))


def keep_audit(submission: Submission, reading: Reading, changes: pd.DataFrame) -> None:
    options = {name: getattr(reading.options, name) for name in (*layouts.REMEMBERED, "sheet", "given")}
    submission.audit = Audit.objects.create(
        submission=submission,
        options=options,
        sheets=reading.sheets,
        columns=[asdict(column) for column in reading.columns],
        rows=len(reading.rows),
        errors=len(errors(reading.findings)),
        preview=_preview(reading) if reading.complete else {},
        differences=pack(changes),
        fingerprint=fingerprint(reading, changes),
    )
    submission.save(update_fields=["audit"])
    AuditFinding.objects.bulk_create(
        AuditFinding(
            **{**vars(finding), "rule": finding.rule.number, "message": FLAG.sub("", finding.message)},
            audit=submission.audit,
            severity=finding.rule.severity,
            fingerprint=fingerprint_of(finding),
        )
        for finding in reading.findings
    )


def _preview(reading: Reading) -> dict[str, Any]:
    schema, rows = reading.schema, reading.rows
    names = columns_in_use(rows, schema)
    summed = [name for name in names if schema[name].type == "money" and name != "average_wage"]
    totals = {name: as_text(pd.Series([rows[name].sum()]), schema[name])[0] for name in summed}
    first = [as_text(rows[name].head(PREVIEW_ROWS), schema[name]).tolist() for name in names]
    return {"columns": names, "rows": [list(row) for row in zip(*first, strict=True)], "totals": totals}


def take_in(*, actor: User | None, submission: Submission, reading: Reading) -> None:
    """Within a transaction that holds the call's lock, and after a clean audit."""
    decide(actor=actor, submission=submission, status=Submission.Status.ACCEPTED)
    intakes()[submission.table].store(submission, reading)
    layouts.remember(submission, reading)
