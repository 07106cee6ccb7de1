"""Undoing the last decision. The decision stays in the record, and a new entry says that it is undone."""

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.refusal import require
from revisions.editing import entries
from revisions.editing.changes import begin_change, changed, check_references
from revisions.models import Factor, Revision
from revisions.models.selections import Ruling
from revisions.worksheets.engine.rate_level import undo_rate_level

from .circumstances import Circumstances
from .decisions import dockets_under, factors_bearing_on
from .docket import dockets
from .floor import Rulings, Status
from .meetings import minute
from .models import Decision, Motion


def last_decision(revision: Revision) -> Decision | None:
    """The latest that stands, if enough was kept to undo it."""
    current = Decision.objects.filter(motion__revision=revision, undoing=None)
    last = current.exclude(outcome=Decision.Outcome.WITHDRAWN).select_related("motion").order_by("pk").last()
    return last if last and last.circumstances is not None else None


def _restore_the_floor(actor: User, motion: Motion, reason: str) -> None:
    rulings, own = Rulings(), set(motion.selections.values_list("pk", flat=True))
    made = dict(motion.rulings.values_list("selection", "status"))
    now = dict(
        Ruling.objects.filter(selection__in=motion.rulings.values("selection"))
        .order_by("pk")
        .values_list("selection", "status")
    )
    slips = set(motion.selections.exclude(proposal__doubt="").values_list("class_code", flat=True))
    for docket in dockets_under(motion):
        for one in docket.pending:
            require(not one.motion, f"Motion {one.motion} on class {docket.code} is open. Withdraw it first.")
        rulings.rule(docket.floor_lines, Status.RIVAL)
    for selection, status in made.items():
        if status == Status.ADOPTED:
            require(
                now[selection] == status,
                "A class in it has been reopened since, so it can be decided afresh.",
            )
        if selection in own:
            rulings.restore(selection, Status.FLOOR)
        elif status in (Status.ADOPTED, Status.LAPSED):
            rulings.restore(selection, Status.REOPENED if status == Status.ADOPTED else Status.RIVAL)
    rulings.enter(actor, motion.revision, reason)
    if slips:
        rulings = Rulings()
        for docket in dockets(motion.revision, slips).values():
            rulings.question_again(docket)
        rulings.enter(actor, motion.revision, reason)


def _restore_the_factors(actor: User, motion: Motion) -> None:
    revision, key = motion.revision, entries.KEYS[Factor]
    entered = {tuple(row[name] for name in key): row["value"] for row in motion.factors}
    now = {
        tuple(row[name] for name in key): row["value"] for row in factors_bearing_on(revision, motion.factors)
    }
    require(
        entered.items() <= now.items(),
        "Some of what it entered has been changed since, and undoing it would lose that. Make a new motion.",
    )
    for values in entered:
        revision.factors.filter(**dict(zip(key, values, strict=True))).delete()
    before = [row for row in motion.factors_then or [] if tuple(row[name] for name in key) in entered]
    entries.put_rows(revision, Factor, before)
    entries.check_entries(revision, clashes=False)
    changed(revision, actor)


@transaction.atomic
def undo(*, actor: User, motion: Motion, reason: str) -> None:
    revision = motion.revision
    begin_change(revision)
    last = last_decision(revision)
    require(last and last.motion == motion, f"Motion {motion.number} is not the last decision that stands.")
    require(reason, "Give the reason for undoing it.")
    assert last
    carried, after = last.outcome == Decision.Outcome.CARRIED, "Nothing had followed from it."
    if motion.selections.exists():
        _restore_the_floor(actor, motion, reason)
        check_references(revision)
        after = "What it decided is pending again."
    elif carried and motion.rate_level:
        before = Circumstances.of(last.circumstances).selected_before
        undo_rate_level(actor=actor, revision=revision, motion=motion.number, selected=before)
        after = "The rate level is as it was before."
    elif carried:
        require(motion.factors_then is not None, "What it replaced was not kept. Make a new motion.")
        _restore_the_factors(actor, motion)
        after = "The factors are as they were before."
    minute(actor, revision, f"Undid the decision on {motion}", f"{reason}\n{after}", undoes=last)
