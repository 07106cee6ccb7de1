"""Remembering how a carrier's files are mended."""

import re
from typing import Any

from .findings import Finding, Rule
from .models import RememberedLayout, Submission
from .models.calls import Carrier, carrier_key
from .reading.schema import Reading

# What each is called on the page.
REMEMBERED = {
    "sheet": "the sheet",
    "skipped_sheets": "sheets to skip",
    "mapping": "columns",
    "scales": "units",
    "added": "columns to add",
    "filled": "columns to fill down",
    "rows_like": "marked rows",
    "skipped_codes": "codes to skip",
    "values": "values",
    "sources": "tabs and titles",
    "unpivot": "years or ages across",
    "stacked": "stacking",
    "hidden": "hidden cells",
    "decimal_mark": "the decimal mark",
    "date_order": "the order of dates",
    "encoding": "the encoding",
}
# A row's number and a cell's text belong to one file.
MENDS = (*REMEMBERED, "rows", "cells")
MOST_CARRIERS = 100


def in_words(options: dict[str, Any]) -> str:
    named = {**options, "rows_like": options.get("rows_like") or options.get("rows")}
    return ", ".join(
        words for name, words in (REMEMBERED | {"cells": "cells typed over"}).items() if named.get(name)
    )


def _headings(reading: Reading) -> list[str]:
    return [column.heading for column in reading.columns]


def _gist(headings: list[str]) -> set[str]:
    """Next year's file has other years in its headings, and perhaps more tabs."""
    return {re.sub(r"\d+", "0", heading) for heading in headings}


def remember(submission: Submission, reading: Reading) -> None:
    """A file of several carriers gives way to what is known of each one's own."""
    options = {name: value for name in REMEMBERED if (value := getattr(reading.options, name))}
    options = {name: value for name, value in (options | {"rows_like": reading.rows_like}).items() if value}
    names = (
        reading.rows["carrier"].unique() if "carrier" in reading.rows and not reading.options.strict else []
    )
    for carrier in map(Carrier.named, names[:MOST_CARRIERS]):
        kept = RememberedLayout.objects.filter(carrier=carrier, table=submission.table)
        if len(names) == 1 and (options or submission.options.get("corrected")):
            kept.delete()
        if options and not kept.exists():
            kept.create(
                carrier=carrier,
                table=submission.table,
                headings=_headings(reading),
                options=options,
                submission=submission,
            )


def recall(reading: Reading) -> tuple[RememberedLayout | None, dict[str, Any]]:
    """The layout of the carrier that the form or the file names, and as much of it as can apply."""
    known = Carrier.known()
    names = [reading.options.given["carrier"]] if reading.options.given.get("carrier") else reading.senders
    carrier = next((known[key] for key in map(carrier_key, names) if key in known), None)
    layout = carrier.layouts.filter(table=reading.schema.name).first() if carrier else None
    if not layout:
        return None, {}
    options = dict(layout.options)
    if options.get("sheet", "").casefold() not in map(str.casefold, reading.sheets):
        options.pop("sheet", None)
    if set(options.get("skipped_sheets", ())) >= set(reading.sheets):
        options.pop("skipped_sheets", None)
    return layout, options


def for_other_headings(
    layout: RememberedLayout, options: dict[str, Any], reading: Reading
) -> dict[str, Any] | None:
    """None if the headings are as they were. Otherwise what still holds, which a bare letter may not."""
    if not reading.columns or _gist(layout.headings) == _gist(_headings(reading)):
        return None
    mapping = {
        name: field
        for name, field in options.get("mapping", {}).items()
        if not re.fullmatch(r"\$[A-Z]+=?", name)
    }
    return options | {"mapping": mapping}


def recalled(layout: RememberedLayout, options: dict[str, Any], *, same: bool) -> Finding:
    said = f"Read as was last corrected for {layout.carrier}: {in_words(options) or 'nothing applies'}."
    if same:
        return Finding(Rule.READ_AS, said)
    return Finding(
        Rule.DOUBTFUL, f"{said} Its headings differ from last time, so check that these still hold."
    )
