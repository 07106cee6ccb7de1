"""Each credibility method, scored on a state's own losses in years that it was not shown."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from revisions.ratemaking import balance
from revisions.ratemaking.combine import Experience
from revisions.ratemaking.credibility import METHODS
from revisions.ratemaking.exhibit import NATIONAL, basic_totals, long_form
from revisions.ratemaking.inputs import Basis, conform
from revisions.ratemaking.matching import positions, take
from revisions.ratemaking.pipeline import Conversion, from_state_level, provisional_from
from revisions.ratemaking.present import attach_present
from revisions.ratemaking.translate import translate

PLAIN = "none"
MEASURES = ("absolute", "squared")
CELL = ["year", "state", "class_code", "payroll", "actual"]
# Gives the basis any entered factors that were found from the experience, found again from less of it.
Refit = Callable[[Experience, Basis], Basis]


def _errors(expected: pd.Series, actual: pd.Series) -> pd.Series:
    """Expected losses are scaled to the actual total, so that a bad year everywhere is no method's fault."""
    return expected * actual.sum() / expected.sum() - actual


def error_terms(
    measure: str, error: pd.Series, payroll: pd.Series, actual: pd.Series
) -> tuple[pd.Series, pd.Series]:
    """A score is the sum of the first over the sum of the second."""
    return (error.abs(), actual) if measure == "absolute" else ((100 * error) ** 2 / payroll, payroll)


def score(payroll: pd.Series, expected: pd.Series, actual: pd.Series) -> tuple[float, float]:
    """Absolute error as a share of actual losses, and payroll-weighted squared error of pure premium."""
    if expected.sum() <= 0 or actual.sum() <= 0:
        return np.nan, np.nan
    error = _errors(expected, actual)
    terms = (error_terms(measure, error, payroll, actual) for measure in MEASURES)
    absolute, squared = (float(above.sum() / below.sum()) for above, below in terms)
    return absolute, squared


def _before(conversion: Conversion, basis: Basis, year: int) -> tuple[Experience, Basis]:
    """The experience at the state level, and the settings, of a revision that ends before a year."""
    kept, settings = (conversion.cells["policy_year"] < year).to_numpy(), basis.settings
    lines = conversion.losses[kept[conversion.losses["cell"]]].reset_index(drop=True)
    lines["cell"] = (np.cumsum(kept) - 1)[lines["cell"]]
    years = sorted(one for one in settings.policy_years if one < year)
    basic = settings.basic_years and ([one for one in settings.basic_years if one < year] or None)
    settings = settings.model_copy(update={"policy_years": years, "basic_years": basic})
    return Experience(conversion.cells[kept].reset_index(drop=True), lines, []), replace(
        basis, settings=settings
    )


def _last_years_figures(exhibit: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """The plain indication of a year earlier. No bureau publishes a zero, so those are left out."""
    earlier = exhibit[exhibit["policy_year"] < exhibit["policy_year"].max()]
    rows = long_form(basic_totals(earlier, ["class_code"]), ["class_code"], basis.settings)
    return conform("present", rows[rows["pure_premium"] > 0].assign(scope=NATIONAL))


def _at_state_level(parts: pd.DataFrame, basis: Basis) -> np.ndarray:
    """Each class and state's pure premium, translated and balanced as its rate would be."""
    parts = translate(parts.assign(selected=parts["provisional"], local=False))
    parts = balance.correct(parts, balance.corrections(balance.extend(parts), basis.settings))
    figures = (parts["state_pure_premium"] * parts["correction"]).to_numpy()
    return np.asarray(figures.reshape(-1, len(basis.settings.divisions)).sum(axis=1))


def _predicted(
    conversion: Conversion, basis: Basis, year: int, present_known: bool, refit: Refit | None
) -> pd.DataFrame:
    experience, then = _before(conversion, basis.with_credibility(PLAIN), year)
    then = refit(experience, then) if refit else then
    had_present = len(then.present) or len(then.present_rates)
    if not present_known:
        then = replace(then, **{name: conform(name) for name in ("present", "present_rates", "relativities")})
    seen = from_state_level(experience, then)
    parts = seen.parts
    if had_present and not present_known:
        then = replace(then, present=_last_years_figures(seen.exhibit, then))
        parts = attach_present(parts, seen.exhibit, then)
    later = conversion.exhibit[conversion.exhibit["policy_year"] == year]
    later = later[(later["state_payroll"] > 0) & ~later["class_code"].isin(basis.per_unit)]
    actual = later[[f"state:{name}" for name in basis.settings.division_names]].sum(axis=1)
    cells = later.assign(year=year, payroll=later["state_payroll"], actual=actual)[CELL]
    rated = parts.iloc[:: len(basis.settings.divisions)]
    place = positions(cells, rated, class_code="class_code", state="state")
    for method in METHODS:
        figures = _at_state_level(provisional_from(seen.exhibit, parts, then.with_credibility(method)), then)
        cells[method] = take(pd.Series(figures), place, np.nan) * cells["payroll"] / 100
    return cells


def predictions(
    conversion: Conversion,
    basis: Basis,
    hidden: int,
    present_through: int | None = None,
    refit: Refit | None = None,
) -> pd.DataFrame:
    """A row for each hidden year, state and class: its `actual` losses, and what each method expected.

    The present figures are used only for years after `present_through`, the last that they rest on.
    """
    years = sorted(conversion.exhibit["policy_year"].unique().tolist())
    found = [
        _predicted(conversion, basis, year, year > (present_through or year), refit)
        for year in years[max(len(years) - hidden, 1) :]
    ]
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=[*CELL, *METHODS])


def scored(cells: pd.DataFrame) -> pd.DataFrame:
    """Each method's errors, on the cells that all of them predict, in the years that have losses."""
    cells = cells.dropna()
    cells = cells[(cells.groupby("year")[["actual", *METHODS]].transform("sum") > 0).all(axis=1)].copy()
    for _, own in cells.groupby("year"):
        for method in METHODS:
            cells.loc[own.index, method] = _errors(own[method], own["actual"])
    return cells


def hindsight(conversion: Conversion, basis: Basis, hidden: int) -> pd.DataFrame:
    """A row for each hidden year and method. Every method is scored on the same states and classes."""
    found = [
        (year, method, own["class_code"].nunique(), *score(own["payroll"], own[method], own["actual"]))
        for year, own in predictions(conversion, basis, hidden).dropna().groupby("year")
        for method in METHODS
    ]
    return pd.DataFrame(found, columns=["year", "method", "classes", "absolute", "squared"])
