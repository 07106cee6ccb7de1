"""One state's years at present rates, ready for the trend and the indication.

The class reports give each year that they have. The call carries their level into other years, or stands
alone where there are none.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from revisions.ratemaking.derive.policy_years import nearest_year
from revisions.ratemaking.derive.year_levels import PARTS, call_years

from . import call as calls
from .call import History
from .large_claims import LargeClaims, limit_claims
from .mix import to_mix_of
from .reconciliation import Reconciliation

LOSSES = ["reported", "developed", "unlimited", "adjusted"]
# How far premium may move against payroll at present rates: in a year, and in all where its price is unknown.
STEADY, CLOSE = 0.03, 0.015


class LeftOut(Enum):
    UNFINISHED = auto()
    LACKS_CARRIERS = auto()
    UNSTEADY_PREMIUM = auto()
    UNMEASURED_PREMIUM = auto()
    LACKS_FACTORS = auto()
    BEFORE_THE_HISTORY = auto()


@dataclass(frozen=True)
class Data:
    """One state's, in dollars."""

    policy_years: Collection[int]
    history: History
    # By year and part: `card_years` for every year that has cards, and `year_factors`.
    cards: pd.DataFrame
    factors: pd.DataFrame
    # By class and year, from `year_levels.class_years`.
    classes: pd.DataFrame
    # By carrier and year: the cards' latest report, with its `manual` premium and ultimate `losses`.
    carriers: pd.DataFrame
    # Every class report, and the claims that are listed with them. Neither has catastrophes.
    reports: pd.DataFrame
    claims: pd.DataFrame
    # By carrier and year: those with premium, from `call.with_manual`; and all that the call has losses for.
    call: pd.DataFrame
    whole_call: pd.DataFrame
    valuations: pd.DataFrame


@dataclass(frozen=True)
class Years:
    # By year and part. `mix` takes losses to the latest year's classes, and `kept` to their limited amount.
    # A year that is not `in_level` serves the trend alone.
    parts: pd.DataFrame
    # By year: `claims`, and their `frequency` on premium at that mix. Blank where they are not counted.
    counts: pd.DataFrame
    large: LargeClaims | None = None
    left_out: dict[int, LeftOut] = field(default_factory=dict)
    # Those that are used, though they lack carriers.
    short: list[int] = field(default_factory=list)
    by_accident: bool = False
    # The call has only totals, which stand under indemnity.
    undivided: bool = False

    def of(self, column: str) -> pd.Series:
        """A figure that is the same for both parts, by year."""
        return self.parts[column].groupby("year").first()

    def table(self, column: str) -> pd.DataFrame:
        return self.parts[column].unstack("part").reindex(columns=list(PARTS))

    def scaled(self, factors: np.ndarray | float) -> "Years":
        """With other development, as a factor on each row."""
        return replace(self, parts=self.parts.assign(**self.parts[LOSSES[1:]].mul(factors, axis=0)))


def years_in(rows: pd.DataFrame | pd.Series) -> pd.Index:
    return rows.index.get_level_values("year")


def _as_parts(sums: pd.DataFrame, data: Data) -> pd.DataFrame:
    sums, cards, factors = (
        pd.concat({"": each}, names=["state"]) for each in (sums, data.cards, data.factors)
    )
    return call_years(sums, cards, factors).droplevel("state")


def _finished(
    parts: pd.DataFrame, data: Data, later: Collection[int], left_out: dict[int, LeftOut]
) -> pd.DataFrame:
    """With the factors. A year that serves only the trend is dropped if it lacks one."""
    parts = parts.drop(columns="cases", errors="ignore").join(data.factors)
    parts["excess"] = parts["excess"].mask(parts["from_call"], 1.0)
    newer = [year for year in later if year > max(data.policy_years)]
    parts["in_level"] = years_in(parts).isin([*data.policy_years, *newer])
    lacking = ~parts["in_level"] & (parts["lacking"] | parts["developed"].isna())
    left_out |= dict.fromkeys(years_in(parts)[lacking].tolist(), LeftOut.LACKS_FACTORS)
    return parts[~years_in(parts).isin(list(left_out))].sort_index()


def from_call_alone(data: Data) -> Years:
    """With no cards, the development factors in force are the call's own."""
    call = data.call[data.call["from_call"]]
    sums = calls.by_year(call, "alone")
    left_out = dict.fromkeys(
        sorted(set(data.whole_call["year"]) - set(sums.index)), LeftOut.UNMEASURED_PREMIUM
    )
    left_out |= dict.fromkeys(calls.unfinished_years(call, "premium"), LeftOut.UNFINISHED)
    early = sums.index[sums.index < min(data.history.begins or 0, *data.policy_years)]
    left_out |= dict.fromkeys(early, LeftOut.BEFORE_THE_HISTORY)
    parts = _as_parts(sums, data).assign(from_call=True, mix=1.0, kept=1.0)
    if data.cards.empty:
        factors = data.factors.reindex(parts.index)
        developed = (parts["reported"] * factors["in_force"]).fillna(parts["developed"])
        parts = parts.assign(
            developed=developed, unlimited=developed, adjusted=developed * factors["law"] * factors["wages"]
        )
    parts = _finished(parts, data, sums.index, left_out)
    used = parts.index[parts["in_level"]].get_level_values("year")
    all_carriers, priced = (calls.by_carrier(rows, "premium") for rows in (call, call[call["alone"].notna()]))
    losses = calls.by_carrier(data.whole_call, "reported")
    short = {
        *calls.short_years(all_carriers, {}),
        *(year for year, own in priced.items() if calls.lacks_carriers(own, losses[year])),
    }
    return Years(
        parts,
        sums[["claims", "frequency"]].reindex(years_in(parts).unique()),
        left_out=left_out,
        short=sorted(short & set(used)),
        by_accident=bool(len(call)) and data.cards.empty and call["by_accident"].all(),
        undivided=data.cards.empty and sums["reported_indemnity"].isna().all(),
    )


def _steady_years(call: pd.DataFrame, manual: pd.Series, history: History) -> set[int]:
    """The call's years beyond the cards' whose premium can be taken to follow payroll.

    It must have done so in the years that both have. Unless it is bureau premium with a history of changes,
    it must have done so closely, and go on growing as payroll did: a change in price would pass for one in
    cost, and small changes add up.
    """
    premium = call.groupby("year")["cleared"].sum()
    premium, payroll = np.log(premium[premium > 0]), np.log(manual[manual > 0])
    if history.collected:
        return set(premium.index)
    price = (premium - payroll).dropna()
    if (price.diff().abs() > STEADY).any():
        return set()
    if len(payroll) < 2:
        return set(premium.index)
    known = history.begins if history.begins and call["at_bureau_level"].all() else math.inf
    steady = {year for year in premium.index if year >= known}
    if len(price) and price.max() - price.min() <= CLOSE:
        strays = premium - (payroll.diff() / payroll.index.to_series().diff()).median() * premium.index
        first, last = price.index[[0, -1]]
        for side in (strays.loc[last:], strays.loc[:first][::-1]):
            steady |= set(side.index[(side - side.iloc[0]).abs().cummax() <= CLOSE])
    return steady


def _carried(
    data: Data, cards: pd.DataFrame, counts: pd.DataFrame, left_out: dict[int, LeftOut]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The years that only the call has, at the level of the cards."""
    call, on_cards = data.call[data.call["from_call"]], set(years_in(cards))
    if not (others := set(call["year"]) - set(years_in(data.cards))):
        return cards[:0], counts[:0]
    sums, premiums = calls.by_year(call, "manual"), calls.by_carrier(data.carriers, "manual")
    short = calls.short_years(calls.by_carrier(call, "premium"), premiums)
    unfinished = calls.unfinished_years(call, "premium")
    whole = call[~call["year"].isin([*short, *unfinished])]
    manual = data.carriers[data.carriers["year"].isin(on_cards)].groupby("year")["manual"].sum()
    steady = _steady_years(whole, manual, data.history) if len(whole) and len(manual) else set()
    for reason, years in (
        (LeftOut.UNSTEADY_PREMIUM, others - steady),
        (LeftOut.UNMEASURED_PREMIUM, others - set(sums.index)),
        (LeftOut.LACKS_CARRIERS, short),
        (LeftOut.UNFINISHED, unfinished),
    ):
        left_out |= dict.fromkeys(others & set(years), reason)
    if not (kept := sorted(others - set(left_out))):
        return cards[:0], counts[:0]
    parts = _as_parts(sums, data)
    shared = sorted(on_cards & set(sums.index) & set(whole["year"]))
    if shared and not data.history.collected:
        # What the call lacks of the cards' business, such as medical on ex-medical policies, is made good.
        own, called = (
            each.loc[shared, ["premium", "unlimited"]].groupby("part").sum() for each in (cards, parts)
        )
        scales = (own / called.where(called > 0)).fillna(1.0).reindex(parts.index, level="part")
        parts = parts.assign(
            premium=parts["premium"] * scales["premium"], **parts[LOSSES].mul(scales["unlimited"], axis=0)
        )
    both = pd.concat([counts["frequency"], sums["frequency"]], axis=1).reindex(shared).dropna().sum()
    frequency = sums["frequency"] * (both.iloc[0] / both.iloc[1] if both.all() else np.nan)
    return parts[years_in(parts).isin(kept)], sums[["claims"]].assign(frequency=frequency).loc[kept]


def _counts(data: Data, premium: pd.Series) -> pd.DataFrame:
    """Over the carriers that count their claims in every year."""
    rows = data.carriers[data.carriers["year"].isin(premium.index)]
    counting = rows["claims"].notna().groupby(rows["carrier"]).transform("all")
    sums = rows[counting].groupby("year")[["claims", "manual"]].sum().reindex(premium.index)
    share = 1.0 if counting.all() else sums["manual"] / rows.groupby("year")["manual"].sum()
    return sums[["claims"]].assign(frequency=sums["claims"] / (premium * share), share=share)


def from_cards(data: Data, *, with_call: bool) -> Years:
    premiums = calls.by_carrier(data.carriers, "manual")
    used = sorted(set(years_in(data.cards)) & set(data.policy_years))
    left_out = dict.fromkeys(calls.unfinished_years(data.carriers, "losses"), LeftOut.UNFINISHED)
    for year in set(years_in(data.cards)) - set(used):
        if calls.lacks_carriers(premiums.get(year, {}), premiums.get(nearest_year(used, year), {})):
            left_out[year] = LeftOut.LACKS_CARRIERS
    cards = data.cards[~years_in(data.cards).isin(list(left_out))]
    counts = _counts(data, cards["premium"].groupby("year").first())
    ultimate = cards["unlimited"].unstack("part").dropna()
    large = (
        limit_claims(data.reports, data.claims, ultimate, counts["claims"] / counts.pop("share"))
        if len(data.claims)
        else None
    )
    called, more = _carried(data, cards, counts, left_out) if with_call else (cards[:0], counts[:0])
    parts = pd.concat([cards.assign(from_call=False), called.assign(from_call=True)])
    counts = pd.concat([counts, more]).sort_index()

    by_class = data.classes.unstack("year", fill_value=0.0)
    mixes = {name: to_mix_of(used[-1], by_class[name], by_class["premium"]) for name in (*PARTS, "cases")}
    by_count = mixes["cases"]
    parts["mix"] = [mixes[part][nearest_year(mixes[part].index, year)] for year, part in parts.index]
    counts["frequency"] *= [by_count[nearest_year(by_count.index, year)] for year in counts.index]
    parts["kept"] = 1.0
    if large:
        # The call lists no claims, so its years keep the usual share.
        usual = (large.kept * ultimate).sum() / ultimate.sum().where(ultimate.any())
        parts["kept"] = [large.kept[part].get(year, usual[part]) for year, part in parts.index]
    later = set(years_in(called)) | (
        set(years_in(cards)) & set(data.call["year"][data.call["from_call"] & with_call])
    )
    parts = _finished(parts.fillna({"kept": 1.0}), data, later, left_out)
    short = [
        year
        for year in used
        if year not in left_out and calls.lacks_carriers(premiums.get(year, {}), premiums.get(year - 1, {}))
    ]
    return Years(parts, counts.reindex(years_in(parts).unique()), large, left_out, short)


def years_of(data: Data, source: str) -> Years | None:
    """`source` is "auto", "cards" or "call". None for a state with neither."""
    has_cards, has_call = years_in(data.cards).isin(data.policy_years).any(), len(data.whole_call)
    if has_call and (source == "call" or (source == "auto" and not has_cards)):
        return from_call_alone(data if has_cards else replace(data, cards=data.cards[:0]))
    return from_cards(data, with_call=source == "auto") if has_cards else None


def reconcile(data: Data) -> Reconciliation | None:
    """Over the years that every carrier has finished.

    A carrier left off one side would pass for a gap, and left off both could be found by subtraction.
    """
    call, cards = data.whole_call, data.carriers
    unfinished = [year for rows in (call, cards) for year in rows.loc[rows["to_come"] > 0, "year"]]
    cards = cards[cards["year"].isin(data.policy_years) & ~cards["year"].isin(unfinished)]
    shared = cards["year"].isin(call["year"]).any()
    return Reconciliation.of(cards, call, data.valuations) if shared else None
