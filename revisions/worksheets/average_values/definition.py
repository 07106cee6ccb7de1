from revisions.worksheets.base.definition import CONVERTING, STATE_LEVEL, WorksheetDefinition
from revisions.worksheets.base.inputs import Input
from revisions.worksheets.base.tables import Table

from .compute import basic_costs, compute
from .present import conclude, present

DIVISION = Input("division", "Division", "text", written="as words")

GROUP = Input("group", "Group", "text", "All schedules")

AVERAGE_VALUES = WorksheetDefinition(
    "average-values",
    "Average values",
    "The cost of a case in the basic experience, by groups of schedules, tested against its total.",
    compute,
    present,
    conclude,
    (Input("nearest", "Round to the nearest ($)", "factor", 100.0),),
    (
        Table(
            "schedules",
            "Cases and losses by schedule",
            (DIVISION, Input("schedule", "Schedule", "text", optional=True)),
            (
                GROUP,
                Input("cases", "Cases", default=0.0, written="with commas"),
                Input("losses", "Losses ($)", "amount", 0.0),
            ),
            "Give schedules of like cost the same group name.",
            basic_costs,
        ),
        Table(
            "selected",
            "Selected values",
            (DIVISION, GROUP),
            (Input("value", "Value ($)", "factor"),),
            "Where the committee departs from the rounded average.",
        ),
    ),
    by_state=False,
    reads=STATE_LEVEL,
    gives=("average_value",),
    consults=CONVERTING,
    compares_states=True,
)
