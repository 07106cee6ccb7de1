"""Which selections stand, now or as of a run."""

from collections.abc import Collection
from typing import Any

import pandas as pd
from django.db.models import FloatField, Max
from django.db.models.functions import Cast

from ratecouncil.frames import frame_of
from revisions.models import Revision, Run

from .models import Baseline, Ruling, Selection

KEY = ["class_code", "scope", "division"]


def marks(revision: Revision) -> dict[str, int]:
    """The last selection and ruling so far."""
    return {
        "last_selection": revision.selections.aggregate(last=Max("pk"))["last"] or 0,
        "last_ruling": Ruling.objects.filter(selection__revision=revision).aggregate(last=Max("pk"))["last"] or 0,
    }


def history(revision: Revision, codes: Collection[str] | None = None, as_of: Run | None = None, *, full: bool = False) -> pd.DataFrame:
    """Every selection in order, with its status. `full` adds what people read, and its baseline."""
    selections = Selection.objects.filter(revision=revision).order_by("pk")
    if codes is not None:
        selections = selections.filter(class_code__in=codes)
    if as_of:
        selections = selections.filter(pk__lte=as_of.last_selection)
    rulings = Ruling.objects.filter(selection__in=selections.values("pk")).order_by("pk")
    if as_of:
        rulings = rulings.filter(pk__lte=as_of.last_ruling)
    more = ["details", "reason", "at"] if full else []
    names = {"author": "author__name", "username": "author__username"} if full else {}
    rows = frame_of(
        selections.annotate(value=Cast("pure_premium", FloatField())), "id", *KEY, "basis", *more, pure_premium="value", **names
    ).astype({"pure_premium": "float64", "id": "int64"})
    ruled: dict[Any, Any] = {pk: (status, motion) for pk, status, motion in rulings.values_list("selection", "status", "motion__number")}
    ids = rows["id"].tolist()
    rows["status"] = pd.Series([ruled.get(pk, ("draft",))[0] for pk in ids], dtype="str")
    if full:
        baselines = dict(Baseline.objects.filter(selection__in=selections.values("pk")).order_by("pk").values_list("selection", "figure"))
        rows["motion"] = pd.Series([ruled.get(pk, (None, None))[1] for pk in ids], dtype="Int64")
        rows["baseline"] = pd.Series([baselines.get(pk) for pk in ids], dtype="float64")
        rows["has_baseline"] = rows["id"].isin(list(baselines))
        rows["author"] = [name or user or "Loaded from a folder" for name, user in zip(rows["author"].fillna(""), rows.pop("username").fillna(""), strict=True)]
    return rows


def latest(rows: pd.DataFrame) -> pd.DataFrame:
    """The last word on each class, scope and division, which may be a withdrawal."""
    return rows[rows["status"] != "rejected"].drop_duplicates(KEY, keep="last")


def standing(rows: pd.DataFrame) -> pd.DataFrame:
    rows = latest(rows)
    return rows[rows["pure_premium"].notna()].reset_index(drop=True)
