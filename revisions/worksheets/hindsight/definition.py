from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import Input
from revisions.worksheets.laws.compute import VALUING

from .compute import REFITTED, compute
from .present import conclude, present

HINDSIGHT = WorksheetDefinition(
    "hindsight",
    "The hindsight test",
    "Hide the latest years in turn, make pure premiums from the earlier ones by each method, and score them.",
    compute,
    present,
    conclude,
    (
        Input("years", "Years hidden", "whole", 3),
        Input(
            "present_through",
            "The present figures rest on policy years to",
            "year",
            help=(
                "They and any countrywide relativities are then used for later years. Blank sets them aside"
                " for all."
            ),
        ),
    ),
    by_state=False,
    uses=(*REFITTED, *(f"{name}/applied" for name in REFITTED), "medical", *VALUING),
    run="conversion",
    advises="credibility",
    shows="totals",
)
