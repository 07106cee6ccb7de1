from revisions.ratemaking.derive.year_levels import PARTS
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import ANY_STATE, YEAR, Input
from revisions.worksheets.base.tables import Table
from revisions.worksheets.levels.compute import YEAR_FACTORS, YEAR_INPUTS
from revisions.worksheets.levels.tables import EXPERIENCE

from .compute import by_group, compute
from .conclude import conclude
from .present import present

ANNUAL = Input("annual", "Change a year (%)", "percent", likely=(-20, 20))

TREND = WorksheetDefinition(
    "trend",
    "Trend",
    "How fast losses move against payroll, indemnity and medical apart, and the factors that carry each"
    " year forward.",
    compute,
    present,
    conclude,
    (
        EXPERIENCE,
        Input(
            "pooled",
            "Loss ratios from",
            "choice",
            "no",
            choices={"no": "Each state alone", "yes": "All states together"},
        ),
        Input(
            "period",
            "Years in the rate level period",
            "whole",
            2,
            "The latest so many. For the factors by industry group.",
        ),
    ),
    (
        Table(
            "selected",
            "Selected trends",
            (
                ANY_STATE,
                Input("part", "Losses", "choice", choices={part: part.capitalize() for part in PARTS}),
            ),
            (ANNUAL,),
        ),
        Table(
            "wages",
            "Changes in wages",
            (ANY_STATE, Input("effective", "Effective", "date")),
            (Input("change", "New over old", "factor", likely=(0.9, 1.2)),),
            "Only for selected trends that are of losses alone, and not net of wages. Give each year's"
            " change, such as +2%, up to the rate period. Each year's trend factor is then divided by the"
            " rise.",
        ),
        Table(
            "groups",
            "Premiums and losses by industry group",
            (ANY_STATE, Input("industry_group", "Industry group", "text", optional=True), YEAR),
            (
                Input("premium", "Premium ($)", "amount"),
                Input("indemnity", "Indemnity ($)", "amount", 0.0),
                Input("medical", "Medical ($)", "amount", 0.0),
            ),
            "For the factors by industry group alone. Premium is at present rates; with none, at each"
            " class's own pure premium.",
            by_group,
        ),
    ),
    reads=("development", "wage", "amendment", "wage_effect"),
    gives=("trend",),
    consults=YEAR_FACTORS,
    uses=YEAR_INPUTS,
    schedules=("loss_ratios",),
    shows="totals",
)
