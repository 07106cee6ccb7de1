"""What a person ticked and typed on a group sheet, and whether it is still what they saw."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import counted, some
from ratecouncil.refusal import RefusalError, require
from revisions.editing.changes import begin_change
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results

from .actions import act
from .dialogue import Dialogue
from .docket import Moment
from .group import GroupSheet, SheetRow, SheetTerms
from .models import Motion
from .selecting import call_up


@dataclass(frozen=True)
class Sent:
    """What came back from the page, by class. Only a cell that differs from what it showed is `texts`."""

    marks: dict[str, str]
    ticked: set[str]
    texts: dict[str, dict[str, str]]
    typed: dict[str, dict[str, Decimal]]
    faults: dict[str, str]
    # The page's `mark_of_others`.
    others: str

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

    @classmethod
    def of(cls, results: Results, terms: SheetTerms, sent: Sent) -> "Ticked":
        return cls(sent, Moment.now(results.run.revision), sent.worked(results, terms))


def _second(actor: User, revision: Revision, rows: list[SheetRow], dialogue: Dialogue) -> None:
    waiting = {row.code: one for row in rows if (one := row.docket.unseconded)}
    require(waiting, "No ticked class has a figure that needs a second.")
    require(actor.can(Ability.DECIDE), "Only members and the chair second a figure.")
    for code, one in waiting.items():
        call_up(actor=actor, revision=revision, code=code, proposal=one.id)
    dialogue.tell("success", f"Seconded, and now on the floor: {some(waiting, 20)}.")


@transaction.atomic
def act_on_ticked(
    *, actor: User, ticked: Ticked, then: str, reason: str, subject: str, dialogue: Dialogue
) -> Motion | None:
    """`then` is "propose", "second", "move" or "adopt". Gives the motion, if one was made."""
    results, terms, sent = ticked.group.results, ticked.group.terms, ticked.sent
    revision = results.run.revision
    begin_change(revision)
    require(
        then in ("propose", "second") or terms.scope == NATIONAL,
        "A class is moved whole, with its national figure. Do that on the national sheet, which shows both.",
    )
    _require_unchanged(sorted(ticked.moment.changed_since() & sent.ticked))
    rows = _ticked(ticked.group, sent)
    if then == "second":
        require(not sent.texts, "Seconding would lose what you typed. Propose or clear that first.")
        _second(actor, revision, rows, dialogue)
        return None
    offers = {row.code: row.offer for row in rows if row.offer}
    consent = len(rows) > 1 and not any(row.to_discuss for row in rows)
    own = sent.typed or (
        any(one.new for one in offers.values()) and (any(terms.bases.values()) or not terms.by_state)
    )
    return act(
        actor=actor,
        results=results,
        offers=offers,
        then=then,
        reason=reason,
        dialogue=dialogue,
        before_the_room=not own and all(row.exact for row in rows),
        others_seen=sent.others,
        title=f"Adopt {{}}{' by consent' if consent else ''}: {subject}",
    ).motion
