"""Making, voting on and deciding motions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import pandas as pd
from django.db import transaction
from django.db.models import Max, Min

from ratecouncil.accounts.models import User, digest
from ratecouncil.accounts.roles import Ability, Role
from ratecouncil.audit.log import Area, changes, record
from ratecouncil.frames import insert, pack
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row
from revisions.editing import entries
from revisions.editing.changes import begin_change, begin_selecting
from revisions.models import Factor, Revision
from revisions.worksheets.engine.rate_level import RATE_LEVELS, adopt_rate_level, selected_rate_level

from .circumstances import Circumstances, rate_effects
from .docket import Docket, Moment, dockets
from .floor import Rulings, Status
from .meetings import attend, sitting
from .models import DecidedRates, Decision, Dissent, Elector, Meeting, Motion, Quorum, Seat, Vote
from .selecting import in_words, pending, why_not_the_floor
from .subjects import indicated_for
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


def attendance(meeting: Meeting) -> Tally:
    """Today's seats, with those who are present counted as for."""
    weights = {user.pk: Fraction(weight) for user, weight in seats_of(meeting.revision).items()}
    present = dict.fromkeys(meeting.present.values_list("pk", flat=True), "for")
    return Tally.of(weights, present, Fraction(quorum_of(meeting.revision)))


@transaction.atomic
def set_seats(*, actor: User, revision: Revision, weights: Mapping[User, str], quorum: str) -> None:
    require(Fraction(quorum) <= 1, "The quorum is a share, from 0 to 1.")
    lock(revision)
    before = {str(user): weight for user, weight in seats_of(revision).items()} | {
        "quorum": quorum_of(revision)
    }
    for member, weight in weights.items():
        Seat.objects.update_or_create(revision=revision, member=member, defaults={"weight": weight})
    Quorum.objects.update_or_create(revision=revision, defaults={"share": quorum})
    if what := changes(before, {str(user): weight for user, weight in weights.items()} | {"quorum": quorum}):
        record(actor, Area.COMMITTEE, revision, f"Changed the seats: {what}")


def factors_bearing_on(revision: Revision, factors: Sequence[entries.FactorRow]) -> list[Row]:
    """Those of the same name that reach any of the same states."""
    rows = revision.factors.filter(factor__in={row["factor"] for row in factors})
    if "" not in (states := {row["state"] for row in factors}):
        rows = rows.filter(state__in={"", *states})
    return list(rows.values(*entries.KEYS[Factor], "value", "worksheet"))


def _as_set(rows: Sequence[Row]) -> set[frozenset[tuple[str, object]]]:
    """Databases differ in how they sort, and a site may move from one to another."""
    return {frozenset(row.items()) for row in rows}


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


def dockets_under(motion: Motion) -> list[Docket]:
    firsts = motion.selections.values_list("class_code").annotate(first=Min("pk")).order_by("first")
    return list(dockets(motion.revision, [code for code, _ in firsts]).values())


def effects_of(motion: Motion, under: Iterable[Docket]) -> tuple[Circumstances, pd.DataFrame | None]:
    moved = [docket for docket in under if docket.floor and docket.floor.motion == motion.number]
    return rate_effects(motion.revision, moved)


@dataclass(frozen=True)
class Question:
    """A motion's dockets and their effect on rates. A whole manual's are too slow to find under the lock."""

    motion: Motion
    # None if it was found under the lock.
    moment: Moment | None
    under: list[Docket]
    effects: Circumstances
    # An `Outcome`'s rows, packed.
    rates: bytes | None

    @classmethod
    def on(cls, motion: Motion, read: list[Docket] | None = None) -> "Question":
        if read is None:
            motion.revision.refresh_from_db()
            moment, under = Moment.now(motion.revision), dockets_under(motion)
        else:
            moment, under = None, read
        effects, rows = effects_of(motion, under)
        return cls(motion, moment, under, effects, None if rows is None else pack(rows))

    def as_it_stands(self) -> "Question":
        """Call it under the lock. A new rival changes a docket, and no rate."""
        changed = self.moment.changed_since() if self.moment else set()
        again = dockets(self.motion.revision, changed & {docket.code for docket in self.under})
        under = [again.get(docket.code, docket) for docket in self.under]
        same = all(
            (old.floor, old.adopted) == (new.floor, new.adopted)
            for old, new in zip(self.under, under, strict=True)
        )
        return replace(self, under=under) if same else Question.on(self.motion, under)


def why_it_cannot_carry(motion: Motion, under: list[Docket]) -> str:
    """Blank while carrying it would do just what it says."""
    revision, again = motion.revision, "Withdraw this motion, and move again."
    then = motion.factors_then
    if then is not None and _as_set(then) != _as_set(factors_bearing_on(revision, motion.factors)):
        return f"The factors that it would replace have changed since it was moved. {again}"
    in_force = set(revision.manual.classes_in_force.values_list("code", flat=True)) if under else set()
    for docket in under:
        if docket.code not in in_force:
            return f"Class {docket.code} has been merged or discontinued since it was moved. {again}"
        if not docket.floor or docket.floor.motion != motion.number:
            return (
                f"Its proposal for class {docket.code} is not on the floor. Decide what is, or withdraw this."
            )
        if docket.needs_reopening(docket.floor.lines):
            return f"Class {docket.code} is adopted. The chair must reopen it before this can replace that."
    if sum(len(docket.floor.lines) for docket in under if docket.floor) != motion.selections.count():
        return f"Some of its figures have been replaced since it was moved. {again}"
    return ""


def _require_shown(motion: Motion, shown: int | None) -> None:
    """`shown` is the basis version of the rates that the person had before them."""
    require(
        shown in (None, motion.revision.basis_version) or not motion.selections.exists(),
        f"The data or the factors have changed, and with them the rates under motion {motion.number}."
        " Nothing was recorded. Look them over first.",
    )


def earlier_votes(motion: Motion) -> int:
    latest = dict(motion.votes.order_by("pk").values_list("voter", "basis_version"))
    found = sum(one not in (None, motion.revision.basis_version) for one in latest.values())
    return found if found and motion.selections.exists() else 0


def _cast(actor: User, motion: Motion, voter: int, choice: str, *, by_hand: bool = False) -> None:
    version = motion.revision.basis_version
    motion.votes.create(voter_id=voter, recorder=actor, choice=choice, by_hand=by_hand, basis_version=version)


@transaction.atomic
def vote(
    *, actor: User, motion: Motion, choice: str, voter: User | None = None, shown: int | None = None
) -> None:
    """A motion's figures never change, so its number names them. The chair may record a member's vote."""
    require(choice in Vote.Choice.values, "Choose a vote.")
    _still_open(motion)
    _require_shown(motion, shown)
    voter = voter or actor
    require(voter == actor or actor.can(Ability.PRESIDE), "Only the chair records another's vote.")
    require(
        motion.electors.filter(member=voter).exists(),
        f"{voter} had no seat when this motion was made. The chair votes only on a tie.",
    )
    _cast(actor, motion, voter.pk, choice)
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
    shown: int | None = None,
) -> None:
    """By the recorded votes. A show of hands adds those who recorded none.

    `seen` is the mark of the votes that the chair had in view.
    """
    question = Question.on(motion)
    with transaction.atomic():
        _still_open(motion)
        _require_shown(motion, shown)
        outcome, how = _count(actor, motion, hands, casting, seen)
        _decide(actor, question.as_it_stands(), outcome, how)


def _count(actor: User, motion: Motion, hands: Hands | None, casting: str, seen: str) -> tuple[str, str]:
    """The outcome, and how it was reached."""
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
            _cast(actor, motion, member, choice, by_hand=True)
        how = "by vote and a show of hands" if tally.cast else "by a show of hands"
        tally = tally_of(motion) if tally.seats else tally.plus(hands.count)
    _require_quorum(tally, "take part")
    require(casting or not tally.tied, "It is a tie, so the chair's vote decides.")
    require(tally.tied or not casting, f"The chair votes only on a tie, and the count is {tally}.")
    how += f": {tally}"
    if casting:
        _cast(actor, motion, actor.pk, casting)
        how += f"; the chair broke the tie, voting {casting}"
    carried = casting == Vote.Choice.FOR or tally["for"] > tally["against"]
    return Decision.Outcome.CARRIED if carried else Decision.Outcome.LOST, how


def carry_by_consensus(
    *, actor: User, motion: Motion, read: list[Docket] | None = None, shown: int | None = None
) -> None:
    """Those present who have recorded no vote are taken to agree.

    `read` has the motion's dockets, if the caller holds the lock and has them.
    """
    question = Question.on(motion, read)
    with transaction.atomic():
        _still_open(motion)
        require(actor.can(Ability.PRESIDE), "Only the chair records a consensus.")
        _require_shown(motion, shown)
        meeting, tally = in_session(motion.revision, "A consensus"), tally_of(motion)
        require(not tally["against"], "A member has voted against, so there is no consensus.")
        tally = tally.plus({"for": sum(silent_seats(motion, meeting).values(), Fraction())})
        _require_quorum(tally, "be present. Take the roll on the meeting's page")
        require(tally["for"], "Everybody has abstained, so there is no consensus.")
        _decide(actor, question.as_it_stands(), Decision.Outcome.CARRIED, "by consensus")


@transaction.atomic
def withdraw(*, actor: User, motion: Motion) -> None:
    _still_open(motion)
    require(
        actor == motion.mover or actor.can(Ability.PRESIDE),
        "Only its mover or the chair can withdraw a motion.",
    )
    set_aside(actor, motion, f"by {actor}")


def set_aside(actor: User | None, motion: Motion, how: str) -> None:
    """Under the lock. Its proposals keep the floor, but for those that were questioned."""
    slips, rulings = (
        motion.selections.exclude(proposal__doubt="").values_list("class_code", flat=True),
        Rulings(),
    )
    for docket in dockets(motion.revision, set(slips)).values():
        if docket.floor and docket.floor.motion == motion.number:
            rulings.question_again(docket)
    if slips:
        rulings.enter(actor, motion.revision)
    _decide(actor, Question(motion, None, [], Circumstances(), None), Decision.Outcome.WITHDRAWN, how)


def _lapsing(docket: Docket, revision: Revision) -> list[str]:
    """The rivals, in words. One that was only added to is adopted, and so is not among them."""
    adopted, found = {(*line.key, line.pure_premium) for line in docket.working}, []
    for one in docket.rivals:
        if any((*line.key, line.pure_premium) not in adopted for line in one.lines):
            found.append(f"{one.author}'s {in_words(one.lines, revision)}")
    return found


def _rule_on(actor: User | None, motion: Motion, under: list[Docket], carried: bool) -> list[str]:
    """Gives the rivals that lapse, in words."""
    revision, rulings, lapsed = motion.revision, Rulings(), []
    for docket in under:
        if carried:
            rulings.adopt(docket)
            lapsed += _lapsing(docket, revision) if docket.rivals else []
        else:
            rulings.end(
                docket, [one for one in docket.pending if one.motion == motion.number], Status.REJECTED
            )
    rulings.enter(actor, revision, motion=motion)
    return lapsed


def _decide(actor: User | None, question: Question, outcome: str, how: str) -> None:
    motion, under, found = question.motion, question.under, question.effects
    revision, carried = motion.revision, outcome == Decision.Outcome.CARRIED
    meeting, version = sitting(revision), revision.version
    if carried and (cause := why_it_cannot_carry(motion, under)):
        raise RefusalError(cause)
    if under:
        found = replace(
            found, lapsed=_rule_on(actor, motion, under, carried), earlier_votes=earlier_votes(motion)
        )
    if motion.factors and carried and actor:
        entries.enter(
            actor=actor,
            revision=revision,
            factors=motion.factors,
            loadings=[],
            source=f"motion {motion.number}",
            reason=motion.reason,
        )
    if motion.rate_level and outcome != Decision.Outcome.WITHDRAWN:
        found = replace(found, indicated=indicated_for(motion, RATE_LEVELS.now(revision)))
    if motion.rate_level and carried and actor:
        found = replace(found, selected_before=selected_rate_level(revision))
        adopt_rate_level(actor=actor, revision=revision, changes=motion.rate_level, motion=motion.number)
    present = (
        meeting.present.filter(pk__in=motion.electors.values("member")).order_by("name") if meeting else ()
    )
    found = replace(found, present=[str(one) for one in present], version=version)
    decision = Decision.objects.create(
        motion=motion,
        meeting=meeting,
        outcome=outcome,
        how=how[:300],
        circumstances=found.stored(),
        recorder=actor,
    )
    if question.rates:
        DecidedRates.objects.create(decision=decision, rows=question.rates)
    record(actor, Area.COMMITTEE, revision, f"{motion}: {outcome} {how}")


@transaction.atomic
def dissent(*, actor: User, motion: Motion, text: str) -> None:
    require(
        Decision.objects.filter(motion=motion).exclude(outcome=Decision.Outcome.WITHDRAWN).exists(),
        "A dissent is from a decision, and there is none.",
    )
    Dissent.objects.create(motion=motion, author=actor, text=text)
    record(actor, Area.COMMITTEE, motion.revision, f"Dissented from motion {motion.number}", text)
