"""Greene's conversion of 1923: payroll, five kinds of indemnity, and medical."""

import math
from statistics import fmean

from experience.kinds import KINDS
from ratecouncil.formats import figure, percent
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive.benefits import VALUED_KINDS
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.seven_factors import BasicLevel, cost_per_accident, medical_and_cases
from revisions.worksheets.frame import STATE_LEVEL, Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, YEAR, Input, NothingToDoError, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from .laws import LAWS, valuer


def _in_force(source: Source, state: str, year: int, kind: str) -> float:
    """What losses already take for law and wages. The conversion factor must not repeat it."""
    followed = source.entered("wage", state, year) if state in source.basis.following_wages else 1
    return followed * math.prod(
        source.entered(name, state, year, kind) for name in ("amendment", "wage_effect")
    )


def _medical_data(source: Source) -> list[Row]:
    lines, value = source.experience.losses, valuer(source)
    return [
        row | {"share": value.compensable_in_year(row["state"], row["year"])}
        for row in records(medical_and_cases(lines))
    ]


def medical_costs(source: Source) -> tuple[dict[tuple[str, int], float], float]:
    """Medical cost per accident by state and year, and at the basic level."""
    costs = {
        (row["state"], row["year"]): cost_per_accident(row["losses"], row["cases"], row["share"])
        for row in Given(source, MEDICAL).needed("costs")
    }
    basic = [costs.get((source.basic_state, year), 0) for year in source.basic_years]
    if not all(cost > 0 for cost in basic):
        raise NotReadyError(
            f"The worksheet “Medical differentials” needs medical losses and cases for {source.basic_state}"
            " in each basic year."
        )
    return costs, fmean(basic)


def _medical(given: Given, out: Outcome) -> None:
    costs, basic = medical_costs(given.source)
    applied = out.indicate("conversion", "Medical conversion factors")
    note = (
        "A longer waiting period leaves fewer compensable cases to share the same medical cost, so the cost"
        " is taken per accident."
    )
    block = out.block(
        "Medical cost",
        [
            "State",
            "Policy year",
            "Per compensable case ($)",
            "Accidents compensable",
            "Per accident ($)",
            "Basic over this",
        ],
        note,
        [0, 1],
    )
    for row in given.rows("costs"):
        state, year = row["state"], row["year"]
        factor = ratio(basic, costs[state, year])
        out.give(
            applied,
            "conversion",
            factor / _in_force(given.source, state, year, "medical"),
            state=state,
            policy_year=year,
            loss="medical",
        )
        if given.shows(state):
            block.add(
                state,
                year,
                figure(ratio(row["losses"], row["cases"]), 2),
                percent(row["share"]),
                figure(costs[state, year], 2),
                figure(factor, out.places),
            )


MEDICAL = WorksheetDefinition(
    "medical",
    "Medical differentials",
    "Medical cost per compensable case between years and states, allowing for waiting periods.",
    _medical,
    tables=(
        Table(
            "costs",
            "Medical losses and cases",
            (STATE, YEAR),
            (
                Input("losses", "Medical losses ($)", "amount"),
                Input("cases", "Compensable cases", written="with commas"),
                Input("share", "Share of accidents compensable", "share", 1.0),
            ),
            "From the cards, and the waiting periods in “Benefit laws”.",
            _medical_data,
        ),
    ),
    reads=(*STATE_LEVEL[:4], "laws"),
    gives=("conversion", "medical costs"),
    presets=(),
    compares_states=True,
    schedules=("wages",),
)


def _seven(given: Given, out: Outcome) -> None:
    source = given.source
    value = valuer(source)
    settings = source.basis.settings
    basic, years = source.basic_state, source.basic_years
    if source.basis.sole_state and not value.laws:
        raise NothingToDoError("With one state and no laws to value, there is nothing to convert.")
    Given(source, LAWS).needed("laws")
    if basic not in value.laws:
        raise NotReadyError(f"The worksheet “Benefit laws” has no law for the basic state, {basic}.")
    medical, basic_medical = medical_costs(source)
    level = BasicLevel.of(value, basic, years, basic_medical)
    applied = out.indicate("seven", "Conversion and reversion factors")
    note = (
        "From the experience as reported to the basic level. Any entered wage or amendment factor is divided"
        " out of what is applied."
    )
    block = out.block(
        "The seven factors",
        ["State", "Policy year", "Payroll", *(KINDS[kind] for kind in (*VALUED_KINDS, "medical"))],
        note,
        [0, 1],
    )
    back = out.block(
        "Reversion factors",
        ["State", *settings.titles.values()],
        "Cost per dollar of wage under the state's present law and wage, over the same at the basic level.",
    )
    entered = [
        kind
        for kind, division in settings.division_of.items()
        if division in settings.converted_by("entered")
    ]
    if not entered:
        out.idle = "No division is converted by entered factors, so these are for study only."
    for state in value.laws:
        for year in source.years:
            factors = level.conversions(value.cost_in_year(state, year), medical.get((state, year)))
            payroll = level.payroll_factor(value.wage(state, year))
            for kind in entered:
                out.give(
                    applied,
                    "conversion",
                    factors[kind] / _in_force(source, state, year, kind),
                    state=state,
                    policy_year=year,
                    loss=kind,
                )
            if entered:
                out.give(
                    applied,
                    "conversion",
                    payroll / source.entered("wage", state, year),
                    state=state,
                    policy_year=year,
                    loss="payroll",
                )
            if given.shows(state):
                block.add(
                    state,
                    year,
                    *(
                        figure(each, out.places)
                        for each in (payroll, *(factors[kind] for kind in (*VALUED_KINDS, "medical")))
                    ),
                )
        present, reversions = value.present_cost(state), []
        latest = max((year for own, year in medical if own == state), default=0)
        own_medical, wage = medical.get((state, latest), math.nan), value.wage(state, value.year)
        for division in settings.divisions:
            on_payroll, per_unit = level.reversions(division.kinds, present, own_medical, wage)
            reversions.append(on_payroll)
            if division.conversion == "entered":
                out.give(applied, "translation", on_payroll, state=state, loss=division.name)
                for code in sorted(source.basis.per_unit):
                    out.give(
                        applied,
                        "translation",
                        per_unit,
                        state=state,
                        loss=division.name,
                        class_code=code,
                    )
        if given.shows(state):
            back.add(state, *(figure(each, out.places) for each in reversions))


SEVEN_FACTORS = WorksheetDefinition(
    "seven-factors",
    "Seven factors",
    "Greene's factors for each state and year, from valuing the laws, and the factors that take selections"
    " back.",
    _seven,
    reads=(*STATE_LEVEL[:4], "laws", "medical costs"),
    gives=("conversion", "translation"),
    presets=("1923", "1938"),
    compares_states=True,
    schedules=("wages",),
)
