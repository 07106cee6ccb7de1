"""Each state's patterns, and the factors for its class reports or for a call that stands alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import pandas as pd

from experience.checks.valuations import Fault
from ratecouncil.rows import Row
from revisions.ratemaking.level import call as calls
from revisions.ratemaking.level import valuations
from revisions.ratemaking.level.development import CardFactors, Development, develop
from revisions.ratemaking.level.reconciliation import against_the_call
from revisions.ratemaking.level.study import Choices, Study
from revisions.ratemaking.level.valuations import PAID, PARTS_OF, REPORTED
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.source import Source

from .valuations import call_faults, call_rows, card_rows, cards_and_catastrophes, in_use, whole_call

StateYear = tuple[str, int]


@dataclass(frozen=True)
class Developed:
    development: Development
    # For the class reports of the experience period, and for the call of each state `without_cards`.
    card_factors: dict[StateYear, CardFactors]
    call_factors: dict[StateYear, CardFactors]
    without_cards: frozenset[str]
    # How far the cards lie from the call at their age, and any later age at which they agree instead.
    against_call: dict[StateYear, tuple[float, int | None]]
    faults: list[Fault]
    catastrophes: list[StateYear]
    # By state: the last year's growth, where losses still grow and no tail can be fitted.
    unfitted: dict[str, float]
    # The states in which one kind of year is left out, with carriers that matter.
    of_two_kinds: list[str]
    # By table, the rows that no triangle in use takes up.
    idle: list[tuple[str, Row]]


def developed(source: Source) -> Developed:
    return cast(Developed, Given.of(source, "development").result())


def _develop(given: Given) -> Development:
    (rows, from_call), overrides = in_use(given), given.overrides("valuations")
    if overrides:
        struck = [(row["state"], row["year"], row["age"]) for row in overrides if row.get("struck")]
        typed = [(row["state"], row["year"]) for row in overrides if not row.get("struck")]
        table = given.frame("valuations")
        table = table[pd.MultiIndex.from_frame(table[["state", "year"]]).isin(typed)]
        rows = valuations.with_typed(rows, table, struck)
        # Figures that were typed for a state with no cards are its call.
        from_call = from_call | (set(table["state"]) - set(card_rows(given)["state"]))
    tables = {name: given.rows(name) for name in ("selected", "excluded", "tails")}
    choices = Choices(
        given["losses"], given["average"], given["latest"], given["pooled"] == "yes", given["tail"], tables
    )
    ages = {(row["state"], row["year"]): row["age"] for row in given.rows("cards")}
    return develop(rows, from_call, call_rows(given), card_rows(given), choices, ages)


def wholes_in(study: Study, state: str) -> list[str]:
    return [whole for whole in PARTS_OF if study.pattern(whole, state) or study.pattern(whole, "")]


def measures_shown(development: Development, state: str) -> list[str]:
    study = development.study
    wholes = wholes_in(study, state)
    parts = [each for whole in wholes if study.has_parts(whole, state) for each in PARTS_OF[whole]]
    priced = development.from_call and study.amounts("premium", "")["amount"].any()
    return [*parts, *wholes, "premium"] if priced else [*parts, *wholes]


def measures_used(development: Development, state: str, applied: str) -> list[str]:
    """The triangles that reach one state's rates. A total is idle where its parts are developed apart."""
    study, found = development.study, []
    for whole in dict.fromkeys([REPORTED, *study.choices.wholes]):
        own = study.of(state).dropna(subset=whole)
        if whole == PAID and own.empty:
            continue
        parts = PARTS_OF[whole] if study.parts(whole, state) else ()
        together = whole == REPORTED and applied == "together"
        undivided = own[list(PARTS_OF[whole])].isna().any(axis=None)
        found += [*parts, *([whole] if not parts or undivided or together else [])]
    priced = state in development.from_call and study.amounts("premium", "")["amount"].any()
    return [*found, "premium"] if priced else found


def _for_the_call(
    source: Source, development: Development, state: str
) -> Iterator[tuple[StateYear, CardFactors]]:
    rows = development.ultimates[development.ultimates["state"] == state]
    patterns = filter(None, (development.study.pattern(whole, state) for whole in (REPORTED, PAID)))
    known = any(one.ages[1:] or one.tail.source != "none" for one in patterns)
    # Over the same carriers as the indication.
    rows = rows[rows["at_bureau_level"]] if rows["at_bureau_level"].any() else rows
    rows = rows if rows["premium"].any() else rows.assign(premium=1.0)
    ages = rows.groupby("year")["age"].min().astype(int)
    complete = development.study.complete_at(state)
    # Another state's want of a factor holds up nothing, unless it is to be priced from its call.
    priced = rows["at_bureau_level"].any() or len(source.states) == 1
    for year, sums in calls.by_year(rows, "premium").iterrows():
        together, *apart = (
            sums[f"ultimate{part}"] / (sums[f"reported{part}"] or math.nan)
            for part in ("", "_indemnity", "_medical")
        )
        factors = CardFactors(
            (ages[year],) * 2,
            sums["reported"],
            together if known else math.nan,
            apart if min(apart) > 0 else [],
        )
        needed = priced and year in source.years and ages[year] >= complete
        if sums["reported"] and (factors.together > 0 or needed):
            yield (state, int(year)), factors


def _unfitted(study: Study, state: str) -> float | None:
    own = [each for each in PARTS_OF if len(study.amounts(each, state))][:1]
    measures = [part for each in own for part in (PARTS_OF[each] if study.parts(each, state) else [each])]
    return max(filter(None, (study.unfitted_growth(each, state) for each in measures)), default=None)


def _of_two_kinds(given: Given) -> list[str]:
    whole, used = whole_call(given.source.bare), call_rows(given)
    if used.empty or whole["by_accident"].nunique() < 2:
        return []
    sizes = valuations.largest_by_carrier(whole, ["state"])
    return [
        str(state)
        for state, carriers in used.groupby("state")["carrier"]
        if calls.lacks_carriers(set(carriers), sizes[state].to_dict())
    ]


def compute(given: Given) -> Developed:
    source, development = given.source, _develop(given)
    study, reports, call = development.study, development.reports, call_rows(given)
    converted = source.basis.states.loc[source.basis.states["converted"], "state"]
    reports = reports[reports["year"].isin(source.years) & reports["state"].isin(converted)]
    alone = (development.from_call & set(source.states)) - set(reports["state"])
    measures = measures_shown(development, "")
    for state in source.states:
        for measure in measures:
            study.pattern(measure, state)
    struck = cards_and_catastrophes(source.bare, given["first_report"])[1]
    counted = sorted(set(zip(reports["state"], reports["year"].tolist(), strict=True)))
    valued = dict(list(call[~call["by_accident"]].dropna(subset=REPORTED).groupby(["state", "year"])))
    return Developed(
        development,
        {key: development.card_factors[key] for key in counted},
        dict(each for state in sorted(alone) for each in _for_the_call(source, development, state)),
        frozenset(alone),
        {
            key: against_the_call(own, valued[key])
            for key, own in reports.groupby(["state", "year"])
            if key in valued
        },
        call_faults(given),
        sorted(set(zip(struck["state"], struck["year"], strict=True))),
        {state: growth for state in source.states if (growth := _unfitted(study, state))},
        _of_two_kinds(given),
        [
            (name, row)
            for name, rows in study.choices.tables.items()
            for row in rows
            if not (study.uses(name, row) or development.cards.uses(name, row))
        ],
    )


def settled(given: Given) -> dict[str, list[Row]]:
    """Ratios selected beyond the last age become a tail, or the triangle would outgrow them."""
    study, tails, selected = (
        developed(given.source).development.study,
        given.overrides("tails"),
        given.overrides("selected"),
    )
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
    return {"tails": tails, "selected": selected}
