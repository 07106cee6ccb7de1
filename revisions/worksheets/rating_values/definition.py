from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from ratecouncil.rows import Row
from revisions.ratemaking.values.plan import LIKELY, LIMITS, TITLES, PlanTerms, Selected
from revisions.ratemaking.values.size_of_loss import Curve
from revisions.ratemaking.values.weights import Constants
from revisions.worksheets.base.definition import ENTRIES, WorksheetDefinition
from revisions.worksheets.base.inputs import ANY_STATE, STATE, Input
from revisions.worksheets.base.tables import Table

from .compute import check_row, checked, compute
from .present import conclude, present


def _inputs_of(plans: dict[str, Any]) -> dict[str, Any]:
    def rows(make: Callable[[Row], Iterable[Row]]) -> list[Row]:
        return [{"state": state} | row for state, plan in plans.items() for row in make(plan)]

    common = set(LIMITS).intersection(*(plan["limits"] for plan in plans.values()))
    tables = {
        "curves": rows(lambda plan: plan["curves"]),
        "mixes": rows(lambda plan: plan["mixes"]),
        "terms": rows(lambda plan: [{name: plan[name] for name in TITLES}]),
        "classes": rows(
            lambda plan: ({"class_code": code, "d_ratio": ratio} for code, ratio in plan["d_ratios"].items())
        ),
        "limits": (
            rows(lambda plan: ({"limit": limit} for limit in sorted(set(plan["limits"]) - common)))
            + [{"state": "", "limit": limit, "struck": True} for limit in LIMITS if limit not in common]
        ),
    }
    return {"applied": "values", "parameters": next(iter(plans.values()))["constants"], "overrides": tables}


CLAIM_GROUP = Input("claim_group", "Claim group", "text")

SEVERITY = Input("severity", "Severity ($)", "factor", likely=(500, 20_000_000))

WEIGHT = Input("loss_weight", "Loss weight", "share")

RATING_VALUES = WorksheetDefinition(
    "rating-values",
    "Rating values",
    "Excess ratios from size-of-loss curves. From them come expected loss rates, D-ratios and excess factors,"
    " with the tables of weights and ballasts.",
    compute,
    present,
    conclude,
    tuple(
        Input(
            name,
            str(info.title),
            "number" if "slope" in name else "factor",
            usual,
            likely=(usual / 5, usual * 5),
        )
        for name, info in Constants.model_fields.items()
        for usual in [float(info.default)]
    ),
    (
        Table(
            "curves",
            "Size-of-loss curves",
            (ANY_STATE, CLAIM_GROUP),
            (
                SEVERITY,
                replace(WEIGHT, optional=True),
                Input("mu1", "mu1", "amount"),
                Input("sigma1", "sigma1", "factor"),
                Input("mu2", "mu2", "amount", optional=True),
                Input("sigma2", "sigma2", "factor", optional=True),
                Input("w1", "w1", "share", optional=True, written="as a decimal"),
                Input("a", "a", "factor", optional=True),
                Input("b", "b", "factor", optional=True),
                Input("m", "m", optional=True),
            ),
            "Each has a mean of 1: two lognormals, with the weight w1 on the first, and a tail beyond a."
            " Severity is the mean claim, at the level that is priced. The loss weights serve any hazard"
            " group that has no mix of its own, and a severity in a mix takes the place of the curve's. A"
            " blank state is all states.",
            check=lambda row: check_row(Curve, row),
        ),
        Table(
            "mixes",
            "Mix of claims by hazard group",
            (ANY_STATE, Input("hazard_group", "Hazard group", "text"), CLAIM_GROUP),
            (WEIGHT, replace(SEVERITY, optional=True)),
            "Each claim group's share of the hazard group's losses. They add to 1. A blank severity is the"
            " curve's, and a blank state is all states.",
        ),
        Table(
            "terms",
            "Terms by state",
            (STATE,),
            (
                Input("split_point", "Split point ($)", "factor", likely=LIKELY["split_point"]),
                Input("claim_limit", "Claim limit ($)", "factor", likely=LIKELY["claim_limit"]),
                Input("average_claim", "Average claim ($)", "factor", likely=LIKELY["average_claim"]),
                Input("level", TITLES["level"], "factor", optional=True, likely=LIKELY["level"]),
            ),
            "A state publishes rating values only if it is listed here. Give the average claim in dollars:"
            " the weights and ballasts come from it. Leave the last column blank, and it follows the"
            " revision's factors.",
            check=lambda row: check_row(PlanTerms, row),
        ),
        Table(
            "limits",
            "Limits for the excess factors",
            (ANY_STATE, Input("limit", "Limit ($)", "whole", likely=(500, 1e8))),
            (),
            source=lambda given: [{"state": "", "limit": limit} for limit in LIMITS],
        ),
        Table(
            "classes",
            "D-ratios selected by class",
            (ANY_STATE, Input("class_code", "Class", "code")),
            (Input("d_ratio", "D-ratio", "share", likely=(0.05, 0.9), written="as a decimal"),),
            "In place of the hazard group's. A blank state is all states.",
            check=lambda row: check_row(Selected, row, d_ratios={row["class_code"]: row["d_ratio"]}),
        ),
    ),
    gives=("size of loss",),
    consults=tuple(ENTRIES - {"loadings"}),
    publishes="rating_values",
    inputs_of=_inputs_of,
    check=lambda parameters: checked(Constants, parameters, "Parameters"),
    shows="nothing",
)
