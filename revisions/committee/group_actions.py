"""Proposing, moving or adopting the ticked rows of a group sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import counted, some
from ratecouncil.refusal import RefusalError, require
from revisions.editing.changes import begin_change
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results

from . import motions, selecting
from .dialogue import Dialogue
from .docket import Moment
from .group import GroupSheet, SheetRow, SheetTerms
from .models import Motion
from .proposals import Offer


@dataclass(frozen=True)
class Sent:
    """What came back from the page, by class. Only a cell that differs from what it showed is `texts`."""

    marks: dict[str, str]
    ticked: set[str]
    texts: dict[str, dict[str, str]]
    typed: dict[str, dict[str, Decimal]]
    faults: dict[str, str]

    def worked(self, results: Results, terms: SheetTerms) -> GroupSheet:
        group = GroupSheet(results, list(self.marks), terms, self.typed)
        for row in group.rows:
            row.problem = self.faults.get(row.code, row.problem)
        return group


def _require_unchanged(moved: Sequence[str]) -> None:
    require(
        not moved,
        f"{counted(len(moved), 'class')} changed while you were here: {some(moved, 20)}. Nothing was"
        " done. What you typed is kept. Those rows are marked and unticked: look them over.",
    )


def _ticked(group: GroupSheet, sent: Sent) -> list[SheetRow]:
    """Refuses unless each is just as the person saw it, and nothing typed would be left behind."""
    rows = [row for row in group.rows if row.code in sent.ticked]
    _require_unchanged([row.code for row in rows if row.mark != sent.marks[row.code] or row.settled])
    left = sorted(sent.texts.keys() - sent.ticked - {row.code for row in group.rows if row.settled})
    require(
        not left,
        f"You typed a figure for {some(left, 20)}, and did not tick it. Tick it, or clear the figure.",
    )
    require(rows, "Tick the classes that you mean.")
    faults = [f"Class {row.code}: {row.problem}" for row in rows if row.problem]
    faults += [
        f"Class {row.code} has no figure to propose." for row in rows if row.offer and not row.offer.lines
    ]
    if faults:
        raise RefusalError(*faults[:20])
    return rows


@dataclass(frozen=True)
class Ticked:
    """What was sent, worked out before the lock is taken: a whole manual takes seconds."""

    sent: Sent
    moment: Moment
    group: GroupSheet
    # By class, for the ticked rows that can be acted on.
    offers: dict[str, Offer]

    @classmethod
    def of(cls, results: Results, terms: SheetTerms, sent: Sent) -> "Ticked":
        moment, group = Moment.now(results.run.revision), sent.worked(results, terms)
        rows = [row for row in group.rows if row.code in sent.ticked and not row.settled and not row.problem]
        return cls(
            sent,
            moment,
            group,
            {row.code: group.offer_for(row, sent.typed.get(row.code, {})) for row in rows},
        )


@transaction.atomic
def act_on_ticked(
    *, actor: User, ticked: Ticked, then: str, reason: str, subject: str, dialogue: Dialogue
) -> Motion | None:
    """`then` is "propose", "move" or "adopt". Gives the motion, if one was made."""
    results, terms, sent, offers = ticked.group.results, ticked.group.terms, ticked.sent, ticked.offers
    revision = results.run.revision
    begin_change(revision)
    require(
        then == "propose" or terms.scope == NATIONAL,
        "A class is moved whole, with its national figure. Do that on the national sheet, which shows both.",
    )
    _require_unchanged(sorted(ticked.moment.changed_since() & sent.ticked))
    rows = _ticked(ticked.group, sent)
    read = {row.code: row.docket for row in rows}
    new = {code: one for code, one in offers.items() if one.new}
    unexplained = [code for code, one in new.items() if one.needs_reason and not reason]
    require(not unexplained, f"Give a reason: an exception or a judgment needs one ({some(unexplained)}).")
    doubts = {row.code: row.doubt for row in rows if row.doubt}
    dialogue.ask([f"Class {code}. {doubt}" for code, doubt in doubts.items()])
    proposals = {code: one.base.id for code, one in offers.items() if one.base}
    if new:
        lines = [line for one in new.values() for line in one.lines]
        proposals |= selecting.propose(
            actor=actor, revision=revision, lines=lines, reason=reason, doubts=doubts, read=read
        )
    held = {} if actor.can(Ability.PRESIDE) else doubts
    if then == "propose" or not (moved := {code: proposals[code] for code in offers if code not in held}):
        require(new, "No ticked class has a new figure, so there is nothing to propose.")
        rivals = [code for code in new if read[code].find(proposals[code]) in read[code].rivals]
        said = (
            f" These are rivals, and move no rate until they get the floor: {some(rivals, 20)}."
            if rivals
            else ""
        )
        dialogue.tell(
            "success",
            f"Proposed figures for {counted(len(new), 'class')}, {results.scopes[terms.scope]}.{said}",
        )
        return None
    consent = len(moved) > 1 and not any(row.to_discuss for row in rows)
    title = f"Adopt {counted(len(moved), 'class')}{' by consent' if consent else ''}: {subject}"
    motion = motions.move(
        actor=actor, revision=revision, title=title, reason=reason, proposals=moved, read=read
    )
    if then == "adopt" and (sent.typed or (new and any(terms.bases.values()))):
        motions.in_session(revision, "A consensus")
        dialogue.tell(
            "warning",
            "Not adopted yet: your own figures are now moved, for the room to see. Record the"
            " consensus here.",
        )
    elif then == "adopt":
        motions.carry_by_consensus(actor=actor, motion=motion, read=[read[code] for code in moved])
    if held:
        dialogue.tell(
            "warning", f"Left out of the motion until someone else confirms the figure: {some(held, 20)}."
        )
    return motion
