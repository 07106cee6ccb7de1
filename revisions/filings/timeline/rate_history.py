"""The changes in rate level on each state's timeline, which bring the call's premium to present rates."""

from collections.abc import Iterator

import pandas as pd

from ratecouncil.rows import Row
from revisions.filings.models import Disposition, Strike, UploadedRates
from revisions.models import Revision
from revisions.ratemaking.inputs import Basis
from revisions.worksheets.engine.timelines import timelines

from .in_force import Entry, Timeline, change_between
from .present import on_a_timeline


def _leading_to_present(revision: Revision, basis: Basis, timeline: Timeline) -> list[Entry]:
    """Up to the revision's present rates. What it has itself led to is no part of its history."""
    period, rates = basis.periods.get(timeline.state), basis.present_rates
    entries = [
        one
        for one in timeline.live
        if not (one.approval and one.approval.filing.revision_id == revision.pk)
        and not (period and one.effective and one.effective >= period.effective)
    ]
    held = rates[rates["state"] == timeline.state].set_index("class_code")["rate"].to_dict()
    return entries[: max((place + 1 for place, one in enumerate(entries) if one.rates == held), default=None)]


def _latest_payroll(cards: pd.DataFrame, state: str) -> dict[str, float]:
    own = cards[cards["state"] == state]
    return (
        own[own["policy_year"] == own["policy_year"].max()].groupby("class_code")["payroll"].sum().to_dict()
    )


def _changes(revision: Revision, basis: Basis, cards: pd.DataFrame, state: str) -> Iterator[Row]:
    timeline, payroll = Timeline(state, revision.made_up), _latest_payroll(cards, state)
    for entry in _leading_to_present(revision, basis, timeline):
        if last := timeline.before(entry.effective):
            change = timeline.change_of(entry, payroll)[0]
            # Premium at the published level moves with a change from full rates to loss costs too.
            change = change_between(last.rates, entry.rates, payroll) if change is None else change
            if change is not None:
                yield {"state": state, "effective": str(entry.effective), "change": round(1 + change, 6)}


def changes(revision: Revision, basis: Basis, cards: pd.DataFrame) -> list[Row]:
    known = on_a_timeline(revision)
    return [
        row
        for state in basis.states["state"]
        if state.upper() in known
        for row in _changes(revision, basis, cards, state)
    ]


timelines.changes = changes
timelines.mark = lambda: tuple(model.objects.count() for model in (Disposition, UploadedRates, Strike))
