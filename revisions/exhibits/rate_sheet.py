"""A state's rate sheet, the same on a working page and in a filing."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import cast

from ratecouncil.pages.tables import Figure, Percent, Text
from revisions.rating_values.published import HEADINGS, ClassValues, columns_in, with_values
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


class ClassRate(ClassValues):
    """A class's line on a state's rate sheet, all but the rate, which only a working sheet may lack."""

    class_code: str
    description: str
    # Such as "per head, special class".
    note: str
    industry_group: str
    # Of all the policy years together.
    state_payroll: float
    # A key of STANDINGS.
    status: str
    pure_premium: float | None
    present_rate: float | None
    # From the present rate, as a fraction.
    change: float | None
    minimum_premium: float | None


class RateRow(ClassRate):
    rate: float | None


def rate_rows(results: Results, state: str) -> list[RateRow]:
    rows, classes = results.find("rates").records(state=state, names=KEPT), results.classes
    for row in rows:
        own = classes[row["class_code"]]
        row["description"] = own["description"]
        row["note"] = _note(own["exposure"], own["special_state"])
    return with_values(results, state, cast(list[RateRow], rows))


@cache
def _note(exposure: str, special_state: str) -> str:
    notes = [
        f"per {exposure}" if exposure in ("head", "hour") else "",
        "special class" if special_state else "",
    ]
    return ", ".join(filter(None, notes))


def rate_columns(
    rows: Sequence[ClassRate], places: int, loss_costs: bool, explained: Callable[[ClassRate], str]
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
        if name == "rate" or any(row.get(name) not in (None, "") for row in rows)
    } | value_columns(rows, places, explained)


def value_columns(
    rows: Sequence[Mapping[str, object]], places: int, explained: Callable[[ClassRate], str] | None = None
) -> dict[str, Text]:
    return {
        name: Text(HEADINGS[name]) if own is None else Figure(HEADINGS[name], own, link=explained)
        for name, own in columns_in(rows, places).items()
    }
