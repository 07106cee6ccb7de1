from revisions.worksheets.base.definition import STATE_LEVEL, WorksheetDefinition
from revisions.worksheets.base.inputs import Input
from revisions.worksheets.base.tables import Table

from .compute import claim_groups, compute
from .present import conclude, present

RATIO = Input("ratio", "Excess ratio (%)", "percent", likely=(1, 60))

LIMITED = Input("limited", "The case limit reaches it", "choice", choices={"yes": "Yes", "no": "No"})

EXCESS = WorksheetDefinition(
    "excess",
    "Excess",
    "What the case limit takes out, put back as an expectation over each hazard group.",
    compute,
    present,
    conclude,
    (
        Input(
            "limit",
            "Another case limit ($)",
            "factor",
            help="Applying puts it in the settings, together with its provision. Blank keeps the revision's.",
            likely=(10_000, 50_000_000),
        ),
    ),
    (
        Table(
            "selected",
            "Selected excess ratios",
            (Input("hazard_group", "Hazard group", "text", optional=True),),
            (RATIO,),
        ),
        Table(
            "claim_groups",
            "Claim groups of the size-of-loss curves",
            (Input("claim_group", "Claim group", "text"),),
            (LIMITED,),
            "The curves are under Rating values. Only listed claims are limited. If those are just deaths,"
            " permanent totals and indeterminate cases, only groups with such names start as Yes.",
            claim_groups,
        ),
    ),
    by_state=False,
    reads=(*STATE_LEVEL[:-1], "size of loss"),
    gives=("excess_provision",),
    uses=("rating-values/curves", "rating-values/mixes"),
    settled=lambda given: {"parameters": {}},
)
