"""An upload's sheets as grids, and the account of their cells."""

from collections import Counter

from experience.models import Audit, AuditFinding
from experience.reading.account import HEADING, READ, SKIPPED, TITLE, TOTAL
from experience.reading.schema import Schema
from ratecouncil.blocks import Block
from ratecouncil.formats import capitalised, counted, figure
from ratecouncil.rows import Row

from .mending import ReadingForm

# A row is named for the first of these that any of its cells is.
ORDER = (READ, TOTAL, HEADING, SKIPPED, TITLE)


def grids(form: ReadingForm, findings: list[AuditFinding]) -> list[Row]:
    made = []
    for number, grid in enumerate(form.grids):
        found = {
            one.row: one.severity
            for one in findings[::-1]
            if one.sheet == grid["name"] and one.severity != "note"
        }
        rows = [
            _row(row, grid["reasons"], form.schema)
            | {"mark": form.mark(number, row["number"]), "finding": found.get(row["number"], "")}
            for row in grid["rows"]
        ]
        fields = [form[f"skip{number}"], form[f"cells{number}"]]
        read = any(row["taken"] == READ for row in rows)
        made.append(
            grid
            | {
                "number": number,
                "rows": rows,
                "fields": fields,
                "read": read,
                "wrong": any(one.errors for one in fields),
            }
        )
    first = next((one for one in made if one["read"]), made[0] if made else None)
    return [one | {"open": one is first or one["wrong"]} for one in made]


def _row(row: Row, reasons: list[list[str]], schema: Schema) -> Row:
    cells = [
        (text, *(reasons[mark] if text else ("", "")))
        for text, mark in zip(row["cells"], row["marks"], strict=True)
    ]
    taken = min((one for _, one, _ in cells if one), key=ORDER.index, default=SKIPPED)
    why = next((why for _, one, why in cells if one == taken), "")
    labels = [schema[name].label if name else "" for name in row["labels"]]
    return row | {"cells": cells, "taken": taken, "why": why, "labels": labels}


def summary(audit: Audit) -> str:
    cells: Counter[str] = Counter()
    for entry in (audit.sheets_shown or {}).get("account", []):
        cells[entry["taken"]] += entry["cells"]
    words = {READ: "read", HEADING: "in headings", TITLE: "in titles", TOTAL: "in totals"}
    parts = [f"{cells[taken]:,} {said}" for taken, said in words.items() if cells[taken]]
    skipped = f"{cells[SKIPPED]:,}" if cells[SKIPPED] else "none"
    return (
        f"The file has {counted(cells.total(), 'cell')}: {', '.join([*parts, f'{skipped} skipped'])}."
        if cells
        else ""
    )


def account(audit: Audit) -> list[Block]:
    entries = (audit.sheets_shown or {}).get("account", [])
    block = Block(
        "", ["Sheet", "Taken as", "Where", "Columns", "Why", "Cells", "Figures"], words=[0, 1, 2, 3, 4]
    )
    for one in entries[:300]:
        block.add(
            one["sheet"],
            one["taken"].capitalize(),
            one["where"].capitalize(),
            one["columns"],
            capitalised(one["why"]),
            figure(one["cells"]),
            figure(one["figures"]),
            style="flag" if one["taken"] == SKIPPED else "",
        )
    return [block.tidied()] if entries else []
