"""The imprint of an upload that was accepted before imprints were kept, from its audit's differences."""

import json
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ratecouncil.frames import Row, records, unpack

from .models import Submission
from .reading.schema import Field, Options
from .reading.values import Parser
from .reading.writer import plain_number
from .registry import intakes

Parts = dict[str, list[dict[str, Row]]]


def from_differences(submission: Submission, now: dict[str, dict[str, Row]]) -> Parts:
    """Not of a table that is replaced whole. `now` is the table as `imprints.held` gives it."""
    assert submission.audit
    schema = intakes()[submission.table].schema
    parts: Parts = {}
    changes = records(unpack(submission.audit.differences))
    if "rate" in schema:
        return _of_rates(submission, changes)
    keys: dict[str, list[str]] = {}
    for key in now:
        named = (
            plain_number(part) if isinstance(part, float) else str(part) for part in json.loads(key) if part
        )
        keys.setdefault(" ".join(" ".join(named).split()), []).append(key)
    for change in changes:
        # The differences name a row by its keys run together, which two rows may share.
        key = alike[0] if len(alike := keys.get(change["what"], [])) == 1 else ""
        if row := now.get(key, {}).get(key):
            row = {name: value for name, value in row.items() if name != "id"}
            before, after = parts.setdefault(key, [{key: dict(row)}, {key: row}])
            if change["change"] == "Added":
                before.clear()
            elif before:
                name = change["field"]
                before[key][name], after[key][name] = (
                    _value(schema[name], change[side]) for side in ("before", "after")
                )
    return parts


def _value(field: Field, text: str) -> Any:
    value = Parser(replace(field, required=False, percent="share"), Options(strict=True)).cell(text)
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if field.type == "date" and value else value


def _of_rates(submission: Submission, changes: list[Row]) -> Parts:
    """A state that had no rates before has no differences, and so cannot be undone."""
    manual = submission.call.manual
    parts: Parts = {}
    states = dict(manual.states.values_list("code", "pk"))
    for change in changes:
        state, _, code = change["what"].partition(" ")
        if state in states:
            sides = parts.setdefault(json.dumps([states[state]]), [{}, {}])
            for rows, text in zip(sides, (change["before"], change["after"]), strict=True):
                row = {"manual_id": manual.pk, "state_id": states[state], "class_code": code}
                rows |= (
                    {json.dumps([states[state], code]): row | {"rate": str(Decimal(f"{Decimal(text):.9f}"))}}
                    if text
                    else {}
                )
    return parts
