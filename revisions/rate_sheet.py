"""A state's rate sheet, the same on a working page and in a filing."""

from collections.abc import Callable
from typing import Any

from ratecouncil.frames import records
from ratecouncil.pages.tables import Figure, Percent, Text

from .runs.results import Results

Row = dict[str, Any]
STANDINGS = {"adopted": "Adopted", "draft": "Draft", "provisional": "Provisional", "none": "No rate"}
KEPT = [
    "class_code",
    "industry_group",
    "state_payroll",
    "status",
    "pure_premium",
    "present_rate",
    "rate",
    "change",
    "minimum_premium",
]


def rate_rows(results: Results, state: str) -> list[Row]:
    rows, classes, per_unit = records(results.rates_in(state)[KEPT]), results.classes, results.basis.per_unit
    for row in rows:
        own = classes[row["class_code"]]
        notes = [
            f"per {own['exposure']}" * (row["class_code"] in per_unit),
            "special class" * bool(own["special_state"]),
        ]
        row |= {"description": own["description"], "note": ", ".join(filter(None, notes))}
    return rows


def rate_columns(
    rows: list[Row], places: int, loss_costs: bool, explained: Callable[[Row], str]
) -> dict[str, Text]:
    columns = {
        "class_code": Text("Class code", link=explained),
        "description": Text("Description"),
        "note": Text("Note"),
        "present_rate": Figure("Present", places, exact=True),
        "rate": Figure("Loss cost" if loss_costs else "Rate", places, link=explained),
        "change": Percent("Change"),
        "minimum_premium": Figure("Minimum premium ($)"),
    }
    return {
        name: column
        for name, column in columns.items()
        if name == "rate" or any(row[name] not in (None, "") for row in rows)
    }
