"""What becomes of a scenario's selections, which only the committee adopts."""

from collections.abc import Mapping
from typing import NamedTuple

from ratecouncil.accounts.models import User
from ratecouncil.formats import counted
from revisions.committee.docket import Docket, Pending, dockets, laid
from revisions.committee.floor import Rulings
from revisions.committee.selecting import place
from revisions.models import Scenario
from revisions.models.selections import Ruling

from .working import lines_of


class Fate(NamedTuple):
    code: str
    said: str
    # Whether the revision's rates go without it.
    waits: bool
    # Whether the committee has set it aside.
    dropped: bool = False


def _as_a_rival(docket: Docket, own: Pending) -> str:
    if own.doubt:
        return f"it looks like a slip. {own.doubt}"
    if docket.needs_reopening(own.lines):
        return "the class is adopted, and the chair must reopen it."
    return (
        f"{docket.floor.author}'s proposal has the floor."
        if docket.floor
        else "the chair has yet to give it the floor."
    )


def would_be(scenario: Scenario, actor: User, doubts: Mapping[str, str]) -> list[Fate]:
    lines, found = lines_of(scenario), []
    for code, docket in dockets(scenario.revision, lines).items():
        own = Pending(
            0, tuple(laid(docket.floor_lines, lines[code])), str(actor), actor.pk, doubts.get(code, "")
        )
        if place(Rulings(), docket, docket.floor, own).floor == own:
            found.append(
                Fate(code, "It would take the floor: the rates use it until the committee decides.", False)
            )
        else:
            found.append(
                Fate(
                    code, f"It would wait as a rival and move no rate, since {_as_a_rival(docket, own)}", True
                )
            )
    return found


def as_they_stand(scenario: Scenario) -> list[Fate]:
    proposals, found = scenario.adoption["proposals"], []
    for code, docket in dockets(scenario.revision, proposals).items():
        if not (own := docket.find(proposals[code])):
            last = Ruling.objects.filter(selection__proposal=proposals[code]).order_by("pk").last()
            dropped = bool(last and last.status not in (Ruling.Status.ADOPTED, Ruling.Status.REOPENED))
            found.append(Fate(code, f"{last.get_status_display() if last else 'Decided'}.", False, dropped))
        elif own == docket.floor:
            found.append(Fate(code, "On the floor: the rates use it until the committee decides.", False))
        else:
            found.append(
                Fate(code, f"It waits as a rival and moves no rate, since {_as_a_rival(docket, own)}", True)
            )
    return found


def status_of(scenario: Scenario) -> str:
    if not scenario.adopted_at:
        return "Being tried"
    fates = as_they_stand(scenario)
    out = {"waiting": sum(one.waits for one in fates), "set aside": sum(one.dropped for one in fates)}
    if not any(out.values()):
        return "Adopted"
    others = scenario.settings or scenario.factors or scenario.loadings or scenario.worksheets
    in_part = others or sum(out.values()) < len(fates)
    said = ", ".join(f"{counted(count, 'class')} {what}" for what, count in out.items() if count)
    return f"{'Adopted in part' if in_part else 'Proposed'}: {said}"
