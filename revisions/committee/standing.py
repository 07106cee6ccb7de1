"""Which selections stand, now or as of a run."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import FloatField, Max
from django.db.models.functions import Cast

from revisions.models import Revision, Run

from .models import Baseline, Ruling, Selection

KEY = ["class_code", "scope", "division"]


def marks(revision: Revision) -> dict[str, int]:
    """The last selection and ruling so far."""
    return {
        "last_selection": revision.selections.aggregate(last=Max("pk"))["last"] or 0,
        "last_ruling": (
            Ruling.objects.filter(selection__revision=revision).aggregate(last=Max("pk"))["last"] or 0
        ),
    }


def history(
    revision: Revision, codes: Collection[str] | None = None, as_of: Run | None = None, *, full: bool = False
) -> pd.DataFrame:
    """Every selection in order, with its status. `full` adds what people read, and its baseline."""
    selections = Selection.objects.filter(revision=revision).order_by("pk")
    if codes is not None:
        selections = selections.filter(class_code__in=codes)
    if as_of:
        selections = selections.filter(pk__lte=as_of.last_selection)
    rulings = Ruling.objects.filter(selection__in=selections.values("pk")).order_by("pk")
    if as_of:
        rulings = rulings.filter(pk__lte=as_of.last_ruling)
    fields = [
        "id",
        *KEY,
        "basis",
        "value",
        *["details", "reason", "at", "author__name", "author__username"] * full,
    ]
    found = list(selections.annotate(value=Cast("pure_premium", FloatField())).values_list(*fields))
    own = {name: [row[place] for row in found] for place, name in enumerate(fields)}
    ids = own.pop("id")
    ruled = {pk: rest for pk, *rest in rulings.values_list("selection", "status", "motion__number")}
    own["status"] = [ruled[pk][0] if pk in ruled else "draft" for pk in ids]
    columns: dict[str, Any] = {
        "id": np.array(ids, "int64"),
        "pure_premium": np.array(own.pop("value"), "float64"),
    }
    if full:
        baselines = dict(
            Baseline.objects.filter(selection__in=selections.values("pk"))
            .order_by("pk")
            .values_list("selection", "figure")
        )
        authors = zip(own.pop("author__name"), own.pop("author__username"), strict=True)
        own["author"] = [name or user or "Loaded from a folder" for name, user in authors]
        columns |= {
            "at": np.array(own.pop("at"), object),
            "motion": pd.array([ruled[pk][1] if pk in ruled else None for pk in ids], "Int64"),
            "baseline": np.array([baselines.get(pk) for pk in ids], "float64"),
            "has_baseline": np.array([pk in baselines for pk in ids], bool),
        }
    return pd.DataFrame(columns | {name: pd.array(texts, "str") for name, texts in own.items()}, copy=False)


def latest(rows: pd.DataFrame) -> pd.DataFrame:
    """The last word on each class, scope and division, which may be a withdrawal."""
    return rows[rows["status"] != "rejected"].drop_duplicates(KEY, keep="last")


def standing(rows: pd.DataFrame) -> pd.DataFrame:
    rows = latest(rows)
    return rows[rows["pure_premium"].notna()].reset_index(drop=True)
