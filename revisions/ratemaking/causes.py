"""Why each state's rates differ from the present ones, read off a run."""

import pandas as pd

from .load import overall_change
from .pipeline import Conversion, Rating

CAUSES = {
    "experience": "Experience",
    "benefits": "Benefit changes",
    "trend": "Trend",
    "excess": "Large losses",
    "selections": "Class selections",
    "level": "Rate level",
    "limits": "Swing limits and rounding",
}
ON_LOSSES = {"benefits": ["amendment"], "trend": ["wage_effect", "trend"], "excess": ["excess_provision"]}


def _growth(before: pd.Series, after: pd.Series, states: pd.Series) -> pd.Series:
    sums = pd.DataFrame({"before": before, "after": after}).groupby(states.astype("str")).sum()
    return (sums["after"] / sums["before"]).where(sums["before"] > 0)


def causes_by_state(conversion: Conversion, rating: Rating) -> pd.DataFrame:
    """A row for each state with present rates: `change`, and factors whose product is 1 + that.

    Experience is what the others leave: developed losses, with today's loadings, over present premium.
    """
    rates, lines, parts = rating.rates, conversion.losses, rating.parts
    change = pd.Series(
        {str(state): overall_change(own) for state, own in rates.groupby("state")}, dtype=float
    )
    found, losses = {}, lines["state_losses"]
    for cause, names in reversed(ON_LOSSES.items()):
        before = losses / lines[[name for name in names if name in lines]].prod(axis=1)
        found[cause], losses = _growth(before, losses, lines["state"]), before
    expected = parts["state_payroll"] * parts["state_pure_premium"] * parts["correction"] / 100
    projected = expected * parts["projection"]
    found["selections"] = _growth(parts["state_losses"], expected, parts["state"])
    # A state with no cards has no expected losses, and its projection moves all its rates alike.
    alike = parts["projection"].groupby(parts["state"].astype("str")).mean()
    found["level"] = _growth(expected, projected, parts["state"]).fillna(alike)
    future = _growth(projected, projected * parts["future_amendment"], parts["state"])
    paid = rates["state_payroll"].where(rates["rate"].notna() & (rates["present_rate"] > 0), 0)
    found["limits"] = _growth(paid * rates["loaded"], paid * rates["rate"], rates["state"])
    factors = pd.DataFrame(found).reindex(change.dropna().index).fillna(1.0)
    factors["benefits"] *= future.reindex(factors.index).fillna(1.0)
    factors["experience"] = (1 + change) / factors.prod(axis=1)
    return factors[list(CAUSES)].assign(change=change)
