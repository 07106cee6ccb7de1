"""Approved rates, from their effective dates."""

import datetime
from decimal import Decimal

import pandas as pd
from django.db import transaction
from django.utils import timezone

from experience import manuals
from experience.intakes import store_rates
from ratecouncil.audit.log import Area, record
from ratecouncil.frames import frame_of
from ratecouncil.records import lock
from revisions.models import Revision

from .models import Disposition, Filing, TakenEffect


def approval_on(state: str, date: datetime.date) -> Disposition | None:
    """A made-up filing never stands in the way of a real one."""
    approvals = Disposition.objects.filter(filing__state__iexact=state, effective__lte=date)
    return (
        approvals.select_related("filing__revision", "version")
        .order_by("filing__revision__made_up", "-effective", "-pk")
        .first()
    )


def _rates(approval: Disposition) -> pd.DataFrame:
    rates = frame_of(approval.rates.order_by("pk"), "class_code", "rate")
    return rates.assign(state=approval.filing.state, rate=rates["rate"].map(Decimal))


def rates_after(revision: Revision, proposed: pd.DataFrame) -> pd.DataFrame:
    """What the next revision starts from: the department's word where it has spoken, else the proposal."""
    last = {filing.state: filing for filing in revision.filings.order_by("pk")}
    approvals = {
        one.filing.state: one
        for one in (
            Disposition.objects.filter(filing__revision=revision)
            .exclude(effective=None)
            .order_by("effective", "pk")
        )
    }
    refused = [
        state
        for state, filing in last.items()
        if filing.status == Filing.Status.DISAPPROVED and state not in approvals
    ]
    present = revision.manual.rates_frame()
    parts = [
        proposed[~proposed["state"].isin([*approvals, *refused])],
        present[present["state"].isin(refused)],
        *map(_rates, approvals.values()),
    ]
    rates = pd.concat(
        [rows[["state", "class_code", "rate"]].astype(object) for rows in parts], ignore_index=True
    )
    return rates[rates["state"].isin(revision.manual.states.values_list("code", flat=True))]


def take_effect() -> None:
    """Approvals whose day has come become the present rates of the open revision that follows theirs."""
    for approval in Disposition.objects.filter(
        effective__lte=timezone.localdate(), taken_effect=None
    ).order_by("effective", "pk"):
        with transaction.atomic():
            if not TakenEffect.objects.get_or_create(disposition=approval)[1]:
                continue
            filing = approval.filing
            if Disposition.objects.filter(
                filing__revision=filing.revision,
                filing__state=filing.state,
                effective__gt=approval.effective,
                taken_effect__isnull=False,
            ).exists():
                continue
            for revision in filing.revision.following.filter(manual__states__code=filing.state):
                lock(revision)
                if revision.stage != Revision.Stage.ADOPTED:
                    store_rates(revision.call, _rates(approval))
                    record(
                        approval.by,
                        Area.MANUAL,
                        revision,
                        f"The rates approved for {filing} became the present rates",
                    )
                    manuals.announce(revision.manual, approval.by)
