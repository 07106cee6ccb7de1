from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import Input

from .compute import compute
from .present import present

GODDARD = WorksheetDefinition(
    "goddard",
    "Goddard's question",
    "What the entered trend and amendment factors do to each class, against one factor for all years.",
    compute,
    present,
    run="conversion",
    parameters=(
        Input(
            "by",
            "One factor for each",
            "choice",
            "group",
            choices={"group": "Industry group and division", "division": "Division"},
        ),
        Input("factor", "Or this one factor", "factor", help="Blank takes those that keep the total losses."),
    ),
)
