from experience.kinds import KINDS
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import Input

from .compute import compute
from .present import present

REPORTS = WorksheetDefinition(
    "successive-reports",
    "One report against the next",
    "Which classes have cases of one kind on a report, and which have them on the next.",
    compute,
    present,
    parameters=(
        Input("kind", "Kind of injury", "choice", "permanent_total", choices=KINDS),
        Input("year", "Policy year", "year", help="Blank takes the latest that has both reports."),
        Input("report", "The earlier report", "whole", 1),
    ),
)
