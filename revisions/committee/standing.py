"""Which selections stand, now or as of a run."""

from collections.abc import Collection, Iterable
from operator import itemgetter

from django.db.models import FloatField
from django.db.models.functions import Cast

from ratecouncil.frames import Row
from revisions.models import Revision, Run

from .models import Ruling, Selection

KEY = ["class_code", "scope", "division"]
key_of = itemgetter(*KEY)


def marks(revision: Revision) -> dict[str, int]:
    """The last selection and ruling so far."""
    tables = {
        "last_selection": revision.selections.all(),
        "last_ruling": Ruling.objects.filter(selection__revision=revision),
    }
    return {name: rows.values_list("pk", flat=True).last() or 0 for name, rows in tables.items()}


def history(
    revision: Revision, codes: Collection[str] | None = None, as_of: Run | None = None, *, full: bool = False
) -> list[Row]:
    """Every selection in order, with its status. `full` adds what people read, and its baseline."""
    selections = Selection.objects.filter(revision=revision)
    if codes is not None:
        selections = selections.filter(class_code__in=codes)
    if as_of:
        selections = selections.filter(pk__lte=as_of.last_selection)
    fields = ["id", *KEY, "basis", "rulings", "rulings__status"]
    order = ["pk", "rulings"]
    if full:
        fields += ["details", "reason", "at", "author__name", "author__username"]
        fields += ["rulings__motion__number", "baselines", "baselines__figure"]
        order.append("baselines")
    # A selection has a line for each of its rulings and baselines, and the last of each counts.
    lines = selections.values(*fields, value=Cast("pure_premium", FloatField())).order_by(*order)
    rows: dict[int, Row] = {}
    for line in lines:
        row = rows.get(line["id"]) or rows.setdefault(line["id"], _as_proposed(line, full))
        if line["rulings"] and (not as_of or line["rulings"] <= as_of.last_ruling):
            row["status"] = line["rulings__status"]
            row["motion"] = line.get("rulings__motion__number")
        if full:
            row["has_baseline"] = bool(line["baselines"])
            row["baseline"] = line["baselines__figure"]
    return list(rows.values())


def _as_proposed(line: Row, full: bool) -> Row:
    row = {name: line[name] for name in ("id", *KEY, "basis")}
    row |= {"pure_premium": line["value"], "status": "draft", "motion": None}
    if full:
        row |= {name: line[name] for name in ("details", "reason", "at")}
        row["author"] = line["author__name"] or line["author__username"] or "Loaded from a folder"
    return row


def latest(rows: Iterable[Row]) -> list[Row]:
    """The last word on each class, scope and division, which may be a withdrawal."""
    last = {key_of(row): row for row in rows if row["status"] != "rejected"}
    return sorted(last.values(), key=itemgetter("id"))


def standing(rows: Iterable[Row]) -> list[Row]:
    return [row for row in latest(rows) if row["pure_premium"] is not None]


def in_use(rows: Iterable[Row], scopes: list[str]) -> list[Row]:
    """The standing selections that one state takes. `scopes` are those that reach it, the closest first."""
    ranked = sorted(
        (row for row in rows if row["scope"] in scopes), key=lambda row: -scopes.index(row["scope"])
    )
    return list({(row["class_code"], row["division"]): row for row in ranked}.values())


def open_drafts(rows: list[Row]) -> list[Row]:
    """The drafts that came after the last adoption for their class, scope and division."""
    adopted = {key_of(row): row["id"] for row in rows if row["status"] == "adopted"}
    return [row for row in rows if row["status"] == "draft" and row["id"] > adopted.get(key_of(row), 0)]


def open_withdrawals(revision: Revision) -> list[Row]:
    """Withdrawals that are proposed and not adopted. A run has no trace of them."""
    codes = set(revision.selections.filter(pure_premium=None).values_list("class_code", flat=True))
    rows = latest(history(revision, codes))
    return [row for row in rows if row["pure_premium"] is None and row["status"] == "draft"]
