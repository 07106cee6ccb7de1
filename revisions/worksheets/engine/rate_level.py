"""The statewide indication as the committee takes it, and what a motion on it stores."""

from dataclasses import dataclass

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row
from revisions.calculations.calculation import Calculation
from revisions.editing.changes import begin_change
from revisions.models import Revision
from revisions.ratemaking.inputs import FACTOR_KEY
from revisions.ratemaking.pipeline import Progress
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.source import Entered
from revisions.worksheets.base.view import View
from revisions.worksheets.statewide.compute import RateLevel, statewide
from revisions.worksheets.statewide.definition import STATEWIDE

from .actions import override
from .applying import application, last_application, put_inputs, store, take_back
from .records import entered_in, mark_of, source_of
from .steps import inputs_read, waited_for
from .trial import Change, indication_named, refuse_if_waiting


@dataclass(frozen=True)
class RateLevels:
    # Those that lack nothing.
    states: dict[str, RateLevel]
    # Why the indication cannot be moved yet; and the same, were no earlier step to be waited for.
    unfinished: str
    gaps: list[str]
    applied_on: Entered


def _rate_levels(revision: Revision, progress: Progress) -> RateLevels:
    given = Given(source_of(revision), STATEWIDE)
    outcome, unfinished, gaps = given.outcome(), "", []
    try:
        indication_named(STATEWIDE, outcome, "selected")
    except RefusalError as refusal:
        gaps = [cause.message for cause in refusal.causes]
    try:
        refuse_if_waiting([] if gaps else waited_for(given.source, STATEWIDE))
    except RefusalError as refusal:
        unfinished = refusal.causes[-1].message
    found = statewide(given.source) if outcome.worked else None
    states = {state: found.headlines[state] for state in found.sound} if found else {}
    return RateLevels(states, gaps[-1] if gaps else unfinished, gaps, inputs_read(given.source, STATEWIDE))


RATE_LEVELS = Calculation("rate levels", "Working the statewide indication", mark_of, _rate_levels)


def selected_rate_level(revision: Revision) -> list[Row]:
    return list(
        entered_in(revision.worksheets.filter(name=STATEWIDE.name)).get(STATEWIDE.parts["selected"], [])
    )


@transaction.atomic
def adopt_rate_level(*, actor: User, revision: Revision, changes: dict[str, float], motion: int) -> None:
    """The voted changes become the selected ones, so that they hold whatever the indication does."""
    begin_change(revision)
    # The motion's page has had them stored, unless an input changed a moment ago.
    levels, reason = RATE_LEVELS.now(revision), f"Adopted by motion {motion}"
    if levels.gaps:
        raise RefusalError(*levels.gaps)
    outcome = Outcome(revision.settings.factor_places)
    indication = outcome.indicate("selected", "The selected change")
    for state, voted in changes.items():
        if (level := levels.states.get(state)) and level.moves_rates:
            outcome.give(indication, "projection", level.projection(voted), state=state)
    require(
        len(indication.factors) == len(changes),
        "A state in this motion no longer has an indication. Withdraw the motion.",
    )
    indication.factors += (
        revision.factors.filter(worksheet=STATEWIDE.name)
        .exclude(state__in=changes)
        .values(*FACTOR_KEY, "value")
    )
    rows = [{"state": state, "change": round(100 * change, 9)} for state, change in changes.items()]
    override(
        actor=actor,
        revision=revision,
        worksheet=STATEWIDE,
        table=STATEWIDE.table("selected"),
        rows=rows,
        reason=reason,
    )
    inputs = {**levels.applied_on, STATEWIDE.parts["selected"]: selected_rate_level(revision)}
    with application(actor, revision, STATEWIDE.name, motion=motion):
        store(actor, revision, Change(STATEWIDE.name, "selected", indication, inputs), reason, reason)


def undo_rate_level(*, actor: User, revision: Revision, motion: int, selected: list[Row]) -> None:
    """`selected` is what `selected_rate_level` gave before the motion carried."""
    last = last_application(revision)
    require(
        last and last.motion == motion,
        "A worksheet has been applied since. The staff must undo that first, or else make a new motion.",
    )
    assert last
    put_inputs(revision, {STATEWIDE.parts["selected"]: selected})
    take_back(actor, revision, last)


def reason_for(view: View) -> str:
    """A motion answers only for the change that it selected, and not for one that was typed since."""
    name, applications = view.worksheet.name, view.revision.applications.filter(undone=False)
    if applications.filter(name=name).values_list("motion", flat=True).last():
        rows = view.live.get(STATEWIDE.parts["selected"], [])
        return "; ".join(dict.fromkeys(row.get("reason", "") for row in rows if view.shows(row["state"])))
    return view.revision.worksheets.filter(name=name).values_list("reason", flat=True).first() or ""
