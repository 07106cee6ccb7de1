"""A class's docket: what is adopted, the one proposal on the floor, and its rivals."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from ratecouncil.accounts.models import digest
from revisions.models import Revision
from revisions.models.selections import Proposal, Ruling
from revisions.ratemaking.bases import Recipe
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.selections import (
    FROM_A_FOLDER,
    SETTLED,
    DescribedSelection,
    FullSelection,
    history,
    latest,
)

from .models import Motion

Key = tuple[str, str]
PENDING = (Ruling.Status.FLOOR, Ruling.Status.RIVAL)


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

    @classmethod
    def of(cls, row: DescribedSelection) -> "Line":
        return cls(
            class_code=row["class_code"],
            scope=row["scope"],
            division=row["division"],
            basis=row["basis"],
            details=row["details"],
            pure_premium=row["pure_premium"],
            figure=row["baseline"],
            watched=row["has_baseline"],
            id=row["id"],
            reason=row["reason"],
            author=row["author"],
            author_id=row["author_id"],
        )

    def as_row(self) -> DescribedSelection:
        return DescribedSelection(
            id=self.id,
            class_code=self.class_code,
            scope=self.scope,
            division=self.division,
            basis=self.basis,
            details=self.details,
            pure_premium=self.pure_premium,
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
    def is_state_formula(self) -> bool:
        """A state's figure by the formula comes with the national one, and is nobody's exception."""
        return self.scope != NATIONAL and self.basis == "formula"

    @property
    def meaning(self) -> tuple[object, ...]:
        return *self.key, self.pure_premium, self.basis, self.details


def laid(*layers: Iterable[Line]) -> list[Line]:
    """Each layer over those before it. Withdrawals stay, to be seen."""
    return list({line.key: line for layer in layers for line in layer}.values())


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

    def find(self, proposal: int | None) -> Pending | None:
        return next((one for one in self.pending if one.id == proposal), None)

    def under(self, lines: Iterable[Line]) -> list[Line]:
        """The class's selections, should these lines be adopted."""
        return [line for line in laid(self.adopted, lines) if line.pure_premium is not None]

    @property
    def floor_lines(self) -> tuple[Line, ...]:
        return self.floor.lines if self.floor else ()

    @property
    def working(self) -> list[Line]:
        """What the working rates use."""
        return self.under(self.floor_lines)

    def needs_reopening(self, lines: Iterable[Line]) -> bool:
        """Whether they touch an adopted division. A national figure alone leaves adopted exceptions whole."""
        keys, divisions = {line.key for line in self.adopted}, {line.division for line in self.adopted}
        return not self.reopened and any(
            line.key in keys or (line.scope != NATIONAL and line.division in divisions) for line in lines
        )

    @cached_property
    def mark(self) -> str:
        """It changes with whatever a key on the class's sheet would act on, and so not with a rival."""
        floor = self.floor and (self.floor.id, self.floor.motion)
        return digest(repr(([line.id for line in self.adopted], self.reopened, floor)))[:12]


def dockets(revision: Revision, codes: Collection[str]) -> dict[str, Docket]:
    rows: dict[str, list[FullSelection]] = {code: [] for code in codes}
    for row in history(revision, codes, full=True):
        rows[row["class_code"]].append(row)
    waiting = {row["proposal"] for own in rows.values() for row in own if row["ruling"] in PENDING}
    proposals = Proposal.objects.select_related("author").in_bulk(waiting)
    moved = Motion.selections.through.objects.filter(
        motion__revision=revision, motion__decision=None, selection__class_code__in=codes
    )
    motions = dict(moved.values_list("selection", "motion__number")) if waiting else {}
    return {code: _docket(code, own, proposals, motions) for code, own in rows.items()}


def docket_of(revision: Revision, code: str) -> Docket:
    return dockets(revision, [code])[code]


def _docket(
    code: str, rows: list[FullSelection], proposals: dict[int, Proposal], motions: dict[int, int]
) -> Docket:
    settled = latest(row for row in rows if row["ruling"] in SETTLED)
    grouped: dict[tuple[str, int], list[Line]] = {}
    for row in rows:
        if row["ruling"] in PENDING:
            assert row["proposal"]
            grouped.setdefault((row["ruling"], row["proposal"]), []).append(Line.of(row))
    placed: dict[str, list[Pending]] = {ruling: [] for ruling in PENDING}
    for (ruling, number), lines in grouped.items():
        one = proposals[number]
        author = str(one.author or FROM_A_FOLDER)
        placed[ruling].append(
            Pending(number, tuple(lines), author, one.author_id, one.doubt, motions.get(lines[0].id))
        )
    floor, rivals = placed.values()
    return Docket(
        code,
        adopted=tuple(Line.of(row) for row in settled if row["pure_premium"] is not None),
        reopened=any(row["ruling"] == Ruling.Status.REOPENED for row in settled),
        adopted_by=tuple(sorted({row["motion"] for row in settled if row["motion"]})),
        floor=floor[0] if floor else None,
        rivals=tuple(rivals),
    )
