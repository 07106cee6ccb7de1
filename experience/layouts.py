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
# Among a layout's options: what its file said of units, and which sheets were read.
SEEN = "seen"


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
    for carrier in Carrier.named(names[:MOST_CARRIERS]) if len(names) else ():
        kept = RememberedLayout.objects.filter(carrier=carrier, table=submission.table)
        if len(names) == 1 and (options or submission.options.get("corrected")):
            kept.delete()
        if options and not kept.exists():
            kept.create(
                carrier=carrier,
                table=submission.table,
                headings=_headings(reading),
                options=options | {SEEN: _seen(reading)},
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
    options = {name: value for name, value in layout.options.items() if name != SEEN}
    if options.get("sheet", "").casefold() not in map(str.casefold, reading.sheets):
        options.pop("sheet", None)
    if set(options.get("skipped_sheets", ())) >= set(reading.sheets):
        options.pop("skipped_sheets", None)
    return layout, options


def _seen(reading: Reading) -> dict[str, list[str]]:
    said = {re.sub(r"\b(19|20)\d\d\b", "", text.casefold()) for text in reading.units_said}
    return {"units": sorted(said), "sheets": sorted(_gist([column.sheet for column in reading.columns]))}


def what_holds(
    layout: RememberedLayout, options: dict[str, Any], reading: Reading
) -> tuple[dict[str, Any], list[Finding]]:
    """Of the `options` with which the file has been read, those that still hold; and what to say of them."""
    then, now, doubts = layout.options.get(SEEN, {}), _seen(reading), []
    if reading.columns and _gist(layout.headings) != _gist(_headings(reading)):
        # A bare letter may now be another column.
        mapping = options.get("mapping", {})
        options = options | {
            "mapping": {at: name for at, name in mapping.items() if not re.fullmatch(r"\$[A-Z]+=?", at)}
        }
        moved = {one.field for one in reading.columns if not _gist([one.heading]) <= _gist(layout.headings)}
        if dropped := sorted(moved & set(options.get("scales", {}))):
            options["scales"] = {
                name: scale for name, scale in options["scales"].items() if name not in moved
            }
            doubts.append(
                f"The units set for {', '.join(dropped)} were for another heading, and are not applied."
            )
        doubts.append("Its headings differ from last time, so check that these still hold.")
    if reading.columns and options.get("scales") and then.get("units", []) != now["units"]:
        options = options | {"scales": {}}
        doubts.append(
            "It does not say the same of its units as last time, so the units set then are not applied."
        )
    if options.get("stacked") and set(now["sheets"]) - set(then.get("sheets", [])):
        doubts.append("It stacks a sheet that the last file did not have.")
    said = f"Read as was last corrected for {layout.carrier}: {in_words(options) or 'nothing applies'}."
    return options, [Finding(Rule.DOUBTFUL if doubts else Rule.READ_AS, " ".join([said, *doubts]))]
