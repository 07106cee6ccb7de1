"""Questions about an effective date, for the bureau and the department alike."""

import datetime
from contextlib import suppress
from typing import Any

from django.utils import timezone

from ratecouncil.formats import counted, day
from revisions.filings.models import Filing

from .in_force import Timeline

FAR_AHEAD = datetime.timedelta(548)
# Rates that last less than this were hardly meant to be replaced.
SHORT_LIFE = datetime.timedelta(180)


def date_in(text: Any) -> datetime.date | None:
    """A draft keeps whatever was typed."""
    with suppress(ValueError):
        date = datetime.date.fromisoformat(str(text))
        return date if 1800 <= date.year <= 2200 else None
    return None


def date_doubts(effective: datetime.date, timeline: Timeline, own: Filing | None = None) -> list[str]:
    today, doubts = timezone.localdate(), []
    if effective < today:
        doubts.append(
            f"{day(effective)} is {counted((today - effective).days, 'day')} ago, so the rates would reach"
            " policies that are already written."
        )
    if effective > today + FAR_AHEAD:
        doubts.append(f"{day(effective)} is more than a year and a half ahead.")
    for one in timeline.live:
        assert one.effective
        if one.approval and one.approval.filing == own:
            continue
        if one.effective == effective:
            doubts.append(f"These rates would displace {one.named}, which have the same date.")
        elif one.effective > effective:
            doubts.append(f"These rates would come before {one.named}, and end when those begin.")
        elif effective - one.effective < SHORT_LIFE and (not one.until or one.until >= effective):
            days = counted((effective - one.effective).days, "day")
            doubts.append(f"These rates would displace {one.named} after only {days}.")
    return doubts
