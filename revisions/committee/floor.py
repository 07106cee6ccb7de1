"""Giving proposals the floor, and taking it from them. Call these under the revision's lock."""

from collections.abc import Collection, Iterable

import pandas as pd
from django.db import connection
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.frames import insert
from revisions.editing.changes import changed
from revisions.models import Revision
from revisions.models.selections import Ruling

from .docket import Docket, Line, Pending
from .meetings import sitting
from .models import Motion

Status = Ruling.Status


def now_as_stored() -> str:
    return str(connection.ops.adapt_datetimefield_value(timezone.now()))


class Rulings:
    """Gathered for any number of classes, and then entered together."""

    def __init__(self) -> None:
        self._made: dict[int, str] = {}

    def rule(self, lines: Iterable[Line], status: str) -> None:
        self._made |= {line.id: status for line in lines}

    def restore(self, selection: int, status: str) -> None:
        self._made[selection] = status

    def give_floor(self, docket: Docket, one: Pending) -> None:
        if one != docket.floor:
            self.rule(docket.floor_lines, Status.RIVAL)
            self.rule(one.lines, Status.FLOOR)

    def end(self, docket: Docket, ended: Collection[Pending], status: str) -> None:
        for one in ended:
            self.rule(one.lines, status)
        if not docket.floor or docket.floor in ended:
            self.refill(docket, ended)

    def refill(self, docket: Docket, ended: Collection[Pending] = ()) -> None:
        """An empty floor goes to the oldest rival that needs no word from the chair."""
        ready = [
            one
            for one in docket.rivals
            if one not in ended and (one.motion or not one.doubt) and not docket.needs_reopening(one.lines)
        ]
        for one in sorted(ready, key=lambda one: not one.motion)[:1]:
            self.rule(one.lines, Status.FLOOR)

    def question_again(self, docket: Docket) -> None:
        """A questioned figure had the floor only for its motion. What was built on it waits with it."""
        if docket.floor and docket.floor.doubt and not docket.floor.needs_a_second:
            self.rule(docket.floor.lines, Status.RIVAL)
            doubted = {line.meaning for line in docket.floor.lines}
            built = [one for one in docket.rivals if any(line.meaning in doubted for line in one.lines)]
            self.refill(docket, built)

    def adopt(self, docket: Docket) -> None:
        """The floor's proposal, with whatever it leaves of a reopened class. Its rivals lapse."""
        assert docket.floor
        replaced = {line.key for line in docket.floor.lines}
        self.rule(
            [line for line in docket.adopted if docket.reopened and line.key not in replaced], Status.ADOPTED
        )
        self.rule(docket.floor.lines, Status.ADOPTED)
        self.end(docket, docket.rivals, Status.LAPSED)

    def enter(
        self, actor: User | None, revision: Revision, reason: str = "", motion: Motion | None = None
    ) -> None:
        if self._made:
            meeting = sitting(revision)
            rows = pd.DataFrame(
                {"selection_id": list(self._made), "status": list(map(str, self._made.values()))}
            )
            named = {"motion_id": motion, "meeting_id": meeting, "by_id": actor}
            ids = {name: one.pk for name, one in named.items() if one}
            insert(Ruling, rows.assign(**ids, reason=reason, at=now_as_stored()))
        changed(revision, actor, selections_only=True)
