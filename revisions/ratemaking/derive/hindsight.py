"""Each credibility method, scored on years that it was not shown."""

import numpy as np
import pandas as pd

from revisions.ratemaking.credibility import METHODS
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.pipeline import Conversion, provisional_from


def score(payroll: pd.Series, expected: pd.Series, actual: pd.Series) -> tuple[float, float]:
    """Absolute error as a share of actual losses, and payroll-weighted squared error of pure premium.

    Expected losses are first scaled to the actual total: the test is of classes, not of level.
    """
    if expected.sum() <= 0 or actual.sum() <= 0:
        return np.nan, np.nan
    error = expected * actual.sum() / expected.sum() - actual
    return float(error.abs().sum() / actual.sum()), float(
        np.average((100 * error / payroll) ** 2, weights=payroll)
    )


def hindsight(conversion: Conversion, basis: Basis, hidden: int) -> pd.DataFrame:
    """A row for each hidden year and method. Every method is scored on the same classes."""
    exhibit = conversion.exhibit[~conversion.exhibit["class_code"].isin(basis.per_unit)]
    key, settings, found = ["class_code", "state"], basis.settings, []
    years = sorted(exhibit["policy_year"].unique())
    for year in years[max(len(years) - hidden, 1) :]:
        seen = exhibit[exhibit["policy_year"] < year]
        later = exhibit[exhibit["policy_year"] == year]
        actual = later[[f"basic:{name}" for name in settings.division_names]].sum(axis=1)
        cells = later[key].astype(str).assign(payroll=later["basic_payroll"], actual=actual).set_index(key)
        for method in METHODS:
            parts = provisional_from(seen, conversion.parts, basis.with_credibility(method))
            figures = (
                parts.groupby(key, as_index=False)["provisional"]
                .sum(skipna=False)
                .astype(dict.fromkeys(key, "str"))
            )
            cells[method] = figures.set_index(key)["provisional"] * cells["payroll"] / 100
        classes = cells[cells["payroll"] > 0].dropna().groupby("class_code").sum()
        found += [
            (year, method, len(classes), *score(classes["payroll"], classes[method], classes["actual"]))
            for method in METHODS
        ]
    return pd.DataFrame(found, columns=["year", "method", "classes", "absolute", "squared"])
