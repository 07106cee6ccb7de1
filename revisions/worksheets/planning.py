"""What applying an indication would do: to the worksheets after it, and to each state's level."""

from dataclasses import dataclass, replace

import pandas as pd

from ratecouncil.accounts.models import digest
from ratecouncil.blocks import Block
from ratecouncil.formats import change, some
from ratecouncil.refusal import RefusalError
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.level.indication import achieved_changes
from revisions.ratemaking.matching import positions, take
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.pipeline import convert_experience, make_rates
from revisions.runs.selections import history, standing

from .definitions.excess import EXCESS
from .definitions.statewide import STATEWIDE, sound_levels
from .frame import Given, WorksheetDefinition
from .outcome import Indication, Outcome
from .path import Standing, downstream, feeds, own_path, rivals, step_of
from .source import Source
from .trials import with_indication
from .working import beside_adopted, default_of, work

WITHDRAW = "withdraw"


def withdrawal(worksheet: WorksheetDefinition) -> Indication:
    return Indication(
        "Take out what it gave", settings={worksheet.publishes: {}} if worksheet.publishes else {}
    )


@dataclass(frozen=True)
class Change:
    worksheet: WorksheetDefinition
    name: str
    indication: Indication


@dataclass(frozen=True)
class Plan:
    """The first change is the one asked for. `basis` is the revision's with all of them made."""

    changes: list[Change]
    basis: Basis
    notes: list[str]

    def fingerprint(self, source: Source) -> str:
        return digest(
            repr(
                (
                    source.revision.basis_version,
                    [(one.worksheet.name, one.name, one.indication) for one in self.changes],
                )
            )
        )


def chosen(worksheet: WorksheetDefinition, outcome: Outcome, name: str) -> Indication:
    if name == WITHDRAW:
        return withdrawal(worksheet)
    if not (indication := outcome.indications.get(name)):
        offered = f"It gives: {', '.join(outcome.indications)}." if outcome.indications else outcome.idle
        raise RefusalError(
            f"The worksheet does not give the indication “{name}” now.",
            *outcome.gaps[:5],
            *filter(None, [offered]),
        )
    if indication.gaps:
        raise RefusalError(*list(dict.fromkeys(indication.gaps))[:12])
    return indication


def _made(basis: Basis, one: Change) -> Basis:
    put_out = [] if one.name == WITHDRAW else [rival.name for rival in rivals(one.worksheet)]
    return with_indication(basis, one.worksheet.name, one.indication, put_out)


def _held(source: Source) -> list[str]:
    """A selected change keeps the level where it is, which would hide what the indication does."""
    held = [
        f"{state} at {change(level.selected)}, where {change(level.indicated.change)} would be indicated"
        for state, level in sound_levels(source).items()
        if level.typed is not None
    ]
    return [f"A selected change holds {some(held, 3)}."] if held else []


def plan(source: Source, first: Change) -> Plan:
    """Every applied worksheet that reads what changes is worked again, so that none repeats or cancels it."""
    changes, basis = [first], _made(source.basis, first)
    applied = {name: stored.applied for name, stored in source.stored.items() if stored.applied}
    put_out = [one for one in rivals(first.worksheet) if one.name in applied and first.name != WITHDRAW]
    notes = [f"It takes the place of “{one.title}”." for one in put_out]
    # What is published moves a rate only by way of an excess provision from its curves.
    inert = first.worksheet.publishes and (first.name == WITHDRAW or applied.get(EXCESS.name) != "curves")
    for worksheet in (one for one in downstream(first.worksheet) if one.name in applied and not inert):
        if all(one.worksheet.publishes for one in changes) and not feeds(first.worksheet, worksheet):
            continue
        trial = source.trying(basis)
        outcome = work(Given(trial, worksheet))
        notes += _held(trial) if worksheet is STATEWIDE else []
        name = WITHDRAW if outcome.idle else applied[worksheet.name]
        try:
            indication = chosen(worksheet, outcome, name)
        except RefusalError as refusal:
            notes.append(f"“{worksheet.title}” would be left stale. {refusal.causes[-1].message}")
            continue
        moved = [row for row in beside_adopted(basis, worksheet.name, indication) if row["differs"]]
        if any(row["typed"] for row in moved):
            notes.append(
                f"“{worksheet.title}” would be left stale, since a figure has been typed or moved"
                " in its place."
            )
        elif moved:
            changes.append(Change(worksheet, name, indication))
            basis = _made(basis, changes[-1])
            notes.append(
                f"“{worksheet.title}” reads this, and is {'taken out' if outcome.idle else 'applied again'}"
                " with it."
            )
            notes += outcome.findings if worksheet is STATEWIDE else []
    return Plan(changes, basis, notes)


def plan_path(source: Source) -> Plan:
    """Each step that is not done, in turn and with its default, up to the first that cannot be applied."""
    changes: list[Change] = []
    basis, notes = source.basis, []
    for worksheet in own_path(source):
        standing = step_of(source, worksheet).standing
        if standing in (Standing.TYPED, Standing.LACKING) or (standing == Standing.APPLIED and not changes):
            continue
        given = Given(source.trying(basis) if changes else source, worksheet)
        if changes and (worksheet.follows_selections or "settings" in worksheet.gives):
            notes.append(
                f"“{worksheet.title}” reads the rates, so it and what follows wait for the next run."
            )
            break
        outcome = work(given)
        if outcome.idle and not given.stored.applied:
            continue
        name = WITHDRAW if outcome.idle else default_of(given, outcome)
        try:
            if not name:
                raise RefusalError(*outcome.gaps[:1] or ["It gives nothing to apply."])
            indication = chosen(worksheet, outcome, name)
        except RefusalError as refusal:
            notes.append(f"It stops at “{worksheet.title}”. {refusal.causes[0].message}")
            break
        moved = [row for row in beside_adopted(basis, worksheet.name, indication) if row["differs"]]
        if any(row["typed"] for row in moved):
            notes.append(
                f"It stops at “{worksheet.title}”, which would replace a typed figure. Open that one."
            )
            break
        if moved or standing != Standing.APPLIED:
            changes.append(Change(worksheet, name, indication))
            basis = _made(basis, changes[-1])
            notes += [f"{worksheet.title}, {state}: {said}." for state, said in outcome.cautions]
            notes += _held(given.source) if worksheet is STATEWIDE else []
    return Plan(changes, basis, notes)


def _rated(source: Source, basis: Basis) -> tuple[pd.DataFrame, pd.DataFrame]:
    conversion = convert_experience(source.rows[0], basis, source.rows[1])
    selections = replace(source.inputs, basis=basis).with_selections(standing(history(source.revision)))
    return make_rates(conversion, selections, basis).rates, conversion.cells


def _effect(source: Source, planned: Plan) -> Block:
    block = Block("What it does to the level", ["State", "Rates move by", "From present rates, now", "After"])
    try:
        after, cells = _rated(source, planned.basis)
    except CannotComputeError as error:
        return replace(block, note=f"There would be no rates yet. {error.notices[0].message}")
    try:
        before = (
            source.results.rating.rates if source.revision.up_to_date else _rated(source, source.basis)[0]
        )
    except CannotComputeError:
        before = after[:0]
    now = take(before["rate"], positions(after, before, class_code="class_code", state="state"), float("nan"))
    columns = [
        achieved_changes(rates, cells)
        for rates in (after.assign(present_rate=now), after.assign(rate=now), after)
    ]
    for state, name in source.states.items():
        block.add(name, *(change(column.get(state)) for column in columns))
    return replace(
        block,
        note=(
            "The final rates, with the selections as they stand, on the latest year's payroll. A selection"
            " whose experience this moves becomes stale."
        ),
    )


def effect(source: Source, planned: Plan) -> Block:
    return source.shared(
        ("effect", planned.fingerprint(source), source.revision.version), lambda: _effect(source, planned)
    )
