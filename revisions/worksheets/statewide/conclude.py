"""The projection that the selected change needs, and what is doubtful in it."""

import math
from collections.abc import Iterator, Mapping

from ratecouncil.formats import change, figure, some, years
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NothingToDoError, NotReadyError
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.levels.words import (
    MISSING,
    counted_twice,
    disagreements,
    unused_years,
    what_is_missing,
)

from .compute import StateLevel, Statewide

# A projection that is further from 1 than this, beyond judgment and experience rating, needs a word.
LARGE_PROJECTION = 0.1


def _lacks(state: str, own: StateLevel) -> list[str]:
    said = what_is_missing(state, own.missing)
    if own.no_weight:
        said.append(f"{state}: every year has a weight of 0.")
    if own.no_trend:
        said.append(f"{state}: no trend can be fitted. Select one under “Trend”.")
    return said


def _doubts(own: StateLevel, *, trended: bool) -> Iterator[str]:
    level, history, call_only = own.level, own.history, own.level.parts["from_call"].all()
    if short := [year for year in level.case.years.short if level.weights.get(year)]:
        words = "the call for {} lacks" if call_only else "the class reports for {} lack"
        yield f"{words.format(years(short))} {MISSING}, so the years may not compare"
    first = min(level.weights)
    if call_only and not history.collected and (history.begins or math.inf) > first + 1:
        until = f" before {history.begins + 1}" if history.begins else ""
        yield (
            f"no change in rate level is on record{until}, so the premium since {first} is taken to need"
            " none. Enter each change, or one of 0% if there was none"
        )
    if level.case.years.parts["from_call"].any():
        yield from counted_twice(own.agreement)
    unexplained = level.indicated.loss_ratios["whole"] / level.in_force
    # Until there is a trend factor, the projection holds the trend.
    if trended and not own.call_alone and abs(unexplained - 1) > LARGE_PROJECTION:
        yield (
            f"the years that set the level need a projection of {figure(unexplained, 3)} on the class"
            " experience, beyond its development, law and trend"
        )
    yield from disagreements(own.agreement)


def _idle_rows(given: Given, found: Mapping[str, StateLevel]) -> list[str]:
    called = {state for state, own in found.items() if own.has_call}
    idle = {
        "weights": lambda row: (
            not any(
                row["year"] in own.level.weights
                for state, own in found.items()
                if row["state"] in ("", state)
            )
        ),
        "selected": lambda row: row["state"] not in found,
        "present": lambda row: row["state"] not in found,
        "collected": lambda row: row["state"] not in called,
        "rate_changes": lambda row: row["state"] not in called,
    }
    return [
        f"{given.worksheet.table(name).named(row)} changes nothing here: the indication uses no such year,"
        " state or call."
        for name, is_idle in idle.items()
        for row in given.overrides(name)
        if is_idle(row) and not row.get("struck")
    ]


def conclude(given: Given, found: Statewide, out: Outcome) -> None:
    if not found.states:
        unusable = {state: own for state, own in found.left_out.items() if state not in found.with_years}
        if causes := [said for state, own in unusable.items() for said in unused_years(state, own)]:
            raise NotReadyError("\n".join(causes))
        raise NothingToDoError(
            "An indication needs class reports and present rates, or a call with bureau premium. Upload them"
            " under Data and Manual."
        )
    applied, held = out.indicate("selected", "The selected change"), []
    trended = bool((given.source.factors["factor"] == "trend").any())
    for state, own in found.states.items():
        level = found.headlines[state]
        applied.gaps += _lacks(state, own)
        if not level.moves_rates:
            said = (
                "it has no class reports, and its rates are the selections times its translation, which the"
                " indication does not move"
            )
            out.cautions.append((state, said))
        elif own.is_sound:
            out.cautions += [(state, said) for said in _doubts(own, trended=trended)]
            out.give(applied, "projection", level.projection(level.selected), state=state)
        if level.typed and own.is_sound:
            held.append(
                f"{state} at {change(level.selected)}, where {change(level.indicated.change)} would be"
                " indicated"
            )
    # It would hide what an earlier step does.
    out.notes += [f"A selected change holds {some(held, 3)}."] if held else []
    out.gaps += _idle_rows(given, found.states)
