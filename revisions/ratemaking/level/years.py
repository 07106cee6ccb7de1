"""One state's years at present rates, ready for the trend and the indication.

The class reports give each year that they have. The call carries their level into other years, or stands
alone where there are none.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import pairwise
from statistics import median

import numpy as np
import pandas as pd

from revisions.ratemaking.derive.policy_years import nearest_year
from revisions.ratemaking.derive.year_levels import PARTS, call_years

from . import call as calls
from .call import History
from .columns import Columns, among, filled, only, over
from .large_claims import LargeClaims, limit_claims
from .mix import to_mix_of
from .reconciliation import Reconciliation

LOSSES = ["reported", "developed", "unlimited", "adjusted"]
COUNTS = ["year", "claims", "frequency"]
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
    # By year and part, each year with both. `mix` takes losses to the latest year's classes, and `kept` to
    # their limited amount. A year that is not `in_level` serves the trend alone.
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
        rows = Columns.paired(self.parts, column)
        return pd.Series(rows[column][:, 0], rows.index("year"), name=column)

    def table(self, column: str) -> pd.DataFrame:
        rows = Columns.paired(self.parts, column)
        return part_table(rows[column], rows.index("year"))

    def scaled(self, factors: np.ndarray | float) -> "Years":
        """With other development, as a factor on each row."""
        losses = {name: own * factors for name, own in Columns.of(self.parts, *LOSSES[1:]).items()}
        return replace(self, parts=self.parts.assign(**losses))


def years_in(rows: pd.DataFrame | pd.Series) -> pd.Index:
    return rows.index.get_level_values("year")


def part_table(pairs: np.ndarray, years: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(pairs, years, pd.Index(PARTS, name="part"))


def part_rows(paired: Columns) -> pd.DataFrame:
    """By year and part."""
    years = paired["year"]
    rows = Columns({name: own.ravel() for name, own in paired.items()}, year=years.repeat(2))
    return rows.assign(part=np.array(PARTS * len(years), object)).frame("year", "part")


def _as_parts(sums: Columns, cards: Columns, factors: Columns) -> Columns:
    return _marked(Columns(call_years(sums, cards, factors.at("year", sums["year"]))), from_call=True)


def _marked(parts: Columns, *, from_call: bool) -> Columns:
    shape = parts["premium"].shape
    return parts.assign(from_call=np.full(shape, from_call), mix=np.ones(shape), kept=np.ones(shape))


def _finished(
    parts: Columns, factors: Columns, data: Data, later: Collection[int], left_out: dict[int, LeftOut]
) -> Columns:
    """With the factors. A year that serves only the trend is dropped if it lacks one."""
    years = parts["year"]
    parts = parts.assign(**factors.at("year", years))
    parts["excess"] = np.where(parts["from_call"], 1.0, parts["excess"])
    newer = [year for year in later if year > max(data.policy_years)]
    parts["in_level"] = np.column_stack([among(years, [*data.policy_years, *newer])] * 2)
    lacking = ~parts["in_level"] & (parts["lacking"] | np.isnan(parts["developed"]))
    left_out |= dict.fromkeys(years[lacking.any(axis=1)].tolist(), LeftOut.LACKS_FACTORS)
    return parts.at("year", np.sort(years[~among(years, left_out)]))


def _on_call(data: Data) -> Columns:
    rows = Columns.of(data.call)
    return rows.take(rows["from_call"])


def from_call_alone(data: Data) -> Years:
    """With no cards, the development factors in force are the call's own."""
    call, factors = _on_call(data), Columns.paired(data.factors)
    sums = calls.year_sums(call, "alone")
    years = sums["year"].tolist()
    left_out = dict.fromkeys(sorted(set(data.whole_call["year"]) - set(years)), LeftOut.UNMEASURED_PREMIUM)
    left_out |= dict.fromkeys(calls.unfinished_years(call, "premium"), LeftOut.UNFINISHED)
    early = [year for year in years if year < min(data.history.begins or 0, *data.policy_years)]
    left_out |= dict.fromkeys(early, LeftOut.BEFORE_THE_HISTORY)
    parts = _as_parts(sums, Columns.paired(data.cards), factors)
    if data.cards.empty:
        own = factors.at("year", parts["year"])
        developed = filled(parts["reported"] * own["in_force"], parts["developed"])
        parts = parts.assign(
            developed=developed, unlimited=developed, adjusted=developed * own["law"] * own["wages"]
        )
    parts = _finished(parts, factors, data, years, left_out)
    used = parts["year"][parts["in_level"][:, 0]].tolist()
    all_carriers, priced = (calls.by_carrier(rows, "premium") for rows in (call, call.having("alone")))
    losses = calls.by_carrier(data.whole_call, "reported")
    short = {
        *calls.short_years(all_carriers, {}),
        *(year for year, own in priced.items() if calls.lacks_carriers(own, losses[year])),
    }
    return Years(
        part_rows(parts),
        Columns.of(sums, *COUNTS).at("year", parts["year"]).frame("year"),
        left_out=left_out,
        short=sorted(short & set(used)),
        by_accident=bool(len(call["year"]) and data.cards.empty and call["by_accident"].all()),
        undivided=bool(data.cards.empty and np.isnan(sums["reported_indemnity"]).all()),
    )


def _logarithms(rows: Columns, name: str) -> dict[int, float]:
    """Of each year's sum, where it is above zero."""
    sums = Columns.sums(rows["year"], amount=filled(rows[name]))
    return {year: math.log(amount) for year, amount in sums.tuples("year", "amount") if amount > 0}


def _steady_years(call: Columns, carriers: Columns, history: History) -> set[int]:
    """The call's years beyond the cards' whose premium can be taken to follow payroll.

    It must have done so in the years that both have. Unless it is bureau premium with a history of changes,
    it must have done so closely, and go on growing as payroll did: a change in price would pass for one in
    cost, and small changes add up.
    """
    premium, payroll = _logarithms(call, "cleared"), _logarithms(carriers, "manual")
    if history.collected:
        return set(premium)
    price = {year: own - payroll[year] for year, own in premium.items() if year in payroll}
    if any(abs(later - earlier) > STEADY for earlier, later in pairwise(price.values())):
        return set()
    if len(payroll) < 2:
        return set(premium)
    known = history.begins if history.begins and call["at_bureau_level"].all() else math.inf
    steady = {year for year in premium if year >= known}
    if price and max(price.values()) - min(price.values()) <= CLOSE:
        growth = median(
            (payroll[later] - payroll[year]) / (later - year) for year, later in pairwise(payroll)
        )
        after = [year for year in premium if year >= max(price)]
        before = [year for year in reversed(premium) if year <= min(price)]
        for side in (after, before):
            for year in side:
                if abs(premium[year] - premium[side[0]] - growth * (year - side[0])) > CLOSE:
                    break
                steady.add(year)
    return steady


def _carried(
    data: Data,
    call: Columns,
    carriers: Columns,
    cards: Columns,
    factors: Columns,
    counts: Columns,
    left_out: dict[int, LeftOut],
) -> tuple[Columns, Columns] | None:
    """The years that only the call has, at the level of those of the cards that are in `counts`."""
    on_cards = set(counts["year"].tolist())
    if not (others := set(call["year"].tolist()) - set(cards["year"].tolist())):
        return None
    sums = calls.year_sums(call, "manual")
    measured = set(sums["year"].tolist())
    short = calls.short_years(calls.by_carrier(call, "premium"), calls.by_carrier(carriers, "manual"))
    unfinished = calls.unfinished_years(call, "premium")
    whole = call.take(~among(call["year"], [*short, *unfinished]))
    carriers = carriers.within("year", on_cards)
    steady = _steady_years(whole, carriers, data.history) if len(carriers["year"]) else set()
    for reason, years in (
        (LeftOut.UNSTEADY_PREMIUM, others - steady),
        (LeftOut.UNMEASURED_PREMIUM, others - measured),
        (LeftOut.LACKS_CARRIERS, short),
        (LeftOut.UNFINISHED, unfinished),
    ):
        left_out |= dict.fromkeys(others & set(years), reason)
    if not (kept := others - set(left_out)):
        return None
    parts, shared = _as_parts(sums, cards, factors), on_cards & measured & set(whole["year"].tolist())
    if shared and not data.history.collected:
        # What the call lacks of the cards' business, such as medical on ex-medical policies, is made good.
        own, called = (each.within("year", shared) for each in (cards, parts))
        for by, names in (("premium", ["premium"]), ("unlimited", LOSSES)):
            above, below = (filled(each[by]).sum(axis=0) for each in (own, called))
            parts |= {name: parts[name] * filled(above / only(below, below > 0), 1.0) for name in names}
    both = np.column_stack([each.within("year", shared)["frequency"] for each in (counts, sums)])
    above, below = both[~np.isnan(both).any(axis=1)].sum(axis=0)
    sums["frequency"] = sums["frequency"] * (over(above, below) if above and below else np.nan)
    return parts.within("year", kept), sums.within("year", kept)


def _counts(carriers: Columns, cards: Columns) -> Columns:
    """Over the carriers that count their claims in every year, which have this `share` of the premium."""
    rows, years = carriers.within("year", cards["year"]), cards["year"]
    counting = calls.counting(rows)
    own, whole = (
        Columns.sums(each["year"], claims=each["claims"], manual=each["manual"]).at("year", years)
        for each in (rows.take(counting), rows)
    )
    share = np.ones(len(years)) if counting.all() else over(own["manual"], whole["manual"])
    frequency = over(own["claims"], cards["premium"][:, 0] * share)
    return Columns(year=years, claims=own["claims"], frequency=frequency, share=share)


def _mixes(classes: pd.DataFrame, latest: int, years: np.ndarray) -> dict[str, np.ndarray]:
    """For each part and for the cases. A year with no cards takes the nearest's."""
    known, column = np.unique(years_in(classes), return_inverse=True)
    row, columns = classes.index.codes[0], pd.Index(known)

    def table(name: str) -> pd.DataFrame:
        cells = np.zeros((len(known), int(row.max()) + 1))
        cells[column, row] = classes[name].to_numpy()
        return pd.DataFrame(cells.T, columns=columns, copy=False)

    premium = table("premium")
    found = {name: to_mix_of(latest, table(name), premium).to_dict() for name in (*PARTS, "cases")}
    return {
        name: np.array([own[nearest_year(own, year)] for year in years.tolist()])
        for name, own in found.items()
    }


def _large_claims(data: Data, cards: Columns, counts: Columns, parts: Columns) -> LargeClaims | None:
    """It also sets what the `parts` keep."""
    ultimate = part_table(cards["unlimited"], cards.index("year")).dropna()
    claims = pd.Series(over(counts["claims"], counts["share"]), counts.index("year"))
    if large := limit_claims(data.reports, data.claims, ultimate, claims):
        # The call lists no claims, so its years keep the usual share.
        known = ultimate.to_numpy()
        usual = over(
            filled(large.kept.reindex(ultimate.index).to_numpy() * known).sum(axis=0), known.sum(axis=0)
        )
        parts["kept"] = filled(large.kept.reindex(parts["year"]).to_numpy(), filled(usual, 1.0))
    return large


def from_cards(data: Data, *, with_call: bool) -> Years:
    carriers = Columns.of(data.carriers, "carrier", "year", "manual", "losses", "claims", "to_come")
    every, factors = Columns.paired(data.cards, "premium", *LOSSES), Columns.paired(data.factors)
    premiums, known = calls.by_carrier(carriers, "manual"), set(every["year"].tolist())
    used = sorted(known & set(data.policy_years))
    left_out = dict.fromkeys(calls.unfinished_years(carriers, "losses"), LeftOut.UNFINISHED)
    for year in known - set(used):
        if calls.lacks_carriers(premiums.get(year, {}), premiums.get(nearest_year(used, year), {})):
            left_out[year] = LeftOut.LACKS_CARRIERS
    cards = every.within("year", known - set(left_out))
    on_cards = _counts(carriers, cards)
    parts, counts, later = _marked(cards, from_call=False), Columns.of(on_cards, *COUNTS), set[int]()
    if with_call:
        call = _on_call(data)
        if carried := _carried(data, call, carriers, every, factors, counts, left_out):
            parts, counts = Columns.joined([parts, carried[0]]), Columns.joined([counts, carried[1]])
        later = set(parts["year"].tolist()) & set(call["year"].tolist())

    mixes = _mixes(data.classes, used[-1], parts["year"])
    parts["mix"] = np.column_stack([mixes[part] for part in PARTS])
    counts["frequency"] = counts["frequency"] * mixes["cases"]
    large = _large_claims(data, cards, on_cards, parts) if len(data.claims) else None
    parts = _finished(parts, factors, data, later, left_out)
    short = [
        year
        for year in used
        if year not in left_out and calls.lacks_carriers(premiums.get(year, {}), premiums.get(year - 1, {}))
    ]
    return Years(part_rows(parts), counts.at("year", parts["year"]).frame("year"), large, left_out, short)


def years_of(data: Data, source: str) -> Years | None:
    """`source` is "auto", "cards" or "call". None for a state with neither."""
    has_cards = any(year in data.policy_years for year in years_in(data.cards))
    if len(data.whole_call) and (source == "call" or (source == "auto" and not has_cards)):
        return from_call_alone(data if has_cards else replace(data, cards=data.cards[:0]))
    return from_cards(data, with_call=source == "auto") if has_cards else None


def reconcile(data: Data) -> Reconciliation | None:
    """Over the years that every carrier has finished.

    A carrier left off one side would pass for a gap, and left off both could be found by subtraction.
    """
    call, cards = Columns.of(data.whole_call), Columns.of(data.carriers)
    unfinished = {year for rows in (call, cards) for year in rows["year"][rows["to_come"] > 0].tolist()}
    cards = cards.within("year", set(data.policy_years) - unfinished)
    return (
        Reconciliation.of(cards, call, data.valuations) if among(cards["year"], call["year"]).any() else None
    )
