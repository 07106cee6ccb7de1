"""One carrier's small file, from upload to acceptance, in a call that already holds many."""

import time

import numpy as np
from django.db.models import Max
from django.test import override_settings

from experience import reports, submissions
from experience.kinds import EXPOSURE, LOSSES
from experience.models import Call, Carrier
from experience.reading.cards import CARDS
from experience.reading.writer import columns_in_use, write_table
from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Role
from ratecouncil.jobs.models import Job
from ratecouncil.refusal import RefusalError, require
from revisions.models import Revision

ROWS = 200


def _new_cards(call: Call) -> bytes:
    """A new carrier's, with figures near those of the call's first cards."""
    number = Carrier.objects.count() + 1
    register = reports.register(call, CARDS.name)
    rows = reports.rows_of(register[register["standing"] == reports.COUNTS_NOW].head(ROWS), CARDS)
    rows = rows.drop_duplicates(["state", "policy_year", "class_code"]).head(ROWS)
    amounts, size = [*EXPOSURE, *LOSSES], np.random.default_rng(number).uniform(0.8, 1.2)
    rows[amounts] = (rows[amounts] * size).round().astype("int64")
    rows = rows.assign(carrier=f"Newcomer {number}")
    return write_table(rows, CARDS, columns_in_use(rows, CARDS))


def small_upload(revision: Revision) -> float:
    """Seconds, without the recompute that accepting queues. A process's first also starts its reader."""
    call, data = revision.call, _new_cards(revision.call)
    actor = User.objects.get_or_create(username="benchmark-staff", defaults={"role": Role.STAFF})[0]
    earlier = Job.objects.aggregate(last=Max("pk", default=0))["last"]
    with override_settings(JOBS_INLINE=True):
        started = time.perf_counter()
        upload = submissions.upload(actor=actor, call=call, table=CARDS.name, name="cards.csv", data=data)
        upload.refresh_from_db()
        if not upload.audit_id:
            raise RefusalError("The benchmark's file was not audited.")
        if warnings := list(upload.open_warnings()):
            submissions.clear_warnings(actor=actor, submission=upload, findings=warnings, reason="Made up.")
        submissions.ask_to_accept(actor=actor, submission=upload, audit=upload.audit_id)
        seconds = time.perf_counter() - started
    upload.refresh_from_db()
    require(not upload.pending, "The benchmark's file was not accepted.")
    following = Job.objects.filter(pk__gt=earlier).exclude(kind__in=["audit", "accept"])
    # The recompute runs its own followers inside it, so their times overlap.
    spans = [(job.started_at, job.heard_at) for job in following if job.started_at]
    if spans:
        seconds -= (max(end for _, end in spans) - min(start for start, _ in spans)).total_seconds()
    return seconds
