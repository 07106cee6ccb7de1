from revisions.worksheets.base.definition import CONVERTING, STATE_LEVEL, WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, YEAR, Input
from revisions.worksheets.base.tables import Table
from revisions.worksheets.laws.compute import VALUING

from .compute import compute, reported_costs
from .present import conclude, present

MEDICAL = WorksheetDefinition(
    "medical",
    "Medical differentials",
    "Medical cost per compensable case between years and states, allowing for waiting periods.",
    compute,
    present,
    conclude,
    tables=(
        Table(
            "costs",
            "Medical losses and cases",
            (STATE, YEAR),
            (
                Input("losses", "Medical losses ($)", "amount"),
                Input("cases", "Compensable cases", written="with commas"),
                Input("share", "Share of accidents compensable", "share", 1.0),
            ),
            "From the class reports, and the waiting periods in “Benefit laws”.",
            reported_costs,
        ),
    ),
    reads=(*STATE_LEVEL[:4], "laws"),
    gives=("conversion", "medical costs"),
    consults=CONVERTING,
    uses=VALUING,
    presets=(),
    compares_states=True,
    schedules=("wages",),
)
