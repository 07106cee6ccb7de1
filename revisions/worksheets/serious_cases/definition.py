from experience.kinds import KINDS, SERIOUS_KINDS
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, YEAR, Input
from revisions.worksheets.base.tables import Table

from .compute import compute, reported_counts
from .present import present

FREQUENCY = WorksheetDefinition(
    "serious-cases",
    "Serious cases by year",
    "How far the number of serious cases swings against payroll, even for a whole state.",
    compute,
    present,
    tables=(
        Table(
            "years",
            "Cases and payroll",
            (STATE, YEAR),
            (
                *(Input(kind, KINDS[kind], optional=True) for kind in SERIOUS_KINDS),
                Input("payroll", "Payroll ($)", "amount"),
            ),
            "From the class reports. Classes rated per head or per hour are left out.",
            reported_counts,
        ),
    ),
)
