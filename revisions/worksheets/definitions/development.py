"""Premiums and losses to ultimate."""

from ratecouncil import charts
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive import development
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import ANY_STATE, STATE, YEAR, Input, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.tables import Table

from .card_factors import indicate_for_cards
from .triangle_blocks import RATIO, TAIL, show_amounts, show_ratios
from .triangles import (
    MEASURES,
    PARTS_OF,
    Study,
    measures_used,
    parts_of_cards,
    study_of,
    study_of_cards,
    summed,
    valuations,
)

SOURCES = {
    "auto": "The loss ratio call if there is one, else the cards",
    "call": "The loss ratio call",
    "cards": "Successive reports of the cards",
}
AGE = Input("age", "Age (months)", "whole")
MEASURE = Input("measure", "Measure", "choice", choices=MEASURES)
# Losses that grew this much at their last step have hardly stopped.
STILL_GROWING = 1.05


def _doubt_the_ends(given: Given, out: Outcome, study: Study) -> None:
    source, whole = given.source, given["losses"]
    for state in source.states:
        pattern = study.pattern(whole, state) if len(study.amounts(whole, state)) else None
        if not pattern or len(pattern.ages) < 2:
            continue
        tailed = any(
            study.chosen("tails", measure, state) or study.beyond(measure, state, pattern.ages[-1])
            for measure in (whole, *PARTS_OF[whole])
        )
        if not tailed and (last := pattern.selected[pattern.ages[-2]]) > STILL_GROWING:
            said = f"losses still grew {last - 1:.1%} up to {pattern.ages[-1]} months, and no tail is entered"
            out.cautions.append((state, said))
    lines = source.experience.losses if len(source.rows[1]) else None
    struck = [] if lines is None else lines.loc[lines["catastrophe"] > 0, ["state", "policy_year"]].values
    out.gaps += [
        f"{state} {year} has a catastrophe, which stays in the triangle. Leave out any ratio that it"
        " distorts."
        for state, year in dict.fromkeys(map(tuple, struck))
        if given.shows(state)
    ]


def _work(given: Given, out: Outcome) -> None:
    study, losses = study_of(given), given["losses"]
    if not any(study.pattern(measure, "") for measure in PARTS_OF):
        raise NotReadyError(
            "There are no losses to develop. Upload the cards or the loss ratio call under Data."
        )
    indicate_for_cards(given, out)
    _doubt_the_ends(given, out, study)
    wholes = [whole for whole in dict.fromkeys([losses, "incurred_losses"]) if study.pattern(whole, "")]
    measures = [
        *(
            each
            for whole in wholes
            for each in (PARTS_OF[whole] if study.has_parts(whole, given.state) else ())
        ),
        *wholes,
        *(["premium"] if study.from_call and study.amounts("premium", "")["amount"].any() else []),
    ]
    if given.filed:
        together = given.stored.applied == "together" and not study.from_call
        measures = wholes if together else measures_used(given)
    drawn = {}
    for measure in measures:
        if pattern := study.pattern(measure, given.state):
            show_ratios(given, out, study, measure, pattern)
            drawn[measure] = pattern
    if given.state and parts_of_cards(given, given.state):
        out.blocks[0].note += (
            " The call has only totals, so indemnity and medical follow the cards' own reports, scaled to the"
            " call. The rate level then allows for each year's own mix of the two."
        )
    for measure, pattern in drawn.items():
        show_amounts(given, out, study, measure, pattern)
    if shown := {
        MEASURES[name]: one for name, one in drawn.items() if name != "premium" and len(one.ages) > 1
    }:
        ages = next(iter(shown.values())).ages
        lines = {name: [one.from_age(age) for age in ages] for name, one in shown.items()}
        out.blocks[0].chart = charts.lines("To ultimate, by age in months", ages, lines, (640, 150))
    _say_what_is_idle(given, out, study, measures)
    if study.has_parts(losses, given.state) and not study.parts(losses, given.state):
        out.gaps.append(
            "The triangles of indemnity and medical are not used: one lacks a ratio or an age that"
            " their total has."
        )


def _say_what_is_idle(given: Given, out: Outcome, study: Study, measures: list[str]) -> None:
    for state in given.source.states if any(study.tables.values()) else ():
        for measure in measures:
            study.pattern(measure, state)
    used = study.used | (study_of_cards(given).used if study.from_call else set())
    for name, rows in study.tables.items():
        table = given.worksheet.table(name)
        out.gaps += [
            f"{table.named(row)} changes nothing: no triangle in use has that ratio, or another row stands"
            " in its place."
            for row in rows
            if (name, *table.key_of(row)) not in used
        ]


def _settled(given: Given) -> dict[str, list[Row]]:
    """Ratios selected beyond the last age become a tail, or the triangle would outgrow them."""
    study, overrides = study_of(given), dict(given.stored.overrides)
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
            tails.append(beyond[0] | {"age": pattern.ages[-1], "factor": pattern.tail})
            selected = [row for row in selected if row not in beyond]
    return {name: rows for name, rows in (overrides | {"tails": tails, "selected": selected}).items() if rows}


DEVELOPMENT: WorksheetDefinition = WorksheetDefinition(
    "development",
    "Development",
    "Losses and premiums to their ultimate amounts, from triangles of valuations.",
    _work,
    (
        Input("source", "Valuations from", "choice", "auto", choices=SOURCES),
        Input(
            "losses",
            "Losses for the rate level",
            "choice",
            "incurred_losses",
            "The cards hold incurred losses, and always take those factors.",
            dict(list(MEASURES.items())[:2]),
        ),
        Input("average", "Average", "choice", "volume", choices=development.AVERAGES),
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
            tuple(Input(name, f"{title} ($)", "amount", optional=True) for name, title in MEASURES.items()),
            "A zero is a value and a blank is missing. A year with a typed figure is taken as it"
            " stands here.",
            lambda source: records(summed(valuations(Given(source, DEVELOPMENT))[0])),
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
