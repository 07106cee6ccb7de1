"""Step 9: loadings turn a final pure premium into a rate and a minimum premium."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratecouncil.rounding import round_half_up

from .factors import is_banded
from .inputs import Basis
from .notices import CannotComputeError, Notice
from .settings import MinimumPremium, Settings
from .sums import arrays

HOWS = {
    "share_of_rate": "Share of the rate",
    "graded_share": "Share of the rate, on the part of the pure premium within its band",
    "multiplier": "Multiplier",
    "schedule_multiplier": "Multiplier for schedule rated classes",
    "constant": "Constant added to the rate",
}
SHARES = ("share_of_rate", "graded_share")


class Keys(NamedTuple):
    """What a loading's row applies to."""

    item: str
    state: str
    class_code: str
    band_from: float
    band_to: float


def why_not_a_loading(how: str, value: float) -> str | None:
    if how in SHARES and not -1 < value < 1:
        return "a share of the rate is below 100%: write 17.5% or 0.175"
    if how.endswith("multiplier") and value <= 0:
        return "a multiplier must be above 0"
    return None


def applicable(loadings: pd.DataFrame, finals: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """For each item, the position of the row that each rate takes; -1 for none.

    A class's row replaces a state's, and a state's replaces the row for all states.
    """
    size = np.asarray(finals["pure_premium"]).clip(min=0).round(9)
    rows = list(enumerate(map(Keys, *arrays(loadings, *Keys._fields))))
    chosen: dict[str, np.ndarray] = {row.item: np.full(len(size), -1) for _, row in rows}
    columns = {key: pd.Categorical(finals[key]) for key in ("state", "class_code")}
    for place, row in sorted(rows, key=lambda pair: precedence(pair[1])):
        applies = np.ones(len(size), bool)
        for key, column in columns.items():
            if wanted := getattr(row, key):
                applies &= wanted in column.categories and column.codes == column.categories.get_loc(wanted)
        if row.band_from or row.band_to:
            applies &= (size >= row.band_from) & (size < (row.band_to or np.inf))
        chosen[row.item][applies] = place
    return chosen


class Slice(NamedTuple):
    """The `amount` of each pure premium that lies in one grade, and each graded item's row for it."""

    start: float
    end: float
    amount: np.ndarray
    rows: dict[str, np.ndarray]


def slices(loadings: pd.DataFrame, finals: Mapping[str, Any]) -> list[Slice]:
    """Each grade loads only its own slice, as a tax bracket does, so a rate never falls at a grade's edge."""
    hows, items, low, high = arrays(loadings, "how", "item", "band_from", "band_to")
    graded = set(items[hows == "graded_share"])
    if not graded:
        return []
    own = np.isin(items, list(graded))
    starts, size = sorted({0.0, *low[own].tolist(), *high[own].tolist()}), np.asarray(finals["pure_premium"])
    found = []
    for start, end in zip(starts, [*starts[1:], np.inf], strict=True):
        at = {key: finals[key] for key in ("state", "class_code")} | {
            "pure_premium": np.full(len(size), start)
        }
        rows = {item: rows for item, rows in applicable(loadings, at).items() if item in graded}
        found.append(Slice(start, end, np.nan_to_num(size).clip(start, end) - start, rows))
    return found


def precedence(row: Any) -> tuple[bool, ...]:
    return bool(row.class_code), bool(row.state), bool(row.band_from or row.band_to)


def in_use(basis: Basis) -> pd.DataFrame:
    """Loss costs carry no expenses."""
    loadings = basis.loadings
    return loadings[~loadings["how"].isin(SHARES)] if basis.settings.loss_costs else loadings


def attach_loadings(finals: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """Add `share` of the rate, the whole `multiplier`, and the `constant`."""
    loadings = in_use(basis)
    values = np.append(loadings["value"], 0.0)
    hows = np.append(loadings["how"].to_numpy(dtype=str), "")
    product = np.ones(len(finals))
    share = np.zeros(len(finals))
    constant = np.zeros(len(finals))
    scheduled = finals["schedule_rated"].to_numpy()
    by_slice = slices(loadings, finals)
    graded = by_slice[0].rows if by_slice else {}
    for item, rows in sorted(applicable(loadings, finals).items()):
        value, how = values[rows], {name: (hows == name)[rows] for name in HOWS}
        product *= np.where(how["multiplier"] | (how["schedule_multiplier"] & scheduled), value, 1.0)
        share += value * how["share_of_rate"] * (item not in graded)
        constant += value * how["constant"]
    is_share = np.isin(hows, SHARES)
    shares = [share + sum((values * is_share)[rows] for rows in one.rows.values()) for one in by_slice]
    if (whole := np.max(shares or [share], axis=0).round(12) >= 1).any():
        states = ", ".join(sorted(set(finals.loc[whole, "state"])))
        message = f"The shares of the rate add to 100% or more in {states}."
        raise CannotComputeError([Notice("loadings", message)])
    if by_slice:
        size = sum(one.amount for one in by_slice)
        grossed = sum(one.amount / (1 - own) for one, own in zip(by_slice, shares, strict=True))
        share = 1 - np.divide(size, grossed, out=1 - shares[0], where=np.greater(grossed, 0))
    return finals.assign(share=share, multiplier=product / (1 - share), constant=constant)


def load(finals: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    rates = attach_loadings(finals, basis)
    pure_premium, multiplier, constant = arrays(rates, "pure_premium", "multiplier", "constant")
    return rates.assign(loaded=pure_premium * multiplier + constant)


def unload(rates: pd.DataFrame, basis: Basis) -> pd.Series:
    """The pure premium in each `present_rate`. A band is found from a first estimate of it."""
    rates = rates.assign(pure_premium=rates["present_rate"])
    for _ in range(
        20 if (basis.loadings["how"] == "graded_share").any() else 3 if is_banded(basis.loadings).any() else 1
    ):
        rates = attach_loadings(rates, basis)
        rates["pure_premium"] = (rates["present_rate"] - rates["constant"]).clip(lower=0) / rates[
            "multiplier"
        ]
    return rates["pure_premium"]


def minimum_premium(rate: Any, rule: MinimumPremium | None) -> Any:
    """Of a rate or an array of them. Blank where there is no rule."""
    if not rule:
        return np.nan
    cap = np.inf if rule.cap is None else rule.cap
    return round_half_up(np.clip(rule.constant + rule.multiple * rate, rule.floor, cap), 0)


def finish(rates: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The one rounding of a rate, and the minimum premium that follows from it."""
    unrounded, present = arrays(rates, "unrounded", "present_rate")
    rate = round_half_up(unrounded, settings.rate_places)
    minimum = minimum_premium(rate, settings.minimum_premium)
    change = rate / np.where(present > 0, present, np.nan) - 1
    return rates.assign(rate=rate, minimum_premium=minimum, change=change)


def overall_change(rates: pd.DataFrame) -> float:
    """Premium at the new rates over premium at the present ones, on the experience payrolls.

    With no payroll at all, each class counts alike.
    """
    return weighted_change(*arrays(rates, "rate", "present_rate", "state_payroll"))


def weighted_change(rate: np.ndarray, present: np.ndarray, payroll: np.ndarray) -> float:
    """`overall_change`, for rates that are not in a frame."""
    both = ~np.isnan(rate) & (present > 0)
    if not both.any():
        return np.nan
    weight = payroll[both] if payroll[both].sum() > 0 else 1.0
    return float((rate[both] * weight).sum() / (present[both] * weight).sum() - 1)
