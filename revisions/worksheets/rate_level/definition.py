from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, Input
from revisions.worksheets.base.tables import Table
from revisions.worksheets.levels.compute import YEAR_INPUTS
from revisions.worksheets.projection.definition import READS, factor_input

from .compute import base_rows, compute
from .present import BASES, conclude, present

RATE_LEVEL = WorksheetDefinition(
    "rate-level",
    "Rate level (1923)",
    "Increasing cost on the latest one, two or five years, times the wage change, with the keying rule.",
    compute,
    present,
    conclude,
    tables=(
        Table(
            "states",
            "Base and selection by state",
            (STATE,),
            (
                Input("pure_premium", "Base pure premium", "factor"),
                Input("manual", "Present manual rate", "factor"),
                Input("collectible", "Present collectible rate", "factor", optional=True),
                Input("loading", "Loading", "factor"),
                factor_input("wage_change", "Wage change", 1.0),
                Input("basis", "Basis", "choice", "keyed", choices=BASES),
                factor_input("selected", "Or increasing cost"),
                Input("effective", "Effective", "date", optional=True),
                Input("action", "Action", "text", optional=True),
            ),
            "Averages on the class reports' payrolls, from the present rates and the loadings. The years'"
            " figures are on “Projection (1920)”.",
            base_rows,
        ),
    ),
    reads=(*READS, "loadings"),
    gives=("projection",),
    presets=("1923",),
    consults=("future_amendment",),
    uses=(*YEAR_INPUTS, "trend", "projection"),
    plain_title="Rate level",
    schedules=("loss_ratios", "wages"),
    shows="totals",
)
