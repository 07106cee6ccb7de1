"""The statewide indication: one page for a state's rate level."""

import math
from contextlib import suppress

import pandas as pd

from ratecouncil import charts
from ratecouncil.formats import change, day, figure, years
from revisions.ratemaking.call_alone import translated_states
from revisions.ratemaking.level.indication import CAUSES, Level, achieved_changes
from revisions.ratemaking.notices import CannotComputeError
from revisions.runs.selections import voted_levels
from revisions.worksheets.definitions import levels
from revisions.worksheets.frame import STATE_LEVEL, Given, WorksheetDefinition
from revisions.worksheets.histories import MODIFICATIONS, RATE_CHANGES
from revisions.worksheets.inputs import ANY_STATE, STATE, YEAR, Input, NothingToDoError, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from .inputs import lacks, levels_of
from .opinions import RANGE, range_in_words, show_range, show_reconciliation
from .present import SELECTED, WEIGHT, selected_slot, show_causes, show_details, show_years

# A projection that is further from 1 than this, beyond judgment and experience rating, needs a word.
LARGE_PROJECTION = 0.1


def sound_levels(source: Source) -> dict[str, Level]:
    """Those that lack nothing. The worksheet's page says what the others lack."""
    try:
        return source.shared(
            "sound levels",
            lambda: {
                state: one
                for state, one in levels_of(Given(source, STATEWIDE)).items()
                if not lacks(state, one)
            },
        )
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
        lambda: achieved_changes(source.results.rating.rates, source.results.conversion.cells),
    )


def changes_by_state(source: Source) -> pd.DataFrame:
    """As fractions. A change that cannot be found is blank."""
    found = sound_levels(source)
    columns = {
        "indicated_change": {state: level.indicated.change for state, level in found.items()},
        "selected_change": {state: level.selected for state, level in found.items()},
        "achieved_change": achieved(source),
        "low": {state: level.range[0] for state, level in found.items()},
        "high": {state: level.range[1] for state, level in found.items()},
    }
    return pd.DataFrame(columns, pd.Index(sorted(source.states), name="state"), dtype="float64")


def years_by_state(source: Source) -> pd.DataFrame:
    """Each year's premium at present rates and ultimate losses, before law and trend.

    Where a call's premium cannot be brought to present rates, its losses stand beside a blank.
    """
    rows, chosen = [], Given(source, STATEWIDE)["source"]
    with suppress(NotReadyError, CannotComputeError):
        for state, data in sorted(levels.data(source).items()):
            if own := levels.years(source, state, chosen):
                premium, losses = own.of("premium"), own.table("unlimited").sum(axis=1, skipna=False)
                premium *= (
                    1.0
                    if levels.is_call_alone(source, state) or state in levels.bases(source).index
                    else math.nan
                )
            else:
                losses = data.whole_call.groupby("year")["ultimate"].sum(skipna=False)
                premium = losses * math.nan
            rows += [(state, year, premium[year], amount) for year, amount in losses.items()]
    return pd.DataFrame(rows, columns=["state", "year", "premium", "ultimate_losses"])


def _say_what_is_idle(given: Given, out: Outcome, found: dict[str, Level]) -> None:
    called = {state for state in found if levels.data(given.source)[state].call["from_call"].any()}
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
        f"{given.worksheet.table(name).named(row)} changes nothing here: the indication uses no such year,"
        " state or call."
        for name, is_idle in idle.items()
        for row in given.overrides(name)
        if is_idle(row) and not row.get("struck")
    ]


def _doubt(given: Given, out: Outcome, state: str, level: Level) -> None:
    source, history = given.source, levels.data(given.source)[state].history
    said = []
    if short := [year for year in level.case.years.short if level.weights.get(year)]:
        words = "the call for {} lacks" if level.parts["from_call"].all() else "the cards for {} lack"
        said.append(f"{words.format(years(short))} {levels.MISSING}, so the years may not compare")
    first = min(level.weights)
    if level.parts["from_call"].all() and not history.collected and (history.begins or math.inf) > first + 1:
        until = f" before {history.begins + 1}" if history.begins else ""
        said.append(
            f"no change in rate level is on record{until}, so the premium since {first} is taken to need"
            " none. Enter each change, or one of 0% if there was none"
        )
    said += levels.counted_twice(source, state) if level.case.years.parts["from_call"].any() else []
    unexplained = level.indicated.loss_ratios["whole"] / level.in_force
    # Until there is a trend factor, the projection holds the trend.
    trended = (source.basis.factors["factor"] == "trend").any()
    if trended and not levels.is_call_alone(source, state) and abs(unexplained - 1) > LARGE_PROJECTION:
        said.append(
            f"the years that set the level need a projection of {figure(unexplained, 3)} on the class"
            " experience, beyond its development, law and trend"
        )
    out.cautions += [(state, each) for each in said] + levels.disagreements(source, state)


def _show_states(given: Given, out: Outcome, found: dict[str, Level]) -> None:
    source = given.source
    causes = [name for name in CAUSES if any(name in level.indicated.causes for level in found.values())]
    block = out.block(
        "The change by state",
        ["State", *(CAUSES[name] for name in causes), "Indicated", RANGE, "Selected (%)", "Achieved"],
        "Choose a state for its years.",
    )
    for state, level in found.items():
        block.add(
            given.link(source.states[state], state),
            *(change(level.indicated.causes.get(name, 1) - 1) for name in causes),
            change(level.indicated.change),
            "" if lacks(state, level) else range_in_words(*level.range),
            selected_slot(given, out, state, level),
            change(achieved(source).get(state)),
        )
    block.chart = charts.bars(
        "Selected change", list(found), [level.selected for level in found.values()], (760, 170), change
    )


def _work(given: Given, out: Outcome) -> None:
    source, found = given.source, levels_of(given)
    unused = {state: levels.left_out(source, state, given["source"]) for state in source.states}
    if not found:
        if causes := [
            said
            for state, own in unused.items()
            if not levels.years(source, state, given["source"])
            for said in own
        ]:
            raise NotReadyError("\n".join(causes))
        raise NothingToDoError(
            "An indication needs cards and present rates, or a call with bureau premium. Upload them under"
            " Data and Manual."
        )
    applied, translated = out.indicate("selected", "The selected change"), translated_states(source.basis)
    for state, level in found.items():
        applied.gaps += (causes := lacks(state, level))
        if levels.is_call_alone(source, state) and translated & {"", state}:
            said = (
                "it has no cards, and its rates are the selections times its translation, which the"
                " indication does not move"
            )
            out.cautions.append((state, said))
        elif not causes:
            _doubt(given, out, state, level)
            out.give(applied, "projection", level.projection, state=state)
    out.gaps += [
        f"{name} has no indication, for want of experience or present rates."
        for state, name in source.states.items()
        if state not in found and given.shows(state)
    ]
    _say_what_is_idle(given, out, found)
    out.findings += [said for state, said in departures(source).items() if given.shows(state)]
    out.findings += unused.get(given.state, [])
    if own := found.get(given.state):
        period, sound = source.basis.periods.get(given.state), not lacks(given.state, own)
        out.facts = {
            "Indicated": change(own.indicated.change),
            RANGE: range_in_words(*own.range) if sound else change(None),
            "Selected": change(own.selected),
            "Achieved by the rates": change(achieved(source).get(given.state, math.nan)),
            "Priced for": f"{period.months} months from {day(period.effective)}"
            if period
            else "The latest level",
        }
        show_years(given, out, own)
        if sound:
            show_range(given, out, own)
        show_causes(given, out, own)
        show_reconciliation(given, out)
        show_details(given, out, own)
    elif not given.state:
        _show_states(given, out, found)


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
            "A year that is not listed weighs as its premium over the average year's.",
        ),
        RATE_CHANGES,
        MODIFICATIONS,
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
