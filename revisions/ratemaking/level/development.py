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
from .patterns import SERIES, Pattern, Tail, develop_apart, year_factor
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


def _factors(pattern: Pattern | None, ages: pd.Series, shift: int = 0) -> np.ndarray:
    known = {age: pattern.from_age(age + shift) if pattern else math.nan for age in set(ages.tolist())}
    return np.array([known[age] for age in ages.tolist()], "float64")


def _counted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[[*SERIES, "age"]].assign(amount=rows["claims"]).dropna()


def developed_claims(rows: pd.DataFrame, triangle: pd.DataFrame | None = None) -> pd.Series:
    """By carrier and year, for one state. Blank where no ratio shows how counts grow from that age.

    Counts that have no ratios of their own, as with a single valuation, take those of `triangle`.
    """
    counts = _counted(rows)
    latest = latest_of(counts).set_index(["carrier", "year"])
    own = patterns.plain_pattern(counts) if len(counts) else None
    factors = _factors(own, latest["age"])
    if np.isnan(factors).any() and triangle is not None and len(lent := _counted(triangle)):
        factors = _factors(patterns.plain_pattern(lent), latest["age"])
    return latest["amount"] * factors


def _by_age(parts: list[Pattern], reports: pd.DataFrame) -> dict[tuple[int, str], float]:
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
    reports: dict[int, pd.DataFrame]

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

    def _by_method(self, rows: pd.DataFrame, whole: str, shift: int) -> pd.DataFrame:
        """Each carrier's year, from its own latest valuation."""
        latest = latest_of(rows[rows[whole].notna()])
        total, ages = self.study.pattern(whole, self.state), latest["age"]
        found = {"age": ages.to_numpy(), "reported": latest[whole].to_numpy()}
        apart: list[Pattern | None] = [*self.study.parts(whole, self.state)] or [total, total]
        for part, measure, pattern in zip(PARTS, PARTS_OF[whole], apart, strict=True):
            found[f"reported_{part}"] = latest[measure].to_numpy()
            found[f"ultimate_{part}"] = latest[measure].to_numpy() * _factors(pattern, ages, shift)
        keys = list(zip(latest["year"].tolist(), ages.tolist(), strict=True))
        mix = {key: self._mix(*key) if whole == REPORTED else 1.0 for key in set(keys)}
        undivided = found["reported"] * _factors(total, ages, shift) * [mix[key] for key in keys]
        divided = ~np.isnan(found["reported_indemnity"] + found["reported_medical"])
        found["ultimate"] = np.where(
            divided, found["ultimate_indemnity"] + found["ultimate_medical"], undivided
        )
        return pd.DataFrame(found, pd.MultiIndex.from_frame(latest[["carrier", "year"]]))

    def ultimates(self, rows: pd.DataFrame, from_call: bool) -> pd.DataFrame:
        """The mean of the methods that are chosen, and that each carrier's figures allow."""
        study, state = self.study, self.state
        shift = LAG * int(rows["by_accident"].all() and state not in study.by_accident)
        each = {whole: self._by_method(rows, whole, shift) for whole in PARTS_OF if rows[whole].notna().any()}
        if not (
            chosen := [
                each[whole] for whole in (study.choices.wholes if from_call else each) if whole in each
            ]
        ):
            return pd.DataFrame()
        found = chosen[0]
        if len(chosen) > 1:
            both = pd.concat(chosen).groupby(level=[0, 1])
            found, mean = both.first(), both.mean()
            split = mean["ultimate_indemnity"] + mean["ultimate_medical"]
            found["ultimate"] = mean["ultimate"]
            for name in SPLIT[2:]:
                found[name] = mean[name] * (mean["ultimate"] / split).where(split != 0, 1.0)
        priced = latest_of(rows[rows["premium"].notna()]).set_index(["carrier", "year"])
        # Cards with no premium say nothing of how it develops.
        growth = study.pattern("premium", state) if study.amounts("premium", "")["amount"].any() else None
        factors = _factors(growth, priced["age"], shift)
        finished = (priced["age"].to_numpy() + shift >= study.complete_at(state)) | (growth is None)
        premium = priced["premium"] * np.where(finished & np.isnan(factors), 1.0, factors)
        found = found.join(latest_of(rows).set_index(["carrier", "year"])[MARKS].assign(premium=premium))
        methods = {whole: own["ultimate"].reindex(found.index) for whole, own in each.items()}
        claims = developed_claims(rows).reindex(found.index) if rows["claims"].notna().any() else np.nan
        return found.assign(**methods, claims=claims, state=state, from_call=from_call).reset_index()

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
        study = self.cards if self.on_call and self.study.amounts(REPORTED, state).empty else self.study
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
    ultimates: pd.DataFrame, method: str = "ultimate", *, for_cards: bool = True
) -> dict[int, float]:
    """By year, for one state: a method's ultimate losses over those from reported losses alone."""
    rows = ultimates[ultimates["from_call"] & ultimates[REPORTED].notna()]
    sums = (
        pd.DataFrame({"own": rows[method].fillna(rows[REPORTED]), "base": rows[REPORTED]})
        .groupby(rows["year"])
        .sum()
    )
    if for_cards and len(rows) and rows["by_accident"].all():
        sums += sums.reindex(sums.index + 1, fill_value=0).to_numpy()
    sums = sums[(sums > 0).all(axis=1)]
    return (sums["own"] / sums["base"]).to_dict()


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
    calls, latest = dict(list(call.groupby("state"))), latest_of(cards)
    for (state, year), age in card_ages.items():
        latest.loc[(latest["state"] == state) & (latest["year"] == year), "age"] = age
    reports: dict[str, dict[int, pd.DataFrame]] = {}
    for (state, year), own in latest.groupby(["state", "year"]):
        reports.setdefault(state, {})[int(year)] = own
    tables, factors = [], dict[tuple[str, int], CardFactors]()
    shape = dict.fromkeys(["carrier", "state"], "str") | {"year": "int64"}
    shape |= dict.fromkeys(["from_call", *MARKS], "bool") | dict.fromkeys(FIGURES, "float64")
    for state in sorted({*rows["state"], *calls, *reports}):
        one = _State(state, study, of_cards, state in from_call, reports.get(state, {}))
        undeveloped = state in calls and state not in from_call and calls[state][REPORTED].notna().any()
        own = one.ultimates(calls[state] if undeveloped else study.of(state), undeveloped or one.on_call)
        tables.append(own.reindex(columns=list(shape)).astype(shape))
        by_paid = against_reported(tables[-1]) if one.on_call and PAID in own else {}
        factors |= {(state, year): each for year, each in one.card_factors(by_paid).items()}
    ultimates = pd.concat(tables or [pd.DataFrame(columns=list(shape)).astype(shape)], ignore_index=True)
    return Development(study, of_cards, from_call, ultimates, latest, factors)
