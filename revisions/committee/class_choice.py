"""What a person chose on a class sheet, and whether it is still what they saw."""

from dataclasses import dataclass
from functools import cached_property

from django.db import transaction

from ratecouncil.accounts.models import User, digest
from ratecouncil.refusal import RefusalError, require
from revisions.editing.changes import begin_change
from revisions.runs.results import Results
from revisions.runs.staleness import selected_in

from . import effects, selecting
from .actions import Done, act
from .board import total_in_words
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
        """Of the docket, the run's inputs, what was touched, what that gives, and the other classes."""
        try:
            meaning = [line.meaning for line in self.offer.new]
        except RefusalError:
            meaning = []
        parts = ((self.typed.touched, self.typed.national_alone), (self.amended, meaning))
        return [
            self.docket.mark,
            str(self.results.run.snapshot_id),
            *(digest(repr(one))[:12] for one in parts),
            effects.mark_of_others(self.results),
        ]

    def require_seen(self, seen: str, gave: str) -> None:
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

    @property
    def before_the_room(self) -> bool:
        """Whether the others' screens show this very figure: the floor's, or else an exact suggestion."""
        made = self.offer
        if made.base:
            return made.base == self.docket.floor and not made.new
        if self.typed.touched or self.typed.national_alone:
            return False
        return not effects.class_rates(self.results, self.docket, made.selections)["about"].any()

    def why_there_is_nothing(self, then: str, reason: str) -> str:
        """A refusal, where the form changes nothing and no proposal awaits."""
        code = self.docket.code
        if then == "move" and self.docket.adopted:
            return f"Class {code} is adopted already."
        if then == "move":
            return f"Nothing is on the floor for class {code}. Choose a figure first."
        said = "No figure is changed, so there is nothing for the reason to go with. Send it as a comment."
        return said if reason else ""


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
) -> Done | None:
    """As `act`. None where there was nothing to do."""
    revision = results.run.revision
    begin_change(revision)
    choosing = Choosing(results, docket_of(revision, code), scope, amended, typed)
    choosing.require_seen(seen, gave)
    if not (choosing.offer.new or (choosing.base and then in ("move", "adopt"))):
        require(not (cause := choosing.why_there_is_nothing(then, reason)), cause)
        if then != "next":
            dialogue.tell("info", f"Nothing is changed for class {code}.")
        return None
    return act(
        actor=actor,
        results=results,
        offers={code: choosing.offer},
        then=then,
        reason=reason,
        dialogue=dialogue,
        before_the_room=choosing.before_the_room,
        others_seen=gave.rpartition(".")[2],
    )
