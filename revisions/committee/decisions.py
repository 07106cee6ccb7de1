"""What a motion would do, and doing it once it is decided."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd
from django.db.models import Count, Min

from ratecouncil.accounts.models import User, digest
from ratecouncil.audit.log import Area, record
from ratecouncil.frames import pack
from ratecouncil.recent import Recent
from ratecouncil.refusal import RefusalError
from ratecouncil.rows import Row
from revisions.editing import entries
from revisions.models import Factor, Revision
from revisions.worksheets.engine.rate_level import RATE_LEVELS, adopt_rate_level, selected_rate_level

from .circumstances import Circumstances, rate_effects
from .docket import Docket, Moment, dockets
from .floor import Rulings, Status
from .meetings import sitting
from .models import DecidedRates, Decision, Motion
from .selecting import in_words
from .subjects import indicated_for


def factors_bearing_on(revision: Revision, factors: Sequence[entries.FactorRow]) -> list[Row]:
    """Those of the same name that reach any of the same states."""
    rows = revision.factors.filter(factor__in={row["factor"] for row in factors})
    if "" not in (states := {row["state"] for row in factors}):
        rows = rows.filter(state__in={"", *states})
    return list(rows.values(*entries.KEYS[Factor], "value", "worksheet"))


def _as_set(rows: Sequence[Row]) -> set[frozenset[tuple[str, object]]]:
    """Databases differ in how they sort, and a site may move from one to another."""
    return {frozenset(row.items()) for row in rows}


def dockets_under(motion: Motion) -> list[Docket]:
    firsts = motion.selections.values_list("class_code").annotate(first=Min("pk")).order_by("first")
    return list(dockets(motion.revision, [code for code, _ in firsts]).values())


def _decided_so_far(revision: Revision) -> dict[str, int]:
    return revision.motions.aggregate(made=Count("decision"), undone=Count("decision__undoing"))


@dataclass(frozen=True)
class Question:
    """A motion's dockets and their effect on rates. A whole manual's are too slow to find under the lock."""

    motion: Motion
    # None if it was found under the lock.
    moment: Moment | None
    under: list[Docket]
    effects: Circumstances
    # An `Outcome`'s rows, and a digest of its rates.
    rows: pd.DataFrame | None = None
    mark: str = ""
    decided: dict[str, int] | None = None

    @classmethod
    def on(cls, motion: Motion, read: list[Docket] | None = None) -> "Question":
        decided = _decided_so_far(motion.revision)
        if read is None:
            motion.revision.refresh_from_db()
            moment, under = Moment.now(motion.revision), dockets_under(motion)
        else:
            moment, under = None, read
        moved = [docket for docket in under if docket.floor and docket.floor.motion == motion.number]
        effects, rows = rate_effects(motion.revision, moved)
        mark = "" if rows is None else digest(repr(rows["rate"].tolist()))[:12]
        return cls(motion, moment, under, effects, rows, mark, decided)

    @classmethod
    def lately(cls, motion: Motion) -> "Question":
        """For pages and votes, of which there are many between two changes."""
        key = motion.pk, motion.at, motion.revision.version, motion.revision.run_id
        return _questions.get(key, lambda: cls.on(motion, dockets_under(motion)))

    def as_it_stands(self) -> "Question":
        """Call it under the lock. A new rival changes a docket, and no rate."""
        changed = self.moment.changed_since() if self.moment else set()
        again = dockets(self.motion.revision, changed & {docket.code for docket in self.under})
        under = [again.get(docket.code, docket) for docket in self.under]
        same = self.decided == _decided_so_far(self.motion.revision) and all(
            (old.floor, old.adopted) == (new.floor, new.adopted)
            for old, new in zip(self.under, under, strict=True)
        )
        return replace(self, under=under) if same else Question.on(self.motion, under)


_questions = Recent[Question](8)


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


def earlier_votes(question: Question) -> int:
    latest = dict(question.motion.votes.order_by("pk").values_list("voter", "rates_seen"))
    return sum(one not in ("", question.mark) for one in latest.values())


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
    decide(actor, Question(motion, None, [], Circumstances()), Decision.Outcome.WITHDRAWN, how)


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


def decide(actor: User | None, question: Question, outcome: str, how: str) -> None:
    motion, under, found = question.motion, question.under, question.effects
    revision, carried = motion.revision, outcome == Decision.Outcome.CARRIED
    meeting, version = sitting(revision), revision.version
    if carried and (cause := why_it_cannot_carry(motion, under)):
        raise RefusalError(cause)
    if under:
        found = replace(
            found, lapsed=_rule_on(actor, motion, under, carried), earlier_votes=earlier_votes(question)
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
    if question.rows is not None:
        DecidedRates.objects.create(decision=decision, rows=pack(question.rows))
    record(actor, Area.COMMITTEE, revision, f"{motion}: {outcome} {how}")
