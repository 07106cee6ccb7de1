"""Development from carriers' valuations: rows of `carrier`, `state`, `year`, `age` and an `amount`."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.sums import group_numbers

from .columns import Columns, Rows, filled
from .tails import Curve, Fit

AVERAGES = {
    "volume": "Weighted by volume",
    "simple": "Simple average",
    "medial": "Without the highest and lowest",
}
# Of the dollars, for an age to count as part of the triangle.
LEAST_SHARE = 0.1
SERIES = ["carrier", "state", "year"]
# For each age, the two sums of each year: at that age and at the next.
Links = dict[int, dict[int, tuple[float, float]]]


def numbered(rows: Rows) -> Columns:
    """With a number for each carrier's `book` in a state, and for each `series`, in the order of the keys.

    Valuations that are columns already have them.
    """
    if isinstance(rows, Columns):
        return rows
    return Columns.of(rows).assign(
        book=group_numbers(rows[SERIES[:2]])[0], series=group_numbers(rows[SERIES])[0]
    )


def amounts_of(rows: Columns, measure: str) -> Columns:
    return (
        Columns.of(rows, "carrier", "book", "series", "year", "age")
        .assign(amount=rows[measure])
        .having("amount")
    )


def newest(rows: Columns) -> Columns:
    """The latest valuation of each series, youngest first."""
    order = np.argsort(rows["age"], kind="stable")[::-1]
    last = np.unique(rows["series"][order], return_index=True)[1]
    return rows.take(order[np.sort(last)[::-1]])


def links(rows: Columns, ages: list[int]) -> Links:
    """Each link has only the carriers with both of its valuations. Another would pass for development."""
    found: Links = {age: {} for age in ages[:-1]}
    following = dict(pairwise(ages))
    amounts = dict(zip(rows.tuples("series", "year", "age"), rows["amount"].tolist(), strict=True))
    for (series, year, age), earlier in amounts.items():
        if (later := amounts.get((series, year, following.get(age)))) is not None:
            sums = found[age].get(year, (0.0, 0.0))
            found[age][year] = (sums[0] + earlier, sums[1] + later)
    return found


def _last_age(rows: Columns) -> int:
    """A small carrier with a longer history would otherwise set the late ratios, and the tail, for all."""
    books, place = np.unique(rows["book"], return_inverse=True)
    ages, sizes = np.full(len(books), rows["age"].min()), np.zeros(len(books))
    np.maximum.at(ages, place, rows["age"])
    np.maximum.at(sizes, place, rows["amount"])
    order = np.argsort(ages)[::-1]
    return int(ages[order][np.argmax(sizes[order].cumsum() >= LEAST_SHARE * sizes.sum())])


def ages_of(rows: Columns) -> list[int]:
    """Every age, if most of the dollars take each step. Otherwise those at the time of year that has most."""
    rows = rows.take(rows["age"] <= _last_age(rows))
    ages = sorted(set(rows["age"].tolist()))
    if len({age % 12 for age in ages}) < 2:
        return ages
    series, place = np.unique(rows["series"], return_inverse=True)
    table = np.full((len(series), len(ages)), np.nan)
    table[place, np.searchsorted(ages, rows["age"])] = rows["amount"]
    held, dollars = ~np.isnan(table), np.abs(filled(table)).max(axis=1) + 1e-9
    spanning = np.logical_or.accumulate(held, axis=1)[:, :-1]
    spanning &= np.logical_or.accumulate(held[:, ::-1], axis=1)[:, ::-1][:, 1:]
    stepping = dollars @ (held[:, :-1] & held[:, 1:])
    if ((stepping > 0) & (stepping >= dollars @ spanning / 2)).all():
        return ages
    months = np.array(ages) % 12
    usual = max(months[::-1], key=lambda month: dollars @ held[:, months == month].any(axis=1))
    return [age for age in ages if age % 12 == usual]


def other_calendars(rows: Columns, ages: list[int]) -> dict[int, tuple[int, float]]:
    """For each age at another time of year: the last that its own carriers reach, and their growth to it.

    Carriers that value in June develop as they did from June to June, and not as those that value in
    December did. A calendar has no such figures unless most of its dollars have been valued twice.
    """
    found: dict[int, tuple[int, float]] = {}
    if set(rows["age"].tolist()) <= set(ages):
        return found
    latest = newest(rows)
    latest = latest.assign(month=latest["age"] % 12).take(~np.isin(latest["age"], ages))
    for month, ending in latest.groups("month").items():
        own = rows.take(rows["age"] % 12 == month).within("carrier", ending["carrier"])
        twice = own["carrier"][np.bincount(own["series"])[own["series"]] > 1]
        if ending.within("carrier", twice)["amount"].sum() < ending["amount"].sum() / 2:
            continue
        yearly = list(range(own["age"].min(), own["age"].max() + 1, 12))
        for age, link in reversed(averages(links(own, yearly)).items()):
            end, growth = found.get(age + 12, (age + 12, 1.0))
            found |= {age: (end, growth * link)} if link > 0 else {}
    return found


def mean_ratio(earlier: np.ndarray, later: np.ndarray, average: str = "volume") -> float:
    if average == "volume":
        return float(later.sum() / earlier.sum()) if earlier.sum() else np.nan
    if not len(earlier) or (earlier == 0).any():
        return np.nan
    ratios = np.sort(later / earlier)
    return float((ratios[1:-1] if average == "medial" and len(ratios) > 2 else ratios).mean())


def averaged_years(
    found: Links, latest: int | None = None, excluded: Collection[tuple[int, int]] = ()
) -> dict[int, list[int]]:
    return {
        age: [year for year in sorted(own)[-(latest or 0) :] if (year, age) not in excluded]
        for age, own in found.items()
    }


def averages(
    found: Links,
    average: str = "volume",
    latest: int | None = None,
    excluded: Collection[tuple[int, int]] = (),
) -> dict[int, float]:
    def of(age: int, years: list[int]) -> float:
        earlier, later = np.array([found[age][year] for year in years]).reshape(-1, 2).T
        return mean_ratio(earlier, later, average)

    return {age: of(age, years) for age, years in averaged_years(found, latest, excluded).items()}


def tail_left(tail: float, since: int | None, selected: Mapping[int, float]) -> float:
    """A tail entered from one age. Once the triangle shows part of it, only the rest remains."""
    shown = math.prod(link for age, link in selected.items() if since and age >= since)
    return max(tail / shown, 1.0) if tail >= 1 else tail / shown


def _interpolated(factors: Mapping[int, float], age: float) -> float:
    """Between two ages, losses come in evenly. Before the first there is no factor."""
    last = max(factors)
    if age >= last or age in factors:
        return factors[min(int(age), last)]
    shares = [ratio(1, factor) for factor in factors.values()]
    return float(1 / np.interp(age, list(factors), shares, left=np.nan))


@dataclass(frozen=True)
class Tail:
    factor: float = 1.0
    # "reported" takes paid losses to where the reported ones end.
    source: Curve | Literal["entered", "reported", "call", "none"] = "none"
    fits: Mapping[Curve, Fit] = field(default_factory=dict)


@dataclass(frozen=True)
class Pattern:
    """Link ratios by the age that they start from, and the tail beyond the last age."""

    ages: list[int]
    links: Links
    average: dict[int, float]
    selected: dict[int, float]
    tail: Tail = Tail()
    # The ages at which a state has no link of its own, and takes that of all states.
    borrowed: list[int] = field(default_factory=list)
    calendars: dict[int, tuple[int, float]] = field(default_factory=dict)
    # For each age, the years that went into `average`.
    averaged: dict[int, list[int]] = field(default_factory=dict)

    def _chained(self, ratios: Mapping[int, float]) -> dict[int, float]:
        steps = [*(ratios[age] for age in self.ages[:-1]), self.tail.factor]
        return dict(zip(self.ages, np.cumprod(steps[::-1])[::-1].tolist(), strict=True))

    @cached_property
    def ultimate(self) -> dict[int, float]:
        """A ratio that is not defined leaves every earlier age blank."""
        return self._chained(self.selected)

    def from_age(self, age: float) -> float:
        factor = _interpolated(self.ultimate, age)
        if age in self.ultimate or age not in self.calendars:
            return factor
        end, growth = self.calendars[int(age)]
        averaged = self._chained(self.average)
        # What people selected moves every calendar in proportion.
        own = factor * growth * ratio(_interpolated(averaged, end), _interpolated(averaged, age))
        return own if own > 0 else growth * _interpolated(self.ultimate, end)

    def yearly_ratios(self, complete: int) -> dict[float, float]:
        """By time, where 1 is from the age at which a year is complete. Before that it is still earning."""
        last = self.ages[-1]
        return {
            (age - complete) / 12 + 1: math.prod(self.selected[at] for at in self.ages if 0 <= at - age < 12)
            for age in self.ages
            if (last - age) % 12 == 0 and age + 12 in self.ages and age >= complete - 6
        }


def plain_pattern(rows: Rows) -> Pattern:
    """Weighted averages, with no selection and no tail."""
    rows = numbered(rows)
    ages = ages_of(rows)
    found = links(rows, ages)
    average = averages(found)
    return Pattern(ages, found, average, average, calendars=other_calendars(rows, ages))


def from_ages(pattern: Pattern | None, ages: np.ndarray) -> np.ndarray:
    known = {age: pattern.from_age(age) if pattern else math.nan for age in set(ages.tolist())}
    return np.array([known[age] for age in ages.tolist()], "float64")


def year_factor(pattern: Pattern, ages: Collection[float], amounts: Collection[float]) -> float:
    """Ultimate over reported, each report developed from its own age."""
    weights = np.maximum(np.asarray(amounts), 0) + 1e-9
    return float(from_ages(pattern, np.asarray(ages)) @ weights / weights.sum())


def borrowing(own: Columns, pooled: Pattern) -> tuple[list[int], Links, list[int]]:
    """A state's ages and links, with all states' where it has none; and the ages of those borrowed."""
    ages = ages_of(own)
    ages += [age for age in pooled.ages if age > ages[-1] and ages[-1] in pooled.ages]
    found = links(own, ages)
    shared = set(pairwise(pooled.ages))
    borrowed = [
        age
        for age, later in pairwise(ages)
        if not found[age] and (age, later) in shared and pooled.links[age]
    ]
    return ages, found | {age: pooled.links[age] for age in borrowed}, borrowed


def in_proportion(average: float, whole_average: float, whole_selected: float) -> float:
    """A part's link ratio, moved as a selection moves that of all losses; or else the selection itself."""
    moved = average * whole_selected / (whole_average or math.nan)
    return moved if moved > 0 else whole_selected


def develop_apart(parts: list[Pattern], reports: Columns) -> tuple[list[float], list[float]]:
    """The factors of indemnity and medical for one year's reports, and their ultimate amounts."""
    factors = [
        year_factor(one, reports["age"], reports[part]) for part, one in zip(PARTS, parts, strict=True)
    ]
    return factors, [
        factor * filled(reports[part]).sum() for part, factor in zip(PARTS, factors, strict=True)
    ]


def scaled_to_total(apart: Sequence[float], own_total: float, total: float) -> list[float]:
    """The parts' factors, as much faster or slower as `total` is than their own. Empty if that is unknown."""
    scale = ratio(total, own_total)
    return [factor * scale for factor in apart] if scale > 0 else []


def mix_factor(total: Pattern, parts: Sequence[Pattern], ultimates: Sequence[float], age: float) -> float:
    """What a year's own mix of the parts develops to from an age, over what the pattern of totals gives."""
    reported = sum(amount / one.from_age(age) for amount, one in zip(ultimates, parts, strict=True))
    factor = ratio(sum(ultimates), reported * total.from_age(age))
    return factor if factor > 0 else 1.0
