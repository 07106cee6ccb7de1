"""Making motions, and voting on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import pandas as pd
from django.db import transaction
from django.db.models import Max

from ratecouncil.accounts.models import User, digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.audit.log import Area, record
from ratecouncil.frames import insert
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require
from revisions.editing import entries
from revisions.editing.changes import begin_change, begin_selecting
from revisions.models import Revision

from .decisions import Question, decide, factors_bearing_on, set_aside
from .docket import Docket, dockets
from .floor import Rulings
from .meetings import attend, sitting
from .models import Decision, Dissent, Elector, Meeting, Motion, Vote
from .seats import quorum_of, seats_of
from .selecting import pending, why_not_the_floor
from .tally import Tally, votes_in_words


def _bring_to_the_floor(
    actor: User, revision: Revision, proposals: Mapping[str, int], read: dict[str, Docket], number: int
) -> list[int]:
    """For the motion that is to have that number. Gives their selections."""
    rulings, found, displaces = Rulings(), [], False
    for code, proposal in proposals.items():
        docket = read[code]
        one = pending(docket, proposal)
        require(not one.motion, f"The proposal for class {code} is already in motion {one.motion}.")
        require(not (cause := why_not_the_floor(docket, one, actor)), cause)
        rulings.give_floor(docket, one)
        displaces |= one != docket.floor
        found += [line.id for line in one.lines]
        read[code] = docket.with_floor(replace(one, motion=number))
    if displaces:
        rulings.enter(actor, revision)
    return found


@transaction.atomic
def move(
    *,
    actor: User,
    revision: Revision,
    title: str,
    reason: str = "",
    proposals: Mapping[str, int] | None = None,
    read: dict[str, Docket] | None = None,
    factors: Sequence[entries.FactorRow] = (),
    rate_level: Mapping[str, float] | None = None,
    indicated: Mapping[str, list[float]] | None = None,
) -> Motion:
    """`proposals` names one for each class. They hold the floor until the motion is decided.

    `read` is as in `propose`.
    """
    begin_change(revision)
    require(actor.can(Ability.DECIDE), "Only members and the chair make motions.")
    require(proposals or factors or rate_level, "There is nothing here to move.")
    if revision.stage == Revision.Stage.PREPARING:
        begin_selecting(revision, actor)
    number, selections = (revision.motions.aggregate(last=Max("number"))["last"] or 0) + 1, []
    if proposals:
        selections = _bring_to_the_floor(
            actor, revision, proposals, read or dockets(revision, proposals), number
        )
    if factors:
        # Tried and undone, so that nobody votes on factors that could not be entered.
        with transaction.atomic():
            entries.enter(
                actor=actor, revision=revision, factors=list(factors), loadings=[], source="a motion"
            )
            transaction.set_rollback(True)
        revision.refresh_from_db()
    motion = Motion.objects.create(
        revision=revision,
        number=number,
        title=title[:400],
        reason=reason,
        factors=list(factors),
        factors_then=factors_bearing_on(revision, factors),
        rate_level=dict(rate_level or {}),
        indicated=dict(indicated or {}),
        quorum=quorum_of(revision),
        mover=actor,
    )
    insert(Motion.selections.through, pd.DataFrame({"selection_id": selections, "motion_id": motion.pk}))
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


def weights_on(motion: Motion) -> dict[int, Fraction]:
    return {elector.member_id: elector.votes for elector in motion.electors.all()}


def tally_of(motion: Motion) -> Tally:
    return Tally.of(weights_on(motion), choices_on(motion), motion.quorum_share)


def mark_of_votes(choices: Mapping[int, str]) -> str:
    return digest(repr(sorted(choices.items())))[:12]


def _still_open(motion: Motion) -> None:
    lock(motion.revision)
    require(
        not Decision.objects.filter(motion=motion).exists(),
        f"Motion {motion.number} has already been decided.",
    )


def _require_shown(question: Question, shown: str) -> None:
    """`shown` names the rates that the person had before them, and the data and factors under those."""
    motion = question.motion
    require(
        shown in ("", f"{motion.revision.basis_version}.{question.mark}") or not question.under,
        f"The data, a factor or another decision has changed the rates under motion {motion.number}."
        " Nothing was recorded. Look them over first.",
    )


def _cast(actor: User, question: Question, voter: int, choice: str, *, by_hand: bool = False) -> None:
    question.motion.votes.create(
        voter_id=voter, recorder=actor, choice=choice, by_hand=by_hand, rates_seen=question.mark
    )


def vote(*, actor: User, motion: Motion, choice: str, voter: User | None = None, shown: str = "") -> None:
    """The chair may record a member's vote."""
    require(choice in Vote.Choice.values, "Choose a vote.")
    voter, question = voter or actor, Question.lately(motion)
    require(voter == actor or actor.can(Ability.PRESIDE), "Only the chair records another's vote.")
    with transaction.atomic():
        _still_open(motion)
        _require_shown(question := replace(question, motion=motion), shown)
        require(
            motion.electors.filter(member=voter).exists(),
            f"{voter} had no seat when this motion was made. The chair votes only on a tie.",
        )
        _cast(actor, question, voter.pk, choice)
        record(actor, Area.COMMITTEE, motion.revision, f"{voter} voted “{choice}” on motion {motion.number}")
        attend(motion.revision, actor)


def in_session(revision: Revision, what: str) -> Meeting:
    if not (meeting := sitting(revision)):
        raise RefusalError(
            f"{what} needs a meeting, and none is open. Between meetings, members vote by ballot."
        )
    return meeting


def silent_seats(motion: Motion, meeting: Meeting) -> dict[int, Fraction]:
    """By member, the votes of those who are present and have recorded none."""
    silent = set(meeting.present.values_list("pk", flat=True)) - choices_on(motion).keys()
    return {member: weight for member, weight in weights_on(motion).items() if member in silent}


def _require_quorum(tally: Tally, how: str) -> None:
    require(
        tally.seats > tally["recused"] or tally.quorate, "There is no quorum: no seat is left to take part."
    )
    require(
        tally.quorate, f"There is no quorum: seats holding {votes_in_words(tally.needed)} votes must {how}."
    )


@dataclass(frozen=True)
class Hands:
    """Each member's choice, so that nobody counts twice. Only where no seat is held is it a bare `count`."""

    members: Mapping[int, str]
    count: Mapping[str, Fraction]


def close(
    *,
    actor: User,
    motion: Motion,
    hands: Hands | None = None,
    casting: str = "",
    seen: str = "",
    shown: str = "",
) -> None:
    """By the recorded votes. A show of hands adds those who recorded none.

    `seen` is the mark of the votes that the chair had in view.
    """
    question = Question.on(motion)
    with transaction.atomic():
        _still_open(motion)
        _require_shown(question := question.as_it_stands(), shown)
        decide(actor, question, *_count(actor, question, hands, casting, seen))


def _count(actor: User, question: Question, hands: Hands | None, casting: str, seen: str) -> tuple[str, str]:
    """The outcome, and how it was reached."""
    motion = question.motion
    tally = tally_of(motion)
    require(
        seen in ("", mark_of_votes(choices_on(motion))), f"A vote has just come in. The count is now {tally}."
    )
    how = "by vote" if sitting(motion.revision) else "by ballot"
    if hands:
        silent = silent_seats(motion, in_session(motion.revision, "A show of hands"))
        require(
            hands.members.keys() <= silent.keys(),
            "Someone whose hand you counted has recorded a vote, or is not present. Look again.",
        )
        for member, choice in hands.members.items():
            _cast(actor, question, member, choice, by_hand=True)
        how = "by vote and a show of hands" if tally.cast else "by a show of hands"
        tally = tally_of(motion) if tally.seats else tally.plus(hands.count)
    _require_quorum(tally, "take part")
    require(casting or not tally.tied, "It is a tie, so the chair's vote decides.")
    require(tally.tied or not casting, f"The chair votes only on a tie, and the count is {tally}.")
    how += f": {tally}"
    if casting:
        _cast(actor, question, actor.pk, casting)
        how += f"; the chair broke the tie, voting {casting}"
    carried = casting == Vote.Choice.FOR or tally["for"] > tally["against"]
    return Decision.Outcome.CARRIED if carried else Decision.Outcome.LOST, how


def carry_by_consensus(
    *, actor: User, motion: Motion, read: list[Docket] | None = None, shown: str = ""
) -> None:
    """Those present who have recorded no vote are taken to agree.

    `read` has the motion's dockets, if the caller holds the lock and has them.
    """
    question = Question.on(motion, read)
    with transaction.atomic():
        _still_open(motion)
        require(actor.can(Ability.PRESIDE), "Only the chair records a consensus.")
        _require_shown(question := question.as_it_stands(), shown)
        meeting, tally = in_session(motion.revision, "A consensus"), tally_of(motion)
        require(not tally["against"], "A member has voted against, so there is no consensus.")
        tally = tally.plus({"for": sum(silent_seats(motion, meeting).values(), Fraction())})
        _require_quorum(tally, "be present. Take the roll on the meeting's page")
        require(tally["for"], "Everybody has abstained, so there is no consensus.")
        decide(actor, question, Decision.Outcome.CARRIED, "by consensus")


@transaction.atomic
def withdraw(*, actor: User, motion: Motion) -> None:
    _still_open(motion)
    require(
        actor == motion.mover or actor.can(Ability.PRESIDE),
        "Only its mover or the chair can withdraw a motion.",
    )
    set_aside(actor, motion, f"by {actor}")


@transaction.atomic
def dissent(*, actor: User, motion: Motion, text: str) -> None:
    require(
        Decision.objects.filter(motion=motion).exclude(outcome=Decision.Outcome.WITHDRAWN).exists(),
        "A dissent is from a decision, and there is none.",
    )
    Dissent.objects.create(motion=motion, author=actor, text=text)
    record(actor, Area.COMMITTEE, motion.revision, f"Dissented from motion {motion.number}", text)
