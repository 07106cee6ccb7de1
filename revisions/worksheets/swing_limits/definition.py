from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import ANY_STATE, Input
from revisions.worksheets.base.tables import Table

from .compute import compute, set_changes
from .present import conclude, present

SWING = WorksheetDefinition(
    "swing-limits",
    "Swing limits",
    "Hold each class near its industry group's change, and find the factor that restores the group's total.",
    compute,
    present,
    conclude,
    (
        Input(
            "limit",
            "Limit",
            "factor",
            help="Points either side of the group's change. Blank takes the revision's, or else 25%.",
            likely=(0.01, 1),
            written="as a percentage",
        ),
        Input(
            "limit_down",
            "Limit downward",
            "factor",
            help="Blank takes the revision's, or else the same.",
            likely=(0.01, 1),
            written="as a percentage",
        ),
    ),
    (
        Table(
            "changes",
            "Set changes",
            (ANY_STATE, Input("industry_group", "Industry group", "text", optional=True)),
            (Input("change", "Change", "amount", likely=(-0.5, 1), written="as a percentage"),),
            "Such as +5%. A group that is not listed takes the change that its classes indicate.",
            set_changes,
        ),
    ),
    run="rates",
    gives=("settings",),
    shows="classes",
)
