"""Greene's conversion of 1923: payroll, five kinds of indemnity, and medical."""

import math
from statistics import fmean

from experience.kinds import KINDS
from ratecouncil.formats import figure, percent
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive.benefits import VALUED_KINDS, compensable_share, cost_of
from revisions.ratemaking.derive.ratios import ratio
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
    medical = lines["kind"] == "medical"
    lines = lines.assign(
        losses=(lines["actual"] * lines["development"]).where(medical, 0),
        cases=lines["cases"].where(~medical, 0),
    )
    rows = records(
        lines.groupby(["state", "policy_year"], as_index=False)[["losses", "cases"]]
        .sum()
        .rename(columns={"policy_year": "year"})
    )
    for row in rows:
        laws = value.in_year(row["state"], row["year"]) if row["state"] in value.laws else []
        row["share"] = sum(weight * compensable_share(law, value.table) for weight, law in laws) or 1
    return rows


def medical_costs(source: Source) -> tuple[dict[tuple[str, int], float], float]:
    """Medical cost per accident by state and year, and at the basic level."""
    costs = {
        (row["state"], row["year"]): ratio(row["losses"] * row["share"], row["cases"])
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
                Input("cases", "Compensable cases"),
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
    basic_wage = fmean(value.wage(basic, year) for year in years)
    basic_cost = {
        kind: fmean(value.present_cost(basic, year)[kind] for year in years) for kind in VALUED_KINDS
    }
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
            cost = value.cost_in_year(state, year)
            factors = {kind: ratio(cost_of(basic_cost, kind), cost_of(cost, kind)) for kind in KINDS} | {
                "medical": ratio(basic_medical, medical.get((state, year)))
            }
            payroll = basic_wage / value.wage(state, year)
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
        for division in settings.divisions:
            own = cost_of(present, *division.kinds)
            base = cost_of(basic_cost, *division.kinds)
            if "medical" in division.kinds:
                accidents = sum(one.cases for one in value.table)
                own = own + accidents * medical.get((state, latest), float("nan"))
                base = base + accidents * basic_medical
            reversions.append(ratio(own / value.wage(state, value.year), base / basic_wage))
            if division.conversion == "entered":
                out.give(applied, "translation", reversions[-1], state=state, loss=division.name)
                # Heads and hours took no payroll factor, so theirs is the ratio of losses alone.
                for code in sorted(source.basis.per_unit):
                    out.give(
                        applied,
                        "translation",
                        ratio(own, base),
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
