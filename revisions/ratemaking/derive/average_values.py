"""The cost of a case, by groups of schedules (Michelbacher, 1920)."""

from collections.abc import Mapping

import pandas as pd

from ratecouncil.rounding import round_half_up


def average_values(schedules: pd.DataFrame, selected: Mapping[str, float], nearest: float) -> pd.DataFrame:
    """By `group`: the indicated cost, the value used, and the losses that it gives back."""
    groups = schedules.groupby("group")[["cases", "losses"]].sum()
    indicated = groups["losses"] / groups["cases"].where(groups["cases"] > 0)
    chosen = pd.Series(selected, dtype="float64").reindex(groups.index)
    value = chosen.fillna(round_half_up(indicated / nearest, 0) * nearest)
    return groups.assign(indicated=indicated, value=value, expected=value * groups["cases"])
