"""How closely the class reports agree with the financial call."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from revisions.ratemaking.derive.ratios import ratio

from .columns import Columns, among, filled, only, over

# Cards agree with the call within the first, and are worth a word beyond the second.
AGREE, APART = 0.02, 0.05
VALUED = ["carrier", "age", "incurred_losses"]


def _as_one(rows: pd.DataFrame) -> Columns:
    return Columns.of(rows.groupby("age", as_index=False)["incurred_losses"].sum().assign(carrier=""))


def against_the_call(reports: pd.DataFrame, call: pd.DataFrame) -> tuple[float, int | None]:
    """How far the cards lie from the call at their age; and any later age at which they agree instead."""
    shared, valued = (Columns.of(rows, *VALUED) for rows in (reports, call))
    shared = shared.within("carrier", valued["carrier"])
    if not len(shared["age"]):
        shared, valued = _as_one(reports), _as_one(call)
        shared = shared.take(np.arange(int(len(shared["age"]) == 1)))
    known: dict[str, dict[int, float]] = {}
    for carrier, age, amount in valued.tuples(*VALUED):
        known.setdefault(carrier, {})[age] = amount
    pairs, later, least = [], None, AGREE * filled(shared["incurred_losses"]).sum()
    for carrier, age, amount in shared.tuples(*VALUED):
        gaps = {at: abs(amount / other - 1) for at, other in known.get(carrier, {}).items() if other > 0}
        pairs += [(amount, known[carrier][age])] if age in gaps else []
        best = min(gaps, key=lambda at: (round(gaps[at], 4), at), default=0)
        if amount > least and best > age and gaps[best] < AGREE / 4 and gaps.get(age, 1) > AGREE:
            later = best
    return ratio(sum(one for one, _ in pairs), sum(other for _, other in pairs)) - 1, later


MEASURES = {"losses": ("losses", "call_losses"), "premium": ("manual", "call_premium")}
SIDES = [name for pair in MEASURES.values() for name in pair]


def _with_gaps(rows: Columns) -> Columns:
    gaps = {
        f"{name}_gap": rows[call] / only(rows[own], rows[own] > 0) - 1
        for name, (own, call) in MEASURES.items()
    }
    return rows.assign(**gaps, ratio_gap=over(1 + gaps["losses_gap"], 1 + gaps["premium_gap"]) - 1)


@dataclass(frozen=True)
class Reconciliation:
    """One state's ultimate losses and premium at present rates, on both sides. A gap is the call's."""

    # By carrier and year. Only bureau premium compares, so any other is blank.
    carriers: pd.DataFrame
    years: pd.DataFrame
    # A call by accident year has other accidents in each year, so only its total is held to the cards'.
    by_accident: bool

    @classmethod
    def of(cls, cards: Columns, call: Columns, valuations: pd.DataFrame) -> "Reconciliation":
        """The call's valuation at the cards' age takes the cards' factor, so that only the data differ."""
        keys, by_accident = ["carrier", "year"], bool(call["by_accident"].any())
        call, cards = call.within("year", cards["year"]), cards.within("year", call["year"])
        valued = Columns.of(valuations, "year", *VALUED).within("year", [] if by_accident else cards["year"])
        known = dict(zip(valued.tuples(*keys, "age"), valued["incurred_losses"].tolist(), strict=True))
        same = {
            (carrier, year): known.get((carrier, year, age), np.nan) * losses / reported
            for year, losses, carrier, age, reported in cards.tuples("year", "losses", *VALUED)
            if reported > 0
        }
        own, called = cards.tuples(*keys), call.tuples(*keys)
        every = {key: place for place, key in enumerate(sorted({*own, *called}))}
        rows = Columns(
            carrier=np.array([carrier for carrier, _ in every], object),
            year=np.array([year for _, year in every], "int64"),
        )
        for name, where, values in (
            ("losses", own, cards["losses"]),
            (
                "call_losses",
                called,
                filled(np.array([same.get(key, np.nan) for key in called]), call["ultimate"]),
            ),
            ("manual", own, cards["manual"]),
            ("call_premium", called, only(call["cleared"], call["at_bureau_level"])),
        ):
            rows[name] = np.full(len(every), np.nan)
            rows[name][[every[key] for key in where]] = values
        years = Columns.sums(rows["year"], **{name: filled(rows[name]) for name in SIDES})
        years |= {name: only(years[name], among(years["year"], rows.having(name)["year"])) for name in SIDES}
        # Carriers that give no bureau premium would pass for a gap.
        unstated = ~np.isnan(rows["call_losses"]) & np.isnan(rows["call_premium"])
        stated = Columns.sums(rows["year"], manual=np.where(unstated, 0.0, filled(rows["manual"])))
        years["call_premium"] = over(years["call_premium"] * years["manual"], stated["manual"])
        return cls(_with_gaps(rows).frame(*keys), _with_gaps(years).frame("year"), by_accident)

    @property
    def total(self) -> pd.Series:
        sums = Columns({name: own.sum(keepdims=True) for name, own in Columns.of(self.years, *SIDES).items()})
        return pd.Series(np.concatenate(list(_with_gaps(sums).values())), self.years.columns)

    def apart(self, measure: str) -> dict[int, float]:
        """The years whose gap in "losses" or "premium" is more than a few points."""
        if self.by_accident and not abs(self.total[f"{measure}_gap"]) > APART:
            return {}
        return {year: gap for year, gap in self.years[f"{measure}_gap"].items() if abs(gap) > APART}
