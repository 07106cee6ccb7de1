import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ratecouncil.rows import Row
from revisions.ratemaking.derive import rate_level
from revisions.ratemaking.derive.benefits import COVERS
from revisions.ratemaking.derive.rate_level import ManualYears
from revisions.ratemaking.derive.ratios import weighted_mean
from revisions.ratemaking.derive.year_levels import PARTS, call_parts
from revisions.ratemaking.level.call import by_carrier, lacks_carriers, short_years
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.base.source import Source, once
from revisions.worksheets.laws.compute import valuer
from revisions.worksheets.levels import compute as levels
from revisions.worksheets.trend.compute import trends


class ManualYear(NamedTuple):
    """A row of the table, with the factors in force for its blanks. One that is not known is not a number."""

    year: int
    losses: float
    conversion: float
    premium: float
    payroll_factor: float
    rate_change: float
    collected: float


@dataclass(frozen=True)
class Manual:
    """One state's losses and premiums at one level."""

    rows: list[ManualYear]
    years: ManualYears
    agreement: levels.Agreement
    lacks_carriers: bool
    # What carries it on to the other states' latest year.
    catching_up: float

    def measured(self, *years: int) -> bool:
        """Whether collected to manual is known for one of these years, or with none named for any."""
        return any(row.collected > 0 for row in self.rows if row.year in years or not years)

    def missing(self, years: list[int]) -> levels.Missing:
        own = [row for row in self.rows if row.year in years]
        return levels.Missing(
            *(
                [row.year for row in own if math.isnan(getattr(row, name))]
                for name in ("conversion", "losses")
            )
        )


class Projected(NamedTuple):
    # To the period priced, and the experience period's loss ratio.
    ahead: float
    period: float
    projection: float
    on_cards: bool


@dataclass(frozen=True)
class Projection:
    manual: dict[str, Manual]
    states: dict[str, Projected]


@once
def _all_parts(source: Source) -> pd.DataFrame:
    return call_parts(levels.called(source), levels.cards(source), levels.factors(source))


def _parts(source: Source, state: str, year: int) -> pd.DataFrame:
    """A year's factors for indemnity and for medical, with the `losses` that weigh them."""
    return _all_parts(source).loc[state, year]


@once
def _in_force(source: Source, state: str, year: int) -> Row:
    """The conversion is blank for a year that lacks the amendment of the cards beside it."""
    parts = _parts(source, state, year)
    conversion, wage = rate_level.to_latest_law_and_wage(parts)
    return {
        "conversion": None if parts["lacking"].any() else conversion,
        "payroll_factor": wage,
        "rate_change": levels.rate_change(source, state, year),
        "collected": levels.collected(source, state, year),
    }


def onward(source: Source, own: Manual, state: str, year: int) -> float:
    """To the level that is priced, and for the modification that the rates will meet.

    To a rate period it is by a trend factor typed for the year, or else at the selected trend.
    """
    modification, trend = levels.data(source)[state].history.expected, trends(source).by_state.get(state)
    if state not in source.basis.periods:
        return own.catching_up / modification
    fitted = pd.Series({part: trend.factor(year, part) if trend else 1.0 for part in PARTS})
    return rate_level.onward_trend(_parts(source, state, year), fitted) / modification


def wage_change(source: Source, state: str, latest: int, until: int = 9999) -> float:
    """From the wage that the latest year stands at, so that no change counts twice. Medical follows wages."""
    value, factors = valuer(source), source.basis.factors
    if state not in value.laws or state in source.basis.periods:
        return 1.0
    brought_back = ((factors["factor"] == "wage_effect") & factors["state"].isin(["", state])).any()
    lines = source.experience.losses
    mix = lines[lines["state"] == state].groupby("kind")["state_losses"].sum()
    changes = {
        kind: value.wage_change(state, [kind], 0 if brought_back else latest, until)
        if kind in COVERS
        else 1.0
        for kind in mix.index
    }
    return weighted_mean(pd.Series(changes, dtype="float64"), mix) if len(mix) else value.wage_change(state)


def policy_years(given: Given) -> list[Row]:
    return [
        {
            "state": state,
            "year": year,
            "losses": row["ultimate"],
            "premium": row["premium"],
            **_in_force(given.source, state, year),
        }
        for (state, year), row in levels.called(given.source).iterrows()
        if row["premium"] > 0 and not row["ultimate"] < 0
    ]


def untrended(source: Source, state: str) -> float:
    """The cards' pure premium, unlimited and with no trend or wage factor, over the same as it now stands."""
    cards, base = levels.of_state(levels.cards(source), state), levels.bases(source)
    if state in base.index:
        return rate_level.untrended_on_premium(cards, base.loc[state])
    cells, lines = (
        rows[rows["state"] == state] for rows in (source.experience.cells, source.experience.losses)
    )
    return rate_level.untrended_on_payroll(cards, cells, lines)


def _lacks_carriers(source: Source, state: str, year: int) -> bool:
    data = levels.data(source)[state]
    call, cards = (
        by_carrier(data.call[data.call["from_call"]], "premium"),
        by_carrier(data.carriers, "manual"),
    )
    return (
        year in short_years(call, cards)
        if call
        else lacks_carriers(cards.get(year, {}), cards.get(year - 1, {}))
    )


def _catching_up(source: Source, found: dict[str, ManualYears], state: str) -> float:
    """With no rate period, all states are priced for the same year, whichever of them have a call for it.

    One that is behind goes on at its own trend or, with too few years for one, as the others moved.
    """
    own, newest = found[state].latest, max(one.latest for one in found.values())
    if own == newest or state in source.basis.periods:
        return 1.0
    trend = trends(source).by_state.get(state)
    if not trend or not (trend.selected or len(trend.fit.series.premium) > 2):
        return rate_level.movement(found.values(), own, newest)
    annual = pd.Series({part: trend.annual(part) for part in PARTS})
    return weighted_mean(annual ** (newest - own), _parts(source, state, own)["losses"])


def manual_basis(source: Source) -> dict[str, Manual]:
    rows: dict[str, list[ManualYear]] = {}
    for row in sorted(
        Given.of(source, "projection").rows("years"), key=lambda row: (row["state"], row["year"])
    ):
        known = {
            name: each
            for one in (_in_force(source, row["state"], row["year"]), row)
            for name, each in one.items()
            if each is not None
        }
        rows.setdefault(row["state"], []).append(
            ManualYear._make(known.get(name, math.nan) for name in ManualYear._fields)
        )
    if not rows:
        raise NotReadyError(
            "This needs premiums and losses. Upload the financial call under Data, or type them in on"
            " “Projection”."
        )
    found = {}
    for state, own in rows.items():
        # Where no year has the ratio of collected to manual, years can still be compared with one another.
        last = 7 if any(row.collected > 0 for row in own) else 6
        found[state] = ManualYears(
            {row.year: row.losses * row.conversion for row in own},
            {row.year: rate_level.manual_premium(*row[3:last]) for row in own},
        )
    return {
        state: Manual(
            rows[state],
            own,
            levels.agreement(source, state),
            _lacks_carriers(source, state, own.latest),
            _catching_up(source, found, state),
        )
        for state, own in found.items()
    }


def compute(given: Given) -> Projection:
    source, found = given.source, {}
    manual, bases = manual_basis(source), levels.bases(source)
    for state, own in manual.items():
        latest = own.years.latest
        if on_cards := state in bases.index and own.measured(latest):
            period = bases.loc[state, "losses"] / bases.loc[state, "premium"]
        else:
            period = own.years.period_ratio(source.years, untrended(source, state))
        ahead = onward(source, own, state, latest) * wage_change(source, state, latest, until=latest)
        found[state] = Projected(ahead, period, own.years.projection(ahead, period), on_cards)
    return Projection(manual, found)
