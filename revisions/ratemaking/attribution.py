"""Why rates differ between two runs: the inputs are exchanged one cause at a time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .inputs import Basis
from .settings import parse_settings

KEY = ["state", "class_code"]


@dataclass(frozen=True)
class Cause:
    title: str
    factors: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()


# In the order of exchange. Whatever no later cause claims counts as experience.
CAUSES = {
    "experience": Cause("Experience"),
    "selection": Cause(
        "Selection and limits",
        settings=("credibility", "pure_premium_places", "swing"),
        tables=("present", "present_rates", "relativities"),
    ),
    "law": Cause("Law", ("amendment", "future_amendment", "translation")),
    "rate_level": Cause(
        "Rate level",
        ("trend", "wage", "wage_effect", "projection"),
        ("balance", "balance_limit", "rate_period"),
    ),
    "expense": Cause("Expense", settings=("loss_costs",), tables=("loadings",)),
}


def basis_through(cause: str, before: Basis, after: Basis) -> Basis:
    """The later basis up to and including one cause, and the earlier for the rest."""
    waiting = list(CAUSES.values())[list(CAUSES).index(cause) + 1 :]
    names = [name for each in waiting for name in each.factors]
    factors = [
        after.factors[~after.factors["factor"].isin(names)],
        before.factors[before.factors["factor"].isin(names)],
    ]
    earlier = before.settings.model_dump()
    settings = after.settings.model_dump() | {key: earlier[key] for each in waiting for key in each.settings}
    tables: dict[str, Any] = {name: getattr(before, name) for each in waiting for name in each.tables}
    joined = pd.concat(factors, ignore_index=True)
    return replace(
        after, settings=parse_settings(settings), factors=joined.assign(id=joined.index + 1), **tables
    )


def _keyed(rates: pd.DataFrame) -> pd.DataFrame:
    return rates[rates["rate"].notna()].astype(dict.fromkeys([*KEY, "industry_group"], "str")).set_index(KEY)


def attribute(before: pd.DataFrame, after: pd.DataFrame, stages: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Each rate in either run, with the dollars of its change by cause. They add up to the change.

    Where a stage gives no rate, its cause's part goes to the next.
    """
    old, new = _keyed(before), _keyed(after)
    rows = new[["industry_group", "state_payroll"]].combine_first(old[["industry_group", "state_payroll"]])
    rows = rows.assign(before=old["rate"], after=new["rate"])
    both = rows["before"].notna() & rows["after"].notna()
    last = old["unrounded"].reindex(rows.index)
    for cause in CAUSES:
        now = _keyed(stages[cause])["unrounded"].reindex(rows.index).fillna(last) if cause in stages else last
        rows[cause], last = (now - last).where(both), now
    rows["rounding"] = rows["after"] - rows["before"] - rows[list(CAUSES)].sum(axis=1)
    return rows.reset_index()


def weights(rows: pd.DataFrame) -> pd.Series:
    """Payroll in hundreds. With none at all, each class counts alike."""
    payroll = rows["state_payroll"].clip(lower=0) / 100
    return payroll if payroll.sum() > 0 else pd.Series(1.0, rows.index)


def summed(rows: pd.DataFrame, columns: list[str]) -> dict[str, float]:
    """The change, and any of its parts, as shares of the earlier premium."""
    rows = rows[rows["before"].notna() & rows["after"].notna()]
    weight = weights(rows)
    premium = (weight * rows["before"]).sum() or np.nan
    parts = {name: (weight * rows[name]).sum() / premium for name in columns}
    return parts | {"change": (weight * rows["after"]).sum() / premium - 1, "classes": len(rows)}


def spread(rows: pd.DataFrame, step: float = 0.05, reach: int = 8) -> pd.DataFrame:
    """Classes, and share of the earlier premium, by change to the nearest step. The ends hold all beyond."""
    rows = rows[(rows["before"] > 0) & rows["after"].notna()]
    premium = weights(rows) * rows["before"]
    steps = ((rows["after"] / rows["before"] - 1) / step).round(9)
    place = (np.sign(steps) * np.floor(steps.abs() + 0.5)).clip(-reach, reach).astype("int64")
    found = pd.DataFrame({"classes": 1, "share": premium / (premium.sum() or np.nan)}).groupby(place).sum()
    found = found.reindex(range(-reach, reach + 1), fill_value=0)
    return found.assign(change=found.index * step)
