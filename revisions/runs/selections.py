"""Which selections stand, now or as of a run."""

import datetime
from collections.abc import Collection, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, Literal, TypedDict, TypeVar, cast, overload

import numpy as np
import pandas as pd
from django.db.models import FloatField
from django.db.models.functions import Cast

from ratecouncil.records import among
from ratecouncil.rows import Row, records
from revisions.models import Revision, Run
from revisions.models.selections import Ruling, Selection
from revisions.ratemaking.sums import group_numbers

from . import added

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
COPIED = ["id", *KEY, "basis", "by_state", "proposal"]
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
    by_state: dict[str, float] | None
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
    baseline_by_state: dict[str, float] | None


class FullSelection(RuledSelection, DescribedSelection):
    at: datetime.datetime


Ruled = TypeVar("Ruled", bound=RuledSelection)


def marks(revision: Revision) -> dict[str, int]:
    """The last selection and ruling so far."""
    rows = added.selections(revision)
    rulings = added.rulings(revision, len(rows))
    return {"last_selection": added.last_id(rows), "last_ruling": added.last_id(rulings)}


def ruled_frame(revision: Revision, as_of: Run | None = None) -> pd.DataFrame:
    """Every selection in order, with its last `ruling`. For a whole manual, where `history` is too slow."""
    rows = added.selections(revision, as_of.last_selection if as_of else None)
    rulings = added.rulings(revision, len(rows), as_of.last_ruling if as_of else None)
    if as_of:
        rows = rows.iloc[: rows["id"].searchsorted(as_of.last_selection, "right")]
        rulings = rulings.iloc[: rulings["id"].searchsorted(as_of.last_ruling, "right")]
    kinds = Ruling.Status.values
    codes = np.append(rulings["status"].cat.set_categories(kinds).cat.codes, kinds.index(Ruling.Status.FLOOR))
    return rows.assign(
        ruling=pd.Categorical.from_codes(codes[added.last_for(rows["id"], rulings)], pd.Index(kinds))
    )


def last_words(ruled: pd.DataFrame, rulings: Collection[str] = tuple(IN_RATES)) -> pd.DataFrame:
    """As `latest`, among the selections that have those rulings, and with their `status`."""
    places = np.flatnonzero(ruled["ruling"].isin(rulings))
    group, groups = group_numbers(ruled[KEY].take(places))
    last = np.zeros(len(groups), "int64")
    np.maximum.at(last, group, places)
    rows = ruled.take(np.sort(last))
    adopted = (rows["ruling"] == Ruling.Status.ADOPTED).to_numpy("int8")
    return rows.assign(status=pd.Categorical.from_codes(adopted, pd.Index(["draft", "adopted"])))


def current_frame(revision: Revision, as_of: Run | None = None, *, drafts: bool = True) -> pd.DataFrame:
    """As `current_selections` or `without_drafts`, for the whole revision. Its text is categorical."""
    rows = last_words(ruled_frame(revision, as_of), IN_RATES if drafts else SETTLED)
    return rows.drop(columns="ruling").dropna(subset="pure_premium").reset_index(drop=True)


@overload
def history(
    revision: Revision, codes: Collection[str] | None = None, as_of: Run | None = None
) -> list[RuledSelection]: ...
@overload
def history(
    revision: Revision,
    codes: Collection[str] | None = None,
    as_of: Run | None = None,
    *,
    full: Literal[True],
    ids: Collection[int] | None = None,
) -> list[FullSelection]: ...
def history(
    revision: Revision,
    codes: Collection[str] | None = None,
    as_of: Run | None = None,
    *,
    full: bool = False,
    ids: Collection[int] | None = None,
) -> Sequence[RuledSelection]:
    """Every selection in order, with its last ruling. `full` adds what people read, and its baseline.

    `ids` names some of the revision's selections, in place of `codes`.
    """
    selections = Selection.objects.filter(revision=revision)
    if codes is not None:
        selections = selections.filter(class_code__in=codes)
    if ids is not None:
        selections = Selection.objects.filter(pk__in=among(ids))
    if as_of:
        selections = selections.filter(pk__lte=as_of.last_selection)
    fields = [*COPIED, "rulings", "rulings__status"]
    order = ["pk", "rulings"]
    if full:
        fields += ["details", "reason", "at", "author", "author__name", "author__username"]
        fields += ["rulings__motion__number", "baselines", "baselines__figure", "baselines__by_state"]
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
            row["baseline"], row["baseline_by_state"] = line["baselines__figure"], line["baselines__by_state"]
    return cast(list[RuledSelection], list(rows.values()))


def _as_proposed(line: Row, full: bool) -> Row:
    row = dict(zip(COPIED, _copied(line), strict=True), pure_premium=line["value"], **UNRULED)
    if full:
        row |= {name: line[name] for name in ("details", "reason", "at")}
        row["author_id"] = line["author"]
        row["author"] = line["author__name"] or line["author__username"] or FROM_A_FOLDER
    return row


def as_taken_in(state: str, row: FullSelection) -> FullSelection:
    """A formula's figure for one state, with nothing of the others'."""
    if not row["by_state"] or state not in row["by_state"]:
        return row | {"by_state": None, "baseline_by_state": None}
    return row | {
        "scope": state,
        "pure_premium": row["by_state"][state],
        "baseline": (row["baseline_by_state"] or row["by_state"]).get(state),
        "by_state": None,
        "baseline_by_state": None,
    }


def came_with(row: Mapping[str, Any], national: Mapping[str, Any] | None) -> bool:
    """Whether a state's own line is only the formula's figure there. An exception has a reason of its own."""
    if not national or not row["basis"] == national["basis"] == "formula":
        return False
    return row["reason"] in ("", national["reason"])


def latest(rows: Iterable[Ruled]) -> list[Ruled]:
    """The last word on each class, scope and division, which may be a withdrawal."""
    last = {key_of(row): row for row in rows if row["ruling"] in IN_RATES}
    return sorted(last.values(), key=itemgetter("id"))


def current_selections(rows: Iterable[Ruled]) -> list[Ruled]:
    return [row for row in latest(rows) if row["pure_premium"] is not None]


def without_drafts(rows: Iterable[Ruled]) -> list[Ruled]:
    """What was last adopted, even if its class has been reopened."""
    return current_selections(row for row in rows if row["ruling"] in SETTLED)


def open_withdrawals(revision: Revision) -> list[SelectionRow]:
    """Withdrawals that are on the floor or reopened. A run has no trace of them."""
    rows = last_words(ruled_frame(revision))
    return cast(list[SelectionRow], records(rows[rows["pure_premium"].isna() & (rows["status"] == "draft")]))


def with_rivals(revision: Revision) -> set[str]:
    """The classes in force that have a proposal which is not on the floor."""
    rows = ruled_frame(revision)
    codes = rows.loc[rows["ruling"] == Ruling.Status.RIVAL, "class_code"].unique().tolist()
    return set(revision.manual.classes_in_force.filter(code__in=codes).values_list("code", flat=True))


def named_beyond(revision: Revision, **known: set[str]) -> dict[str, set[str]]:
    """By field, what is not `known` in the selections that stand, were last adopted or are rivals."""
    # There is seldom any, even among those that have ended, and then nothing need be read.
    if not revision.selections.exclude(**{f"{name}__in": among(own) for name, own in known.items()}).exists():
        return {name: set() for name in known}
    rows = ruled_frame(revision)
    live = pd.concat(
        [last_words(rows), last_words(rows, SETTLED), rows[rows["ruling"] == Ruling.Status.RIVAL]]
    )
    return {
        name: set(live.loc[live["pure_premium"].notna(), name].unique()) - own for name, own in known.items()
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
