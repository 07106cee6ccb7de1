"""Proposing, withdrawing, reopening and discussing selections."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np
import pandas as pd
from django.db import transaction

from ratecouncil.accounts.models import User, digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.audit.log import Area, record
from ratecouncil.formats import blank, counted, some
from ratecouncil.frames import as_json, insert
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row, records
from revisions.editing.changes import begin_change
from revisions.models import Revision
from revisions.models.selections import Baseline, Proposal, Selection
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results
from revisions.runs.selections import FullSelection, history
from revisions.runs.staleness import judged_frame

from .docket import Docket, Line, Pending, docket_of, dockets, laid
from .floor import Rulings, Status, now_as_stored
from .meetings import attend, minute
from .models import Comment
from .proposals import withdrawal
from .subjects import figure_or_withdrawal, scope_names

NAMED = 6


def in_words(lines: Sequence[Line], revision: Revision) -> str:
    """Such as "0001 national (indemnity 0.60, medical 0.40)"."""
    scopes, titles, found = scope_names(revision), revision.settings.titles, dict[str, list[Line]]()
    for one in lines:
        found.setdefault(f"{one.class_code} {scopes.get(one.scope, one.scope)}", []).append(one)

    def value(one: Line) -> str:
        return f"{titles.get(one.division, one.division).lower()} {figure_or_withdrawal(one.pure_premium, 2)}"

    # The rest are only counted.
    places = list(found)
    shown = [f"{place} ({', '.join(map(value, found[place]))})" for place in places[:NAMED]]
    return some(shown + places[NAMED:], NAMED)


def _check_names(revision: Revision, lines: Sequence[Line]) -> None:
    """The page was drawn from a run, and the manual may have changed since."""
    states = dict(revision.manual.states.values_list("code", "region"))
    codes = {one.class_code for one in lines}
    known = revision.manual.classes_in_force.filter(code__in=codes).count() == len(codes)
    scopes = {NATIONAL, *states, *states.values()}
    divisions = revision.settings.division_names
    sound = known and all(one.scope in scopes and one.division in divisions for one in lines)
    require(
        sound, "The manual or the divisions have just changed, and this no longer fits them. Reload the page."
    )


def _watch(lines: Sequence[Line]) -> None:
    rows = {
        "selection_id": [one.id for one in lines],
        "figure": pd.Series([one.figure for one in lines], dtype="float64"),
        "by_state": as_json(one.confirmed for one in lines),
    }
    insert(Baseline, pd.DataFrame(rows))


def _store(
    actor: User, revision: Revision, proposals: Mapping[str, int], lines: Sequence[Line], reason: str
) -> list[Line]:
    """A line that is carried over from another proposal keeps its author and its reason."""
    ids, own = revision.selections.order_by("pk").values_list("pk", flat=True), (reason, str(actor), actor.pk)
    last = ids.last() or 0
    values = [None if one.pure_premium is None else round(one.pure_premium, 9) for one in lines]
    rows = pd.DataFrame(
        {
            name: list(map(attrgetter(name), lines))
            for name in ("class_code", "scope", "division", "basis", "details")
        }
        | {
            "proposal_id": [proposals[one.class_code] for one in lines],
            "pure_premium": np.array(values, "float64"),
            "by_state": as_json(one.by_state for one in lines),
            "reason": [one.reason if one.id else reason for one in lines],
            "author_id": pd.array([one.author_id if one.id else actor.pk for one in lines], "Int64"),
        }
    )
    insert(Selection, rows.assign(revision_id=revision.pk, at=now_as_stored()))
    stored = [
        Line(
            *(one.class_code, one.scope, one.division, one.basis, one.details),
            *(value, one.figure if one.watched else None, one.watched, pk),
            *((one.reason, one.author, one.author_id) if one.id else own),
            *(one.by_state, one.confirmed),
        )
        for one, value, pk in zip(lines, values, ids.filter(pk__gt=last), strict=True)
    ]
    _watch([one for one in stored if one.watched])
    return stored


def _completes(floor: Pending, lines: Sequence[Line]) -> bool:
    """It changes nothing of the floor's, and gives the national figures that it lacks."""
    had, has = ({line.meaning for line in each} for each in (floor.lines, lines))
    added = [line for line in lines if line.meaning not in had]
    return had < has and any(line.scope == NATIONAL for line in added)


def place(rulings: Rulings, docket: Docket, base: Pending | None, new: Pending) -> Docket:
    """It replaces the proposal that it started from, if that is its author's own and in no motion."""
    floor, waits = docket.floor, bool(new.doubt) or docket.needs_reopening(new.lines)
    replaces = bool(base and not base.motion and base.author_id == new.author_id)
    if floor and base == floor:
        replaces = not waits and (replaces or (not floor.motion and _completes(floor, new.lines)))
    if base and replaces:
        rulings.rule(base.lines, Status.REPLACED)
        rivals = tuple(one for one in docket.rivals if one != base)
        docket = replace(docket, floor=None if base == floor else floor, rivals=rivals)
    if waits or docket.floor:
        rulings.rule(new.lines, Status.RIVAL)
        return replace(docket, rivals=(*docket.rivals, new))
    return docket.with_floor(new)


@transaction.atomic
def propose(
    *,
    actor: User,
    revision: Revision,
    lines: Sequence[Line],
    reason: str,
    doubts: Mapping[str, str] | None = None,
    amends: Mapping[str, int] | None = None,
    read: dict[str, Docket] | None = None,
) -> dict[str, int]:
    """One proposal for each class among the lines; gives their ids.

    Each starts from its class's floor, unless it `amends` a rival. Those and the `doubts` are by class.
    `read` has the dockets, if the caller holds the lock and has them. They are kept up to date.
    """
    begin_change(revision)
    _check_names(revision, lines)
    codes, doubts, rulings = {one.class_code: None for one in lines}, doubts or {}, Rulings()
    read = read or dockets(revision, codes)
    made = Proposal.objects.bulk_create(
        Proposal(revision=revision, class_code=code, author=actor, doubt=doubts.get(code, ""))
        for code in codes
    )
    proposals, stored = {one.class_code: one.pk for one in made}, dict[str, list[Line]]()
    for line in _store(actor, revision, proposals, lines, reason):
        stored.setdefault(line.class_code, []).append(line)
    for code, own in stored.items():
        new = Pending(proposals[code], tuple(own), str(actor), actor.pk, doubts.get(code, ""))
        read[code] = place(
            rulings, read[code], read[code].find((amends or {}).get(code)) or read[code].floor, new
        )
    record(actor, Area.COMMITTEE, revision, f"Proposed {in_words(lines, revision)}", reason)
    attend(revision, actor)
    rulings.enter(actor, revision)
    return proposals


def pending(docket: Docket, proposal: int | None) -> Pending:
    if not (found := docket.find(proposal)):
        raise RefusalError(
            f"That proposal for class {docket.code} has been withdrawn, replaced or decided. Look again."
        )
    return found


def why_not_the_floor(docket: Docket, one: Pending, actor: User) -> str:
    """Blank if this person may bring the proposal before the committee."""
    if docket.needs_reopening(one.lines):
        return f"Class {docket.code} is adopted. The chair must reopen it before anything can replace that."
    if docket.floor and docket.floor.motion and one != docket.floor:
        return (
            f"Motion {docket.floor.motion} holds the floor for class {docket.code}. Decide or"
            " withdraw it first."
        )
    if one.doubt and one != docket.floor and one.author_id == actor.pk and not actor.can(Ability.PRESIDE):
        why = "needs a second" if one.needs_a_second else "is questioned"
        return f"Your figure for class {docket.code} {why}, so the chair or another member must confirm it."
    return ""


@transaction.atomic
def call_up(*, actor: User, revision: Revision, code: str, proposal: int | None) -> None:
    """The chair gives a rival the floor, and so confirms it if it was questioned. A member seconds one."""
    begin_change(revision)
    docket, rulings = docket_of(revision, code), Rulings()
    one = pending(docket, proposal)
    require(
        actor.can(Ability.PRESIDE) or one.needs_a_second,
        "Only the chair puts that on the floor. You can move it.",
    )
    require(not (cause := why_not_the_floor(docket, one, actor)), cause)
    rulings.give_floor(docket, one)
    rulings.enter(actor, revision)
    record(actor, Area.COMMITTEE, revision, f"Put on the floor: {in_words(one.lines, revision)}")


def _absorbed(revision: Revision, docket: Docket, one: Pending) -> list[int]:
    """The selections of the colleague's proposal that this one completed, and so replaced."""
    carried = {(*line.key, line.pure_premium, line.author_id) for line in one.lines}
    replaced: dict[int | None, list[FullSelection]] = {}
    for row in history(revision, [docket.code], full=True):
        if row["ruling"] == Status.REPLACED:
            replaced.setdefault(row["proposal"], []).append(row)
    others = revision.proposals.filter(class_code=docket.code, pk__lt=one.id).exclude(author=one.author_id)
    theirs = set(
        others.exclude(author__in=[each.author_id for each in docket.rivals]).values_list("pk", flat=True)
    )
    whole = [
        [row["id"] for row in rows]
        for proposal, rows in replaced.items()
        if proposal in theirs
        and {(row["scope"], row["division"], row["pure_premium"], row["author_id"]) for row in rows} < carried
        and rows[0]["id"] > max((line.id for line in docket.adopted), default=0)
    ]
    return max(whole, default=[])


@transaction.atomic
def withdraw(*, actor: User, revision: Revision, code: str, proposal: int | None, reason: str) -> None:
    begin_change(revision)
    docket, rulings = docket_of(revision, code), Rulings()
    one = pending(docket, proposal)
    require(
        one.author_id == actor.pk or actor.can(Ability.PRESIDE) or actor.can(Ability.PREPARE),
        "Only its author, the staff or the chair can withdraw a proposal.",
    )
    require(not one.motion, f"It is in motion {one.motion}. Withdraw or decide that first.")
    if one == docket.floor and (absorbed := _absorbed(revision, docket, one)):
        rulings.rule(one.lines, Status.WITHDRAWN)
        for selection in absorbed:
            rulings.restore(selection, Status.FLOOR)
    else:
        rulings.end(docket, [one], Status.WITHDRAWN)
    rulings.enter(actor, revision, reason)
    record(actor, Area.COMMITTEE, revision, f"Withdrew the proposal {in_words(one.lines, revision)}", reason)


@transaction.atomic
def propose_to_end(*, actor: User, revision: Revision, code: str, scope: str, reason: str, seen: str) -> None:
    """Ending an exception is a proposal like any other."""
    begin_change(revision)
    docket = docket_of(revision, code)
    require(docket.mark == seen, f"Class {code} has changed since you saw it. Look again.")
    base = docket.start_for(actor.pk, scope)
    lines = base.lines if base else ()
    gone = [withdrawal(line) for line in docket.under(lines) if line.scope == scope != NATIONAL]
    require(gone, "There is no such exception to end.")
    require(reason, "Give the reason for ending the exception.")
    # A rival that is questioned stays so.
    doubt = base.doubt if base and base != docket.floor else ""
    propose(
        actor=actor,
        revision=revision,
        lines=laid(lines, gone),
        reason=reason,
        doubts={code: doubt},
        amends={code: base.id} if base else None,
    )


@transaction.atomic
def reopen(*, actor: User, revision: Revision, code: str, reason: str, seen: str) -> None:
    begin_change(revision)
    docket, rulings = docket_of(revision, code), Rulings()
    require(reason, "Give the reason for reopening it.")
    require(docket.adopted and not docket.reopened, f"Class {code} is not adopted, so it is open already.")
    require(docket.mark == seen, f"Class {code} has changed since you saw it. Look again.")
    rulings.rule(docket.adopted, Status.REOPENED)
    if not docket.floor:
        rulings.refill(replace(docket, reopened=True))
    rulings.enter(actor, revision, reason)
    minute(actor, revision, f"Reopened class {revision.manual.class_name(code)}", reason)


def stale_rows(results: Results, codes: list[str]) -> tuple[list[Row], str]:
    """With a mark that changes when they do."""
    rows = judged_frame(results, codes)
    stale = records(rows[rows["stale"]])
    return stale, digest(repr([(row["id"], row["now"], row["moved_in"]) for row in stale]))[:16]


def _as_it_now_is(results: Results, row: Row) -> Line:
    code, division, states = (
        row["class_code"],
        row["division"],
        sorted(results.states.keys() & (row["by_state"] or ())),
    )
    figures = results.figures.formulas([(code, division)], states)[0].tolist()
    confirmed = tuple(pair for pair in zip(states, figures, strict=True) if not blank(pair[1]))
    return Line(
        code, row["scope"], division, row["basis"], figure=row["now"], id=row["id"], confirmed=confirmed
    )


@transaction.atomic
def reaffirm(*, actor: User, results: Results, codes: list[str], reason: str, seen: str) -> None:
    """Let stale selections stand as they are, against today's figures."""
    revision = results.run.revision
    begin_change(revision)
    require(
        results.run.snapshot.basis_version == revision.basis_version,
        "The figures are being recomputed. Try again in a moment.",
    )
    require(reason, "Give the reason why it still stands.")
    stale, mark = stale_rows(results, codes)
    require(stale, "Nothing here is stale.")
    require(mark == seen, "The list has changed since you opened this page. Look it over, then confirm.")
    _watch([_as_it_now_is(results, row) for row in stale])
    confirmed = sorted({row["class_code"] for row in stale})
    text = f"Confirmed the selection against the figures as they now are: {reason}"
    Comment.objects.bulk_create(
        Comment(revision=revision, class_code=code, author=actor, text=text) for code in confirmed
    )
    names = "; ".join(f"{code} {results.classes[code]['description']}".strip() for code in confirmed)
    title = f"Confirmed the stale selections of {counted(len(confirmed), 'class')}"
    minute(actor, revision, title, f"{reason}\n{names}")


@transaction.atomic
def comment(*, actor: User, revision: Revision, code: str, text: str) -> None:
    Comment.objects.create(revision=revision, class_code=code, author=actor, text=text)
    record(actor, Area.COMMITTEE, revision, f"Commented on class {code}", text)
    attend(revision, actor)
