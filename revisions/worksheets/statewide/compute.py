import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from revisions.ratemaking.call_alone import translated_states
from revisions.ratemaking.derive.ratios import weighted_mean
from revisions.ratemaking.derive.year_levels import PARTS, bases_without_cards
from revisions.ratemaking.level.alternatives import Alternative, alternatives
from revisions.ratemaking.level.call import History
from revisions.ratemaking.level.development import against_reported
from revisions.ratemaking.level.indication import Case, Indicated, Level
from revisions.ratemaking.level.patterns import Pattern
from revisions.ratemaking.level.trend import Fit, Series, Trend
from revisions.ratemaking.level.valuations import PAID, REPORTED, middle_ages
from revisions.ratemaking.level.years import LeftOut, Years, years_in
from revisions.ratemaking.notices import CannotComputeError
from revisions.worksheets.base.by_state import ByState
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError, for_state
from revisions.worksheets.base.source import Source, once
from revisions.worksheets.development.compute import developed
from revisions.worksheets.levels import compute as levels
from revisions.worksheets.trend.compute import trends

# The reason on what a filing's folder holds in place of the carriers' own figures.
AS_FILED = "As filed. It rests on figures that this folder does not hold."


@dataclass(frozen=True)
class RateLevel:
    """One state's headline figures, as fractions. A motion needs no more."""

    indicated: Indicated
    range: tuple[float, float]
    selected: float
    # Whether someone chose the selected change.
    typed: bool
    # The loss ratio of the classes, with the factors in force.
    in_force: float
    # False for a state with no cards whose rates are its selections times a translation.
    moves_rates: bool

    def projection(self, selected: float) -> float:
        return self.indicated.projection(selected, self.in_force)


@dataclass(frozen=True)
class StateLevel:
    level: Level
    missing: levels.Missing
    no_weight: bool
    no_trend: bool
    call_alone: bool
    has_call: bool
    history: History
    agreement: levels.Agreement

    @property
    def is_sound(self) -> bool:
        return not (self.missing or self.no_weight or self.no_trend)


@dataclass(frozen=True)
class Statewide:
    # For each state that has cards and present rates, or a call that can stand alone.
    states: Mapping[str, StateLevel]
    headlines: dict[str, RateLevel]
    # Those that lack nothing.
    sound: list[str]
    left_out: dict[str, dict[int, LeftOut]]
    with_years: list[str]


class Detail(NamedTuple):
    alternatives: list[Alternative]
    # By year: the call's ultimate premium, the same at present rates, and that cleared of the modification.
    premiums: dict[int, list[float]]


def statewide(source: Source) -> Statewide:
    return cast(Statewide, Given.of(source, "statewide").result())


def sound_levels(source: Source) -> dict[str, Level]:
    """Those that lack nothing. The worksheet's page says what the others lack."""
    try:
        found = statewide(source)
    except NotReadyError:
        return {}
    return {state: found.states[state].level for state in found.sound}


@once
def _ultimates(source: Source) -> dict[str, pd.DataFrame]:
    """Of the states whose call has both paid and reported losses."""
    development = developed(source).development
    rows = development.ultimates[development.ultimates["from_call"]]
    both = development.from_call & set(rows.loc[rows[[REPORTED, PAID]].notna().all(axis=1), "state"])
    rows = rows.assign(both=rows[[REPORTED, PAID]].mean(axis=1))
    return {str(state): own for state, own in rows.groupby("state") if state in both}


def _against_reported(source: Source, state: str, method: str) -> dict[int, float]:
    rows, alone = _ultimates(source).get(state), state in developed(source).without_cards
    return {} if rows is None else against_reported(rows, method, for_cards=not alone)


def _patterns(source: Source, state: str) -> tuple[Pattern | None, dict[str, Pattern]]:
    """That of all losses, and that of each part."""
    study = developed(source).development.study
    whole = REPORTED if len(study.amounts(REPORTED, state)) else PAID
    total = study.pattern(whole, state)
    return total, dict(
        zip(PARTS, study.parts(whole, state) or ([total, total] if total else []), strict=False)
    )


def _case(given: Given, state: str, years: Years, base: pd.Series) -> Case:
    source, history = given.source, levels.data(given.source)[state].history
    trend = trends(source).by_state.get(state) or Trend(
        Fit.of(Series.of(years)), source.basis.periods.get(state), int(years_in(years.parts).max())
    )
    cards = (
        years if given["source"] != "call" else levels.years_by_state(source, "cards").get(state, years)
    ).parts
    own = years_in(cards).isin(source.years) & ~cards["from_call"].to_numpy()
    loading = {row["state"]: row["loading"] for row in given.rows("present")}.get(state)
    chosen = [*Given.of(source, "trend").overrides("selected"), *given.overrides("selected")]
    return Case(
        years,
        replace(trend, by_accident=years.by_accident),
        base,
        source.years,
        limit=not source.settings.case_limit,
        weights={row["year"]: row["weight"] for row in for_state(given.rows("weights"), state)},
        modification=history.expected,
        present_loading=loading or source.records.present_loadings.get(state),
        typed={row["state"]: row["change"] for row in given.rows("selected")}.get(state),
        pattern=_patterns(source, state)[0],
        ages=middle_ages(developed(source).development.study.of(state)),
        paid_over_reported=_against_reported(source, state, PAID),
        as_filed=any(row["state"] == state and row.get("reason") == AS_FILED for row in chosen),
        to_latest_mix=weighted_mean(cards["mix"][own], cards["adjusted"][own]) if own.any() else 1.0,
    )


def _state_level(source: Source, state: str, level: Level) -> StateLevel:
    data, used = (
        levels.data(source)[state],
        np.array([level.weights[year] > 0 for year in years_in(level.parts)], bool),
    )
    return StateLevel(
        level,
        levels.Missing.among(level.parts, used),
        not used.any(),
        bool(np.isnan(level.parts["trend"].to_numpy()[used]).any()),
        state in developed(source).without_cards,
        bool(data.call["from_call"].any()),
        data.history,
        levels.agreement(source, state),
    )


def compute(given: Given) -> Statewide:
    source, years = given.source, levels.years_by_state(given.source, given["source"])
    alone, translated = sorted(developed(source).without_cards), translated_states(source.basis)
    bases = dict(levels.bases(source).iterrows())
    bases |= dict(bases_without_cards(source.basis, alone).iterrows()) if alone else {}
    found = {
        state: _state_level(source, state, Level.of(_case(given, state, years[state], bases[state])))
        for state in source.states
        if state in bases and state in years
    }
    headlines = {
        state: RateLevel(
            own.level.indicated,
            own.level.range if own.is_sound else (math.nan, math.nan),
            own.level.selected,
            own.level.typed is not None,
            own.level.in_force,
            not (own.call_alone and translated & {"", state}),
        )
        for state, own in found.items()
    }
    sound = [state for state, own in found.items() if own.is_sound]
    return Statewide(ByState(found), headlines, sound, levels.left_out(source, given["source"]), list(years))


def _alternatives(source: Source, state: str, own: StateLevel) -> list[Alternative]:
    used, moves = _against_reported(source, state, "ultimate"), {}
    for method in (REPORTED, PAID, "both") if used else ():
        ultimates = _against_reported(source, state, method)
        moves[method] = {year: ultimates.get(year, used[year]) / used[year] for year in used}
    names = ("cards", "call") if own.has_call and not own.call_alone else ()
    sources = {name: years for name in names if (years := levels.years_by_state(source, name).get(state))}
    return alternatives(own.level, moves, _patterns(source, state)[1], sources, pooled=trends(source).pooled)


def detail(given: Given) -> dict[str, Detail]:
    source, found = given.source, {}
    for state, own in statewide(source).states.items():
        call = levels.data(source)[state].call
        call = call[call["alone" if own.level.parts["from_call"].all() else "manual"].notna()]
        sums = call.groupby("year")[["premium", "present", "cleared"]].sum()
        others = _alternatives(source, state, own) if own.is_sound and not own.level.case.as_filed else []
        found[state] = Detail(others, dict(zip(sums.index, sums.to_numpy().tolist(), strict=True)))
    return found


def years_at_present_rates(source: Source) -> pd.DataFrame:
    """Each year's premium at present rates and ultimate losses, before law and trend.

    Where a call's premium cannot be brought to present rates, its losses stand beside a blank.
    """
    rows, given = [], Given.of(source, "statewide").narrowed
    with suppress(NotReadyError, CannotComputeError):
        source, found = given.source, levels.years_by_state(given.source, given["source"])
        priced = {*developed(source).without_cards, *levels.bases(source).index}
        for state, data in sorted(levels.data(source).items()):
            if own := found.get(state):
                losses = own.table("unlimited").sum(axis=1, skipna=False)
            else:
                losses = data.whole_call.groupby("year")["ultimate"].sum(skipna=False)
            premium = own.of("premium") if own and state in priced else losses * math.nan
            rows += [(state, year, premium[year], amount) for year, amount in losses.items()]
    return pd.DataFrame(rows, columns=["state", "year", "premium", "ultimate_losses"])
