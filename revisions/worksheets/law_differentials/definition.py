from revisions.worksheets.base.definition import CONVERTING, WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, Input
from revisions.worksheets.base.tables import Table

from .compute import compute
from .present import conclude, present

LAW_DIFFERENTIALS = WorksheetDefinition(
    "law-differentials",
    "Law differentials",
    "One ratio for the cost of each state's law against the basic law, as in 1917.",
    compute,
    present,
    conclude,
    tables=(
        Table(
            "states",
            "Differentials by state",
            (STATE,),
            (
                Input("differential", "Law differential", "factor"),
                Input("special", "Special factor", "factor", 1.0),
            ),
            "The special factor allows for anything else that makes a state's losses unlike the rest. Blank"
            " is 1.",
        ),
    ),
    gives=("conversion", "translation", "law differentials"),
    consults=CONVERTING,
    presets=("1917",),
    compares_states=True,
    shows="nothing",
)
