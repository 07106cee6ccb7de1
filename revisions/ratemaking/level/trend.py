"""The yearly change in frequency and in severity, and the factors that carry each year forward."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from revisions.ratemaking.derive.policy_years import Change, to_period_level, years_to
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.inputs import Period

from .columns import Columns, filled, over
from .slopes import Line, Slope
from .years import Years, part_table

# How large each change tends to be in a year, net of wages.
USUAL_FREQUENCY, USUAL_SEVERITY = 0.05, 0.025
USUAL_RATIO = math.hypot(USUAL_FREQUENCY, USUAL_SEVERITY)
# Unlimited years that lie this close to a line have no noise to take out.
STEADY = 0.003


@dataclass(frozen=True)
class Series:
    """By year, with a column of `losses` for each part. They are developed, and at one law and one mix."""

    premium: pd.Series
    losses: pd.DataFrame
    counts: pd.DataFrame
    # Each year's say in a line. One whose large claims could not be limited has less.
    weights: pd.Series
    limited: bool = False
    # As in `LargeClaims`.
    feedback: float = 1

    @classmethod
    def of(cls, years: Years, *, limit: bool = True) -> "Series":
        rows = Columns.paired(years.parts, "premium", "adjusted", "mix", "kept", "from_call")
        premium = pd.Series(rows["premium"][:, 0], rows.index("year"), name="premium")
        losses = rows["adjusted"] * rows["mix"]
        plain = cls(premium, part_table(losses, premium.index), years.counts, premium)
        if not limit or not years.large or plain.is_steady:
            return plain
        noisier = years.large.unlimited_variance / years.large.variance
        weights = premium / np.where(rows["from_call"][:, 0], noisier, 1.0)
        return replace(
            plain,
            losses=part_table(losses * rows["kept"], premium.index),
            weights=weights,
            limited=True,
            feedback=years.large.feedback,
        )

    @classmethod
    def together(cls, each: Iterable["Series"]) -> "Series":
        """Over the years that every state has, or a state's own level would pass for a year's."""
        own = list(each)
        years = sorted(set.intersection(*(set(one.premium.index) for one in own)))
        premium, losses, weights, claims, expected = (
            sum(get(one).loc[years] for one in own)
            for get in (
                lambda one: one.premium,
                lambda one: one.losses,
                lambda one: one.weights,
                lambda one: one.counts["claims"],
                lambda one: one.counts["frequency"] * one.premium,
            )
        )
        counts = pd.DataFrame({"claims": claims, "frequency": expected / premium})
        return cls(
            premium,
            losses,
            counts,
            weights,
            any(one.limited for one in own),
            max(one.feedback for one in own),
        )

    def latest(self, count: int) -> "Series":
        tables = ("premium", "losses", "counts", "weights")
        return replace(self, **{name: getattr(self, name).iloc[-count:] for name in tables})

    @cached_property
    def ratios(self) -> pd.DataFrame:
        ratios = over(self.losses.to_numpy(), self.premium.to_numpy()[:, None])
        return pd.DataFrame(ratios, self.losses.index, self.losses.columns)

    @property
    def parts(self) -> list[str]:
        return [part for part, own in zip(PARTS, filled(self.losses.to_numpy()).T, strict=True) if own.any()]

    @cached_property
    def is_steady(self) -> bool:
        lines = (Line.through(self.ratios[part]) for part in self.parts)
        return all(line and line.scatter < STEADY**2 for line in lines)

    @property
    def chance(self) -> float:
        """The least variance that a year's count of claims gives it."""
        claims = Columns.of(self.counts, "claims").having("claims")["claims"]
        return float(len(claims) / claims.sum()) if claims.sum() > 0 else 0.0

    @cached_property
    def _frequency_line(self) -> Line | None:
        counted = self.counts["frequency"]
        return Line.through(counted, self.premium) if (counted.to_numpy() > 0).sum() >= 3 else None

    @cached_property
    def frequency(self) -> pd.Series | None:
        """A year with no count takes its place on the others' line. None with under three counts."""
        if not (line := self._frequency_line):
            return None
        counted, years = self.counts["frequency"].to_numpy(), self.counts.index
        return pd.Series(np.where(counted > 0, counted, line.at(years).to_numpy()), years, name="frequency")

    @property
    def frequency_slope(self) -> Slope | None:
        line = self._frequency_line
        return Slope.of(line, USUAL_FREQUENCY, self.chance) if line else None

    def _slopes(self, per: np.ndarray | float, usual: float) -> dict[str, Slope]:
        """Of the parts that have a line."""
        ratios, years, chance = over(self.ratios.to_numpy().T, per), self.ratios.index, self.chance
        return {
            part: Slope.of(line, usual, chance, self.feedback)
            for part, own in zip(PARTS, ratios, strict=True)
            if (line := Line.through(pd.Series(own, years), self.weights))
        }

    @cached_property
    def ratio_slopes(self) -> dict[str, Slope]:
        return self._slopes(1.0, USUAL_RATIO)

    @cached_property
    def severity_slopes(self) -> dict[str, Slope]:
        """Empty where there is no `frequency`."""
        return {} if self.frequency is None else self._slopes(self.frequency.to_numpy(), USUAL_SEVERITY)


@dataclass(frozen=True)
class Fit:
    series: Series
    # None where claims are not counted. The parts' slopes are then of their loss ratios, not of severity.
    frequency: Slope | None
    parts: dict[str, Slope]

    @classmethod
    def of(cls, series: Series) -> "Fit":
        frequency = None if series.is_steady and not series.limited else series.frequency_slope
        return cls(series, frequency, series.severity_slopes if frequency else series.ratio_slopes)

    def annual(self, part: str, *, believed: bool = True) -> float:
        """1.03 is 3% a year. Blank where there are losses, and no line through them."""
        if part not in self.parts:
            return math.nan if part in self.series.parts else 1.0
        slopes = filter(None, [self.frequency, self.parts[part]])
        return math.exp(sum(one.believed if believed else one.fitted for one in slopes))


@dataclass(frozen=True)
class Trend:
    """One state's. With no `period`, years are carried to the `latest` that any state has."""

    fit: Fit
    period: Period | None
    latest: int
    by_accident: bool = False
    term: float = 12
    # By part, the annual rates that people chose.
    selected: dict[str, float] = field(default_factory=dict)
    # Where there are any, a selected rate is of losses alone, and these are divided out of it.
    wages: list[Change] = field(default_factory=list)

    def annual(self, part: str) -> float:
        return self.selected.get(part, self.fit.annual(part))

    def ahead(self, year: float) -> float:
        """An accident year's accidents come half a policy term before a policy year's."""
        if not self.period:
            return self.latest - year
        return years_to(year, self.period) + self.by_accident * self.term / 24

    def wage_rise(self, year: float) -> float:
        if not (self.wages and self.period and self.selected):
            return 1.0
        return to_period_level(round(year), self.wages, self.period, self.term, by_accident=self.by_accident)

    def factor(self, year: float, part: str) -> float:
        ahead = self.ahead(year)
        carried = float(self.annual(part) ** ahead) if ahead else 1.0
        return carried / self.wage_rise(year) if part in self.selected else carried
