from typing import Any

from revisions.ratemaking.values.plan import LIKELY
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, Input
from revisions.worksheets.base.tables import Table

from .compute import compute, rule_of
from .present import conclude, present


def _inputs_of(rules: dict[str, Any]) -> dict[str, Any]:
    rows = [
        least | {"state": state, "multiple": rule["multiple"], "times": least.get("multiple")}
        for state, rule in rules.items()
        for least in [rule["minimum_premium"] or {}]
    ]
    return {"applied": "multiple", "overrides": {"states": rows}}


ASSIGNED_RISK = WorksheetDefinition(
    "assigned-risk",
    "Assigned risk",
    "A rate for the assigned risk market, as a multiple of each loss cost, with its own minimum premiums.",
    compute,
    present,
    conclude,
    tables=(
        Table(
            "states",
            "Multiples by state",
            (STATE,),
            (
                Input("multiple", "Multiple", "factor", likely=LIKELY["multiple"]),
                Input("constant", "Minimum premium: constant ($)", optional=True, likely=(0, 2_000)),
                Input("times", "Plus the rate times", optional=True, likely=(10, 1_000)),
                Input("floor", "At least ($)", optional=True, likely=(10, 10_000)),
                Input("cap", "At most ($)", "factor", optional=True, likely=(50, 25_000)),
            ),
            "The multiple is on the loss cost as published. Leave the rest blank for no minimum premium.",
            check=rule_of,
        ),
    ),
    publishes="assigned_risk",
    inputs_of=_inputs_of,
    shows="nothing",
)
