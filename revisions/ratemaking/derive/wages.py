"""Average weekly wages by state and year (Greene, 1924)."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .ratios import ratio

Rows = list[dict[str, Any]]


def reported_wages(rows: pd.DataFrame) -> pd.DataFrame:
    """The carriers together: `workers`, and their `wage` in dollars from each `average_wage` in cents."""
    sums = (
        rows.assign(paid=rows["workers"] * rows["average_wage"] / 100)
        .groupby(["state", "year", "industry_group", "injuries"], as_index=False)[["workers", "paid"]]
        .sum()
    )
    sums = sums[(sums["workers"] != 0) & (sums["paid"] != 0)]
    return sums.assign(wage=sums["paid"] / sums["workers"])


def _average(rows: Rows) -> float:
    return ratio(sum(row["workers"] * row["wage"] for row in rows), sum(row["workers"] for row in rows))


def _reweighted(rows: Rows, payrolls: Mapping[str, float]) -> float:
    """Serious cases are few, so their own mix of industries is chance. The payroll's mix replaces it."""
    groups = sorted(
        {
            row["industry_group"]
            for row in rows
            if row["workers"] and payrolls.get(row["industry_group"], 0) > 0
        }
    )
    wages = [
        {
            "workers": payrolls[group],
            "wage": _average([row for row in rows if row["industry_group"] == group]),
        }
        for group in groups
    ]
    return _average(wages or rows)


def wage_levels(
    rows: Rows, regions: Mapping[str, str], payrolls: Mapping[str, Mapping[str, float]], fewest: float
) -> pd.DataFrame:
    """A row for each state and year. A state with fewer workers than `fewest` takes its region's wages."""
    reported, found = defaultdict(list), []
    for row in rows:
        reported[row["state"], row["year"], row["injuries"]].append(row)
    for state, region in regions.items():
        for year in sorted({year for _, year, _ in reported}):
            workers = sum(row["workers"] for row in reported[state, year, "all"])
            thin = workers < fewest and bool(region)
            states = [other for other in regions if regions[other] == region] if thin else [state]
            every, serious = (
                [row for each in states for row in reported[each, year, injuries]]
                for injuries in ("all", "serious")
            )
            if (wage := _average(every)) > 0:
                found.append(
                    (state, year, workers, thin, wage, _reweighted(serious, payrolls.get(state, {})))
                )
    return pd.DataFrame(found, columns=["state", "year", "workers", "by_region", "wage", "serious_wage"])
