"""An upload's way from a file to accepted rows."""

import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import pandas as pd
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from ratecouncil.accounts.models import User, digest
from ratecouncil.audit.log import Area, record
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import counted, day
from ratecouncil.frames import pack
from ratecouncil.jobs.models import Job
from ratecouncil.jobs.queue import enqueue
from ratecouncil.records import lock
from ratecouncil.refusal import require

from . import clearances, layouts, purging, upload_undo
from .differences import COLUMNS
from .findings import NOTE, WARNING, Finding, Rule, errors
from .models import Audit, AuditFinding, Call, Clearance, Submission
from .reading.schema import Options, Reading
from .reading.spans import columns_in_words, in_words
from .reading.subprocess_reader import read_in_subprocess
from .reading.writer import as_text, columns_in_use
from .registry import intakes

PREVIEW_ROWS = 6
ACTIVE = (Job.Status.RUNNING, Job.Status.QUEUED)


def _keep_upload(
    actor: User | None, call: Call, table: str, name: str, data: bytes, note: str, options: dict[str, Any]
) -> Submission:
    file = StoredFile.keep(name, data)
    submission = Submission.objects.create(
        call=call, table=table, file=file, options=options, note=note, uploaded_by=actor
    )
    record(actor, Area.UPLOADS, call, f"Uploaded {submission} as {intakes()[table].schema.title}", note)
    return submission


@transaction.atomic
def upload(
    *, actor: User | None, call: Call, table: str, name: str, data: bytes, note: str = "", **options: Any
) -> Submission:
    submission = _keep_upload(actor, call, table, name, data, note, options)
    queue(submission, actor)
    return submission


@transaction.atomic
def upload_many(
    *, actor: User, call: Call, table: str, files: Iterable[tuple[str, bytes]], **options: Any
) -> None:
    made = [_keep_upload(actor, call, table, name, data, "", options).pk for name, data in files]
    enqueue(
        "audit_many", f"Reading {counted(len(made), 'file')}", actor=actor, call=call.pk, submissions=made
    )


@transaction.atomic
def accept_many(*, actor: User, call: Call, audits: list[int]) -> None:
    """`audits` are the readings that were ready when the person looked."""
    lock(call)
    require(
        not batches(call).filter(kind="accept_many", status__in=ACTIVE), "They are already being accepted."
    )
    seen = [list(pair) for pair in ready(call).filter(audit__in=audits).values_list("pk", "audit")]
    require(
        len(seen) == len(audits) > 0,
        "Some of these have changed since you opened this page. Look them over again.",
    )
    enqueue("accept_many", f"Accepting {counted(len(seen), 'file')}", actor=actor, call=call.pk, seen=seen)


def batches(call: Call) -> QuerySet[Job]:
    return Job.objects.filter(kind__in=["audit_many", "accept_many"], arguments__call=call.pk).order_by("pk")


def queue(submission: Submission, actor: User | None) -> None:
    enqueue("audit", f"Reading {submission}", actor=actor, submission=submission.pk)


def _still_pending(submission: Submission) -> None:
    lock(submission)
    require(submission.pending, f"{submission} has already been {submission.status}.")


@transaction.atomic
def read_again(
    *, actor: User, submission: Submission, options: dict[str, Any] | None = None, audit: int | None = None
) -> None:
    """`audit` is the reading from which the person made the `options`."""
    _still_pending(submission)
    if options is not None:
        require(
            submission.audit and audit in (None, submission.audit_id),
            "Someone has had the file read again since you opened this page. Open it afresh, and mend it from"
            " there.",
        )
        assert submission.audit
        mends = {name: options[name] for name in layouts.MENDS if options.get(name)}
        # With only the form's fields changed, a carrier that is now named brings what is remembered for it.
        untouched = not mends and not layouts.in_words(submission.audit.options)
        corrected = {} if untouched and not submission.options.get("corrected") else {"corrected": True}
        strict = {name: True for name in ("strict", "escaped") if submission.options.get(name) and not mends}
        submission.options = mends | corrected | strict | {"given": options.get("given", {})}
        # The mends themselves may quote the file, and the log cannot be purged.
        what = layouts.in_words(mends) or "no mends"
        record(actor, Area.UPLOADS, submission.call, f"Corrected how {submission} is read: {what}")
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


def ready(call: Call) -> QuerySet[Submission]:
    """Those with no error and no open warning."""
    cleared = Clearance.objects.filter(
        submission=OuterRef("audit__submission"), fingerprint=OuterRef("fingerprint")
    )
    warned = AuditFinding.objects.filter(~Exists(cleared), audit=OuterRef("audit"), severity=WARNING)
    return call.submissions.filter(
        ~Exists(warned), status=Submission.Status.PENDING, audit__errors=0
    ).order_by("pk")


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
    if status == Submission.Status.DISCARDED:
        purging.drop_original(submission)


def _read(submission: Submission) -> Reading:
    schema, manual, data = intakes()[submission.table].schema, submission.call.manual, submission.file.read()
    states = dict(manual.states.values_list("code", "name"))
    options = Options(
        ask=True,
        implied={"state": next(iter(states))} if len(states) == 1 else {},
        code_width=manual.code_width,
        states=states,
        codes=frozenset(manual.classes.values_list("code", flat=True)),
        **{name: value for name, value in submission.options.items() if name != "corrected"},
    )
    plain = read_in_subprocess(data, schema, options)
    if submission.options.get("corrected") or options.strict or "carrier" not in schema:
        return plain
    layout, recalled = layouts.recall(plain)
    # What the upload form said of this file outweighs what was said of the last.
    recalled = {name: value for name, value in recalled.items() if name not in submission.options}
    if (
        not layout
        or not recalled
        or any(one.rule in (Rule.PERSONAL, Rule.TOO_LARGE) for one in plain.findings)
    ):
        return plain
    reading = read_in_subprocess(data, schema, replace(options, **recalled))
    holding, said = layouts.what_holds(layout, recalled, reading)
    if holding != recalled:
        reading = read_in_subprocess(data, schema, replace(options, **holding))
    reading.findings += said
    return reading


def examine(submission: Submission) -> tuple[Reading, pd.DataFrame]:
    """Read and audit the file against the call as it now stands. Saves nothing."""
    intake, call = intakes()[submission.table], submission.call
    reading = _read(submission)
    twins = call.submissions.filter(
        file__sha256=submission.file.sha256, pk__lt=submission.pk, table=submission.table
    )
    if twin := next(
        (
            one
            for one in twins.exclude(status=Submission.Status.DISCARDED).order_by("pk")
            if not one.withdrawn
        ),
        None,
    ):
        message = f"The same file was uploaded on {day(twin.uploaded_at)} as {twin}."
        reading.findings.append(Finding(Rule.SAME_FILE, message))
    if reading.complete:
        intake.check(reading, call)
    changes = pd.DataFrame(columns=COLUMNS) if reading.refused else intake.compare(reading, call)
    return reading, changes


def fingerprint(reading: Reading, changes: pd.DataFrame) -> str:
    said = sorted(str(finding) for finding in reading.findings if finding.rule.severity != NOTE)
    seen = (said, len(reading.rows), int(pd.util.hash_pandas_object(changes).sum()))
    # What is remembered for the carrier may have changed, and with it the figures.
    mends = {name: value for name in layouts.MENDS if (value := getattr(reading.options, name))}
    return digest(repr(seen) + json.dumps(mends, sort_keys=True) * bool(mends))


def keep_audit(submission: Submission, reading: Reading, changes: pd.DataFrame) -> None:
    options = {name: getattr(reading.options, name) for name in (*layouts.MENDS, "given")}
    submission.audit = Audit.objects.create(
        submission=submission,
        options=options,
        sheets=reading.sheets,
        columns=[asdict(column) for column in reading.columns],
        rows=len(reading.rows),
        errors=len(errors(reading.findings)),
        preview=_preview(reading) if reading.complete else {},
        sheets_shown={
            "grids": reading.grids,
            "account": _account(reading),
            "other_columns": [asdict(column) for column in reading.other_columns],
            "strange": reading.strange,
        },
        differences=pack(changes),
        fingerprint=fingerprint(reading, changes),
    )
    submission.save(update_fields=["audit"])
    marks = clearances.fingerprints(submission, reading)
    AuditFinding.objects.bulk_create(
        AuditFinding(
            audit=submission.audit,
            rule=finding.rule.number,
            severity=finding.rule.severity,
            message=finding.for_a_page,
            fingerprint=mark,
            **{name: getattr(finding, name) for name in ("sheet", "row", "column", "value", "stake")},
        )
        for finding, mark in zip(reading.findings, marks, strict=True)
    )
    clearances.carry_over(submission, reading.findings, marks)


def _account(reading: Reading) -> list[dict[str, Any]]:
    return [
        {"sheet": one.sheet, "taken": one.taken, "why": one.why, "cells": one.cells, "figures": one.figures}
        | {
            "where": in_words(one.rows, 8),
            "columns": columns_in_words(one.columns),
        }
        for one in reading.account
    ]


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
    upload_undo.store(submission, reading)
    layouts.remember(submission, reading)
