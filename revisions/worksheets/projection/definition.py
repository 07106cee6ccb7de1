from revisions.worksheets.base.definition import STATE_LEVEL, WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, YEAR, Input
from revisions.worksheets.base.tables import Table
from revisions.worksheets.levels.compute import YEAR_INPUTS
from revisions.worksheets.levels.tables import RATE_CHANGES

from .compute import compute, policy_years
from .present import conclude, present

READS = (*STATE_LEVEL, "laws", "triangles")


def factor_input(name: str, label: str, default: float | None = None) -> Input:
    return Input(name, label, "factor", default, optional=default is None, likely=(0.3, 3))


PROJECTION = WorksheetDefinition(
    "projection",
    "Projection (1920)",
    "The latest year's loss ratio over the experience period's, both at the same manual rates.",
    compute,
    present,
    conclude,
    tables=(
        Table(
            "years",
            "Ultimate premiums and losses",
            (STATE, YEAR),
            (
                Input("losses", "Losses ($)", optional=True),
                factor_input("conversion", "Conversion"),
                Input("premium", "Collected premium ($)"),
                factor_input("payroll_factor", "Payroll factor"),
                factor_input("rate_change", "Rate level change"),
                factor_input("collected", "Collected to manual"),
            ),
            "From “Development”, with the amendment and wage factors in force. Collected to manual is"
            " measured on the class reports' payroll at present rates.",
            policy_years,
        ),
        RATE_CHANGES,
    ),
    reads=READS,
    gives=("projection",),
    consults=("future_amendment", "loadings"),
    uses=(*YEAR_INPUTS, "trend"),
    plain_title="Projection",
    presets=("1920",),
    schedules=("loss_ratios", "wages"),
    shows="totals",
)
