import datetime
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratecouncil.rows import Row
from revisions.ratemaking.combine import Experience
from revisions.ratemaking.derive import year_levels
from revisions.ratemaking.derive.policy_years import nearest_year
from revisions.ratemaking.level import call as calls
from revisions.ratemaking.level import states
from revisions.ratemaking.level.call import History
from revisions.ratemaking.level.reconciliation import Reconciliation
from revisions.ratemaking.level.years import Data, LeftOut, Years, reconcile, years_in, years_of
from revisions.worksheets.amendments.compute import by_year_basis
from revisions.worksheets.base.definition import Sight
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.source import Source, once
from revisions.worksheets.development.compute import developed
from revisions.worksheets.development.valuations import call_rows, listed_claims, years_used
from revisions.worksheets.laws.compute import VALUING

# What the years rest on. Trend and excess come after them, so applying those does not work them again.
YEAR_FACTORS = ("development", "wage", "amendment", "wage_effect", "future_amendment")
YEAR_INPUTS = (
    *("development", "amendments", *VALUING),
    *("projection/rate_changes", "projection/years", "statewide/modifications", "statewide/collected"),
)
YEARS = Sight(frozenset(YEAR_FACTORS), frozenset(YEAR_INPUTS))
# Two changes in rate level within this many days may be one.
SAME_CHANGE = 92


@dataclass(frozen=True)
class Agreement:
    """How far one state's call and history bear out its class reports and its timeline."""

    reconciliation: Reconciliation | None
    has_modification: bool
    # Changes in rate level: each that the timeline may have under another date, and those still to be made.
    repeats: list[tuple[datetime.date, datetime.date]]
    to_come: list[datetime.date]


@dataclass(frozen=True)
class Missing:
    """The years that lack an amendment factor, and those that lack a ratio to develop them by."""

    amendment: list[int]
    development: list[int]

    @classmethod
    def among(cls, parts: pd.DataFrame, used: pd.Series | np.ndarray) -> "Missing":
        years, used = years_in(parts).to_numpy(), np.asarray(used, bool)
        marks = (parts["lacking"].to_numpy(bool), np.isnan(parts["developed"].to_numpy()))
        return cls(*(years[used & each].tolist() for each in marks))

    def __bool__(self) -> bool:
        return bool(self.amendment or self.development)


@once
def on_timelines(source: Source) -> list[Row]:
    return source.records.timeline_changes(source.basis)


@once
def _histories(source: Source) -> dict[str, History]:
    statewide, term = Given.of(source, "statewide"), Given.of(source, "laws")["term"]
    tables = [statewide.rows(name) for name in ("rate_changes", "modifications", "collected")]

    def history(state: str) -> History:
        changes, modifications, collected = (
            [row for row in rows if row["state"] == state] for rows in tables
        )
        on_renewal, in_force = (
            [
                (datetime.date.fromisoformat(row["effective"]), row["change"])
                for row in changes
                if row["policies"] == whose
            ]
            for whose in ("new", "all")
        )
        known = {row["year"]: row["modification"] for row in modifications}
        period, common = source.basis.periods.get(state), source.settings.rate_period
        expected = (period and known.get(period.effective.year)) or (common and common.modification)
        usual, typed = known[max(known)] if known else 1.0, {row["year"]: row["ratio"] for row in collected}
        return History(on_renewal, in_force, known, expected or usual, typed, term, bool(expected or known))

    return {state: history(state) for state in source.states}


@once
def factors(source: Source) -> pd.DataFrame:
    """As `year_levels.year_factors`, with the factors in sight."""
    even, typed = by_year_basis(source.seeing(YEARS)), Given.of(source, "projection").overrides("years")
    ultimates = developed(source).development.ultimates
    wanted = {*years_used(source.bare), *ultimates["year"].tolist(), *(row["year"] for row in typed)}
    return year_levels.year_factors(even.experience.losses, by_year_basis(source).basis, sorted(wanted))


@once
def bases(source: Source) -> pd.DataFrame:
    return year_levels.bases(source.experience, source.basis)


@once
def _from_cards_alone(source: Source) -> tuple[Experience | None, pd.DataFrame]:
    (cards, cases), basis = source.records.rows, source.basis
    return states.other_years(cards, cases, basis), calls.card_premiums(
        cards, basis.present_rates, basis.per_unit
    )


@once
def _all_cards(source: Source) -> states.Cards:
    even, others = by_year_basis(source), _from_cards_alone(source.bare)[0]
    return states.Cards.of(even.experience, others, even.basis, developed(source).development)


def cards(source: Source) -> pd.DataFrame:
    """By state, year and part, for the experience period."""
    rows = _all_cards(source.seeing(YEARS)).years
    return rows[years_in(rows).isin(source.years)]


@once
def _data(source: Source) -> dict[str, Data]:
    return states.gather(
        source.basis,
        developed(source).development,
        _all_cards(source),
        factors(source),
        _from_cards_alone(source.bare)[1],
        listed_claims(source.bare),
        call_rows(Given.of(source, "development")),
        _histories(source),
    )


def data(source: Source) -> dict[str, Data]:
    return _data(source.seeing(YEARS))


@once
def _years(source: Source, chosen: str) -> dict[str, Years]:
    return {state: own for state, one in _data(source).items() if (own := years_of(one, chosen))}


@once
def years_by_state(source: Source, chosen: str) -> dict[str, Years]:
    """Of the states that have a year that can be used, with the trend and excess that are in sight."""
    found = {
        state: own
        for state, own in _years(source.seeing(YEARS), chosen).items()
        if own.parts["in_level"].any()
    }
    later = factors(source)[["trend", "dated_trend", "excess", "future"]]
    columns = {name: later[name].to_numpy() for name in later}
    places = {key: place for place, key in enumerate(later.index)}

    def with_later(state: str, parts: pd.DataFrame) -> pd.DataFrame:
        at = [places[state, *key] for key in parts.index]
        own = {name: values[at] for name, values in columns.items()}
        return parts.assign(**own | {"excess": np.where(parts["from_call"], 1.0, own["excess"])})

    return {state: replace(own, parts=with_later(state, own.parts)) for state, own in found.items()}


def left_out(source: Source, chosen: str) -> dict[str, dict[int, LeftOut]]:
    return {state: own.left_out for state, own in _years(source.seeing(YEARS), chosen).items()}


def agreement(source: Source, state: str) -> Agreement:
    own, period = data(source)[state], source.basis.periods.get(state)
    dates = sorted(date for date, _ in (*own.history.on_renewal, *own.history.in_force))
    known = [
        datetime.date.fromisoformat(row["effective"])
        for row in on_timelines(source.bare)
        if row["state"] == state
    ]
    typed = [date for date in dates if date not in known]
    return Agreement(
        reconcile(own),
        own.history.has_modification,
        [
            (date, other)
            for date in typed
            for other in known
            if other in dates and abs((date - other).days) <= SAME_CHANGE
        ],
        [date for date in typed if period and date >= period.effective],
    )


@once
def called(source: Source) -> pd.DataFrame:
    """By state and year: ultimate premium and losses, from the call or else the cards' own premium."""
    found = []
    for state, own in data(source).items():
        rows = own.call
        if state in source.basis.on_current_method:
            rows = rows[~rows["year"].isin(calls.unfinished_years(rows, "premium"))]
        found.append(rows)
    rows = pd.concat(found).drop(columns="carrier")
    sums = rows.assign(measured=rows["present"].where(rows["manual"].notna())).groupby(["state", "year"])
    both = sums.sum(skipna=False).assign(**sums[["measured", "manual"]].sum())
    return both[both["premium"] != 0].astype({"from_call": "bool"})


def of_state(rows: pd.DataFrame, state: str) -> pd.DataFrame:
    return rows[rows.index.get_level_values("state") == state].droplevel("state")


def rate_change(source: Source, state: str, year: int) -> float:
    if (state, year) in (sums := called(source)).index:
        return float(sums.loc[(state, year), "present"] / sums.loc[(state, year), "premium"])
    return data(source)[state].history.rate_change(year)


@once
def _collected(source: Source, state: str) -> dict[int, float]:
    sums = of_state(called(source), state)
    return (sums["measured"] / sums["manual"])[sums["manual"] > 0].to_dict() | data(source)[
        state
    ].history.collected


def collected(source: Source, state: str, year: int) -> float:
    """Collected to manual. A year that the call lacks takes the nearest's, as in Greene's Exhibit C."""
    known = _collected(source, state)
    return float(known[nearest_year(sorted(known, reverse=True), year)]) if known else math.nan
