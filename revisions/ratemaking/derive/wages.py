"""Average weekly wages by state and year (Greene, 1924)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .ratios import ratio


def _average(rows: pd.DataFrame) -> float:
    return ratio(float(rows["workers"].to_numpy() @ rows["wage"].to_numpy()), rows["workers"].sum())


def _reweighted(rows: pd.DataFrame, payrolls: Mapping[str, float]) -> float:
    """Serious cases are few, so their own mix of industries is chance. The payroll's mix replaces it."""
    wages = {str(group): _average(own) for group, own in rows[rows["workers"] > 0].groupby("industry_group")}
    weights = [max(payrolls.get(group, 0), 0) for group in wages]
    return float(np.average(list(wages.values()), weights=weights)) if sum(weights) else _average(rows)


def wage_levels(rows: pd.DataFrame, regions: Mapping[str, str], payrolls: Mapping[str, Mapping[str, float]], fewest: float) -> pd.DataFrame:
    """A row for each state and year. A state with fewer workers than `fewest` takes its region's wages."""
    found = []
    for year, of_year in rows.groupby("year"):
        by_state = dict(list(of_year.groupby("state")))
        for state, region in regions.items():
            own = by_state.get(state, of_year.iloc[:0])
            workers = own.loc[own["injuries"] == "all", "workers"].sum()
            if thin := workers < fewest and bool(region):
                own = of_year[of_year["state"].map(regions) == region]
            serious = own["injuries"] == "serious"
            if (wage := _average(own[~serious])) > 0:
                found.append((state, year, workers, thin, wage, _reweighted(own[serious], payrolls.get(state, {}))))
    return pd.DataFrame(found, columns=["state", "year", "workers", "by_region", "wage", "serious_wage"])
