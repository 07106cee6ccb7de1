"""A state's rate sheet, the same on a working page and in a filing."""

from collections.abc import Callable
from functools import cache

from ratecouncil.frames import Row
from ratecouncil.pages.tables import Figure, Percent, Text
from revisions.rating_values.published import HEADINGS, columns_in, with_values
from revisions.runs.results import Results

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
    rows, classes = results.find("rates").records(state=state, names=KEPT), results.classes
    for row in rows:
        own = classes[row["class_code"]]
        row["description"] = own["description"]
        row["note"] = _note(own["exposure"], own["special_state"])
    return with_values(results, state, rows)


@cache
def _note(exposure: str, special_state: str) -> str:
    notes = [
        f"per {exposure}" if exposure in ("head", "hour") else "",
        "special class" if special_state else "",
    ]
    return ", ".join(filter(None, notes))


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
    } | value_columns(rows, places, explained)


def value_columns(
    rows: list[Row], places: int, explained: Callable[[Row], str] | None = None
) -> dict[str, Text]:
    return {
        name: Text(HEADINGS[name]) if own is None else Figure(HEADINGS[name], own, link=explained)
        for name, own in columns_in(rows, places).items()
    }
