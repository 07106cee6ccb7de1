"""Collected to manual: what carriers charged, over the same payroll at manual rates."""

from collections.abc import Iterable, Mapping

import pandas as pd

from .patterns import SERIES
from .policy_years import nearest_year


def charged_and_manual(cards: pd.DataFrame, call: pd.DataFrame) -> pd.DataFrame:
    """By carrier, state and year, where "" is all carriers: `premium`, and `manual` at present rates.

    `cards` is from `statewide.collected_ratios`. Where they have no premium, the same carriers' premium on
    the call stands in.
    """
    called = (
        cards.drop(columns=["premium", "manual"])
        .merge(call[call["from_call"]])
        .rename(columns={"all_manual": "manual"})
    )
    rows = pd.concat([called[~called["state"].isin(cards.loc[cards["premium"] > 0, "state"])], cards])
    rows = pd.concat([rows[rows["carrier"] != ""], rows.assign(carrier="")])
    rows = rows.groupby(SERIES, as_index=False)[["premium", "manual"]].sum()
    return rows[(rows["premium"] > 0) & (rows["manual"] > 0)]


def collected_to_manual(premium: float, manual: float, rate_change: float) -> float:
    """`manual` is at present rates, so the premium takes the changes in rate level since it was charged."""
    return premium * (rate_change / manual)


def nearest_measured(known: Iterable[int], year: int) -> int:
    """On a tie, the later."""
    return nearest_year(sorted(known, reverse=True), year)


def over_carriers(
    premiums: Mapping[str, float], ratios: Mapping[str, Mapping[int, float]], year: int
) -> float:
    """For one year's premiums by carrier, each at its own ratio of the nearest year that has one."""
    manual = sum(premiums[carrier] / own[nearest_measured(own, year)] for carrier, own in ratios.items())
    return sum(premiums.values()) / manual
