"""The statewide indication: one page for a state's rate level."""

import math

import pandas as pd

from ratecouncil import charts
from ratecouncil.formats import change, day, years
from revisions.ratemaking.derive import statewide
from revisions.ratemaking.derive.statewide import CAUSES, Indicated, Level
from revisions.ratemaking.notices import CannotComputeError
from revisions.runs.selections import voted_levels
from revisions.runs.store import open_run
from revisions.worksheets.frame import STATE_LEVEL, Given, WorksheetDefinition
from revisions.worksheets.inputs import (
    ANY_STATE,
    STATE,
    YEAR,
    Input,
    NothingToDoError,
    NotReadyError,
    for_state,
)
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from . import coverage, levels
from .statewide_blocks import SELECTED, WEIGHT, selected_slot, show_years
from .trend import carried


def _present_loadings(source: Source) -> dict[str, float]:
    """Premium over losses in the last revision's rates, where their approval made them the present ones."""
    last = source.revision.previous
    if not last or not last.run:
        return {}
    rates = open_run(last.run).rating.rates.dropna(subset="rate")
    rates = rates[rates["state"].isin([one.state for one in last.filings.filter(status="approved")])]
    return statewide.loadings_in(rates)


def _level(given: Given, state: str) -> Level:
    source, base = given.source, levels.bases(given.source).loc[state]
    rows = levels.years_of(source, state, given["source"])
    latest = rows.index.get_level_values("year").max()
    fitted = pd.Series([carried(source, state, year, part, latest) for year, part in rows.index], rows.index)
    rows = statewide.at_level_priced(rows, fitted)
    sums = statewide.by_year(rows)
    typed = {row["year"]: row["weight"] for row in for_state(given.rows("weights"), state)}
    weights = {year: typed.get(year, 1.0) for year in sums.index}
    used = rows[[weights[year] > 0 for year, _ in rows.index]]
    gaps = levels.what_is_missing(state, used)
    if used.empty:
        gaps.append(f"{state}: every year has a weight of 0.")
    if used["trend"].isna().any():
        gaps.append(f"{state}: no trend can be fitted. Select one under “Trend”.")
    if given["source"] == "auto" and levels.unmeasured(source, state):
        gaps.append(
            f"{state}: the cards have no premium, so the call's cannot be brought to present rates. Fill in"
            " “Collected to manual”, or take the experience from the cards."
        )
    loading = {row["state"]: row["loading"] for row in given.rows("present")}.get(state)
    loading = loading or source.raw("present loadings", lambda: _present_loadings(source)).get(state)
    chosen = {row["state"]: row["change"] for row in given.rows("selected")}.get(state)
    return Level(
        rows,
        sums,
        weights,
        Indicated.of(sums, weights, base, loading),
        statewide.loss_ratio_in_force(rows, source.years, base),
        chosen,
        gaps,
    )


def levels_of(source: Source) -> dict[str, Level]:
    """For each state that has both experience and present rates."""
    given = Given(source, STATEWIDE)
    return source.shared(
        "statewide",
        lambda: {
            state: _level(given, state) for state in source.states if state in levels.bases(source).index
        },
    )


def sound_levels(source: Source) -> dict[str, Level]:
    """Those that lack nothing. The worksheet's page says what the others lack."""
    try:
        return {state: level for state, level in levels_of(source).items() if not level.gaps}
    except (NotReadyError, CannotComputeError, ArithmeticError):
        return {}


def departures(source: Source) -> dict[str, str]:
    """For each state whose selected change is no longer the committee's, a sentence that says so."""
    found = sound_levels(source)
    return {
        state: f"{state}'s selected change is {selected}, where motion {number} adopted {change(voted)}."
        for state, (number, voted) in voted_levels(source.revision).items()
        if state in found and (selected := change(found[state].selected)) != change(voted)
    }


def achieved(source: Source) -> dict[str, float]:
    """Empty while the rates are out of date."""
    if not source.revision.up_to_date:
        return {}
    return source.kept(
        "achieved",
        lambda: statewide.achieved_changes(source.results.rating.rates, source.results.conversion.cells),
    )


def changes_by_state(source: Source) -> pd.DataFrame:
    """As fractions. A change that cannot be found is blank."""
    found = sound_levels(source)
    columns = {
        "indicated_change": {state: level.indicated.change for state, level in found.items()},
        "selected_change": {state: level.selected for state, level in found.items()},
        "achieved_change": achieved(source),
    }
    return pd.DataFrame(columns, pd.Index(sorted(source.states), name="state"), dtype="float64")


def _say_what_is_idle(given: Given, out: Outcome, found: dict[str, Level]) -> None:
    called = {state for state, level in found.items() if level.parts["from_call"].any()}
    idle = {
        "weights": lambda row: (
            not any(row["year"] in one.weights for state, one in found.items() if row["state"] in ("", state))
        ),
        "selected": lambda row: row["state"] not in found,
        "present": lambda row: row["state"] not in found,
        "collected": lambda row: row["state"] not in called,
        "rate_changes": lambda row: row["state"] not in called,
    }
    out.gaps += [
        f"{given.worksheet.table(name).named(row)} changes nothing here: the indication uses no such"
        " year, state"
        " or call."
        for name, is_idle in idle.items()
        for row in given.rows(name)
        if is_idle(row)
    ]
    out.gaps += [
        f"{levels.RATE_CHANGES.named(row)} changes nothing here: the cards' premium already brings each"
        " year to present rates."
        for row in given.rows("rate_changes")
        if row["state"] in called
        and given.shows(row["state"])
        and levels.cancels(given.source, row, list(found[row["state"]].weights))
    ]


def _doubt(given: Given, out: Outcome, state: str, level: Level) -> None:
    called = level.parts["from_call"].groupby("year").any()
    out.cautions += coverage.cautions(
        given.source, state, list(called.index[called]), list(called.index[~called])
    )
    out.cautions += levels.typed_development(given.source, state) if called.any() else []
    if given["source"] == "auto" and given.shows(state) and (short := coverage.left_out(given.source, state)):
        out.gaps.append(
            f"{state}: the call is not used for {years(short)}, where it lacks {coverage.MISSING}. Any cards"
            " stand in."
        )


def _work(given: Given, out: Outcome) -> None:
    source = given.source
    if not (found := levels_of(source)):
        raise NothingToDoError(
            "An indication needs cards, and present rates to compare them with. Upload those under Manual."
        )
    applied = out.indicate("selected", "The selected change")
    for state, level in found.items():
        applied.gaps += level.gaps
        _doubt(given, out, state, level)
        if not level.gaps:
            out.give(applied, "projection", level.projection, state=state)
    out.gaps += [
        f"{name} has no indication, for want of experience or present rates."
        for state, name in source.states.items()
        if state not in found and given.shows(state)
    ]
    _say_what_is_idle(given, out, found)
    out.findings += [said for state, said in departures(source).items() if given.shows(state)]
    if own := found.get(given.state):
        period = source.basis.periods.get(given.state)
        out.facts = {
            "Indicated": change(own.indicated.change),
            "Selected": change(own.selected),
            "Achieved by the rates": change(achieved(source).get(given.state, math.nan)),
            "Priced for": f"{period.months} months from {day(period.effective)}"
            if period
            else "The latest level",
        }
        show_years(given, out, own)
    elif not given.state:
        block = out.block(
            "The change by state",
            ["State", *CAUSES.values(), "Indicated", "Selected (%)", "Achieved"],
            "Choose a state for its years.",
        )
        for state, level in found.items():
            causes = (change(factor - 1) for factor in level.indicated.causes.values())
            block.add(
                given.link(source.states[state], state),
                *causes,
                change(level.indicated.change),
                selected_slot(given, out, state, level),
                change(achieved(source).get(state)),
            )
        block.chart = charts.bars(
            "Selected change", list(found), [level.selected for level in found.values()], (760, 170), change
        )


STATEWIDE = WorksheetDefinition(
    "statewide",
    "Statewide indication",
    "What the present rates must change by to pay for the period that they are used in, and why.",
    _work,
    (levels.EXPERIENCE,),
    (
        Table(
            "selected",
            "Selected changes",
            (STATE,),
            (SELECTED,),
            "Only where it is not the indicated change.",
        ),
        Table(
            "weights",
            "Weights of the years",
            (ANY_STATE, YEAR),
            (WEIGHT,),
            "A year that is not listed has a weight of 1.",
        ),
        levels.RATE_CHANGES,
        levels.COLLECTED,
        Table(
            "present",
            "Loading in the present rates",
            (STATE,),
            (Input("loading", "Premium over losses", "factor", likely=(1, 3)),),
            "It only divides the change between experience and expense. Last year's revision gives it,"
            " where there is one.",
        ),
    ),
    reads=(*STATE_LEVEL, "future_amendment", "loadings", "triangles"),
    gives=("projection",),
    presets=("current",),
    waits=True,
    schedules=("loss_ratios",),
)
