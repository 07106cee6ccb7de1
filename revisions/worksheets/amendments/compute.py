import datetime
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from experience.kinds import KINDS
from ratecouncil.rows import Row
from revisions.ratemaking.derive.amendments import Target, average_factor, priced_changes
from revisions.ratemaking.derive.policy_years import Change, share_after, shares_of_period
from revisions.ratemaking.inputs import Period
from revisions.ratemaking.level.study import Study
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.in_force import factor_in_force
from revisions.worksheets.base.source import Source, once
from revisions.worksheets.development.compute import developed
from revisions.worksheets.development.valuations import years_used
from revisions.worksheets.laws.compute import Valuer, valuer

KindYear = tuple[str, int]


@dataclass(frozen=True)
class Amended:
    """One state's factors."""

    years: list[int]
    # Whether it has a law or a change. Otherwise only its wages move its losses.
    lawful: bool
    law: dict[KindYear, float]
    # Empty where wages move nothing.
    wages: dict[KindYear, float]
    # By division: one factor for all years, and the future amendment.
    uniform: dict[str, tuple[float, float]]
    without_wage: list[int]
    # The date of a change that a typed future amendment may repeat.
    repeated: datetime.date | None
    # The last year with a wage, where the maximum changes after it.
    last_wage: int | None
    # Whether a change differs by kind of injury, with no cards to show their mix.
    lacks_mix: bool


class Idle(NamedTuple):
    """A typed change that moves nothing, wholly or for the `absent` kinds."""

    state: str
    effective: datetime.date
    absent: list[str]
    too_early: bool
    too_late: bool


@dataclass(frozen=True)
class Amendments:
    # Those that the cards have.
    kinds: list[str]
    states: dict[str, Amended]
    idle: list[Idle]


def priced(given: Given) -> list[Row]:
    value = valuer(given.source)
    return [
        {"state": state, "effective": date.isoformat(), "medical": 1, **sizes}
        for state in value.laws
        for date, sizes in priced_changes(value, state)
    ]


def _changes(rows: list[Row], state: str) -> dict[str, list[Change]]:
    own = [(datetime.date.fromisoformat(row["effective"]), row) for row in rows if row["state"] == state]
    return {kind: [(date, row[kind]) for date, row in own] for kind in KINDS}


def _idle(source: Source, row: Row, kinds: list[str]) -> Idle:
    date, period, term = (
        datetime.date.fromisoformat(row["effective"]),
        source.basis.periods.get(row["state"]),
        valuer(source).term,
    )
    absent = [kind for kind in KINDS if row[kind] != 1 and kind not in kinds]
    alike = {row[kind] for kind in absent} <= {row[kind] for kind in kinds}
    early = share_after(years_used(source.bare)[0], date, term) == 1
    late = bool(period and not early and not shares_of_period(period, [date], term)[1])
    return Idle(row["state"], date, [] if alike else absent, early, late)


def _repeated(source: Source, state: str, changes: list[Change]) -> datetime.date | None:
    factors = source.factors
    typed = factors[(factors["factor"] == "future_amendment") & factors["state"].isin(["", state])]
    if state in source.basis.periods and ((typed["worksheet"] == "") & (typed["value"] != 1)).any():
        return max((date for date, _ in changes if date.year > source.years[-1]), default=None)
    return None


def _last_wage(value: Valuer, state: str, period: Period | None) -> int | None:
    last = max(value.wages.get(state) or [9999])
    moves = period and any(
        date.year > last and new.maximum != old.maximum and shares_of_period(period, [date], value.term)[1]
        for (_, old), (date, new) in pairwise(value.laws.get(state, []))
    )
    return last if moves else None


def _needs_the_mix(study: Study, state: str, changes: dict[str, list[Change]], kinds: list[str]) -> bool:
    divided = study.of(state)[["medical", "paid_medical"]].notna().any(axis=None)
    return len({tuple(changes[kind]) for kind in kinds if kind != "medical" or not divided}) > 1


def _amended(
    given: Given, state: str, raised: dict[int, float], volumes: dict[KindYear, float], kinds: list[str]
) -> Amended:
    source, value, triangles = given.source, valuer(given.source), developed(given.source)
    settings, used, period = source.settings, list(raised), source.basis.periods.get(state)
    study, alone = triangles.development.study, state in triangles.without_cards
    target, changes = (
        Target(value, state, period, alone and state in study.by_accident),
        _changes(given.rows("changes"), state),
    )
    law = {(kind, year): target.law(changes[kind], year) for year in used for kind in settings.division_of}
    unknown = [year for year in used if state in value.laws and year not in value.wages.get(state, {})]
    # An earlier year serves only the trend, which is better without one at a wage that is not its own.
    dropped = [year for year in unknown if year < source.years[0] and len(source.years) > 2]
    unknown = [year for year in unknown if year not in dropped]
    by_law = _changes(list(given.data("changes").values()), state)
    net = {
        year: target.wages(
            by_law, year, factor_in_force(source, "wage", state, year) if year in unknown else 1.0
        )
        for year in used
    }
    wages = {(kind, year): net[year].get(kind, 1) * raised[year] for kind, year in law}
    moved = any(abs(factor - 1) >= 0.5 / 10**settings.factor_places for factor in wages.values())
    future = {key: target.future(changes[key[0]]) for key in law}
    return Amended(
        [year for year in used if year not in dropped],
        state in value.laws or bool(changes["medical"]),
        law,
        wages if moved else {},
        {
            one.name: (
                average_factor(law, volumes, one.kinds, source.years),
                average_factor(future, volumes, one.kinds, source.years),
            )
            for one in settings.divisions
        },
        unknown,
        _repeated(source, state, changes["medical"]),
        _last_wage(value, state, period),
        alone and _needs_the_mix(study, state, changes, kinds),
    )


def compute(given: Given) -> Amendments:
    source, rows = given.source, given.rows("changes")
    # In the papers a wage factor is for payroll alone, so the losses need one of their own.
    raised = {
        state: {
            year: 1.0
            if state in source.basis.following_wages
            else factor_in_force(source, "wage", state, year)
            for year in years_used(source.bare)
        }
        for state in source.states
    }
    waged = (state for state, own in raised.items() if set(own.values()) != {1})
    if not (states := sorted({*valuer(source).laws, *(row["state"] for row in rows), *waged})):
        return Amendments([], {}, [])
    lines = source.experience.losses
    sums = (
        (lines["actual"] * lines["development"])
        .groupby([lines["state"], lines["kind"], lines["policy_year"]])
        .sum()
    )
    volumes = {state: own.droplevel(0).to_dict() for state, own in sums.groupby(level=0)}
    had, every = set(lines["kind"].unique()), list(source.settings.division_of)
    kinds = [kind for kind in every if kind in had] or every
    typed = [row for row in rows if given.worksheet.table("changes").key_of(row) not in given.data("changes")]
    return Amendments(
        kinds,
        {state: _amended(given, state, raised[state], volumes.get(state, {}), kinds) for state in states},
        [_idle(source, row, kinds) for row in typed],
    )


@once
def by_year_basis(source: Source) -> Source:
    """Where one amendment factor stands for all years, years are still compared under each one's own."""
    own = source.factors[
        (source.factors["worksheet"] == "amendments") & (source.factors["factor"] == "amendment")
    ]
    if not (own["policy_year"] == "").any():
        return source
    by_year = Given.of(source, "amendments").outcome().indications.get("by_year")
    return source.with_indication("amendments", by_year) if by_year else source
