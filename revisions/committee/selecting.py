"""Proposing, withdrawing, reopening and discussing selections."""

from decimal import Decimal

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.audit.log import Area, record
from ratecouncil.formats import counted, some
from ratecouncil.frames import Row
from ratecouncil.refusal import require
from revisions.changes import begin_change, changed
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results

from .meetings import attend, sitting
from .minutes import figure_or_withdrawal, scope_names
from .models import Baseline, Comment, Motion, Ruling, Selection
from .proposals import Proposal
from .staleness import with_staleness
from .standing import KEY, history, key_of, latest, open_drafts, standing


def in_words(rows: list[Row], revision: Revision) -> str:
    scopes = scope_names(revision)
    named = (row | {"scope": scopes.get(row["scope"], row["scope"])} for row in rows)
    return some((" ".join([*key_of(row), figure_or_withdrawal(row, 2)]) for row in named), 12)


def _check_names(revision: Revision, proposals: list[Proposal]) -> None:
    """The page was drawn from a run, and the manual may have changed since."""
    states = dict(revision.manual.states.values_list("code", "region"))
    codes = {one.class_code for one in proposals}
    known = revision.manual.classes_in_force.filter(code__in=codes).count() == len(codes)
    scopes = {NATIONAL, *states, *states.values()}
    divisions = revision.settings.division_names
    sound = known and all(one.scope in scopes and one.division in divisions for one in proposals)
    require(
        sound, "The manual or the divisions have just changed, and this no longer fits them. Reload the page."
    )


def require_reason(proposals: list[Proposal], stands: list[Row], scope: str, reason: str) -> None:
    """`scope` is the one that the person chose: a national formula brings the states' figures with it."""
    adopted = {key_of(row) for row in stands if row["status"] == "adopted"}
    unusual = scope != NATIONAL or any(
        one.basis == "judgment" or (one.scope == scope and key_of(vars(one)) in adopted) for one in proposals
    )
    require(
        reason or not unusual,
        "Give a reason: an exception, a judgment or a change to what was adopted needs one.",
    )


@transaction.atomic
def propose(
    *, actor: User, revision: Revision, proposals: list[Proposal], reason: str, watched: bool = True
) -> list[Selection]:
    """Proposals that come with no figure under them are not `watched` until the next run gives one."""
    begin_change(revision)
    _check_names(revision, proposals)
    made = Selection.objects.bulk_create(
        Selection(
            revision=revision,
            pure_premium=None if one.pure_premium is None else Decimal(f"{one.pure_premium:.9f}"),
            reason=reason,
            author=actor,
            **{name: getattr(one, name) for name in (*KEY, "basis", "details")},
        )
        for one in proposals
    )
    Baseline.objects.bulk_create(
        Baseline(selection=row, figure=one.figure)
        for row, one in zip(made, proposals, strict=True)
        if watched
    )
    record(
        actor,
        Area.COMMITTEE,
        revision,
        f"Proposed {in_words([vars(one) for one in proposals], revision)}",
        reason,
    )
    attend(revision, actor)
    changed(revision, actor, selections_only=True)
    return made


def rule(
    actor: User, revision: Revision, ids: list[int], status: str, reason: str, motion: Motion | None = None
) -> None:
    meeting = sitting(revision)
    Ruling.objects.bulk_create(
        Ruling(selection_id=pk, status=status, motion=motion, meeting=meeting, reason=reason, by=actor)
        for pk in ids
    )
    changed(revision, actor, selections_only=True)


def under_motion(revision: Revision) -> dict[int, int]:
    """The number of the open motion that each selection is in."""
    pairs = Motion.selections.through.objects.filter(motion__revision=revision, motion__decision=None)
    return dict(pairs.values_list("selection", "motion__number"))


@transaction.atomic
def withdraw(*, actor: User, revision: Revision, code: str, scope: str, reason: str) -> None:
    """Drafts go at once. Withdrawing an adopted exception is itself a proposal, to be adopted."""
    begin_change(revision)
    rows = [row for row in history(revision, [code]) if row["scope"] == scope]
    if ids := [row["id"] for row in open_drafts(rows)]:
        drafts = Selection.objects.filter(pk__in=ids)
        keeps_order = actor.can(Ability.PRESIDE) or actor.can(Ability.PREPARE)
        require(
            not Ruling.objects.filter(selection__in=ids).exists(),
            "It was adopted and then reopened, so only a new selection can replace it.",
        )
        if not keeps_order:
            ids = list(drafts.filter(author=actor).values_list("pk", flat=True))
            require(ids, "Only its author, the staff or the chair can withdraw a draft.")
        require(
            not under_motion(revision).keys() & set(ids),
            "It is in an open motion. Withdraw or decide that first.",
        )
        rule(actor, revision, ids, Ruling.Status.REJECTED, reason)
        record(
            actor,
            Area.COMMITTEE,
            revision,
            f"Withdrew the draft for {code}, {scope_names(revision).get(scope, scope)}",
            reason,
        )
        return
    require(scope != NATIONAL, "An adopted selection that is no exception is replaced, not withdrawn.")
    require(reason, "Give the reason for withdrawing an adopted exception.")
    gone = [Proposal(code, scope, row["division"], row["basis"]) for row in standing(rows)]
    require(gone, "There is nothing here to withdraw.")
    propose(actor=actor, revision=revision, proposals=gone, reason=reason)


@transaction.atomic
def reopen(*, actor: User, revision: Revision, code: str, reason: str) -> None:
    begin_change(revision)
    require(reason, "Give the reason for reopening it.")
    ids = [row["id"] for row in standing(history(revision, [code])) if row["status"] == "adopted"]
    require(ids, f"Nothing is adopted for class {code}.")
    rule(actor, revision, ids, Ruling.Status.DRAFT, reason)
    record(actor, Area.COMMITTEE, revision, f"Reopened class {code}", reason)


@transaction.atomic
def reaffirm(*, actor: User, results: Results, codes: list[str], reason: str) -> None:
    """Let stale selections stand as they are, against today's figures."""
    revision = results.run.revision
    begin_change(revision)
    require(
        results.run.snapshot.basis_version == revision.basis_version,
        "The figures are being recomputed. Try again in a moment.",
    )
    require(reason, "Give the reason why it still stands.")
    rows = with_staleness(results, standing(history(revision, codes, full=True)))
    stale = [row for row in rows if row["stale"]]
    require(stale, "Nothing here is stale.")
    Baseline.objects.bulk_create(Baseline(selection_id=row["id"], figure=row["now"]) for row in stale)
    confirmed = sorted({row["class_code"] for row in stale})
    text = f"Confirmed the selection against the figures as they now are: {reason}"
    Comment.objects.bulk_create(
        Comment(revision=revision, class_code=code, author=actor, text=text) for code in confirmed
    )
    record(
        actor,
        Area.COMMITTEE,
        revision,
        f"Confirmed {counted(len(stale), 'stale selection')}: {some(confirmed, 40)}",
        reason,
    )


@transaction.atomic
def comment(*, actor: User, revision: Revision, code: str, text: str) -> None:
    Comment.objects.create(revision=revision, class_code=code, author=actor, text=text)
    record(actor, Area.COMMITTEE, revision, f"Commented on class {code}", text)


def drafts_of(revision: Revision, codes: list[str] | None) -> list[Row]:
    """The drafts that a new motion on these classes would cover."""
    rows, moved = latest(history(revision, codes, full=True)), under_motion(revision)
    return [row for row in rows if row["status"] == "draft" and row["id"] not in moved]
