"""A revision's selections, rulings and baselines as frames.

They are only added to, and under the revision's lock, so a process keeps what it has read and reads the rest.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from django.db import transaction
from django.db.models import BigIntegerField, Exists, F, OuterRef, QuerySet, Value
from django.db.models.functions import Cast, Coalesce, Replace, Round
from pandas.api.types import union_categoricals

from ratecouncil.frames import large_frame_of
from ratecouncil.recent import Recent
from revisions.models import Revision
from revisions.models.selections import Baseline, Ruling, Selection

# Three for each revision.
_kept = Recent[pd.DataFrame](18)


def last_id(rows: pd.DataFrame) -> int:
    return int(rows["id"].iloc[-1]) if len(rows) else 0


def _extended(
    revision: Revision, table: str, read: Callable[[int], pd.DataFrame], enough: int | None = None
) -> pd.DataFrame:
    """In the order of their ids. `read` gives those after an id, and is spared if `enough` is at hand."""
    key = revision.pk, table
    known = _kept.find(key)
    if known is not None and enough is not None and enough <= last_id(known):
        return known
    rows = read(0 if known is None else last_id(known))
    if known is not None and rows.empty:
        return known
    rows = rows.sort_values("id", ignore_index=True)
    rows = rows.astype(dict.fromkeys(set(rows.select_dtypes(exclude="number")) - {"by_state"}, "category"))
    if known is not None and len(known):
        rows = pd.DataFrame({name: _joined(known[name], rows[name]) for name in rows}, copy=False)
    # The ids of rows that are rolled back come round again.
    transaction.on_commit(partial(_kept.put, key, rows))
    return rows


def _joined(*columns: pd.Series) -> pd.Categorical | np.ndarray:
    return union_categoricals(columns) if columns[0].dtype == "category" else np.concatenate(columns)


def _after(model: type[Ruling | Baseline], revision: Revision, last: int, selections: int) -> QuerySet:
    """SQLite would always go by way of every selection, even where the later rows are far fewer."""
    later = model.objects.filter(pk__gt=last)
    if (later.values_list("pk", flat=True).last() or last) - last < selections:
        return later.filter(Exists(Selection.objects.filter(pk=OuterRef("selection"), revision=revision)))
    return later.filter(selection__revision=revision)


def _by_state(rows: QuerySet, ids: pd.Series) -> pd.Series:
    found = dict(rows.filter(by_state__isnull=False).values_list("pk", "by_state")) if len(ids) else {}
    return pd.Series(list(map(found.get, ids.tolist())), ids.index, object)


def selections(revision: Revision, enough: int | None = None) -> pd.DataFrame:
    def read(last: int) -> pd.DataFrame:
        # Whole billionths are exact, and far quicker to write than a float. Below zero is a withdrawal.
        value = Coalesce(Cast(Round(F("pure_premium") * 10**9), BigIntegerField()), -1)
        # `large_frame_of` takes no line break, which a region's name might have.
        scope = Replace("scope", Value("\n"), Value("\x1f"))
        rows = revision.selections.filter(pk__gt=last)
        found = large_frame_of(
            rows.values_list("pk", "class_code", "division", "basis", scope, value),
            id="int64",
            **dict.fromkeys(["class_code", "division", "basis", "scope"], "string"),
            pure_premium="int64",
        )
        return found.assign(
            scope=found["scope"].str.replace("\x1f", "\n"),
            pure_premium=found["pure_premium"].where(found["pure_premium"] >= 0) / 10**9,
            by_state=_by_state(rows, found["id"]),
        )

    return _extended(revision, "selections", read, enough)


def rulings(revision: Revision, selections: int, enough: int | None = None) -> pd.DataFrame:
    """`selections` is how many the revision has."""

    def read(last: int) -> pd.DataFrame:
        rows = _after(Ruling, revision, last, selections).values_list("pk", "selection", "status")
        return large_frame_of(rows, id="int64", selection="int64", status="string")

    return _extended(revision, "rulings", read, enough)


def baselines(revision: Revision, selections: int) -> pd.DataFrame:
    def read(last: int) -> pd.DataFrame:
        rows = _after(Baseline, revision, last, selections)
        figures = np.array(list(rows.values_list("pk", "selection", "figure")), "float64").reshape(-1, 3)
        found = pd.DataFrame(figures, None, ["id", "selection", "figure"])
        found = found.astype({"id": "int64", "selection": "int64"})
        return found.assign(by_state=_by_state(rows, found["id"]))

    return _extended(revision, "baselines", read)


def last_for(ids: pd.Series, rows: pd.DataFrame) -> np.ndarray:
    """For each of some selections, in order, the position of its last ruling or baseline; -1 for none."""
    own, named = ids.to_numpy(), rows["selection"].to_numpy()
    place, last = np.searchsorted(own, named), np.full(len(own), -1)
    among = np.flatnonzero(np.append(own, -1)[place] == named)
    np.maximum.at(last, place[among], among)
    return last
