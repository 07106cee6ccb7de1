from dataclasses import replace

from experience.kinds import KINDS
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, Input
from revisions.worksheets.base.tables import Table

from .compute import compute, largest_state
from .present import conclude, present

BENEFIT = Input("", "", "factor", optional=True)

DIFFERENTIAL_TEST = WorksheetDefinition(
    "differential-test",
    "Flat, graduated and sectional differentials",
    "A state's actual against expected losses by band of pure premium, and three ways to translate to it.",
    compute,
    present,
    conclude,
    (
        Input(
            "bands",
            "Bands",
            "choice",
            "equal",
            choices={"equal": "Of equal losses", "fixed": "Ryan's fixed bands"},
        ),
        Input("count", "Bands of equal losses", "whole", 8),
    ),
    (
        Table(
            "states",
            "States tested",
            (STATE,),
            tuple(replace(BENEFIT, name=kind, label=title) for kind, title in KINDS.items()),
            "With each benefit's own differential, for the sectional one. A blank takes the flat"
            " differential.",
            largest_state,
        ),
    ),
    run="rates",
    gives=("translation",),
    presets=(),
    compares_states=True,
    shows="classes",
)
