"""Premiums and losses to ultimate."""

from ratecouncil.frames import Row, records
from revisions.ratemaking.level.patterns import AVERAGES
from revisions.ratemaking.level.valuations import summed
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import ANY_STATE, STATE, YEAR, Input
from revisions.worksheets.tables import Table

from .inputs import TITLES, development_of, in_use
from .present import METHODS, TAILS, work
from .triangles import RATIO, TAIL

SOURCES = {
    "auto": "The loss ratio call unless the cards show more of the development",
    "call": "The loss ratio call",
    "cards": "Successive reports of the cards",
}
AGE = Input("age", "Age (months)", "whole")
MEASURE = Input("measure", "Measure", "choice", choices=TITLES)


def _settled(given: Given) -> dict[str, list[Row]]:
    """Ratios selected beyond the last age become a tail, or the triangle would outgrow them."""
    study, overrides = development_of(given).study, dict(given.stored.overrides)
    tails, selected = list(overrides.get("tails", [])), list(overrides.get("selected", []))
    for state, measure in dict.fromkeys((row["state"], row["measure"]) for row in selected):
        pattern = study.pattern(measure, state)
        own = [
            row
            for row in selected
            if (row["state"], row["measure"]) == (state, measure) and not row.get("struck")
        ]
        beyond = [row for row in own if pattern and row["age"] >= pattern.ages[-1]]
        if (
            pattern
            and beyond
            and not any((row["state"], row["measure"]) == (state, measure) for row in tails)
        ):
            tails.append(beyond[0] | {"age": pattern.ages[-1], "factor": pattern.tail.factor})
            selected = [row for row in selected if row not in beyond]
    return {name: rows for name, rows in (overrides | {"tails": tails, "selected": selected}).items() if rows}


DEVELOPMENT: WorksheetDefinition = WorksheetDefinition(
    "development",
    "Development",
    "Losses and premiums to their ultimate amounts, from triangles of valuations.",
    work,
    (
        Input("source", "Valuations from", "choice", "auto", choices=SOURCES),
        Input(
            "losses",
            "Losses for the rate level",
            "choice",
            "both",
            "Where the call has both. The cards' factors are moved in proportion.",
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
            "For cards with no valuation date. From the start of the policy year; each later report is"
            " 12 more.",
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
            lambda source: records(summed(in_use(Given(source, DEVELOPMENT))[0])),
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
            "Age of the cards",
            (STATE, YEAR),
            (AGE,),
            "Only where the cards' own report numbers or valuation dates are wrong.",
        ),
    ),
    gives=("development", "triangles"),
    settled=_settled,
    schedules=("loss_ratios",),
)
