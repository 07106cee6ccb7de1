"""The call's premium at present rates: by its own history, or as the class reports measure it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from revisions.ratemaking.derive.policy_years import Change, nearest_year, share_beyond, to_present_rates
from revisions.ratemaking.matching import positions, take

from .columns import Columns, Rows, among, filled, only, over
from .development import SPLIT
from .patterns import SERIES

MATERIAL_SHARE = 0.05
AMOUNTS = ["premium", "present", "cleared", "claims", "reported", "ultimate", *SPLIT]
# A carrier's own ratio of losses, cards to call, is chance beyond this.
FURTHEST = 5


@dataclass(frozen=True)
class History:
    """What lies between one state's premium as it was charged and the same payroll at present rates."""

    on_renewal: list[Change] = field(default_factory=list)
    in_force: list[Change] = field(default_factory=list)
    modifications: dict[int, float] = field(default_factory=dict)
    # The average modification that the new rates will meet.
    expected: float = 1.0
    # Collected to manual, where it is typed.
    collected: dict[int, float] = field(default_factory=dict)
    term: float = 12
    # Whether anyone has given a modification. With none, it is taken as 1.
    has_modification: bool = False

    @property
    def begins(self) -> int | None:
        """The year before the first change on record. Nothing is known of the rates before it."""
        return min((date.year - 1 for date, _ in (*self.on_renewal, *self.in_force)), default=None)

    def rate_change(self, year: int, by_accident: bool = False) -> float:
        return to_present_rates(year, self.on_renewal, self.in_force, self.term, earned=by_accident)

    def modification(self, year: int) -> float:
        known = self.modifications
        return known[nearest_year(known, year)] if known else self.expected


def card_premiums(cards: pd.DataFrame, present_rates: pd.DataFrame, per_unit: frozenset[str]) -> pd.DataFrame:
    """By carrier, state and year: the cards' payroll at present rates, as `manual`."""
    cards = cards.astype({"state": "category", "class_code": "category"})
    rate = take(
        present_rates["rate"], positions(cards, present_rates, class_code="class_code", state="state"), 0.0
    )
    manual = cards["payroll"] * rate * cards["class_code"].isin(per_unit).map({True: 1.0, False: 0.01}) / 100
    sums = manual.groupby([cards["carrier"], cards["state"], cards["policy_year"].rename("year")]).sum()
    return sums.rename("manual").reset_index().astype({"carrier": "str", "state": "str", "year": "int64"})


def share_to_come(months: pd.Series, by_accident: pd.Series) -> pd.Series:
    """Of a year's accidents, at an age. An accident year is as a policy year whose policies have no term."""
    keys = list(zip(months.fillna(24).tolist(), by_accident.tolist(), strict=True))
    shares = {(age, own): share_beyond(age / 12, 1, 0 if own else 1) for age, own in set(keys)}
    return pd.Series([shares[key] for key in keys], months.index, "float64")


def at_present_rates(
    ultimates: pd.DataFrame, histories: Mapping[str, History], with_cards: Collection[str]
) -> pd.DataFrame:
    """Adds premium at `present` rates, and the same `cleared` of the average modification.

    Beside class reports, each two accident years make the policy year that lies between them.
    """
    keys = list(zip(*(ultimates[key].tolist() for key in ("state", "year", "by_accident")), strict=True))
    changes = {key: histories[key[0]].rate_change(*key[1:]) for key in set(keys)}
    present = ultimates["premium"] * [changes[key] for key in keys]
    to_come = share_to_come(ultimates["age"], ultimates["by_accident"]).where(ultimates["dated"], 0.0)
    # An early valuation that cannot be developed tells nothing of its year.
    to_come = to_come.mask((to_come > 0) & ultimates["ultimate"].isna(), 1.0)
    rows = ultimates.assign(
        present=present,
        cleared=present / [histories[state].modification(year) for state, year, _ in keys],
        to_come=to_come,
    )
    if not (turned := rows["by_accident"] & rows["state"].isin(with_cards)).any():
        return rows
    pairs = rows[turned].merge(rows[turned].assign(year=rows["year"] - 1), on=SERIES, suffixes=("", "_next"))
    means = {name: (pairs[name] + pairs[f"{name}_next"]) / 2 for name in AMOUNTS}
    pairs = pairs.assign(**means, to_come=pairs["to_come_next"] / 2, age=np.nan)[rows.columns]
    return pd.concat([rows[~turned], pairs.astype(rows.dtypes)], ignore_index=True)


def _measured(call: pd.DataFrame, cards: pd.DataFrame) -> pd.Series:
    """Manual premium, by the nearest year in which the same `key` has both cards and the call.

    It is that of the business whose losses the call has, which may be less than the cards have.
    """
    keys = ["state", "key"]
    both = call[call["to_come"] == 0].groupby([*keys, "year"])[["cleared", "ultimate"]].sum(skipna=False)
    both = both.join(cards.groupby([*keys, "year"])[["manual", "losses"]].sum(skipna=False), how="inner")
    both = both[(both[["cleared", "manual"]] > 0).all(axis=1)].reset_index()
    sums = both.dropna().groupby(keys)[["ultimate", "losses"]].sum()
    overall = sums.groupby("state").transform("sum")
    share, usual = (each["ultimate"] / each["losses"].where(each["losses"] > 0) for each in (sums, overall))
    share = share.where((share / usual).between(1 / FURTHEST, FURTHEST), usual)
    both = both.join(share.where(share > 0).rename("share"), on=keys).fillna({"share": 1.0})
    ratios = both[[*keys, "year"]].assign(ratio=both["manual"] * both["share"] / both["cleared"])
    wanted = call[[*keys, "year", "cleared"]].reset_index().sort_values("year")
    found = pd.merge_asof(wanted, ratios.sort_values("year"), on="year", by=keys, direction="nearest")
    return (found["cleared"] * found["ratio"]).set_axis(found["index"])


def with_manual(call: pd.DataFrame, cards: pd.DataFrame, histories: Mapping[str, History]) -> pd.DataFrame:
    """Adds manual premium at present rates in two ways. Each is blank where it cannot be found.

    `alone` needs bureau premium or a typed ratio. `manual` is measured on the cards, carrier for carrier.
    """

    def keyed(rows: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
        own, others = (pd.MultiIndex.from_frame(each[SERIES[:2]]) for each in (rows, other))
        return rows.assign(key=rows["carrier"].where(own.isin(others), ""))

    manual = _measured(keyed(call, cards), keyed(cards, call)).reindex(call.index)
    if manual.isna().any():
        manual = manual.fillna(_measured(call.assign(key=""), cards.assign(key="")))
    typed = pd.Series(np.nan, call.index)
    alone = call["cleared"].where(call["at_bureau_level"])
    for state, history in histories.items():
        if ratios := history.collected:
            own, on_cards = call["state"] == state, cards.loc[cards["state"] == state, "year"].tolist()
            years = call.loc[own, "year"]
            typed[own] = [ratios.get(nearest_year([*ratios, *on_cards], year), np.nan) for year in years]
            alone[own] = call.loc[own, "present"] / [ratios[nearest_year(ratios, year)] for year in years]
    return call.assign(alone=alone, manual=(call["present"] / typed).fillna(manual).fillna(alone))


def counting(rows: Columns) -> np.ndarray:
    """Marks the carriers that count their claims in every year."""
    return ~among(rows["carrier"], rows["carrier"][np.isnan(rows["claims"])])


def year_sums(call: Rows, basis: str) -> Columns:
    """One state's carriers together, over those that have the premium named by `basis`.

    Losses that are not divided take the others' shares, if most are divided. `frequency` is over the
    carriers that count their claims in every year.
    """
    rows = Columns.of(call, "carrier", "year", "claims", "reported", "ultimate", *SPLIT, basis).having(basis)
    years = rows["year"]
    sums = Columns.sums(years, reported=rows["reported"], ultimate=rows["ultimate"], premium=rows[basis])
    undivided = np.isnan(rows["reported_indemnity"] + rows["reported_medical"])
    divided = Columns.sums(years, **{name: np.where(undivided, 0.0, filled(rows[name])) for name in SPLIT})
    whole = {
        name: divided[f"{name}_indemnity"] + divided[f"{name}_medical"] for name in ("reported", "ultimate")
    }
    enough = (whole["reported"] >= sums["reported"] / 2).all()
    for name in SPLIT:
        of = name.partition("_")[0]
        sums[name] = sums[of] * divided[name] / only(whole[of], enough & (whole[of] != 0))
    own = rows.take(counting(rows))
    counted = Columns.sums(own["year"], claims=own["claims"], premium=own[basis]).at("year", sums["year"])
    sums = sums.assign(claims=counted["claims"], frequency=over(counted["claims"], counted["premium"]))
    return sums.take(sums["premium"] > 0)


def by_year(call: pd.DataFrame, basis: str) -> pd.DataFrame:
    return year_sums(call, basis).frame("year")


def unfinished_years(rows: Rows, amount: str) -> set[int]:
    """Those in which a share that matters was still `to_come`, unless no year is finished."""
    own = Columns.of(rows, "year", "to_come", amount)
    sizes = np.fmax(own[amount], 0)
    sums = Columns.sums(own["year"], early=filled(sizes * own["to_come"]), whole=sizes)
    early = sums["early"] > MATERIAL_SHARE * sums["whole"]
    return set() if early.all() else set(sums["year"][early].tolist())


def lacks_carriers(reported: Collection[str], premiums: Mapping[str, float]) -> bool:
    """Whether those that did not report have enough of the premium for their own costs to matter."""
    missing = sum(premium for carrier, premium in premiums.items() if carrier not in reported)
    return missing > MATERIAL_SHARE * sum(premiums.values())


def short_years(
    call: Mapping[int, Mapping[str, float]], cards: Mapping[int, Mapping[str, float]]
) -> list[int]:
    """The years in which the call lacks carriers, from each one's premium by year.

    Against the nearest year's cards; or against the year before, where no name is the same on both.
    """
    matched = not set[str]().union(*call.values()).isdisjoint(set[str]().union(*cards.values()))

    def wanted(year: int) -> Mapping[str, float]:
        return cards[nearest_year(cards, year)] if matched else call.get(year - 1, {})

    # A year whose figures were typed has no carriers.
    return sorted(
        year
        for year, own in call.items()
        if "" not in own and "" not in wanted(year) and lacks_carriers(own, wanted(year))
    )


def by_carrier(rows: Rows, amount: str) -> dict[int, dict[str, float]]:
    found: dict[int, dict[str, float]] = {}
    for year, carrier, size in zip(*(rows[key].tolist() for key in ("year", "carrier", amount)), strict=True):
        found.setdefault(year, {})[carrier] = max(size, 0)
    return found
