"""Remembering how a carrier's files are to be read."""

from typing import Any

from .models import RememberedLayout, Submission
from .models.calls import Carrier, carrier_key
from .reading.schema import Reading

REMEMBERED = ("mapping", "scales", "decimal_mark", "date_order", "encoding")


def _headings(reading: Reading) -> list[str]:
    return [column.heading for column in reading.columns]


def remember(submission: Submission, reading: Reading) -> None:
    options = {name: value for name in REMEMBERED if (value := getattr(reading.options, name))}
    carriers = reading.rows["carrier"].unique() if "carrier" in reading.rows else []
    if options and len(carriers) == 1:
        RememberedLayout.objects.update_or_create(
            carrier=Carrier.named(carriers[0]),
            table=submission.table,
            defaults={"headings": _headings(reading), "options": options},
        )


def recall(reading: Reading) -> tuple[str, dict[str, Any]]:
    """The carrier whose name is on the form or in the file, and what was corrected for it before.

    Under other headings than last time, only columns known by their heading are recalled.
    """
    names = [reading.options.given.get("carrier", ""), *(c.sample[0] for c in reading.columns if c.sample)]
    layouts = RememberedLayout.objects.filter(
        table=reading.schema.name, carrier__key__in=map(carrier_key, names)
    )
    layout = layouts.select_related("carrier").first()
    if not layout:
        return "", {}
    if layout.headings == _headings(reading) or not reading.columns:
        return layout.carrier.name, layout.options
    mapping = {h: name for h, name in layout.options.get("mapping", {}).items() if h in _headings(reading)}
    return layout.carrier.name, {"mapping": mapping} if mapping else {}
