"""Every state's losses to ultimate: those on the call, and the factors that the class reports take."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from revisions.ratemaking.derive.policy_years import nearest_year
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.year_levels import PARTS

from . import patterns
from .columns import Columns, Rows, filled, over
from .patterns import (
    SERIES,
    Pattern,
    Tail,
    amounts_of,
    develop_apart,
    from_ages,
    newest,
    numbered,
    year_factor,
)
from .study import Choices, Study
from .valuations import MARKS, PAID, PARTS_OF, REPORTED, latest_of

# A policy year's accidents are this many months younger than an accident year's of the same age.
LAG = 6
SPLIT = [f"{name}_{part}" for name in ("reported", "ultimate") for part in PARTS]
# `reported` is the paid amount where there is no other. The last two are the ultimate by each method.
FIGURES = ["age", "premium", "claims", "reported", "ultimate", *SPLIT, REPORTED, PAID]


@dataclass(frozen=True)
class CardFactors:
    """Ultimate over reported, for one state and year. Blank where a ratio is not defined."""

    ages: tuple[int, int]
    reported: float
    together: float
    # Of indemnity and of medical, where they develop apart.
    apart: list[float]
    # What the call's paid losses add, which is already in the factors.
    by_paid: float = 1.0
    # Where the year's reports differ in age: by age and part, a report's own factor over the year's.
    by_age: dict[tuple[int, str], float] = field(default_factory=dict)

    def of(self, part: str) -> float:
        return self.apart[PARTS.index(part)] if self.apart else self.together


@dataclass(frozen=True)
class Development:
    # The triangles in use: the call's for the states `from_call`, and the cards' for the others.
    study: Study
    cards: Study
    from_call: set[str]
    # By carrier, state and year. Premium is blank where it is not given. `from_call` marks the call's.
    ultimates: pd.DataFrame
    # Each carrier's latest class report of each year, and the factors for those of a state and year.
    reports: pd.DataFrame
    card_factors: dict[tuple[str, int], CardFactors]


def developed_claims(rows: Rows, triangle: Rows | None = None) -> pd.Series:
    """By carrier and year, for one state. Blank where no ratio shows how counts grow from that age.

    Counts that have no ratios of their own, as with a single valuation, take those of `triangle`.
    """
    counts = amounts_of(numbered(rows), "claims")
    latest = newest(counts)
    factors = from_ages(patterns.plain_pattern(counts) if len(counts["age"]) else None, latest["age"])
    if np.isnan(factors).any() and triangle is not None:
        lent = amounts_of(numbered(triangle), "claims")
        factors = from_ages(patterns.plain_pattern(lent), latest["age"]) if len(lent["age"]) else factors
    return pd.Series(latest["amount"] * factors, latest.index("carrier", "year"))


def _mean_of(one: Columns, other: Columns) -> Columns:
    """Of two methods' ultimates, for each series that has either. The other figures are the first's."""
    series = np.union1d(one["series"], other["series"])
    one, other = one.at("series", series), other.at("series", series)
    found = Columns({name: filled(own, other[name]) for name, own in one.items()}, series=series)
    mean = {name: (found[name] + filled(other[name], one[name])) / 2 for name in ("ultimate", *SPLIT[2:])}
    split = mean["ultimate_indemnity"] + mean["ultimate_medical"]
    scale = np.where(split != 0, over(mean["ultimate"], split), 1.0)
    return found.assign(ultimate=mean["ultimate"], **{name: mean[name] * scale for name in SPLIT[2:]})


def _by_age(parts: list[Pattern], reports: Columns) -> dict[tuple[int, str], float]:
    if len(ages := set(reports["age"].tolist())) < 2:
        return {}
    return {
        (age, part): pattern.from_age(age) / whole
        for part, pattern, whole in zip(PARTS, parts, develop_apart(parts, reports)[0], strict=True)
        for age in ages
    }


@dataclass
class _State:
    state: str
    study: Study
    cards: Study
    on_call: bool
    # Each year's latest class reports.
    reports: dict[int, Columns]

    def __post_init__(self) -> None:
        state, total = self.state, self.study.pattern(REPORTED, self.state)
        undivided = self.on_call and total and not self.study.parts(REPORTED, state)
        parts = self.cards.parts(REPORTED, state) if undivided and state not in self.study.by_accident else []
        # Where the call has only totals, the cards show how indemnity and medical differ.
        self.card_total, self.card_parts = self.cards.pattern(REPORTED, state) if parts else None, parts
        if total and self.card_total and parts[0].ages[-1] < total.ages[-1]:
            # The call shows what follows their last report better than tails through their few ratios.
            self.card_total, *self.card_parts = (
                replace(one, tail=Tail()) for one in (self.card_total, *parts)
            )

    def _mix(self, year: int, age: int) -> float:
        """A triangle of totals has the older years' mix of indemnity and medical. A year has its own."""
        if not self.card_parts or not self.card_total or not self.reports:
            return 1.0
        amounts = develop_apart(self.card_parts, self.reports[nearest_year(self.reports, year)])[1]
        return patterns.mix_factor(self.card_total, self.card_parts, amounts, age)

    def _by_method(self, rows: Columns, whole: str, shift: int) -> Columns:
        """Each carrier's year, from its own latest valuation."""
        latest = newest(rows.having(whole))
        total, ages = self.study.pattern(whole, self.state), latest["age"] + shift
        found = Columns(series=latest["series"], age=latest["age"], reported=latest[whole])
        apart: list[Pattern | None] = [*self.study.parts(whole, self.state)] or [total, total]
        for part, measure, pattern in zip(PARTS, PARTS_OF[whole], apart, strict=True):
            found[f"reported_{part}"] = latest[measure]
            found[f"ultimate_{part}"] = latest[measure] * from_ages(pattern, ages)
        keys = latest.tuples("year", "age")
        mix = {key: self._mix(*key) if whole == REPORTED else 1.0 for key in set(keys)}
        undivided = found["reported"] * from_ages(total, ages) * [mix[key] for key in keys]
        divided = ~np.isnan(found["reported_indemnity"] + found["reported_medical"])
        return found.assign(
            ultimate=np.where(divided, found["ultimate_indemnity"] + found["ultimate_medical"], undivided)
        )

    def _premium(self, rows: Columns, shift: int) -> Columns:
        study, priced = self.study, newest(amounts_of(rows, "premium"))
        # Cards with no premium say nothing of how it develops.
        growth = study.pattern("premium", self.state) if study.has_dollars("premium", "") else None
        factors = from_ages(growth, priced["age"] + shift)
        finished = (priced["age"] + shift >= study.complete_at(self.state)) | (growth is None)
        premium = priced["amount"] * np.where(finished, filled(factors, 1.0), factors)
        return Columns(series=priced["series"], premium=premium)

    def ultimates(self, rows: Columns, from_call: bool) -> Columns | None:
        """The mean of the methods that are chosen, and that each carrier's figures allow."""
        shift = LAG * int(rows["by_accident"].all() and self.state not in self.study.by_accident)
        each = {
            whole: self._by_method(rows, whole, shift)
            for whole in PARTS_OF
            if not np.isnan(rows[whole]).all()
        }
        wanted = self.study.choices.wholes if from_call else list(each)
        if not (chosen := [each[whole] for whole in wanted if whole in each]):
            return None
        found = _mean_of(*chosen) if len(chosen) > 1 else chosen[0]
        series, blank = found["series"], np.full(len(found["series"]), np.nan)
        found = found.assign(
            **Columns.of(newest(rows), "series", *SERIES, *MARKS).at("series", series),
            **{
                whole: each[whole].at("series", series)["ultimate"] if whole in each else blank
                for whole in PARTS_OF
            },
            premium=self._premium(rows, shift).at("series", series)["premium"],
            from_call=np.full(len(series), from_call),
        )
        claims = {} if np.isnan(rows["claims"]).all() else developed_claims(rows).to_dict()
        return found.assign(
            claims=np.array([claims.get(key, np.nan) for key in found.tuples("carrier", "year")])
        )

    def _for_policy_years(self, measure: str) -> Pattern | None:
        """Beside a call by accident year: the cards' own ratios, and the call's beyond them."""
        call, own = (study.pattern(measure, self.state) for study in (self.study, self.cards))
        if not call:
            return own
        if own and own.ages[1:] and own.ultimate[own.ages[0]] > 0:
            beyond = call.from_age(own.ages[-1] - LAG)
            longer = call.ages[-1] >= own.ages[-1] - 12 and beyond > 0 and own.tail.source != "entered"
            return replace(own, tail=Tail(beyond, "call")) if longer else own
        later = {age + LAG: link for age, link in call.selected.items()}
        return Pattern([age + LAG for age in call.ages], {}, later, later, call.tail)

    def card_patterns(self) -> tuple[Pattern | None, list[Pattern]]:
        state = self.state
        study = self.cards if self.on_call and not self.study.is_given(REPORTED, state) else self.study
        if state not in study.by_accident:
            return study.pattern(REPORTED, state), study.parts(REPORTED, state)
        total, *parts = (self._for_policy_years(measure) for measure in (REPORTED, *PARTS))
        if study.parts(REPORTED, state):
            return total, [one for one in parts if one]
        self.card_parts = self.cards.parts(REPORTED, state) if total and total.links else []
        self.card_total = self.cards.pattern(REPORTED, state) if self.card_parts else None
        return total, []

    def card_factors(self, by_paid: Mapping[int, float]) -> dict[int, CardFactors]:
        (total, parts), own, found = self.card_patterns(), self.card_total, {}
        for year, reports in self.reports.items():
            ages, amounts = reports["age"], reports[REPORTED]
            together, apart = math.nan, list[float]()
            if total and (
                total.ages[1:]
                or total.tail.source != "none"
                or any(one.tail.source != "none" for one in parts)
            ):
                together = year_factor(total, ages, amounts)
                if parts:
                    apart, ultimate = develop_apart(parts, reports)
                    together = together if together > 0 else ratio(sum(ultimate), amounts.sum())
                elif own:
                    # The cards develop apart, as much faster or slower as the call's totals do.
                    apart = develop_apart(self.card_parts, reports)[0]
                    apart = patterns.scaled_to_total(apart, year_factor(own, ages, amounts), together)
            paid = by_paid[nearest_year(by_paid, year)] if by_paid else 1.0
            found[year] = CardFactors(
                (ages.min(), ages.max()),
                amounts.sum(),
                together * paid,
                [one * paid for one in apart],
                paid,
                _by_age(parts or self.card_parts or [total, total], reports) if total else {},
            )
        return found


def against_reported(
    ultimates: Rows, method: str = "ultimate", *, for_cards: bool = True
) -> dict[int, float]:
    """By year, for one state: a method's ultimate losses over those from reported losses alone."""
    rows = Columns.of(ultimates, "year", "from_call", "by_accident", REPORTED, method)
    rows = rows.take(rows["from_call"] & ~np.isnan(rows[REPORTED]))
    sums = Columns.sums(rows["year"], own=filled(rows[method], rows[REPORTED]), base=rows[REPORTED])
    if for_cards and rows["by_accident"].all():
        following = sums.at("year", sums["year"] + 1)
        sums = sums.assign(**{name: sums[name] + filled(following[name]) for name in ("own", "base")})
    return {
        year: own / base for year, own, base in sums.tuples("year", "own", "base") if own > 0 and base > 0
    }


def develop(
    rows: pd.DataFrame,
    from_call: set[str],
    call: pd.DataFrame,
    cards: pd.DataFrame,
    choices: Choices,
    card_ages: Mapping[tuple[str, int], int],
) -> Development:
    """`rows` are the triangles in use. A `call` that gives a state no pattern develops as its cards do."""
    study = Study(rows, choices)
    of_cards = Study(cards, choices) if from_call else study
    calls, latest = numbered(call).groups("state"), latest_of(cards)
    for (state, year), age in card_ages.items():
        latest.loc[(latest["state"] == state) & (latest["year"] == year), "age"] = age
    reports = Columns.of(latest, "state", "year", "age", REPORTED, *PARTS).groups("state")
    tables, factors = list[Columns](), dict[tuple[str, int], CardFactors]()
    for state in sorted({*rows["state"].unique(), *calls, *reports}):
        by_year = reports[state].groups("year") if state in reports else {}
        one = _State(state, study, of_cards, state in from_call, by_year)
        undeveloped = state in calls and state not in from_call and not np.isnan(calls[state][REPORTED]).all()
        own = one.ultimates(calls[state] if undeveloped else study.columns(state), undeveloped or one.on_call)
        tables += [own] if own else []
        by_paid = against_reported(own) if own and one.on_call else {}
        factors |= {(state, year): each for year, each in one.card_factors(by_paid).items()}
    shape = dict.fromkeys(["carrier", "state"], "str") | {"year": "int64"}
    shape |= dict.fromkeys(["from_call", *MARKS], "bool") | dict.fromkeys(FIGURES, "float64")
    ultimates = pd.DataFrame(Columns.joined(tables) if tables else None, columns=list(shape)).astype(shape)
    return Development(study, of_cards, from_call, ultimates, latest, factors)
