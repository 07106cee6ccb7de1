from revisions.worksheets.base.definition import WorksheetDefinition

from .compute import compute
from .present import present

OLD_AND_NEW = WorksheetDefinition(
    "old-and-new",
    "Old against new pure premiums",
    "The same payrolls at the present and the selected pure premiums, beside the losses.",
    compute,
    present,
    run="rates",
    shows="classes",
)
