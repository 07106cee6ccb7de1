"""Proposing, moving or adopting one class's figures, just as its sheet showed them."""

from dataclasses import dataclass
from functools import cached_property

from django.db import transaction

from ratecouncil.accounts.models import User, digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import some
from ratecouncil.refusal import RefusalError, require
from revisions.editing.changes import begin_change
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results
from revisions.runs.staleness import selected_in

from . import motions, selecting
from .board import Poll, named_figure, scopes_in_words, total_in_words
from .dialogue import Dialogue
from .docket import Docket, Pending, docket_of
from .proposals import Offer, Touched, offer
from .slips import doubt_about


@dataclass(frozen=True)
class Typed:
    """What a person changed on the sheet."""

    touched: dict[str, Touched]
    national_alone: bool = False
    # Why it could not be read, if it could not.
    fault: str = ""


@dataclass
class Choosing:
    """`amended` is the rival that the form starts from, in place of the floor's proposal."""

    results: Results
    docket: Docket
    scope: str
    amended: int | None
    typed: Typed
    # Set by `choose`: whether the person is to stay on this class, and the rival that they saved.
    stays: bool = False
    rival: int | None = None

    @property
    def base(self) -> Pending | None:
        return selecting.pending(self.docket, self.amended) if self.amended else self.docket.floor

    @cached_property
    def offer(self) -> Offer:
        require(not self.typed.fault, self.typed.fault)
        touched, selected, alone = self.typed.touched, selected_in(self.results), self.typed.national_alone
        return offer(
            self.results,
            self.docket,
            self.base,
            self.scope,
            touched,
            selected,
            by_state=not alone,
            drop_states=alone,
        )

    @cached_property
    def doubt(self) -> str:
        return doubt_about(self.results, self.docket, self.offer.lines)

    def marks(self) -> list[str]:
        """Of the docket, of the run's inputs, of what was touched, and of what that gives."""
        try:
            meaning = [line.meaning for line in self.offer.new]
        except RefusalError:
            meaning = []
        parts = ((self.typed.touched, self.typed.national_alone), meaning)
        return [
            self.docket.mark,
            str(self.results.run.snapshot_id),
            *(digest(repr(one))[:12] for one in parts),
        ]

    def _require_seen(self, seen: str, gave: str) -> None:
        """`seen` came with the rows at the top, and `gave` with the figures in the form."""
        was, now, floor = [*gave.split("."), "", "", ""], self.marks(), self.docket.floor
        kept = "Nothing was done. What you typed is kept, and the rest follows the sheet: look it over first."
        if not seen == was[0] == now[0]:
            lines, state = self.docket.working, "nothing is on the floor"
            if floor:
                state = (
                    f"{floor.author}'s proposal is"
                    f" {f'in motion {floor.motion}' if floor.motion else 'on the floor'}"
                )
            elif self.docket.adopted:
                state = "the class is reopened" if self.docket.reopened else "the class is adopted"
            total = total_in_words(self.results, lines, self.scope)
            raise RefusalError(
                f"This changed while you were here: {state}{f', at {total}' if total else ''}. {kept}"
            )
        moved = was[3] != now[3] if was[2] == now[2] else was[1] != now[1]
        require(not moved, f"The figures moved while you were here. {kept}")

    def _title(self) -> str:
        results, code, made = self.results, self.docket.code, self.offer
        total = total_in_words(self.results, made.selections, NATIONAL)
        title = f"Adopt class {code} {results.classes[code]['description']}".strip() + (
            f" at {total}" if total else ""
        )
        apart = [
            line
            for line in made.lines
            if line.scope != NATIONAL and line.basis != "formula" and not results.sole_state
        ]
        if apart and not total:
            title = title.replace("Adopt class", "Adopt an exception alone for class", 1)
        return f"{title} ({some(scopes_in_words(results, apart).values(), 3)})" if apart else title

    def _propose(self, actor: User, reason: str, dialogue: Dialogue) -> int:
        made, code = self.offer, self.docket.code
        require(
            reason or not made.needs_reason,
            "Give a reason: an exception, a judgment or a change to what was adopted needs one.",
        )
        dialogue.ask([self.doubt] if self.doubt else [])
        revision = self.results.run.revision
        return selecting.propose(
            actor=actor,
            revision=revision,
            lines=made.lines,
            reason=reason,
            doubts={code: self.doubt},
            amends=self.amended,
        )[code]

    def _saved(self, now: Docket, proposal: int) -> str:
        """Where it now stands."""
        total = total_in_words(self.results, self.offer.selections, self.scope) or "an exception"
        said = f"Proposed {total} for class {now.code}, {self.results.scopes[self.scope]}."
        if now.floor and now.floor.id == proposal:
            return f"{said} It is on the floor."
        if now.needs_reopening(self.offer.lines):
            return f"{said} It is a rival, and moves no rate until the chair reopens the class."
        if self.doubt:
            return (
                f"{said} It is questioned, and moves no rate until the chair or another member confirms it."
            )
        return f"{said} Another has the floor, so it is a rival, and moves no rate."

    @property
    def _before_the_room(self) -> bool:
        """Whether the others' screens show this very figure: the floor's, or else the suggestion."""
        made = self.offer
        if made.base:
            return made.base == self.docket.floor and not made.new
        return not self.typed.touched

    def _show_the_room(self, actor: User, proposal: int, dialogue: Dialogue) -> None:
        revision, named = (
            self.results.run.revision,
            named_figure(self.results, self.offer.selections, self.scope),
        )
        motions.in_session(revision, "A consensus")
        selecting.call_up(actor=actor, revision=revision, code=self.docket.code, proposal=proposal)
        self.stays = True
        dialogue.tell(
            "warning",
            f"Not adopted yet: {named or 'it'} is now on the floor, for the room to see. Press D"
            " again if all agree.",
        )

    def _adopt_the_motion(self, actor: User, number: int) -> None:
        poll = Poll.on(self.results.run.revision.motions.get(number=number))
        require(poll.classes == 1, f"Motion {number} covers other classes too. Decide it on its own page.")
        motions.carry_by_consensus(actor=actor, motion=poll.motion)

    def _act(self, actor: User, then: str, reason: str, dialogue: Dialogue) -> None:
        made, code = self.offer, self.docket.code
        base, deciding = made.base, then in ("move", "adopt")
        if not made.new and not (deciding and base):
            require(then != "move" or not self.docket.adopted, f"Class {code} is adopted already.")
            require(then != "move", f"Nothing is on the floor for class {code}. Choose a figure first.")
            require(
                not reason,
                "No figure is changed, so there is nothing for the reason to go with. Send it as a comment.",
            )
            if then != "next":
                dialogue.tell("info", f"Nothing is changed for class {code}.")
            return
        proposal = self._propose(actor, reason, dialogue) if made.new or not base else base.id
        if not deciding or (made.new and self.doubt and then == "move" and not actor.can(Ability.PRESIDE)):
            now = docket_of(self.results.run.revision, code)
            dialogue.tell("success", self._saved(now, proposal))
            self.rival = None if now.floor and now.floor.id == proposal else proposal
            return
        if not made.new:
            dialogue.ask([self.doubt] if self.doubt else [])
        if then == "adopt" and not self._before_the_room:
            self._show_the_room(actor, proposal, dialogue)
            return
        if then == "adopt" and base and base.motion:
            self._adopt_the_motion(actor, base.motion)
        else:
            motion = motions.move(
                actor=actor,
                revision=self.results.run.revision,
                title=self._title(),
                reason=reason,
                proposals={code: proposal},
            )
            if then == "move":
                dialogue.tell("success", f"{motion}. It is open for votes.")
                return
            motions.carry_by_consensus(actor=actor, motion=motion)
        dialogue.tell("success", f"Adopted by consensus: {self._title().removeprefix('Adopt ')}.")


@transaction.atomic
def choose(
    *,
    actor: User,
    results: Results,
    code: str,
    scope: str,
    amended: int | None,
    typed: Typed,
    then: str,
    reason: str,
    seen: str,
    gave: str,
    dialogue: Dialogue,
) -> Choosing:
    """It proposes what was typed. `then` may go on to "move" or "adopt" it."""
    revision = results.run.revision
    begin_change(revision)
    choosing = Choosing(results, docket_of(revision, code), scope, amended, typed)
    choosing._require_seen(seen, gave)
    choosing._act(actor, then, reason, dialogue)
    return choosing
