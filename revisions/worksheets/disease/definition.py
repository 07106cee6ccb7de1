from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import Input
from revisions.worksheets.base.tables import Table

from .compute import compute
from .present import conclude, present

DISEASE = WorksheetDefinition(
    "occupational-disease",
    "Occupational disease",
    "A share on every class, and extras on chosen classes scaled to a further share in total.",
    compute,
    present,
    conclude,
    (Input("all", "On every class", "share", 0.01), Input("extras", "Raised by the extras", "share", 0.01)),
    (
        Table(
            "classes",
            "Classes with the hazard",
            (Input("class_code", "Class", "code"),),
            (Input("weight", "Relative hazard", "factor", 1.0),),
        ),
    ),
    by_state=False,
    run="rates",
    gives=("loadings",),
    presets=("1917",),
    shows="classes",
)
