"""Proposing, moving or adopting figures, alike from a class sheet and from a group sheet."""

from collections.abc import Mapping
from dataclasses import dataclass

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import counted, some
from ratecouncil.refusal import require
from revisions.concealment.cells import for_members
from revisions.concealment.released import sees_carriers
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results
from revisions.runs.staleness import selected_in

from . import effects, motions, selecting
from .dialogue import Dialogue
from .docket import NEEDS_A_SECOND, Docket
from .models import Motion
from .outcomes import named
from .proposals import Offer
from .slips import doubt_about


@dataclass(frozen=True)
class Done:
    # By class: its proposal, and its docket as it now stands.
    proposals: dict[str, int]
    dockets: dict[str, Docket]
    motion: Motion | None = None
    adopted: bool = False


def name_of(results: Results, offer: Offer) -> str:
    return named(results, offer.selections, effects.class_rates(results, offer.docket, offer.selections))


def _class_title(results: Results, offer: Offer) -> str:
    code = offer.docket.code
    whole = any(line.scope == NATIONAL for line in offer.selections) or results.sole_state
    what = "class" if whole else "an exception alone for class"
    title = f"Adopt {what} {code} {results.classes[code]['description']}"
    after = {line.scope for line in offer.selections}
    ended = dict.fromkeys(results.scopes[one.scope] for one in offer.docket.adopted if one.scope not in after)
    return (
        title.strip()
        + (f" at {name}" if (name := name_of(results, offer)) else "")
        + (f", ending the exception for {some(ended, 3)}" if ended else "")
    )


def _given_away(results: Results, offer: Offer) -> str:
    """Staff see what members may not, and a selection is shown to everybody."""
    drawn = [
        line
        for line in offer.new
        if not results.screen
        and line.figure is not None
        and line.basis not in ("formula", "present", "judgment")
    ]
    if drawn and any(
        for_members(results).figures.figure_if_any(one, selected_in(results)) is None for one in drawn
    ):
        return "Members will see this figure, and with it an indication that is concealed from them."
    return ""


def may_act_alone(user: User) -> bool:
    return user.can(Ability.PRESIDE) or sees_carriers(user)


def _needing_a_second(actor: User, results: Results, new: Mapping[str, Offer]) -> set[str]:
    """What is on the floor moves the rates exactly, so a member alone could measure concealed payroll."""
    # The formula is no choice of theirs, and a whole manual of it is slow to rate.
    chosen = [
        (one.docket, one.selections)
        for one in new.values()
        if any(not line.by_state or line.basis != "formula" for line in one.lines)
    ]
    if may_act_alone(actor) or not chosen:
        return set()
    rates = effects.rates_with(results, chosen)
    return set(rates.loc[rates["unweighed"] & rates["about"], "class_code"])


def _say_where_they_stand(results: Results, new: Mapping[str, Offer], done: Done, dialogue: Dialogue) -> None:
    rivals = {
        code: own
        for code in new
        if (own := done.dockets[code].find(done.proposals[code])) and own != done.dockets[code].floor
    }
    code, first = next(iter(new.items()))
    if len(new) > 1:
        said = f"Proposed figures for {counted(len(new), 'class')}, {results.scopes[first.scope]}."
        for needs, words in (
            (True, "need a second, from the chair or another member"),
            (False, "are rivals, and move no rate until they get the floor"),
        ):
            if codes := [code for code, own in rivals.items() if own.needs_a_second == needs]:
                said += f" These {words}: {some(codes, 20)}."
        dialogue.tell("success", said)
        return
    if not rivals:
        stands = "It is on the floor."
    elif done.dockets[code].needs_reopening(first.lines):
        stands = "It is a rival, and moves no rate until the chair reopens the class."
    elif rivals[code].needs_a_second:
        stands = "It needs a second: the chair or another member puts it on the floor."
    elif rivals[code].doubt:
        stands = "It is questioned, and moves no rate until the chair or another member confirms it."
    else:
        stands = "Another has the floor, so it is a rival, and moves no rate."
    dialogue.tell("success", f"Proposed {name_of(results, first) or 'a change'} for class {code}. {stands}")


def _propose(
    actor: User, results: Results, offers: Mapping[str, Offer], reason: str, dialogue: Dialogue
) -> tuple[Done, dict[str, str]]:
    """Gives the doubts too, by class."""
    new = {code: one for code, one in offers.items() if one.new}
    unexplained = [code for code, one in new.items() if one.needs_reason and not reason]
    require(
        not unexplained,
        "Give a reason: an exception, a judgment or a change to what was adopted needs one"
        + (f" ({some(unexplained)})." if len(offers) > 1 else "."),
    )
    doubts = {
        code: doubt for code, one in offers.items() if (doubt := doubt_about(results, one.docket, one.lines))
    }
    asked = [*doubts.items(), *((code, _given_away(results, one)) for code, one in new.items())]
    dialogue.ask([f"Class {code}. {said}" for code, said in asked if said])
    doubts = dict.fromkeys(_needing_a_second(actor, results, new), NEEDS_A_SECOND) | doubts
    bases = {code: one.base.id for code, one in offers.items() if one.base}
    dockets, made = {code: one.docket for code, one in offers.items()}, {}
    if new:
        made = selecting.propose(
            actor=actor,
            revision=results.run.revision,
            lines=[line for one in new.values() for line in one.lines],
            reason=reason,
            doubts=doubts,
            amends=bases,
            read=dockets,
        )
    return Done(bases | made, dockets), doubts


def act(
    *,
    actor: User,
    results: Results,
    offers: Mapping[str, Offer],
    then: str,
    reason: str,
    dialogue: Dialogue,
    before_the_room: bool = False,
    others_seen: str = "",
    title: str = "",
) -> Done:
    """Under the lock, once the caller knows that the offers are what the person saw.

    It proposes what is new, and `then` may go on to "move" or "adopt". Only what is `before_the_room`, on
    everybody's screens, is adopted at once, and `others_seen` is then the page's `mark_of_others`. `title`
    has a place for how many classes are moved; with none, the motion is named for its one class's figures.
    """
    require(
        then != "adopt" or not before_the_room or others_seen == effects.mark_of_others(results),
        "The other rates changed while you were here, which moves these. Nothing was done. Look again first.",
    )
    revision, new = results.run.revision, {code: one for code, one in offers.items() if one.new}
    done, doubts = _propose(actor, results, offers, reason, dialogue)
    held = [] if actor.can(Ability.PRESIDE) else [code for code in doubts if code in new]
    moved = {code: done.proposals[code] for code in offers if code not in held}
    if then not in ("move", "adopt") or not moved:
        require(new, "No ticked class has a new figure, so there is nothing to propose.")
        _say_where_they_stand(results, new, done, dialogue)
        return done
    code, first = next(iter(offers.items()))
    if then == "adopt":
        motions.in_session(revision, "A consensus")
    if then == "adopt" and not before_the_room and not title:
        selecting.call_up(actor=actor, revision=revision, code=code, proposal=moved[code])
        said = f"Not adopted yet: {name_of(results, first) or 'it'} is now on the floor, for the room to see."
        dialogue.tell("warning", f"{said} Press D again if all agree.")
        return done
    if then == "adopt" and not title and first.base and first.base.motion:
        motion = revision.motions.get(number=first.base.motion)
        require(
            not motion.selections.exclude(class_code=code).exists(),
            f"Motion {motion.number} covers other classes too. Decide it on its own page.",
        )
    else:
        title = title.replace("{}", counted(len(moved), "class"), 1) or _class_title(results, first)
        motion = motions.move(
            actor=actor, revision=revision, title=title, reason=reason, proposals=moved, read=done.dockets
        )
    if adopted := then == "adopt" and before_the_room:
        motions.carry_by_consensus(actor=actor, motion=motion, read=[done.dockets[code] for code in moved])
        dialogue.tell("success", f"Adopted by consensus: {motion.title.removeprefix('Adopt ')}.")
    elif then == "adopt":
        said = "Not adopted yet: these figures are now moved, for the room to see. Record the consensus here."
        dialogue.tell("warning", said)
    else:
        dialogue.tell("success", f"{motion}. It is open for votes.")
    if held:
        said = f"Left out of the motion: {some(held, 20)}."
        dialogue.tell(
            "warning", f"{said} Move each once the chair or another member has put it on the floor."
        )
    return Done(done.proposals, done.dockets, motion, adopted)
