"""How closely the class reports agree with the financial call."""

from dataclasses import dataclass

import pandas as pd

from revisions.ratemaking.derive.ratios import ratio

# Cards agree with the call within the first, and are worth a word beyond the second.
AGREE, APART = 0.02, 0.05


def against_the_call(reports: pd.DataFrame, call: pd.DataFrame) -> tuple[float, int | None]:
    """How far the cards lie from the call at their age; and any later age at which they agree instead."""
    shared = reports[reports["carrier"].isin(call["carrier"])]
    if shared.empty:
        call = call.groupby("age", as_index=False)["incurred_losses"].sum().assign(carrier="")
        shared = reports.groupby("age", as_index=False)["incurred_losses"].sum().assign(carrier="")
        shared = shared[: int(len(shared) == 1)]
    known = dict(zip(zip(call["carrier"], call["age"], strict=True), call["incurred_losses"], strict=True))
    pairs, later = [], None
    for carrier, age, amount in zip(shared["carrier"], shared["age"], shared["incurred_losses"], strict=True):
        gaps = {
            at: abs(amount / other - 1) for (who, at), other in known.items() if who == carrier and other > 0
        }
        pairs += [(amount, known[carrier, age])] if age in gaps else []
        best = min(gaps, key=lambda at: (round(gaps[at], 4), at), default=0)
        material = amount > AGREE * shared["incurred_losses"].sum()
        if material and best > age and gaps[best] < AGREE / 4 and gaps.get(age, 1) > AGREE:
            later = best
    return ratio(sum(one for one, _ in pairs), sum(other for _, other in pairs)) - 1, later


MEASURES = {"losses": ("losses", "call_losses"), "premium": ("manual", "call_premium")}
SIDES = [name for pair in MEASURES.values() for name in pair]


def _with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    gaps = {
        f"{name}_gap": rows[call] / rows[own].where(rows[own] > 0) - 1
        for name, (own, call) in MEASURES.items()
    }
    return rows.assign(**gaps, ratio_gap=(1 + gaps["losses_gap"]) / (1 + gaps["premium_gap"]) - 1)


@dataclass(frozen=True)
class Reconciliation:
    """One state's ultimate losses and premium at present rates, on both sides. A gap is the call's."""

    # By carrier and year. Only bureau premium compares, so any other is blank.
    carriers: pd.DataFrame
    years: pd.DataFrame
    # A call by accident year has other accidents in each year, so only its total is held to the cards'.
    by_accident: bool

    @classmethod
    def of(cls, cards: pd.DataFrame, call: pd.DataFrame, valuations: pd.DataFrame) -> "Reconciliation":
        """The call's valuation at the cards' age takes the cards' factor, so that only the data differ."""
        keys, by_accident = ["carrier", "year"], bool(call["by_accident"].any())
        call = call[call["year"].isin(cards["year"])]
        cards = cards[cards["year"].isin(call["year"])]
        same = cards.merge(
            valuations[: 0 if by_accident else None], on=[*keys, "age"], suffixes=("", "_call")
        )
        same = same[same["incurred_losses"] > 0].set_index(keys)
        call = call.set_index(keys)
        losses = same["incurred_losses_call"] * same["losses"] / same["incurred_losses"]
        sides = {
            "call_losses": losses.reindex(call.index).fillna(call["ultimate"]),
            "call_premium": call["cleared"].where(call["at_bureau_level"]),
        }
        rows = cards.set_index(keys)[["losses", "manual"]].join(pd.DataFrame(sides), how="outer")
        years = rows.groupby("year").sum(min_count=1)
        # Carriers that give no bureau premium would pass for a gap.
        unstated = rows["call_losses"].notna() & rows["call_premium"].isna()
        years["call_premium"] *= years["manual"] / rows["manual"].mask(unstated).groupby("year").sum()
        return cls(_with_gaps(rows[SIDES]), _with_gaps(years[SIDES]), by_accident)

    @property
    def total(self) -> pd.Series:
        return _with_gaps(self.years[SIDES].sum(skipna=False).to_frame().T).iloc[0]

    def apart(self, measure: str) -> dict[int, float]:
        """The years whose gap in "losses" or "premium" is more than a few points."""
        gaps = self.years[f"{measure}_gap"]
        if self.by_accident and not abs(self.total[f"{measure}_gap"]) > APART:
            return {}
        return gaps[gaps.abs() > APART].to_dict()
