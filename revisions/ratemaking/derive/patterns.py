"""Development from carriers' valuations: rows of `carrier`, `state`, `year`, `age` and an `amount`."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from .development import mean_ratio, to_ultimate
from .ratios import ratio
from .year_levels import PARTS

SERIES = ["carrier", "state", "year"]
# For each age, the two sums of each year: at that age and at the next.
Links = dict[int, dict[int, tuple[float, float]]]


def links(rows: pd.DataFrame, ages: list[int]) -> Links:
    """Each link has only the carriers with both of its valuations. Another would pass for development."""
    found: Links = {age: {} for age in ages[:-1]}
    following = dict(pairwise(ages))
    amounts = {
        key[:-1]: key[-1]
        for key in zip(*(rows[name].tolist() for name in [*SERIES, "age", "amount"]), strict=True)
    }
    for (carrier, state, year, age), earlier in amounts.items():
        if (later := amounts.get((carrier, state, year, following.get(age)))) is not None:
            sums = found[age].get(year, (0.0, 0.0))
            found[age][year] = (sums[0] + earlier, sums[1] + later)
    return found


def ages_of(rows: pd.DataFrame) -> list[int]:
    """Every age; but where odd valuation dates break the chain, only those at the usual time of year."""
    ages = sorted(set(rows["age"].tolist()))
    if all(links(rows, ages).values()):
        return ages
    usual = (rows["age"] % 12).mode().iloc[0]
    return [age for age in ages if age % 12 == usual]


def averages(
    found: Links,
    average: str = "volume",
    latest: int | None = None,
    excluded: Collection[tuple[int, int]] = (),
) -> dict[int, float]:
    def of(age: int) -> float:
        years = [year for year in sorted(found[age])[-(latest or 0) :] if (year, age) not in excluded]
        earlier, later = np.array([found[age][year] for year in years]).reshape(-1, 2).T
        return mean_ratio(earlier, later, average)

    return {age: of(age) for age in found}


def tail_left(tail: float, since: int | None, selected: Mapping[int, float]) -> float:
    """A tail entered from one age. Once the triangle shows part of it, only the rest remains."""
    shown = math.prod(link for age, link in selected.items() if since and age >= since)
    return max(tail / shown, 1.0) if tail >= 1 else tail / shown


@dataclass(frozen=True)
class Pattern:
    """Link ratios by the age that they start from, and the tail beyond the last age."""

    ages: list[int]
    links: Links
    average: dict[int, float]
    selected: dict[int, float]
    tail: float = 1.0
    # The ages at which a state has no link of its own, and takes that of all states.
    borrowed: list[int] = field(default_factory=list)

    @cached_property
    def ultimate(self) -> dict[int, float]:
        return dict(to_ultimate(pd.Series(self.selected, dtype="float64"), self.ages, self.tail).items())

    def from_age(self, age: float) -> float:
        """Between two ages, by a line through the logarithms. Before the first there is no factor."""
        if age >= self.ages[-1] or age in self.ultimate:
            return self.ultimate[min(int(age), self.ages[-1])]
        factors = np.array(list(self.ultimate.values()))
        return float(
            np.exp(np.interp(age, self.ages, np.log(np.where(factors > 0, factors, np.nan)), left=np.nan))
        )


def year_factor(pattern: Pattern, ages: Collection[float], amounts: Collection[float]) -> float:
    """Ultimate over reported, each report developed from its own age."""
    weights = np.maximum(list(amounts), 0) + 1e-9
    return float(np.average([pattern.from_age(age) for age in ages], weights=weights))


def borrowing(own: pd.DataFrame, pooled: Pattern) -> tuple[list[int], Links, list[int]]:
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


def develop_apart(parts: list[Pattern], reports: pd.DataFrame) -> tuple[list[float], list[float]]:
    """The factors of indemnity and medical for one year's reports, and their ultimate amounts."""
    factors = [
        year_factor(one, reports["age"], reports[part]) for part, one in zip(PARTS, parts, strict=True)
    ]
    return factors, [factor * reports[part].sum() for part, factor in zip(PARTS, factors, strict=True)]


def scaled_to_total(apart: Sequence[float], own_total: float, total: float) -> list[float]:
    """The parts' factors, as much faster or slower as `total` is than their own. Empty if that is unknown."""
    scale = ratio(total, own_total)
    return [factor * scale for factor in apart] if scale > 0 else []


def mix_factor(total: Pattern, parts: Sequence[Pattern], ultimates: Sequence[float], age: float) -> float:
    """What a year's own mix of the parts develops to from an age, over what the pattern of totals gives."""
    reported = sum(amount / one.from_age(age) for amount, one in zip(ultimates, parts, strict=True))
    factor = ratio(sum(ultimates), reported * total.from_age(age))
    return factor if factor > 0 else 1.0


@dataclass(frozen=True)
class StatePatterns:
    """Those of one state's premium, of all its losses, and of any `parts` that develop apart."""

    premium: Pattern | None
    total: Pattern | None
    parts: list[Pattern]

    def develop(
        self, age: float, premium: float, losses: float, divided: Sequence[float | None], mix: float
    ) -> dict[str, float]:
        """One valuation to ultimate. Losses that are `divided` into parts need no `mix` factor."""
        total = self.total
        line = {
            "premium": premium * (self.premium.from_age(age) if self.premium else 1),
            "reported": losses,
            "ultimate": losses * (total.from_age(age) if total else math.nan) * mix,
        }
        amounts = [amount for amount in divided if amount is not None]
        if total and len(amounts) == len(PARTS):
            for part, amount, pattern in zip(PARTS, amounts, self.parts or [total, total], strict=True):
                line |= {f"reported_{part}": amount, f"ultimate_{part}": amount * pattern.from_age(age)}
            line["ultimate"] = sum(line[f"ultimate_{part}"] for part in PARTS)
        return line
