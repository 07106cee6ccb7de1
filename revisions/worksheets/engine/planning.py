"""What applying would do: to the worksheets after it, and to each state's level. Workers work it out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ratecouncil.blocks import Block
from ratecouncil.formats import change
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row
from revisions.calculations.calculation import Calculation
from revisions.models import Revision
from revisions.ratemaking.factors import lookup
from revisions.ratemaking.level.indication import achieved_changes
from revisions.ratemaking.matching import positions, take
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.pipeline import Progress
from revisions.runs.compute import refusing
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.given import CANNOT_WORK
from revisions.worksheets.base.source import Source
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.development.definition import DEVELOPMENT

from .adopted import beside_adopted, beside_block
from .graph import order, preset_path
from .records import StoredRecords, mark_of
from .steps import PATH, TYPED, Status, step_of
from .trial import WITHDRAW, Change, Trial, indication_named


@dataclass(frozen=True)
class Plan:
    # Each list is one application: the change that was asked for, and those that follow from it.
    applications: list[list[Change]]
    notes: list[str]
    # As `mark_of` gave it, with the selections if any change reads them.
    mark: str
    effect: list[Block] = field(default_factory=list)
    # Every figure that a path would enter.
    details: list[Block] = field(default_factory=list)

    @property
    def changes(self) -> list[Change]:
        return [one for changes in self.applications for one in changes]

    def holds(self, revision: Revision) -> bool:
        selections = any(one.worksheet.sight.selections for one in self.changes)
        return self.mark == mark_of(revision, selections=selections)


class Planner(Trial):
    def __init__(self, revision: Revision, tried: Sequence[Row] = ()) -> None:
        # Read first, so that a plan is never taken for newer than it is.
        revision.refresh_from_db()
        self._marks = {each: mark_of(revision, selections=each) for each in (False, True)}
        super().__init__(StoredRecords(revision, tried))

    def plan(self, applications: list[list[Change]], progress: Progress | None = None) -> Plan:
        """With a `progress`, it is for a person to look over, and has its effect."""
        mark, effect = self._marks[any(one.worksheet.sight.selections for one in self.changes)], []
        if progress and any(not one.worksheet.publishes for one in self.changes):
            progress(0.7, "Working out the rates that would result")
            effect = [_effect(self.live, self.source)]
        return Plan(applications, list(dict.fromkeys(self.notes)), mark, effect)


def _effect(live: Source, planned: Source) -> Block:
    block = Block("What it does to the level", ["State", "Rates move by", "From present rates, now", "After"])
    try:
        after, cells = planned.rating.rates, planned.conversion.cells
    except CannotComputeError as error:
        return replace(block, note=f"There would be no rates yet. {error.notices[0].message}")
    try:
        before = live.rating.rates
    except CannotComputeError:
        before = after[:0]
    now = take(before["rate"], positions(after, before, class_code="class_code", state="state"), float("nan"))
    columns = [
        achieved_changes(rates, cells)
        for rates in (after.assign(present_rate=now), after.assign(rate=now), after)
    ]
    for state, name in live.states.items():
        block.add(name, *(change(column.get(state)) for column in columns))
    block.note = (
        "The final rates, with the selections as they stand, on the latest year's payroll. A selection"
        " whose experience this moves becomes stale."
    )
    return block


def plan_one(revision: Revision, name: str, chosen: str, progress: Progress | None = None) -> Plan:
    planner = Planner(revision)
    planner.apply(WORKSHEETS[name], chosen)
    return planner.plan([planner.changes], progress)


def _next_step(planner: Planner, worksheet: WorksheetDefinition, status: Status) -> None:
    given, applied = planner.given(worksheet), planner.source.applied(worksheet.name)
    outcome = given.outcome().once_applied(applied)
    if outcome.idle and not applied:
        return
    if not (chosen := WITHDRAW if outcome.idle else outcome.default(applied)):
        raise RefusalError(*outcome.gaps[:1] or ["It gives nothing to apply."])
    indication = indication_named(worksheet, outcome, chosen)
    rows = planner.moved(worksheet, indication)
    require(not any(row.typed for row in rows), "It would replace a typed figure. Open that one.")
    if rows or status != Status.APPLIED:
        planner.name_what_comes_in(given, chosen, own=True)
        planner.take(given, chosen, indication)
        planner.notes += [
            f"{worksheet.title}, {state}: {said}." for state, said in outcome.cautions
        ] + outcome.notes


def plan_path(revision: Revision, progress: Progress) -> Plan:
    """Each step that is not done, in turn and with its default, up to the first that cannot be applied."""
    steps, planner = PATH.now(revision, progress=progress), Planner(revision)
    for place, step in enumerate(steps):
        if step.status in (Status.TYPED, Status.LACKING) or (
            step.status == Status.APPLIED and not planner.changes
        ):
            continue
        progress(0.7 * place / len(steps), f"Working {step.worksheet.title}")
        try:
            _next_step(planner, step.worksheet, step.status)
        except RefusalError as refusal:
            planner.notes.append(f"It stops at “{step.worksheet.title}”. {refusal.causes[0].message}")
            break
    # Each is an application of its own, so that they can be undone one by one.
    plan = planner.plan([[one] for one in planner.changes], progress)
    details = [
        beside_block(one.worksheet.title, beside_adopted(planner.live, one.name, one.indication), "")
        for one in plan.changes
    ]
    return replace(plan, details=details)


def _is_developed_by_hand(source: Source) -> bool:
    """The worksheet's factors would displace typed ones. Where some losses have none, it is still needed."""
    if (
        not (source.factors["factor"] == "development").any()
        or step_of(source, DEVELOPMENT).status != Status.TYPED
    ):
        return False
    try:
        losses = source.experience.losses
    except CANNOT_WORK:
        return False
    return not losses.empty and not np.isnan(lookup(source.factors, "development", losses, np.nan)[0]).any()


def _in_turn(planner: Planner, worksheet: WorksheetDefinition, chosen: str, *, named: bool) -> str:
    source, passed = planner.source, f"Passed over {worksheet.title}."
    applied, place = source.applied(worksheet.name), len(planner.changes)
    if not named and worksheet is DEVELOPMENT and _is_developed_by_hand(source):
        return f"{passed} {TYPED}"
    if not named and planner.given(worksheet).outcome().once_applied(applied).idle:
        if not applied:
            return f"{passed} {step_of(source, worksheet).detail}"
        chosen = WITHDRAW
    planner.notes = []
    try:
        planner.apply(worksheet, chosen, unseen=True)
    except RefusalError as refusal:
        if not named and step_of(source, worksheet).status == Status.TYPED:
            return f"{passed} {TYPED}"
        raise RefusalError(
            f"{worksheet.title} cannot be applied.", *refusal.causes, "Nothing was applied."
        ) from None
    return " ".join(
        [f"Applied {worksheet.title}: {planner.changes[place].indication.title.lower()}.", *planner.notes]
    )


def plan_in_turn(revision: Revision, named: list[tuple[str, str]]) -> Plan:
    """These worksheets and indications, or else the preset's path. Its notes are a line for each."""
    planner, said, applications = Planner(revision), [], []
    steps = [(WORKSHEETS[name], chosen) for name, chosen in named] or [
        (one, "") for one in preset_path(planner.live.basis)
    ]
    require(
        steps,
        f"{revision.slug} has no preset, and so no path. Set `preset` in its settings, or name the"
        " worksheets.",
    )
    for worksheet, chosen in steps:
        place = len(planner.changes)
        said.append(_in_turn(planner, worksheet, chosen, named=bool(named)))
        applications += [planner.changes[place:]] if planner.changes[place:] else []
    with refusing(revision):
        _ = planner.source.rating
    planner.notes = said + [
        f"warning: {worksheet.title}, {state}: {caution}."
        for worksheet in order()
        if (applied := planner.source.applied(worksheet.name))
        for state, caution in planner.given(worksheet).outcome().once_applied(applied).cautions
    ]
    return planner.plan(applications)


def _with_selections(revision: Revision, *arguments: str) -> str:
    """A plan's effect follows them. The plan itself may still hold."""
    return mark_of(revision, selections=True)


PLAN = Calculation("plan", "Working out what it would do", _with_selections, plan_one)
PATH_PLAN = Calculation("path plan", "Working out what the steps would do", _with_selections, plan_path)
