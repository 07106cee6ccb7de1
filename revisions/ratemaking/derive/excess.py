"""The provision for what a case limit takes out."""

import pandas as pd

from revisions.ratemaking.state_level import factors_on


def excess_ratios(lines: pd.DataFrame) -> pd.DataFrame:
    """By hazard group, over all states and years: `limited` and `excess` losses, and the excess `ratio`.

    Both are at the state level, so that the provision puts back exactly what was taken out.
    """
    scale = lines[[name for name in factors_on(lines) if name != "excess_provision"]].prod(axis=1)
    amounts = {"limited": lines["actual"] * scale, "excess": lines["excess"] * lines["ex_medical"] * scale}
    sums = pd.DataFrame(amounts).groupby(lines["hazard_group"].astype(str)).sum()
    whole = sums.sum(axis=1)
    return sums.assign(ratio=sums["excess"] / whole.where(whole > 0))


def priced_limit(limit: float, lines: pd.DataFrame) -> float:
    """A case is limited as reported, and then takes its factors. So the limit takes them too."""
    scale = lines[[name for name in factors_on(lines) if name != "excess_provision"]].prod(axis=1)
    whole = lines["actual"].sum()
    return float(limit * (lines["actual"] * scale).sum() / whole) if whole > 0 else limit


def provision(excess_ratio: float) -> float:
    return 1 / (1 - excess_ratio)
