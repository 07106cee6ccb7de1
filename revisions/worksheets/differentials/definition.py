from dataclasses import replace

from revisions.worksheets.base.definition import CONVERTING, STATE_LEVEL, WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, Input
from revisions.worksheets.base.tables import Table

from .compute import TREATMENTS, compute, pools, treatments
from .present import conclude, present

DIFFERENTIALS = WorksheetDefinition(
    "differentials",
    "Experience differentials",
    "Pin or exclude the classes that a conversion factor is found from, pool thin groups, and see each"
    " factor's test.",
    compute,
    present,
    conclude,
    tables=(
        Table(
            "classes",
            "Pinned and excluded classes",
            (Input("class_code", "Class", "code"),),
            (Input("treatment", "Treatment", "choice", choices=TREATMENTS),),
            source=treatments,
        ),
        Table(
            "pools",
            "Pooled groups",
            (replace(STATE, optional=True), Input("groups", "Groups", "text")),
            (),
            "Write II + III. With no state, they are pooled wherever one is thin.",
            pools,
        ),
    ),
    reads=STATE_LEVEL,
    gives=("conversion",),
    consults=(*CONVERTING, "average_value"),
    presets=(),
    compares_states=True,
    shows="classes",
)
