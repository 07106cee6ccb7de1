"""What comes back from a group sheet, and proposing, moving or adopting its ticked rows."""

import json
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages

from ratecouncil.accounts.access import Request
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import counted, some
from ratecouncil.pages.fields import NumberField
from ratecouncil.pages.forms import question, reason_field
from ratecouncil.refusal import RefusalError, require
from revisions.committee import motions, selecting
from revisions.committee.docket import dockets
from revisions.committee.group import ClassRow, GroupSheet
from revisions.ratemaking.exhibit import NATIONAL


class ActForm(forms.Form):
    reason = reason_field(required=False, rows=1)
    then = forms.ChoiceField(choices=[(name, name) for name in ("propose", "move", "adopt")])


@dataclass(frozen=True)
class Sent:
    """What came back from the page, by class. Only a cell that differs from what it showed is `texts`."""

    marks: dict[str, str]
    ticked: set[str]
    texts: dict[str, dict[str, str]]
    typed: dict[str, dict[str, Decimal]]
    faults: dict[str, str]

    @classmethod
    def read(cls, data: Any, order: list[str], keys: list[str]) -> "Sent":
        try:
            seen = {
                str(code): (str(mark), list(shown))
                for code, mark, shown in json.loads(data.get("seen", "[]"))
            }
        except (ValueError, TypeError):
            raise RefusalError("The page did not come back whole. Reload it.") from None
        ticked, in_force = set(data.getlist("tick")) & seen.keys(), set(order)
        if gone := ticked - in_force:
            raise RefusalError(f"Class {some(sorted(gone))} is no longer in force. Reload the page.")
        sent = cls({code: seen[code][0] for code in seen if code in in_force}, ticked, {}, {}, {})
        for code in sent.marks:
            for key, shown in zip(keys, seen[code][1], strict=False):
                if (text := data.get(cell_name(code, key), "").strip()) not in ("", shown):
                    sent._take(code, key, text, shown)
        return sent

    def _take(self, code: str, key: str, text: str, shown: str) -> None:
        try:
            value = NumberField().clean(text)
        except forms.ValidationError as error:
            self.faults[code] = f"“{text[:40]}”: {error.messages[0]}"
        else:
            if f"{value.normalize():f}" == (shown.rstrip("0").rstrip(".") if "." in shown else shown):
                return
            self.typed.setdefault(code, {})[key] = value
        self.texts.setdefault(code, {})[key] = text


def cell_name(code: str, key: str) -> str:
    return f"value:{code}:{key}"


def _ticked(group: GroupSheet, sent: Sent) -> list[ClassRow]:
    """Refuses unless each is just as the person saw it, and nothing typed would be left behind."""
    rows = [row for row in group.rows if row.code in sent.ticked]
    if moved := [row.code for row in rows if row.mark != sent.marks[row.code] or row.settled]:
        raise RefusalError(
            f"{counted(len(moved), 'class')} changed while you were here: {some(moved, 20)}. Nothing was"
            " done. What you typed is kept. Those rows are marked and unticked: look them over."
        )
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


def act_on_ticked(request: Request, group: GroupSheet, form: ActForm, sent: Sent, subject: str) -> str:
    """Under the revision's lock, with a sheet that was worked under it. Gives the address to go on to."""
    revision, user = group.results.run.revision, request.user
    then, reason = form.cleaned_data["then"], form.cleaned_data["reason"]
    require(
        then == "propose" or group.terms.scope == NATIONAL,
        "A class is moved whole, with its national figure. Do that on the national sheet, which shows both.",
    )
    rows = _ticked(group, sent)
    offers = {row.code: group.offer_for(row, sent.typed.get(row.code, {})) for row in rows}
    new = {code: one for code, one in offers.items() if one.new}
    unexplained = [code for code, one in new.items() if one.needs_reason and not reason]
    require(not unexplained, f"Give a reason: an exception or a judgment needs one ({some(unexplained)}).")
    doubts = {row.code: row.doubt for row in rows if row.doubt}
    question(form, [f"Class {code}. {doubt}" for code, doubt in doubts.items()])
    proposals = {code: one.base.id for code, one in offers.items() if one.base}
    if new:
        lines = [line for one in new.values() for line in one.lines]
        proposals |= selecting.propose(
            actor=user, revision=revision, lines=lines, reason=reason, doubts=doubts
        )
    held = {} if user.can(Ability.PRESIDE) else doubts
    if then == "propose" or not (moved := {code: proposals[code] for code in offers if code not in held}):
        require(new, "No ticked class has a new figure, so there is nothing to propose.")
        rivals = [
            code
            for code, one in dockets(revision, new).items()
            if not one.floor or one.floor.id != proposals[code]
        ]
        said = f" These are rivals, and move no rate until they get the floor: {some(rivals, 20)}." * bool(
            rivals
        )
        messages.success(
            request,
            f"Proposed figures for {counted(len(new), 'class')},"
            f" {group.results.scopes[group.terms.scope]}.{said}",
        )
        return request.get_full_path()
    if held:
        messages.warning(
            request, f"Left out of the motion until someone else confirms the figure: {some(held, 20)}."
        )
    consent = len(moved) > 1 and not any(row.to_discuss for row in rows)
    title = f"Adopt {counted(len(moved), 'class')}{' by consent' * consent}: {subject}"
    motion = motions.move(actor=user, revision=revision, title=title, reason=reason, proposals=moved)
    if then == "adopt" and (sent.typed or (new and any(group.terms.bases.values()))):
        motions.in_session(revision, "A consensus")
        messages.warning(
            request,
            "Not adopted yet: your own figures are now moved, for the room to see. Record the"
            " consensus here.",
        )
    elif then == "adopt":
        motions.carry_by_consensus(actor=user, motion=motion)
    return motion.get_absolute_url()
