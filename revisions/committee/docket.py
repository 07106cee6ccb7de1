"""A class's docket: what is adopted, the one proposal on the floor, and its rivals."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter, itemgetter

from django.db.models import FloatField
from django.db.models.functions import Cast

from ratecouncil.accounts.models import User, digest
from ratecouncil.records import among
from revisions.models import Revision
from revisions.models.selections import Proposal, Ruling
from revisions.ratemaking.bases import Recipe
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.selections import FROM_A_FOLDER, SETTLED, DescribedSelection, marks

from .models import Motion

Key = tuple[str, str]
PENDING = (Ruling.Status.FLOOR, Ruling.Status.RIVAL)
LIVE = {*SETTLED, *PENDING}
ByState = tuple[tuple[str, float], ...]
# The doubt of a proposal that is no slip, and waits only for a second person.
NEEDS_A_SECOND = "Concealed figures bear on its exact rates, so it takes two people to put it forward."


def _by_state(stored: dict[str, float] | None) -> ByState:
    return tuple(sorted(stored.items())) if stored else ()


@dataclass(frozen=True)
class Line(Recipe):
    """One pure premium, for a scope and division. With none, it withdraws an exception."""

    pure_premium: float | None = None
    # What its basis gives, unrounded. One that is not `watched` gets that from the next run.
    figure: float | None = None
    watched: bool = True
    # The rest is blank until it is saved.
    id: int = 0
    reason: str = ""
    author: str = ""
    author_id: int | None = None
    # What a national formula froze for each state; and what it gave when last confirmed, if it has been.
    by_state: ByState = ()
    confirmed: ByState = ()

    def as_row(self) -> DescribedSelection:
        return DescribedSelection(
            id=self.id,
            class_code=self.class_code,
            scope=self.scope,
            division=self.division,
            basis=self.basis,
            details=self.details,
            pure_premium=self.pure_premium,
            by_state=dict(self.by_state) or None,
            baseline_by_state=dict(self.confirmed) or None,
            status="draft",
            baseline=self.figure,
            has_baseline=self.watched,
            reason=self.reason,
            author=self.author,
            author_id=self.author_id,
        )

    @property
    def key(self) -> Key:
        return self.scope, self.division

    @property
    def meaning(self) -> tuple[object, ...]:
        return *self.key, self.pure_premium, self.basis, self.details, self.by_state


def laid(*layers: Iterable[Line]) -> list[Line]:
    """Each layer over those before it. Withdrawals stay, to be seen."""
    return list({(line.scope, line.division): line for layer in layers for line in layer}.values())


@dataclass(frozen=True)
class Pending:
    """A proposal that awaits a decision. Its lines lie over what is adopted."""

    id: int
    lines: tuple[Line, ...]
    author: str
    author_id: int | None
    doubt: str = ""
    # The number of the open motion that it is in.
    motion: int | None = None

    @property
    def needs_a_second(self) -> bool:
        return self.doubt == NEEDS_A_SECOND


@dataclass(frozen=True)
class Docket:
    code: str
    adopted: tuple[Line, ...] = ()
    # Whether the chair has let what is adopted be replaced, and the motions that adopted it.
    reopened: bool = False
    adopted_by: tuple[int, ...] = ()
    floor: Pending | None = None
    rivals: tuple[Pending, ...] = ()

    @property
    def pending(self) -> tuple[Pending, ...]:
        return (self.floor, *self.rivals) if self.floor else self.rivals

    @property
    def unseconded(self) -> Pending | None:
        """The oldest proposal that only a second keeps from the floor."""
        ready = (one for one in self.rivals if one.needs_a_second and not self.needs_reopening(one.lines))
        return next(ready, None)

    def find(self, proposal: int | None) -> Pending | None:
        return next((one for one in self.pending if one.id == proposal), None)

    def start_for(self, person: int | None, scope: str) -> Pending | None:
        """What a proposal starts from. An exception goes with its author's own figure, if they have one."""
        own = [one for one in self.pending if person and one.author_id == person and scope != NATIONAL]
        return max(own, key=attrgetter("id"), default=self.floor)

    def under(self, lines: Iterable[Line]) -> list[Line]:
        """The class's selections, should these lines be adopted."""
        layered = laid(self.adopted, own) if (own := list(lines)) else self.adopted
        return [line for line in layered if line.pure_premium is not None]

    @property
    def floor_lines(self) -> tuple[Line, ...]:
        return self.floor.lines if self.floor else ()

    @cached_property
    def working(self) -> list[Line]:
        """What the working rates use."""
        return self.under(self.floor_lines)

    def has_taken_up(self, selections: Iterable[Line]) -> bool:
        """Whether they are what is adopted, or what the floor would make of that."""
        meaning = {line.meaning for line in selections}
        return any(meaning == {line.meaning for line in own} for own in (self.working, self.adopted))

    def needs_reopening(self, lines: Iterable[Line]) -> bool:
        """Whether they touch an adopted division. A national figure alone leaves adopted exceptions whole."""
        if self.reopened or not self.adopted:
            return False
        keys, divisions = {line.key for line in self.adopted}, {line.division for line in self.adopted}
        return any(
            line.key in keys or (line.scope != NATIONAL and line.division in divisions) for line in lines
        )

    def with_floor(self, one: Pending) -> "Docket":
        """Whatever else had the floor is then a rival."""
        others = sorted(
            (each for each in self.pending if each.id != one.id), key=lambda each: each.lines[0].id
        )
        return replace(self, floor=one, rivals=tuple(others))

    @cached_property
    def mark(self) -> str:
        """It changes with whatever a key on the class's sheet would act on, and so not with a rival."""
        floor = self.floor and (self.floor.id, self.floor.motion)
        return digest(repr(([line.id for line in self.adopted], self.reopened, floor)))[:12]


def dockets(revision: Revision, codes: Collection[str]) -> dict[str, Docket]:
    found = (
        revision.selections.filter(class_code__in=codes)
        .values_list(
            *("pk", "rulings", "baselines", "rulings__status", "rulings__motion__number", "proposal"),
            *("baselines__figure", "reason", "author", "class_code", "scope", "division", "basis", "details"),
            Cast("pure_premium", FloatField()),
            *("by_state", "baselines__by_state"),
        )
        .order_by()
    )
    # A selection has a row for each of its rulings and baselines, and the last of each counts.
    rows = {row[0]: row for row in sorted(found, key=itemgetter(0, 1, 2))}.values()
    authors: dict[int | None, str] = {None: FROM_A_FOLDER}
    authors |= {one.pk: str(one) for one in User.objects.filter(pk__in={row[8] for row in rows})}
    settled: dict[str, dict[Key, tuple[Line, str, int | None]]] = {code: {} for code in codes}
    waiting: dict[tuple[str, int], list[Line]] = {}
    for row in rows:
        pk, _, watched, ruling, motion, proposal, figure, reason, author = row[:9]
        if ruling is None or ruling in LIVE:
            code, scope, division, basis, details, value, *by_state = row[9:]
            about = figure, bool(watched), pk, reason, authors[author], author
            line = Line(code, scope, division, basis, details, value, *about, *map(_by_state, by_state))
            if ruling in SETTLED:
                settled[code][scope, division] = line, ruling, motion
            else:
                waiting.setdefault((ruling or Ruling.Status.FLOOR, proposal), []).append(line)
    pending = _pending(waiting)
    return {
        code: _docket(code, own.values(), *(pending.get((code, ruling), []) for ruling in PENDING))
        for code, own in settled.items()
    }


def docket_of(revision: Revision, code: str) -> Docket:
    return dockets(revision, [code])[code]


def _pending(waiting: dict[tuple[str, int], list[Line]]) -> dict[tuple[str, str], list[Pending]]:
    """From the lines by ruling and proposal, to the proposals by class and ruling."""
    if not waiting:
        return {}
    proposals = Proposal.objects.select_related("author").in_bulk({number for _, number in waiting})
    moved = Motion.selections.through.objects.filter(
        motion__decision=None, selection__in=among(lines[0].id for lines in waiting.values())
    )
    motions, found = (
        dict(moved.values_list("selection", "motion__number")),
        dict[tuple[str, str], list[Pending]](),
    )
    for (ruling, number), lines in waiting.items():
        one = proposals[number]
        author = str(one.author or FROM_A_FOLDER)
        found.setdefault((lines[0].class_code, ruling), []).append(
            Pending(number, tuple(lines), author, one.author_id, one.doubt, motions.get(lines[0].id))
        )
    return found


def _docket(
    code: str, settled: Collection[tuple[Line, str, int | None]], floor: list[Pending], rivals: list[Pending]
) -> Docket:
    adopted = (line for line, _, _ in settled if line.pure_premium is not None)
    decided = {(ruling, motion) for _, ruling, motion in settled}
    return Docket(
        code,
        adopted=tuple(sorted(adopted, key=attrgetter("id"))),
        reopened=any(ruling == Ruling.Status.REOPENED for ruling, _ in decided),
        adopted_by=tuple(
            sorted(motion for ruling, motion in decided if motion and ruling == Ruling.Status.ADOPTED)
        ),
        floor=floor[0] if floor else None,
        rivals=tuple(rivals),
    )


def _open_motions(revision: Revision) -> frozenset[int]:
    return frozenset(revision.motions.filter(decision=None).values_list("pk", flat=True))


@dataclass(frozen=True)
class Moment:
    """Taken before dockets are read without the lock, to learn under it which of them still hold."""

    revision: Revision
    version: int
    marks: dict[str, int]
    open_motions: frozenset[int]

    @classmethod
    def now(cls, revision: Revision) -> "Moment":
        return cls(revision, revision.version, marks(revision), _open_motions(revision))

    def changed_since(self) -> set[str]:
        """Under the lock: the classes with a new selection or ruling, or that entered or left a motion."""
        selections, found = self.revision.selections, []
        if self.revision.version != self.version:
            found.append(selections.filter(pk__gt=self.marks["last_selection"]))
            found.append(selections.filter(rulings__gt=self.marks["last_ruling"]))
        if motions := _open_motions(self.revision) ^ self.open_motions:
            moved = Motion.selections.through.objects.filter(motion__in=motions)
            found.append(selections.filter(pk__in=moved.values("selection")))
        return {code for rows in found for code in rows.values_list("class_code", flat=True).distinct()}
