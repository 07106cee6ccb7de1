"""Which selections stand, now or as of a run."""

import datetime
from collections.abc import Collection, Iterable, Sequence
from operator import itemgetter
from typing import Literal, TypedDict, TypeVar, cast, overload

from django.db.models import FloatField
from django.db.models.functions import Cast

from ratecouncil.frames import Row
from revisions.models import Revision, Run
from revisions.models.selections import Ruling, Selection

FROM_A_FOLDER = "Loaded from a folder"
KEY = ["class_code", "scope", "division"]
key_of = itemgetter(*KEY)
# The rulings under which rates use a selection, and what a run then calls it.
IN_RATES: dict[str, str] = {
    Ruling.Status.ADOPTED: "adopted",
    Ruling.Status.REOPENED: "draft",
    Ruling.Status.FLOOR: "draft",
}
UNRULED = {"ruling": Ruling.Status.FLOOR, "status": "draft", "motion": None}
COPIED = ["id", *KEY, "basis", "proposal"]
_copied = itemgetter(*COPIED)
SETTLED = (Ruling.Status.ADOPTED, Ruling.Status.REOPENED)


class SelectionRow(TypedDict):
    """What a run takes of a selection."""

    id: int
    class_code: str
    scope: str
    division: str
    basis: str
    # None withdraws the selection before it.
    pure_premium: float | None
    # What IN_RATES calls its ruling, or else the ruling itself.
    status: str


class RuledSelection(SelectionRow):
    # Only one that is on the floor or a rival is sure to have it.
    proposal: int | None
    # Its last `Ruling.Status`, and the number of the motion that decided it.
    ruling: str
    motion: int | None


class DescribedSelection(SelectionRow):
    """With what people read, and its baseline. It need not have been saved."""

    # The other classes that its basis draws on.
    details: str
    reason: str
    author: str
    author_id: int | None
    # What its basis gave when it was made or last confirmed. That may have been nothing, hence the flag.
    baseline: float | None
    has_baseline: bool


class FullSelection(RuledSelection, DescribedSelection):
    at: datetime.datetime


AnySelection = TypeVar("AnySelection", bound=SelectionRow)
Ruled = TypeVar("Ruled", bound=RuledSelection)


def marks(revision: Revision) -> dict[str, int]:
    """The last selection and ruling so far."""
    tables = {
        "last_selection": revision.selections.all(),
        "last_ruling": Ruling.objects.filter(selection__revision=revision),
    }
    return {name: rows.values_list("pk", flat=True).last() or 0 for name, rows in tables.items()}


@overload
def history(
    revision: Revision, codes: Collection[str] | None = None, as_of: Run | None = None
) -> list[RuledSelection]: ...
@overload
def history(
    revision: Revision, codes: Collection[str] | None = None, as_of: Run | None = None, *, full: Literal[True]
) -> list[FullSelection]: ...
def history(
    revision: Revision, codes: Collection[str] | None = None, as_of: Run | None = None, *, full: bool = False
) -> Sequence[RuledSelection]:
    """Every selection in order, with its last ruling. `full` adds what people read, and its baseline."""
    selections = Selection.objects.filter(revision=revision)
    if codes is not None:
        selections = selections.filter(class_code__in=codes)
    if as_of:
        selections = selections.filter(pk__lte=as_of.last_selection)
    fields = [*COPIED, "rulings", "rulings__status"]
    order = ["pk", "rulings"]
    if full:
        fields += ["details", "reason", "at", "author", "author__name", "author__username"]
        fields += ["rulings__motion__number", "baselines", "baselines__figure"]
        order.append("baselines")
    # A selection has a line for each of its rulings and baselines, and the last of each counts.
    lines = selections.values(*fields, value=Cast("pure_premium", FloatField())).order_by(*order)
    rows: dict[int, Row] = {}
    for line in lines:
        row = rows.get(line["id"]) or rows.setdefault(line["id"], _as_proposed(line, full))
        if line["rulings"] and (not as_of or line["rulings"] <= as_of.last_ruling):
            row["ruling"] = line["rulings__status"]
            row["status"] = IN_RATES.get(row["ruling"], row["ruling"])
            # A rival may get the floor when a motion is lost, but that motion was not on it.
            row["motion"] = line.get("rulings__motion__number") if row["status"] != "draft" else None
        if full:
            row["has_baseline"] = bool(line["baselines"])
            row["baseline"] = line["baselines__figure"]
    return cast(list[RuledSelection], list(rows.values()))


def _as_proposed(line: Row, full: bool) -> Row:
    row = dict(zip(COPIED, _copied(line), strict=True), pure_premium=line["value"], **UNRULED)
    if full:
        row |= {name: line[name] for name in ("details", "reason", "at")}
        row["author_id"] = line["author"]
        row["author"] = line["author__name"] or line["author__username"] or FROM_A_FOLDER
    return row


def latest(rows: Iterable[Ruled]) -> list[Ruled]:
    """The last word on each class, scope and division, which may be a withdrawal."""
    last = {key_of(row): row for row in rows if row["ruling"] in IN_RATES}
    return sorted(last.values(), key=itemgetter("id"))


def standing(rows: Iterable[Ruled]) -> list[Ruled]:
    return [row for row in latest(rows) if row["pure_premium"] is not None]


def in_use(rows: Iterable[AnySelection], scopes: list[str]) -> list[AnySelection]:
    """The standing selections that one state takes. `scopes` are those that reach it, the closest first."""
    ranked = sorted(
        (row for row in rows if row["scope"] in scopes), key=lambda row: -scopes.index(row["scope"])
    )
    return list({(row["class_code"], row["division"]): row for row in ranked}.values())


def without_drafts(rows: Iterable[Ruled]) -> list[Ruled]:
    """What was last adopted, even if its class has been reopened."""
    return standing(row for row in rows if row["ruling"] in SETTLED)


def open_withdrawals(revision: Revision) -> list[RuledSelection]:
    """Withdrawals that are on the floor or reopened. A run has no trace of them."""
    codes = set(revision.selections.filter(pure_premium=None).values_list("class_code", flat=True))
    rows = latest(history(revision, codes))
    return [row for row in rows if row["pure_premium"] is None and row["status"] == "draft"]


def with_rivals(revision: Revision) -> set[str]:
    """The classes in force that have a proposal which is not on the floor."""
    once = revision.selections.filter(rulings__status=Ruling.Status.RIVAL)
    codes = revision.manual.classes_in_force.filter(code__in=once.values("class_code")).values_list(
        "code", flat=True
    )
    return {
        row["class_code"] for row in history(revision, set(codes)) if row["ruling"] == Ruling.Status.RIVAL
    }


def voted_levels(revision: Revision) -> dict[str, tuple[int, float]]:
    """For each state, the last motion that adopted a rate level, and its change."""
    carried = revision.motions.filter(decision__outcome="carried", decision__undoing=None).exclude(
        rate_level={}
    )
    return {
        state: (motion.number, voted)
        for motion in carried.order_by("decision")
        for state, voted in motion.rate_level.items()
    }
