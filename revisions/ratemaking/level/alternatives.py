"""What the indicated change would be on each other reasonable choice, one at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from revisions.ratemaking.derive.policy_years import nearest_year
from revisions.ratemaking.derive.year_levels import PARTS

from .indication import Case, Level, indicated_change
from .patterns import Pattern
from .tails import CURVES
from .trend import Fit, Series
from .years import Years, years_in

About = Literal["losses", "tail", "trend", "trend_years", "years", "large_claims", "source"]


@dataclass(frozen=True)
class Alternative:
    about: About
    # A method, a curve, or a number of years.
    choice: str | int
    change: float


def _with_years(case: Case, years: Years, *, pooled: bool) -> Case:
    """The trend is fitted again, unless it is all states'."""
    fit = case.trend.fit if pooled else Fit.of(Series.of(years))
    return replace(case, years=years, trend=replace(case.trend, fit=fit))


def _at_trend(case: Case, fit: Fit, selected: dict[str, float] | None = None) -> Case:
    """Whatever was selected or typed."""
    years = replace(case.years, parts=case.years.parts.assign(trend=np.nan))
    return replace(case, years=years, trend=replace(case.trend, fit=fit, selected=selected or {}, wages=[]))


def _cases(
    level: Level, methods: Mapping[str, Mapping[int, float]], patterns: Mapping[str, Pattern], pooled: bool
) -> Iterator[tuple[About, str | int, Case]]:
    case, fit = level.case, level.case.trend.fit
    years = case.years
    for method, by_year in methods.items():
        factors = np.array([by_year[nearest_year(by_year, year)] for year in years_in(years.parts)])
        yield "losses", method, _with_years(case, years.scaled(factors), pooled=pooled)
    if any(one.tail.fits or one.tail.factor != 1 for one in patterns.values()):
        for curve in (
            *(one for one in CURVES if any(one in own.tail.fits for own in patterns.values())),
            "none",
        ):
            tails = {
                part: next((fit.tail for name, fit in one.tail.fits.items() if name == curve), 1.0)
                / one.tail.factor
                for part, one in patterns.items()
            }
            factors = np.array([tails.get(part, 1.0) for _, part in years.parts.index])
            yield "tail", curve, replace(case, years=years.scaled(factors))
    yield "trend", "believed", _at_trend(case, fit)
    yield "trend", "fitted", _at_trend(case, fit, {part: fit.annual(part, believed=False) for part in PARTS})
    yield "trend", "none", _at_trend(case, fit, dict.fromkeys(PARTS, 1.0))
    for count in (3, 5, 8):
        if count < len(fit.series.premium):
            yield "trend_years", count, _at_trend(case, Fit.of(fit.series.latest(count)))
    for count in (1, 2, 3):
        if count < len(level.weights):
            yield "years", count, replace(case, weights=dict.fromkeys(list(level.weights)[:-count], 0.0))
    yield "years", "all", replace(case, weights={})
    if years.large and Series.of(years).limited:
        yield "large_claims", "unlimited", _with_years(case, replace(years, large=None), pooled=pooled)


def alternatives(
    level: Level,
    methods: Mapping[str, Mapping[int, float]],
    patterns: Mapping[str, Pattern],
    sources: Mapping[str, Years],
    *,
    pooled: bool,
) -> list[Alternative]:
    """`methods` has each one's ultimates over those in use, by year. `patterns` are by part.

    `sources` are the state's years from the class reports alone and from the call alone.
    """
    cases = list(_cases(level, methods, patterns, pooled))
    cases += [
        ("source", name, _with_years(level.case, years, pooled=pooled)) for name, years in sources.items()
    ]
    found = (Alternative(about, choice, indicated_change(case)) for about, choice, case in cases)
    return [one for one in found if np.isfinite(one.change)]
