"""What is published, as plain data: more columns for each class, and a state's tables."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict, TypeVar, cast

from ratecouncil.formats import blank
from ratecouncil.pages.downloads import as_csv
from ratecouncil.rounding import round_half_up
from revisions.ratemaking.class_values import StateValues, assigned_risk
from revisions.ratemaking.settings import BY_STATE
from revisions.ratemaking.values.plan import D_PLACES, RatingPlan
from revisions.ratemaking.values.weights import ballasts, weights
from revisions.runs.results import Results

EXCESS_PLACES = 3
ValueName = Literal[
    "hazard_group", "expected_loss_rate", "d_ratio", "assigned_risk_rate", "assigned_risk_minimum_premium"
]
HEADINGS: dict[ValueName, str] = {
    "hazard_group": "Hazard group",
    "expected_loss_rate": "Expected loss rate",
    "d_ratio": "D-ratio",
    "assigned_risk_rate": "Assigned risk rate",
    "assigned_risk_minimum_premium": "Assigned risk minimum premium ($)",
}
# Each table's columns, with their decimals.
TABLES: dict[str, dict[str, int | None]] = {
    "weights": {"expected_from": 0, "expected_to": 0, "weight": 2},
    "ballasts": {"expected_from": 0, "expected_to": 0, "ballast": 0},
    "excess_factors": {"hazard_group": None, "limit": 0, "factor": EXCESS_PLACES},
}


class ClassValues(TypedDict, total=False):
    """What is published beside a class's rate. A row has only the keys that its state publishes."""

    hazard_group: str
    expected_loss_rate: float | None
    d_ratio: float | None
    assigned_risk_rate: float | None
    assigned_risk_minimum_premium: float | None


# Any row with a `class_code` and a `rate`, be it typed or straight from a data frame.
Valued = TypeVar("Valued", bound=Mapping[str, Any])


def columns_in(rows: Iterable[Mapping[str, object]], rate_places: int) -> dict[ValueName, int | None]:
    """Those that any of these classes has, with their decimals. None is text."""
    found = {name for row in rows for name in HEADINGS if row.get(name) not in (None, "")}
    places = (None, rate_places, D_PLACES, rate_places, 0)
    return {name: own for name, own in zip(HEADINGS, places, strict=True) if name in found}


def values_of(results: Results, state: str) -> StateValues | None:
    if (plan := results.settings.rating_values.get(state)) and ("values", state) not in results.kept:
        results.kept["values", state] = StateValues(
            plan, state, results.conversion, results.rating, results.basis
        )
    return results.kept.get(("values", state))


def _known(value: float) -> float | None:
    return None if blank(value) else value


def with_values(results: Results, state: str, rows: list[Valued]) -> list[Valued]:
    """A state that publishes none gets no key. An assigned risk rate follows the rate that its row has."""
    values, rule = values_of(results, state), results.settings.assigned_risk_in(state)

    def more(code: str, rate: float | None) -> ClassValues:
        found = ClassValues()
        if values:
            own = values.classes.get(code)
            found["hazard_group"] = results.classes[code]["hazard_group"]
            found["expected_loss_rate"] = _known(own.expected_loss_rate) if own else None
            found["d_ratio"] = _known(own.d_ratio) if own else None
        if rule:
            places, exposure = results.settings.rate_places, results.classes[code]["exposure"]
            found["assigned_risk_rate"], found["assigned_risk_minimum_premium"] = (
                (None, None) if rate is None else map(_known, assigned_risk(rate, rule, places, exposure))
            )
        return found

    if not (values or rule):
        return rows
    return [cast(Valued, {**row, **more(row["class_code"], row["rate"])}) for row in rows]


def plan_tables(plan: RatingPlan, groups: Iterable[str]) -> dict[str, Any]:
    excess = [
        (group, limit, float(round_half_up(plan.excess_ratio(group, limit), EXCESS_PLACES)))
        for group in groups
        if plan.claims_of(group)
        for limit in sorted(set(plan.limits))
    ]
    rows: list[Iterable[tuple[Any, ...]]] = [
        weights(plan.constants, plan.g),
        ballasts(plan.constants, plan.g),
        excess,
    ]
    return {
        "split_point": plan.split_point,
        "claim_limit": plan.claim_limit,
        "g": round(plan.g, 9),
        "constants": plan.constants.model_dump(),
    } | {
        name: [dict(zip(columns, row, strict=True)) for row in own]
        for (name, columns), own in zip(TABLES.items(), rows, strict=True)
    }


def tables_of(results: Results, state: str) -> dict[str, Any]:
    """The keys that a filing, an order and the API gain, where the state publishes such things."""
    values, rule = values_of(results, state), results.settings.assigned_risk_in(state)
    found = {"rating_values": plan_tables(values.plan, values.groups)} if values else {}
    return found | ({"assigned_risk": rule.model_dump()} if rule else {})


def tables_in(content: Mapping[str, Any]) -> dict[str, Any]:
    """As `tables_of` gave them to something frozen."""
    return {key: content[key] for key in BY_STATE if key in content}


def table_file(tables: Mapping[str, Any], name: str) -> bytes:
    columns = TABLES[name]
    rows = ([row[column] for column in columns] for row in tables["rating_values"][name])
    return as_csv(list(columns), rows, list(columns.values()))
