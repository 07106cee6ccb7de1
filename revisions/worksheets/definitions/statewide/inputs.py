"""Each state's indication, from its years, its trend and what people have chosen."""

from dataclasses import replace

import pandas as pd

from revisions.ratemaking.derive.ratios import weighted_mean
from revisions.ratemaking.derive.year_levels import PARTS, bases_without_cards
from revisions.ratemaking.level import indication
from revisions.ratemaking.level.alternatives import Alternative, alternatives
from revisions.ratemaking.level.development import against_reported
from revisions.ratemaking.level.indication import Case, Level
from revisions.ratemaking.level.patterns import Pattern
from revisions.ratemaking.level.trend import Fit, Series, Trend
from revisions.ratemaking.level.valuations import PAID, REPORTED, middle_ages
from revisions.ratemaking.level.years import Years, years_in
from revisions.runs.store import open_run
from revisions.worksheets.definitions import levels
from revisions.worksheets.definitions.trend import TREND, trends
from revisions.worksheets.definitions.trend.inputs import is_pooled
from revisions.worksheets.frame import Given
from revisions.worksheets.inputs import for_state
from revisions.worksheets.source import Source

# The reason on what a filing's folder holds in place of the carriers' own figures.
AS_FILED = "As filed. It rests on figures that this folder does not hold."


def _present_loadings(source: Source) -> dict[str, float]:
    """Premium over losses in the last revision's rates, where their approval made them the present ones."""
    last = source.revision.previous
    if not last or not last.run:
        return {}
    rates = open_run(last.run).rating.rates.dropna(subset="rate")
    rates = rates[rates["state"].isin([one.state for one in last.filings.filter(status="approved")])]
    return indication.loadings_in(rates)


def _methods(source: Source, state: str) -> dict[str, dict[int, float]]:
    """Where the call has both: each method's ultimates, and those in use, over those from reported losses."""
    rows, for_cards = levels.development(source).ultimates, not levels.is_call_alone(source, state)
    rows = rows[(rows["state"] == state) & rows["from_call"]]
    if not (
        rows[[REPORTED, PAID]].notna().all(axis=1).any() and state in levels.development(source).from_call
    ):
        return {}
    rows = rows.assign(both=rows[[REPORTED, PAID]].mean(axis=1))
    return {
        name: against_reported(rows, name, for_cards=for_cards)
        for name in (REPORTED, PAID, "both", "ultimate")
    }


def _patterns(source: Source, state: str) -> tuple[Pattern | None, dict[str, Pattern]]:
    """That of all losses, and that of each part."""
    study = levels.development(source).study
    whole = REPORTED if len(study.amounts(REPORTED, state)) else PAID
    total = study.pattern(whole, state)
    return total, dict(
        zip(PARTS, study.parts(whole, state) or ([total, total] if total else []), strict=False)
    )


def _case(given: Given, state: str, years: Years, base: pd.Series) -> Case:
    source, history = given.source, levels.data(given.source)[state].history
    latest = int(years_in(years.parts).max())
    trend = trends(source).get(state) or Trend(
        Fit.of(Series.of(years)), source.basis.periods.get(state), latest
    )
    cards = years if given["source"] != "call" else levels.years(source, state, "cards") or years
    own = cards.parts[years_in(cards.parts).isin(source.years) & ~cards.parts["from_call"]]
    loading = {row["state"]: row["loading"] for row in given.rows("present")}.get(state)
    return Case(
        years,
        replace(trend, by_accident=years.by_accident),
        base,
        source.years,
        limit=not source.basis.settings.case_limit,
        weights={row["year"]: row["weight"] for row in for_state(given.rows("weights"), state)},
        modification=history.expected,
        present_loading=loading
        or source.kept("present loadings", lambda: _present_loadings(source), data_only=True).get(state),
        typed={row["state"]: row["change"] for row in given.rows("selected")}.get(state),
        pattern=_patterns(source, state)[0],
        ages=middle_ages(levels.development(source).study.of(state)),
        paid_over_reported=_methods(source, state).get(PAID, {}),
        as_filed=any(
            row["state"] == state and row.get("reason") == AS_FILED
            for worksheet in (TREND, given.worksheet)
            for row in given.of(worksheet).overrides("selected")
        ),
        to_latest_mix=weighted_mean(own["mix"], own["adjusted"]) if len(own) else 1.0,
    )


def levels_of(given: Given) -> dict[str, Level]:
    """For each state that has cards and present rates, or a call that can stand alone."""

    def make() -> dict[str, Level]:
        source = given.source
        alone = [state for state in source.states if levels.is_call_alone(source, state)]
        bases = dict(levels.bases(source).iterrows())
        bases |= dict(bases_without_cards(source.basis, alone).iterrows()) if alone else {}
        return {
            state: Level.of(_case(given, state, years, bases[state]))
            for state in source.states
            if state in bases and (years := levels.years(source, state, given["source"]))
        }

    return given.source.shared("statewide", make)


def lacks(state: str, level: Level) -> list[str]:
    used = level.used
    said = levels.what_is_missing(state, used)
    if used.empty:
        said.append(f"{state}: every year has a weight of 0.")
    if used["trend"].isna().any():
        said.append(f"{state}: no trend can be fitted. Select one under “Trend”.")
    return said


def alternatives_of(given: Given, state: str) -> list[Alternative]:
    def make() -> list[Alternative]:
        source, methods = given.source, _methods(given.source, state)
        used = methods.pop("ultimate", {})
        moves = {
            name: {year: own.get(year, used[year]) / used[year] for year in used}
            for name, own in methods.items()
            if used
        }
        sources = {}
        if not levels.is_call_alone(source, state) and levels.data(source)[state].call["from_call"].any():
            sources = {
                name: years for name in ("cards", "call") if (years := levels.years(source, state, name))
            }
        pooled = is_pooled(Given(source, TREND))
        return alternatives(
            levels_of(given)[state], moves, _patterns(source, state)[1], sources, pooled=pooled
        )

    return given.source.shared(("alternatives", state), make)
