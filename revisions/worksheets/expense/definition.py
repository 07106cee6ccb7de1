from revisions.ratemaking.derive.loadings import BY_DIFFERENTIAL
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, Input
from revisions.worksheets.base.tables import Table

from .compute import compute, reported_items, reported_taxes
from .present import conclude, present

SHARE = Input("share", "Share of the rate", "share")

EXPENSE = WorksheetDefinition(
    "expense",
    "Expense",
    "The expense loading, or a loss cost's loss adjustment expense. It replaces the expense and tax"
    " loadings.",
    compute,
    present,
    conclude,
    (Input("fee", "Policy fee ($)", default=0.0, help="For the graded loading."),),
    (
        Table(
            "items",
            "Expenses",
            (Input("item", "Item", "text"),),
            (
                Input("amount", "Expense ($)", optional=True),
                Input("premium", "Premium ($)", optional=True),
                Input("selected", "Selected share", "share", optional=True),
            ),
            "From the expense call, all states and years together.",
            reported_items,
        ),
        Table("taxes", "State taxes", (STATE,), (SHARE,), source=reported_taxes),
        Table(
            "scale",
            "Scale by law differential",
            (Input("from", "Differential from"),),
            (SHARE,),
            "Ryan's.",
            lambda given: [{"from": start, "share": share} for start, share in BY_DIFFERENTIAL.items()],
        ),
        Table(
            "grades",
            "Grades by size",
            (Input("from", "Pure premium from"),),
            (SHARE,),
            "Each share is taken on the part of a pure premium that lies in its grade.",
        ),
    ),
    reads=("law differentials",),
    uses=("law-differentials",),
    gives=("loadings",),
    schedules=("schedule_w",),
    shows="nothing",
)
