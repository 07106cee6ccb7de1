"""Making, voting on and deciding motions."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from django.db import transaction
from django.db.models import Max

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability, Role
from ratecouncil.audit.log import Area, changes, record
from ratecouncil.records import lock
from ratecouncil.refusal import require
from revisions import entries
from revisions.changes import begin_change
from revisions.models import Revision
from revisions.worksheets.applying import adopt_rate_level

from .meetings import attend, sitting
from .models import Decision, Dissent, Elector, Motion, Quorum, Ruling, Seat, Vote
from .selecting import rule, under_motion
from .standing import history, open_drafts
from .tally import Tally, votes_in_words

HALF = "1/2"


def seats_of(revision: Revision) -> dict[User, str]:
    weights = dict(revision.seats.values_list("member", "weight"))
    return {
        user: weights.get(user.pk, "1")
        for user in User.objects.filter(role=Role.MEMBER, is_active=True).order_by("name", "pk")
    }


def quorum_of(revision: Revision) -> str:
    return Quorum.objects.filter(revision=revision).values_list("share", flat=True).first() or HALF


@transaction.atomic
def set_seats(*, actor: User, revision: Revision, weights: Mapping[User, str], quorum: str) -> None:
    lock(revision)
    before = {str(user): weight for user, weight in seats_of(revision).items()} | {
        "quorum": quorum_of(revision)
    }
    for member, weight in weights.items():
        Seat.objects.update_or_create(revision=revision, member=member, defaults={"weight": weight})
    Quorum.objects.update_or_create(revision=revision, defaults={"share": quorum})
    if what := changes(before, {str(user): weight for user, weight in weights.items()} | {"quorum": quorum}):
        record(actor, Area.COMMITTEE, revision, f"Changed the seats: {what}")


@transaction.atomic
def move(
    *,
    actor: User,
    revision: Revision,
    title: str,
    reason: str = "",
    selections: Sequence[int] = (),
    factors: Sequence[dict[str, Any]] = (),
    rate_level: Mapping[str, float] | None = None,
) -> Motion:
    begin_change(revision)
    require(actor.can(Ability.DECIDE), "Only members and the chair make motions.")
    require(selections or factors or rate_level, "There is no draft here that is not already in a motion.")
    require(
        not under_motion(revision).keys() & set(selections),
        "Someone has just moved some of these. See the open motions.",
    )
    if factors:
        # Tried and undone, so that nobody votes on factors that could not be entered.
        with transaction.atomic():
            entries.enter(
                actor=actor, revision=revision, factors=list(factors), loadings=[], source="a motion"
            )
            transaction.set_rollback(True)
        revision.refresh_from_db()
    number = (revision.motions.aggregate(last=Max("number"))["last"] or 0) + 1
    motion = Motion.objects.create(
        revision=revision,
        number=number,
        title=title[:400],
        reason=reason,
        factors=list(factors),
        rate_level=dict(rate_level or {}),
        quorum=quorum_of(revision),
        mover=actor,
    )
    Motion.selections.through.objects.bulk_create(
        Motion.selections.through(motion=motion, selection_id=pk) for pk in selections
    )
    Elector.objects.bulk_create(
        Elector(motion=motion, member=user, weight=weight)
        for user, weight in seats_of(revision).items()
        if Fraction(weight)
    )
    record(actor, Area.COMMITTEE, revision, f"Moved {motion}", reason)
    attend(revision, actor)
    return motion


def choices_on(motion: Motion) -> dict[int, str]:
    return dict(motion.votes.order_by("pk").values_list("voter", "choice"))


def tally_of(motion: Motion) -> Tally:
    weights = {elector.member_id: elector.votes for elector in motion.electors.all()}
    return Tally.of(weights, choices_on(motion), Fraction(motion.quorum))


def _still_open(motion: Motion) -> None:
    lock(motion.revision)
    require(
        not Decision.objects.filter(motion=motion).exists(),
        f"Motion {motion.number} has already been decided.",
    )


@transaction.atomic
def vote(*, actor: User, motion: Motion, choice: str, voter: User | None = None) -> None:
    """The chair may record a member's vote for them."""
    _still_open(motion)
    voter = voter or actor
    require(voter == actor or actor.can(Ability.PRESIDE), "Only the chair records another's vote.")
    require(
        motion.electors.filter(member=voter).exists(),
        f"{voter} had no seat when this motion was made. The chair votes only on a tie.",
    )
    Vote.objects.create(motion=motion, voter=voter, recorder=actor, choice=choice)
    record(actor, Area.COMMITTEE, motion.revision, f"{voter} voted “{choice}” on motion {motion.number}")
    attend(motion.revision, voter)


@transaction.atomic
def close(
    *, actor: User, motion: Motion, hands: Mapping[str, Fraction] | None = None, casting: str = ""
) -> None:
    """By the recorded votes, or by a show of hands in their place."""
    _still_open(motion)
    tally = tally_of(motion)
    if hands is not None:
        tally = Tally(tally.seats, tally.quorum, hands)
        counted = sum(hands.values())
        require(
            not tally.seats or counted <= tally.seats,
            f"That is more than the {votes_in_words(tally.seats)} votes that the seats hold.",
        )
    require(
        tally.quorate,
        f"There is no quorum: seats holding {votes_in_words(tally.needed)} votes must take part.",
    )
    require(casting or not tally.tied, "It is a tie, so the chair's vote decides.")
    require(tally.tied or not casting, f"The chair votes only on a tie, and the count is {tally}.")
    how = f"by {'vote' if hands is None else 'a show of hands'}: {tally}"
    if casting:
        Vote.objects.create(motion=motion, voter=actor, recorder=actor, choice=casting)
        how += f"; the chair broke the tie, voting {casting}"
    carried = casting == Vote.Choice.FOR or tally["for"] > tally["against"]
    _decide(actor, motion, Decision.Outcome.CARRIED if carried else Decision.Outcome.LOST, how)


@transaction.atomic
def carry_by_consensus(*, actor: User, motion: Motion) -> None:
    _still_open(motion)
    require(actor.can(Ability.PRESIDE), "Only the chair records a consensus.")
    require(not tally_of(motion)["against"], "A member has voted against, so there is no consensus.")
    _decide(actor, motion, Decision.Outcome.CARRIED, "by consensus")


@transaction.atomic
def withdraw(*, actor: User, motion: Motion) -> None:
    _still_open(motion)
    require(
        actor == motion.mover or actor.can(Ability.PRESIDE),
        "Only its mover or the chair can withdraw a motion.",
    )
    _decide(actor, motion, Decision.Outcome.WITHDRAWN, f"by {actor}"[:300])


def _decide(actor: User, motion: Motion, outcome: str, how: str) -> None:
    revision, carried = motion.revision, outcome == Decision.Outcome.CARRIED
    covered = dict(motion.selections.values_list("pk", "class_code"))
    if covered and outcome != Decision.Outcome.WITHDRAWN:
        live = {row["id"] for row in open_drafts(history(revision, set(covered.values())))}
        require(
            not carried or covered.keys() <= live,
            "A later selection has been adopted in place of one of these. Withdraw this motion.",
        )
        rule(
            actor,
            revision,
            list(covered),
            Ruling.Status.ADOPTED if carried else Ruling.Status.REJECTED,
            "",
            motion,
        )
    if motion.factors and carried:
        entries.enter(
            actor=actor,
            revision=revision,
            factors=motion.factors,
            loadings=[],
            source=f"motion {motion.number}",
            reason=motion.reason,
        )
    if motion.rate_level and carried:
        adopt_rate_level(actor=actor, revision=revision, changes=motion.rate_level, motion=motion.number)
    Decision.objects.create(
        motion=motion, meeting=sitting(revision), outcome=outcome, how=how, recorder=actor
    )
    record(actor, Area.COMMITTEE, revision, f"{motion}: {outcome} {how}")


@transaction.atomic
def dissent(*, actor: User, motion: Motion, text: str) -> None:
    require(
        Decision.objects.filter(motion=motion).exclude(outcome=Decision.Outcome.WITHDRAWN).exists(),
        "A dissent is from a decision, and there is none.",
    )
    Dissent.objects.create(motion=motion, author=actor, text=text)
    record(actor, Area.COMMITTEE, motion.revision, f"Dissented from motion {motion.number}", text)
