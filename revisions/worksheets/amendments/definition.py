from dataclasses import replace

from experience.kinds import KINDS
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, Input
from revisions.worksheets.base.tables import Table
from revisions.worksheets.laws.compute import VALUING

from .compute import compute, priced
from .present import conclude, present

SIZE = Input("", "", "factor", 1.0, likely=(0.5, 2))

AMENDMENTS = WorksheetDefinition(
    "amendments",
    "Benefit changes",
    "The price of each change in the law, by kind of injury and policy year.",
    compute,
    present,
    conclude,
    tables=(
        Table(
            "changes",
            "Changes in benefits",
            (STATE, Input("effective", "Effective", "date")),
            tuple(replace(SIZE, name=kind, label=title) for kind, title in KINDS.items()),
            "New cost over old: 1.1, or +10%. Type them in, or have them priced by the worksheet"
            " “Benefit laws”, which also sets the policy term.",
            priced,
        ),
    ),
    reads=("laws", "wage", "development"),
    gives=("amendment", "wage_effect", "future_amendment"),
    consults=("future_amendment",),
    uses=("development", *VALUING),
    schedules=("loss_ratios", "wages"),
    shows="totals",
)
