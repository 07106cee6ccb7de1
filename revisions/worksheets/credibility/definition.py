from revisions.worksheets.base.definition import WorksheetDefinition

from .compute import compute, detail
from .present import conclude, present

CREDIBILITY = WorksheetDefinition(
    "credibility",
    "Credibility",
    "The formulas side by side, with the weights behind each.",
    compute,
    present,
    conclude,
    detail=detail,
    gives=("settings",),
    run="conversion",
    shows="classes",
)
