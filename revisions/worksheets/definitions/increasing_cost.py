"""Ryan's projection of 1917."""

import math

from ratecouncil.formats import figure
from revisions.ratemaking.derive.rate_level import increasing_cost_1917
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, Input
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.tables import Table


def _increasing_cost(given: Given, out: Outcome) -> None:
    ages = {row["year"]: row["factor"] for row in given.needed("ages")}
    applied = out.indicate("projection", "Projection factors")
    block = out.block(
        "Increasing cost",
        ["State", "Year of the act", "Age of the act", "+ Industrial activity", "= Projection"],
    )
    for row in given.needed("states"):
        age = ages.get(min(row["year"], max(ages)), math.nan)
        factor = increasing_cost_1917(age, given["activity"])
        out.give(applied, "projection", factor, state=row["state"])
        if given.shows(row["state"]):
            block.add(
                given.source.states[row["state"]],
                row["year"],
                *(figure(each, 3) for each in (age, given["activity"], factor)),
            )
    if (given.source.basis.factors["factor"] == "trend").any():
        out.gaps.append(
            "Trend factors are in force too. These allowances are not measured, and may count the same rise"
            " again."
        )


ACT_YEAR = Input("year", "Year of the act", "whole")
INCREASING_COST = WorksheetDefinition(
    "increasing-cost",
    "Increasing cost (1917)",
    "An allowance for the age of each state's act, plus one for industrial activity.",
    _increasing_cost,
    (Input("activity", "Industrial activity", "amount", 0.15, likely=(-0.5, 0.5)),),
    (
        Table(
            "states",
            "Age of each act",
            (STATE,),
            (ACT_YEAR,),
            "The year of its act that each state will be in.",
        ),
        Table(
            "ages",
            "Allowance by age",
            (ACT_YEAR,),
            (Input("factor", "Factor", "factor", likely=(0.5, 2)),),
            "Ryan's. Older acts take the last.",
            lambda source: [
                {"year": year, "factor": factor}
                for year, factor in enumerate((0.95, 1.05, 1.10, 1.125, 1.14), 1)
            ],
        ),
    ),
    gives=("projection",),
    presets=("1917",),
)
