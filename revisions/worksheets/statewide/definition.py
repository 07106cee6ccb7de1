from revisions.worksheets.base.definition import STATE_LEVEL, WorksheetDefinition
from revisions.worksheets.base.inputs import ANY_STATE, STATE, YEAR, Input
from revisions.worksheets.base.tables import Table
from revisions.worksheets.levels.compute import YEAR_INPUTS
from revisions.worksheets.levels.tables import COLLECTED, EXPERIENCE, MODIFICATIONS, RATE_CHANGES

from .compute import compute, detail
from .conclude import conclude
from .present import present

WEIGHT = Input("weight", "Weight")

SELECTED = Input("change", "Selected change (%)", "percent", likely=(-40, 60))

STATEWIDE = WorksheetDefinition(
    "statewide",
    "Statewide indication",
    "What the present rates must change by to pay for the period that they are used in, and why.",
    compute,
    present,
    conclude,
    (EXPERIENCE,),
    (
        Table(
            "selected",
            "Selected changes",
            (STATE,),
            (SELECTED,),
            "Only where it is not the indicated change.",
        ),
        Table(
            "weights",
            "Weights of the years",
            (ANY_STATE, YEAR),
            (WEIGHT,),
            "A year that is not listed weighs as its premium over the average year's.",
        ),
        RATE_CHANGES,
        MODIFICATIONS,
        COLLECTED,
        Table(
            "present",
            "Loading in the present rates",
            (STATE,),
            (Input("loading", "Premium over losses", "factor", likely=(1, 3)),),
            "It only divides the change between experience and expense. Last year's revision gives it,"
            " where there is one.",
        ),
    ),
    detail=detail,
    reads=(*STATE_LEVEL, "future_amendment", "loadings", "triangles"),
    gives=("projection",),
    consults=("translation",),
    uses=(*YEAR_INPUTS, "trend"),
    presets=("current",),
    waits=True,
    schedules=("loss_ratios",),
    shows="totals",
)
