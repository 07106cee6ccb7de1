"""How closely the cards agree with the loss ratio call."""

import pandas as pd

from .ratios import ratio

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


def loss_ratio_gap(cards: pd.DataFrame, call: pd.DataFrame) -> float:
    """How far the cards' unlimited loss ratio lies from the call's, over the rows that both have."""
    both = cards.index.intersection(call.index)
    own, called = (
        ratio(each.loc[both, "unlimited"].sum(), each.loc[both, "premium"].sum()) for each in (cards, call)
    )
    return ratio(own, called) - 1
