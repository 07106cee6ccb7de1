import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ratecouncil.formats import exact
from ratecouncil.rounding import round_half_up
from ratecouncil.rows import Row, records
from revisions.ratemaking.derive.loadings import adjustment_multiplier, in_scale
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError

# Schedule W's columns, and the loading that each becomes.
ITEMS = {
    "acquisition": "acquisition",
    "administration": "administration",
    "inspection": "inspection",
    "claim_adjustment": "claim adjustment",
    "state_taxes": "state taxes",
    "other_taxes": "federal and other taxes",
}


class Item(NamedTuple):
    amount: float | None
    premium: float | None
    indicated: float
    share: float


@dataclass(frozen=True)
class Adjustment:
    """Of all expenses, a loss cost may hold only this one, and as a multiple of the losses."""

    expense: float
    losses: float
    multiplier: float | None


@dataclass(frozen=True)
class Expense:
    items: dict[str, Item]
    # By state: its own taxes, and all expenses with them.
    taxes: dict[str, tuple[float, float]]
    # By state: its law differential, and the share for that.
    by_differential: dict[str, tuple[float, float]]
    # Where each grade starts and ends, and its share. The last has no end.
    grades: list[tuple[float, float, float]]

    @property
    def total(self) -> float:
        return sum(item.share for item in self.items.values())


def reported_items(given: Given) -> list[Row]:
    sums = given.source.records.schedule("schedule_w")[["premium", *ITEMS]].sum() / 100
    return [
        {"item": item, "amount": sums[name], "premium": sums["premium"]}
        for name, item in ITEMS.items()
        if sums["premium"] > 0
    ]


def reported_taxes(given: Given) -> list[Row]:
    sums = (
        given.source.records.schedule("schedule_w")
        .groupby("state", as_index=False)[["premium", "state_taxes"]]
        .sum()
    )
    return [
        {"state": row["state"], "share": round_half_up(row["state_taxes"] / row["premium"], 4)}
        for row in records(sums)
        if row["premium"] > 0
    ]


def _item(row: Row) -> Item:
    indicated = ratio(row["amount"], row["premium"])
    share = row["selected"] if row["selected"] is not None else float(round_half_up(indicated, 4))
    if math.isnan(share):
        raise NotReadyError(
            f"Expenses, {row['item']}: give the expense and the premium, or a selected share."
        )
    return Item(row["amount"], row["premium"], indicated, share)


def compute(given: Given) -> Expense | Adjustment:
    source = given.source
    if source.settings.loss_costs:
        expense, losses = source.records.schedule("schedule_w")[["claim_adjustment", "losses"]].sum() / 100
        return Adjustment(
            expense, losses, adjustment_multiplier(expense, losses) if min(expense, losses) > 0 else None
        )
    items = {row["item"]: _item(row) for row in given.rows("items")}
    others = sum(item.share for name, item in items.items() if name != "state taxes")
    taxes = {row["state"]: (row["share"], others + row["share"]) for row in given.rows("taxes") if items}
    scale, by_differential = {row["from"]: row["share"] for row in given.rows("scale")}, {}
    for row in Given.of(source, "law-differentials").rows("states"):
        if math.isnan(share := in_scale(scale, row["differential"])):
            raise NotReadyError(f"The scale has no step for a differential of {exact(row['differential'])}.")
        by_differential[row["state"]] = (row["differential"], share)
    grades = dict(sorted((row["from"], row["share"]) for row in given.rows("grades")))
    if grades and (min(grades) or max(grades.values()) >= 1):
        raise NotReadyError("The first grade must start at 0, and every share be under 1.")
    return Expense(
        items, taxes, by_differential, [(low, high, grades[low]) for low, high in pairwise([*grades, 0.0])]
    )
