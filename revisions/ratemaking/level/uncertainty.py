"""How far the change that is truly needed may lie from the indicated one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from revisions.ratemaking.derive.year_levels import PARTS

from .columns import filled
from .patterns import Pattern
from .slopes import UNSEEN, Line
from .trend import USUAL_RATIO, Series, Trend
from .years import Years

COVERAGE = 0.8
# What the sizes of the listed claims say of a year's scatter is worth this many years' own.
YEARS_WORTH = 6
# Of a tail's logarithm, the share that is in doubt.
TAIL_DOUBT = 1 / 3


@dataclass(frozen=True)
class Uncertainty:
    """Standard errors of the logarithm of the loss ratio, taken as independent."""

    experience: float
    large_claims: float
    trend: float
    development: float
    # Of the scatter that they rest on.
    freedom: float

    @property
    def whole(self) -> float:
        return math.hypot(self.experience, self.large_claims, self.trend, self.development)

    @property
    def factors(self) -> tuple[float, float]:
        """On the loss ratio, for each end of the range."""
        reach = float(stdtrit(self.freedom, (1 + COVERAGE) / 2)) * self.whole
        return math.exp(-reach), math.exp(reach)


def development_error(
    pattern: Pattern | None, ages: np.ndarray, weights: np.ndarray, between_methods: float
) -> float:
    """From the scatter of each link ratio, the tail, and the logarithm of paid over reported ultimates.

    `ages` are the years', and `weights` theirs in the level.
    """
    variance, last = (between_methods / 2) ** 2, 0.0
    for age, links in pattern.links.items() if pattern else ():
        earlier, later = np.array([pair for pair in links.values() if min(pair) > 0]).reshape(-1, 2).T
        if len(earlier) > 1:
            logs = np.log(later / earlier)
            last = earlier @ (logs - earlier @ logs / earlier.sum()) ** 2 / (len(logs) - 1)
        else:
            # A lone ratio shows no scatter, and later ratios scatter less than earlier ones.
            last /= 2
        variance += last / (earlier.sum() or np.inf) * (weights[ages <= age].sum() / weights.sum()) ** 2
    return math.sqrt(variance + (TAIL_DOUBT * math.log(pattern.tail.factor) if pattern else 0) ** 2)


def _scatter(series: Series, line: Line | None, years: Years) -> tuple[float, float]:
    """The variance of a year, and its degrees of freedom."""
    seen, freedom = (line.scatter, line.freedom) if line and line.freedom else (0.0, 0)
    large = years.large
    if large and large.every_kind and series.limited and seen < 4 * large.variance:
        return (freedom * seen + YEARS_WORTH * large.variance) / (freedom + YEARS_WORTH), 30
    if not freedom:
        return max(UNSEEN**2, 10 * series.chance), 4
    return max(seen, math.sqrt(seen * 10 * series.chance), series.chance), freedom + 2


def uncertainty(years: Years, trend: Trend, weights: Mapping[int, float], development: float) -> Uncertainty:
    """`weights` are the years' in the level. The trend is taken to go on as it has."""
    series, used = Series.of(years), [year for year, weight in weights.items() if weight > 0]
    shares = np.array([weights[year] for year in used]) / sum(weights.values())
    whole = pd.Series(series.ratios.to_numpy().sum(axis=1), series.ratios.index)
    line, says = Line.through(whole, series.weights), series.weights.to_dict()
    scatter, freedom = _scatter(series, line, years)
    experience = scatter * fmean(says.values()) * (shares**2 / [says[year] for year in used]).sum()
    large = 0.0
    if years.large and series.limited:
        large = (years.large.unlimited_variance - years.large.variance) / len(years.large.limits)
        # Most books have not yet had the largest claim that they can expect.
        large = max(large, 0) + years.large.largest**2

    fit, ahead = trend.fit, float(shares @ [trend.ahead(year) for year in used])
    losses = filled(fit.series.losses.to_numpy()).sum(axis=0)
    sizes = dict(zip(PARTS, losses / (losses.sum() or math.nan), strict=True))
    slope = USUAL_RATIO**2
    if line and fit.parts:
        own = [(1.0, fit.frequency)] if fit.frequency else []
        own += [(sizes[part], one) for part, one in fit.parts.items()]
        believed = np.average(
            [one.weight for _, one in own], weights=[size * one.error**2 + 1e-18 for size, one in own]
        )
        of_severity = max(scatter - series.chance, scatter / 2)
        slope = believed * (scatter + of_severity * (series.feedback**2 - 1)) / line.spread
        # All states together scatter less than one does.
        slope *= series.premium.mean() / fit.series.premium.mean()
        # Years that are later than the line's centre share its error.
        slope *= 1 + 2 * max(float(shares @ used) - line.centre, 0) / (ahead or math.inf)
    chosen = sum(
        sizes[part] * math.log(trend.factor(used[-1], part) / fit.annual(part) ** trend.ahead(used[-1]))
        for part in trend.selected
        if part in fit.parts
    )
    carried = slope * ahead**2 + chosen**2
    return Uncertainty(math.sqrt(experience), math.sqrt(large), math.sqrt(carried), development, freedom)
