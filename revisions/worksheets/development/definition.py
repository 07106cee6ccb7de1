from ratecouncil.rows import records
from revisions.ratemaking.level.patterns import AVERAGES
from revisions.ratemaking.level.valuations import summed
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import ANY_STATE, STATE, YEAR, Input
from revisions.worksheets.base.tables import Table

from .compute import compute, settled
from .conclude import conclude
from .present import METHODS, TAILS, present
from .triangles import TITLES
from .valuations import in_use

SOURCES = {
    "auto": "The financial call unless the class reports show more of the development",
    "call": "The financial call",
    "cards": "Successive reports of the class reports",
}

AGE = Input("age", "Age (months)", "whole")

MEASURE = Input("measure", "Measure", "choice", choices=TITLES)

RATIO = Input("factor", "Ratio", "factor", likely=(0.5, 5))

TAIL = Input("factor", "Tail", "factor", likely=(0.8, 2))

DEVELOPMENT = WorksheetDefinition(
    "development",
    "Development",
    "Losses and premiums to their ultimate amounts, from triangles of valuations.",
    compute,
    present,
    conclude,
    (
        Input("source", "Valuations from", "choice", "auto", choices=SOURCES),
        Input(
            "losses",
            "Losses for the rate level",
            "choice",
            "both",
            "Where the call has both. The class reports' factors are moved in proportion.",
            METHODS,
        ),
        Input(
            "tail",
            "Tail",
            "choice",
            "fitted",
            "Where none is entered. Paid losses are taken up to the reported ones.",
            {"fitted": "Exponential decay, unless the inverse power fits far better"} | TAILS,
        ),
        Input(
            "years",
            "The call's years",
            "choice",
            "auto",
            "For a state whose call has both kinds.",
            {
                "auto": "Policy years, unless they miss carriers",
                "policy": "Policy years",
                "accident": "Accident years",
            },
        ),
        Input("average", "Average", "choice", "volume", choices=AVERAGES),
        Input("latest", "Latest years averaged", "whole", help="Blank for all."),
        Input(
            "pooled",
            "Ratios from",
            "choice",
            "no",
            choices={"no": "Each state alone", "yes": "All states together"},
        ),
        Input(
            "first_report",
            "Age of a first report (months)",
            "whole",
            24,
            "For class reports with no valuation date. From the start of the policy year; each later report"
            " is 12 more.",
        ),
    ),
    (
        Table(
            "valuations",
            "Valuations",
            (STATE, YEAR, AGE),
            tuple(Input(name, f"{title} ($)", "amount", optional=True) for name, title in TITLES.items()),
            "A sum is blank where not every carrier has that valuation. A year with a typed figure is taken"
            " as it stands here: a zero is a value, and a blank is missing.",
            lambda given: records(summed(in_use(given)[0])),
        ),
        Table(
            "excluded",
            "Ratios left out of the average",
            (ANY_STATE, MEASURE, YEAR, AGE),
            (),
            "The age is the one that the ratio starts from.",
        ),
        Table(
            "selected",
            "Selected ratios",
            (ANY_STATE, MEASURE, AGE),
            (RATIO,),
            "The age is the one that the ratio starts from.",
        ),
        Table(
            "tails",
            "Tails",
            (ANY_STATE, MEASURE),
            (TAIL, Input("age", "From age (months)", "whole", optional=True)),
            "As the triangle grows past that age, the part that it shows comes off. With no age, it is from"
            " the last.",
        ),
        Table(
            "cards",
            "Age of the class reports",
            (STATE, YEAR),
            (AGE,),
            "Only where the class reports' own report numbers or valuation dates are wrong.",
        ),
    ),
    gives=("development", "triangles"),
    settled=settled,
    schedules=("loss_ratios",),
    shows="totals",
)
