from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, Input
from revisions.worksheets.base.tables import Table

from .compute import compute
from .present import conclude, present

ACT_YEAR = Input("year", "Year of the act", "whole")

INCREASING_COST = WorksheetDefinition(
    "increasing-cost",
    "Increasing cost (1917)",
    "An allowance for the age of each state's act, plus one for industrial activity.",
    compute,
    present,
    conclude,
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
            lambda given: [
                {"year": year, "factor": factor}
                for year, factor in enumerate((0.95, 1.05, 1.10, 1.125, 1.14), 1)
            ],
        ),
    ),
    gives=("projection",),
    consults=("trend",),
    plain_title="Cost level",
    presets=("1917",),
    shows="nothing",
)
