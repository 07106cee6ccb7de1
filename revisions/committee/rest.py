"""The rest by formula: one motion for every class that has nothing adopted, and nothing else proposed."""

from dataclasses import dataclass

from django.db import transaction

from ratecouncil.accounts.models import User, digest
from ratecouncil.refusal import require
from revisions.editing.changes import begin_change
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results

from .actions import act
from .dialogue import Dialogue
from .docket import Moment
from .group import GroupSheet, SheetRow, SheetTerms
from .models import Motion
from .proposals import Offer


@dataclass(frozen=True)
class Rest:
    """Worked out before the lock is taken."""

    results: Results
    moment: Moment
    offers: dict[str, Offer]
    # Those that nobody has taken up, and that are listed for discussion or have no formula figure.
    listed: list[SheetRow]
    lacking: list[SheetRow]
    # Those not yet adopted for which somebody has proposed something else.
    taken_up: list[SheetRow]

    @classmethod
    def of(cls, results: Results, *, with_listed: bool) -> "Rest":
        moment, rows = (
            Moment.now(results.run.revision),
            GroupSheet(results, results.converted.order, SheetTerms()).rows,
        )
        offers, listed, lacking = {}, [], []
        for row in (row for row in rows if not (row.docket.adopted or row.docket.rivals or row.settled)):
            lines = row.offer.lines if row.offer else []
            if not row.offer or {(line.scope, line.basis) for line in lines} != {(NATIONAL, "formula")}:
                lacking += [] if row.docket.floor else [row]
                continue
            listed += [row] if row.to_discuss else []
            if with_listed or not row.to_discuss:
                offers[row.code] = row.offer
        named = {*offers, *(row.code for row in listed)}
        taken_up = [row for row in rows if row.docket.pending and not row.settled and row.code not in named]
        return cls(results, moment, offers, listed, lacking, taken_up)

    @property
    def mark(self) -> str:
        return digest(
            repr(
                (self.results.run.snapshot_id, [one.docket.mark + code for code, one in self.offers.items()])
            )
        )[:16]


@transaction.atomic
def move_the_rest(*, actor: User, rest: Rest, reason: str, seen: str, dialogue: Dialogue) -> Motion:
    begin_change(rest.results.run.revision)
    require(
        seen == rest.mark and not rest.moment.changed_since() & rest.offers.keys(),
        "The classes or their figures have changed since you opened this page. Look it over first.",
    )
    require(rest.offers, "No class is left to move.")
    title = "Adopt the rest by formula: {}"
    done = act(
        actor=actor,
        results=rest.results,
        offers=rest.offers,
        then="move",
        reason=reason,
        dialogue=dialogue,
        title=title,
    )
    assert done.motion
    return done.motion
