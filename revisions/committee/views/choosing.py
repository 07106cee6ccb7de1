"""The class sheet's form: what it shows, and doing just that."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.contrib import messages

from ratecouncil.accounts.access import Request
from ratecouncil.accounts.models import digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import exact, some
from ratecouncil.pages.forms import question
from ratecouncil.refusal import RefusalError, require
from revisions.committee import motions, selecting
from revisions.committee.board import Poll, named_figure, scopes_in_words, total_in_words
from revisions.committee.docket import Docket, Pending, docket_of
from revisions.committee.proposals import Offer, held_in, offer, reaching
from revisions.committee.slips import doubt_about
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results
from revisions.runs.staleness import selected_in

from .forms import SelectionForm


@dataclass
class Choosing:
    """`amended` is the rival that the form starts from, in place of the floor's proposal."""

    results: Results
    docket: Docket
    scope: str
    amended: int | None
    form: SelectionForm
    # Set by `act`: whether the person is to stay on this class, and the rival that they saved.
    stays: bool = False
    rival: int | None = None

    @property
    def base(self) -> Pending | None:
        return selecting.pending(self.docket, self.amended) if self.amended else self.docket.floor

    @cached_property
    def offer(self) -> Offer:
        require(
            not self.form.is_bound or not any(name.startswith("value-") for name in self.form.errors),
            "A pure premium is a number, such as 0.77.",
        )
        touched, selected, alone = self.form.touched(), selected_in(self.results), self.form.national_alone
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

    def _marks(self) -> list[str]:
        """Of the docket, of the run's inputs, of what was touched, and of what that gives."""
        try:
            meaning = [line.meaning for line in self.offer.new]
        except RefusalError:
            meaning = []
        parts = ((self.form.touched(), self.form.national_alone), meaning)
        return [
            self.docket.mark,
            str(self.results.run.snapshot_id),
            *(digest(repr(one))[:12] for one in parts),
        ]

    def shown(self) -> dict[str, Any]:
        """The figures beside the fields and on the buttons, with the mark that names them."""
        settings = self.results.settings
        found: dict[str, Any] = {
            "gave": ".".join(self._marks()),
            "gives": dict.fromkeys(settings.division_names, ("", "")),
        }
        try:
            made = self.offer
        except RefusalError as refusal:
            return found | {"refusal": refusal}
        own = held_in(self.results, made.selections, self.scope)
        for name, line in reaching(self.results, made.selections, self.scope).items():
            if name in made.suggested:
                source = f"Suggested: {line.basis}"
            elif name not in own:
                source = f"As for {self.results.scopes[line.scope].replace('National', 'the nation')}"
            elif line in self.docket.adopted:
                source = "As adopted"
            elif line in made.new:
                source = "Yours"
            else:
                source = "On the floor" if made.base == self.docket.floor else "The rival's"
            found["gives"][name] = (exact(line.pure_premium, settings.pure_premium_places), source)
        return found | {
            "total": total_in_words(self.results, made.selections, self.scope),
            "named": named_figure(self.results, made.selections, self.scope),
            "doubt": self.doubt,
        }

    def _require_seen(self, seen: str, gave: str) -> None:
        """`seen` came with the rows at the top, and `gave` with the figures in the form."""
        was, now, floor = [*gave.split("."), "", "", ""], self._marks(), self.docket.floor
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
                f"This changed while you were here: {state}{f', at {total}' * bool(total)}. {kept}"
            )
        moved = was[3] != now[3] if was[2] == now[2] else was[1] != now[1]
        require(not moved, f"The figures moved while you were here. {kept}")

    def _title(self) -> str:
        results, code, made = self.results, self.docket.code, self.offer
        total = total_in_words(self.results, made.selections, NATIONAL)
        title = f"Adopt class {code} {results.classes[code]['description']}".strip() + f" at {total}" * bool(
            total
        )
        apart = [
            line
            for line in made.lines
            if line.scope != NATIONAL and line.basis != "formula" and not results.sole_state
        ]
        if apart and not total:
            title = title.replace("Adopt class", "Adopt an exception alone for class", 1)
        return f"{title} ({some(scopes_in_words(results, apart).values(), 3)})" if apart else title

    def _propose(self, request: Request) -> int:
        made, reason, code = self.offer, self.form.cleaned_data["reason"], self.docket.code
        require(
            reason or not made.needs_reason,
            "Give a reason: an exception, a judgment or a change to what was adopted needs one.",
        )
        question(self.form, [self.doubt] * bool(self.doubt))
        revision = self.results.run.revision
        return selecting.propose(
            actor=request.user,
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
        return not self.form.touched()

    def _show_the_room(self, request: Request, proposal: int) -> None:
        revision, named = (
            self.results.run.revision,
            named_figure(self.results, self.offer.selections, self.scope),
        )
        motions.in_session(revision, "A consensus")
        selecting.call_up(actor=request.user, revision=revision, code=self.docket.code, proposal=proposal)
        self.stays = True
        messages.warning(
            request,
            f"Not adopted yet: {named or 'it'} is now on the floor, for the room to see. Press D"
            " again if all agree.",
        )

    def _adopt_the_motion(self, request: Request, number: int) -> None:
        poll = Poll.on(self.results.run.revision.motions.get(number=number))
        require(poll.classes == 1, f"Motion {number} covers other classes too. Decide it on its own page.")
        motions.carry_by_consensus(actor=request.user, motion=poll.motion)

    def act(self, request: Request, then: str) -> None:
        """With a docket that was read under the revision's lock."""
        self._require_seen(request.POST.get("seen", ""), request.POST.get("gave", ""))
        made, user, code, reason = (
            self.offer,
            request.user,
            self.docket.code,
            self.form.cleaned_data["reason"],
        )
        base, deciding = made.base, then in ("move", "adopt")
        if not made.new and not (deciding and base):
            require(then != "move" or not self.docket.adopted, f"Class {code} is adopted already.")
            require(then != "move", f"Nothing is on the floor for class {code}. Choose a figure first.")
            require(
                not reason,
                "No figure is changed, so there is nothing for the reason to go with. Send it as a comment.",
            )
            if then != "next":
                messages.info(request, f"Nothing is changed for class {code}.")
            return
        proposal = self._propose(request) if made.new or not base else base.id
        if not deciding or (made.new and self.doubt and then == "move" and not user.can(Ability.PRESIDE)):
            now = docket_of(self.results.run.revision, code)
            messages.success(request, self._saved(now, proposal))
            self.rival = None if now.floor and now.floor.id == proposal else proposal
            return
        if not made.new:
            question(self.form, [self.doubt] * bool(self.doubt))
        if then == "adopt" and not self._before_the_room:
            self._show_the_room(request, proposal)
            return
        if then == "adopt" and base and base.motion:
            self._adopt_the_motion(request, base.motion)
        else:
            motion = motions.move(
                actor=user,
                revision=self.results.run.revision,
                title=self._title(),
                reason=reason,
                proposals={code: proposal},
            )
            if then == "move":
                messages.success(request, f"{motion}. It is open for votes.")
                return
            motions.carry_by_consensus(actor=user, motion=motion)
        messages.success(request, f"Adopted by consensus: {self._title().removeprefix('Adopt ')}.")
