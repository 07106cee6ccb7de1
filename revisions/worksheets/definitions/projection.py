"""The projection of 1920, and the manual loss ratios that the rate level of 1923 shares with it."""

import math

import pandas as pd

from ratecouncil import charts
from ratecouncil.formats import figure, percent, years
from ratecouncil.frames import Row
from revisions.ratemaking.derive import rate_level
from revisions.ratemaking.derive.benefits import COVERS
from revisions.ratemaking.derive.rate_level import ManualYears
from revisions.ratemaking.derive.ratios import weighted_mean
from revisions.ratemaking.derive.year_levels import PARTS, call_parts
from revisions.ratemaking.level.call import by_carrier, lacks_carriers, short_years
from revisions.worksheets.frame import STATE_LEVEL, Given, WorksheetDefinition
from revisions.worksheets.histories import RATE_CHANGES
from revisions.worksheets.inputs import STATE, YEAR, Input, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from . import levels
from .laws import valuer
from .trend import trends

READS = (*STATE_LEVEL, "laws", "triangles")


def _parts(source: Source, state: str, year: int) -> pd.DataFrame:
    """A year's factors for indemnity and for medical, with the `losses` that weigh them."""

    def make() -> pd.DataFrame:
        factors = levels.factors(source)
        return call_parts(levels.called(source), levels.cards(source), factors)

    return source.shared("parts of the call", make).loc[state, year]


def _to_state_latest(source: Source, state: str, year: int) -> Row:
    """The conversion is blank for a year that lacks the amendment of the cards beside it."""
    parts = _parts(source, state, year)
    conversion, wage = rate_level.to_latest_law_and_wage(parts)
    return {"conversion": None if parts["lacking"].any() else conversion, "payroll_factor": wage}


def onward(source: Source, found: dict[str, ManualYears], state: str, year: int) -> float:
    """To the level that is priced, and for the modification that the rates will meet.

    To a rate period it is by a trend factor typed for the year, or else at the selected trend.
    """
    modification, trend = levels.data(source)[state].history.expected, trends(source).get(state)
    if state not in source.basis.periods:
        return _catching_up(source, found, state) / modification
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


def _policy_years(source: Source) -> list[Row]:
    return [
        {
            "state": state,
            "year": year,
            "losses": row["ultimate"],
            "premium": row["premium"],
            "rate_change": levels.rate_change(source, state, year),
            "collected": levels.collected(source, state, year),
            **_to_state_latest(source, state, year),
        }
        for (state, year), row in levels.called(source).iterrows()
        if row["premium"] > 0 and not row["ultimate"] < 0
    ]


def manual_years(given: Given) -> list[Row]:
    """A blank factor on a typed row takes the one in force."""
    found = []
    for row in given.of(PROJECTION).rows("years"):
        key = (given.source, row["state"], row["year"])
        known = _to_state_latest(*key) | {
            "rate_change": levels.rate_change(*key),
            "collected": levels.collected(*key),
        }
        found.append(
            dict.fromkeys(row, math.nan)
            | {name: each for one in (known, row) for name, each in one.items() if each is not None}
        )
    if not found:
        raise NotReadyError(
            "This needs premiums and losses. Upload the loss ratio call under Data, or type them in on"
            " “Projection (1920)”."
        )
    return sorted(found, key=lambda row: (row["state"], row["year"]))


def cannot_use(rows: list[Row], state: str, among: list[int]) -> list[str]:
    own = [row for row in rows if row["state"] == state and row["year"] in among]
    lacking, undeveloped = (
        years(row["year"] for row in own if math.isnan(row[name])) for name in ("conversion", "losses")
    )
    return [
        *([levels.lacks_amendment(state, lacking)] if lacking else []),
        *(
            [f"{state} {undeveloped} has no ultimate losses. Select each ratio under “Development”."]
            if undeveloped
            else []
        ),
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
    trend = trends(source).get(state)
    if not trend or not (trend.selected or len(trend.fit.series.premium) > 2):
        return rate_level.movement(found.values(), own, newest)
    annual = pd.Series({part: trend.annual(part) for part in PARTS})
    return weighted_mean(annual ** (newest - own), _parts(source, state, own)["losses"])


def manual_basis(given: Given, out: Outcome, rows: list[Row]) -> dict[str, ManualYears]:
    """Each state's losses and premiums at one level, by year. Shows the working for the state in view."""
    headings = [
        "Losses ($)",
        "× Conversion",
        "Premium ($)",
        "× Payroll factor",
        "× Rate level change",
        "÷ Collected to manual",
        "= Manual premium ($)",
        "Manual loss ratio",
    ]
    block = out.block("Manual loss ratios", ["Policy year", *headings])
    found: dict[str, ManualYears] = {}
    measured = {row["state"] for row in rows if row["collected"] > 0}
    for row in rows:
        own = found.setdefault(row["state"], ManualYears({}, {}))
        year, known = row["year"], row["state"] in measured
        factors = [row[name] for name in ("payroll_factor", "rate_change", "collected")]
        own.losses[year] = row["losses"] * row["conversion"]
        # Where no year has the ratio, years can still be compared with one another.
        own.premiums[year] = rate_level.manual_premium(row["premium"], *factors[: 2 + known])
        if row["state"] == given.state:
            block.note = (
                ""
                if known
                else "Collected to manual is not known, so these are at the level that carriers charged."
            )
            shown = [
                figure(row["losses"]),
                figure(row["conversion"], 3),
                figure(row["premium"]),
                *(figure(each, 3) for each in factors),
                figure(own.premiums[year]),
            ]
            block.add(year, *shown, percent(own.loss_ratios[year]))
    if given.state in found:
        ratios = found[given.state].loss_ratios
        block.chart = charts.lines(
            "Manual loss ratio",
            list(ratios),
            {"": list(ratios.values())},
            (640, 150),
            lambda value: percent(value, 0),
        )
    for state, own in found.items():
        out.cautions += levels.disagreements(given.source, state)
        out.cautions += [(state, said) for said in levels.counted_twice(given.source, state)]
        if _lacks_carriers(given.source, state, own.latest):
            out.cautions.append((state, f"{own.latest} lacks {levels.MISSING}, so the years may not compare"))
        if (factor := _catching_up(given.source, found, state)) != 1:
            newest = max(one.latest for one in found.values())
            said = f"its figures end with {own.latest}, and are carried on to the other states' {newest}"
            out.cautions.append((state, f"{said} by a factor of {figure(factor, 3)}"))
    out.gaps += [
        f"{name} has no premiums and losses, and so gets no projection."
        for state, name in given.source.states.items()
        if state not in found and given.shows(state)
    ]
    return found


def _projection(given: Given, out: Outcome) -> None:
    source, rows = given.source, manual_years(given)
    applied = out.indicate("projection", "Projection factors")
    found, bases = manual_basis(given, out, rows), levels.bases(source)
    measured = {(row["state"], row["year"]) for row in rows if row["collected"] > 0}
    block = out.block(
        "Projection",
        [
            "State",
            "Latest year",
            "Its loss ratio",
            "× To the period priced",
            f"÷ That of {years(source.years)}",
            "= Projection",
        ],
        "The experience period's loss ratio has every factor now in force, so the projection is only what"
        " is still needed.",
        [0, 1],
    )
    for state, own in found.items():
        latest = own.latest
        on_cards = state in bases.index and (state, latest) in measured
        if on_cards:
            period = bases.loc[state, "losses"] / bases.loc[state, "premium"]
        else:
            period = own.period_ratio(source.years, untrended(source, state))
        ahead = onward(source, found, state, latest) * wage_change(source, state, latest, until=latest)
        projection = own.projection(ahead, period)
        if causes := cannot_use(rows, state, [latest, *([] if on_cards else source.years)]):
            applied.gaps += causes
        else:
            out.give(applied, "projection", projection, state=state)
        if given.shows(state):
            shown = (
                percent(own.loss_ratios[latest]),
                figure(ahead, 3),
                percent(period),
                figure(projection, out.places),
            )
            block.add(given.link(source.states[state], state), latest, *shown)


def factor_input(name: str, label: str, default: float | None = None) -> Input:
    return Input(name, label, "factor", default, optional=default is None, likely=(0.3, 3))


PROJECTION = WorksheetDefinition(
    "projection",
    "Projection (1920)",
    "The latest year's loss ratio over the experience period's, both at the same manual rates.",
    _projection,
    tables=(
        Table(
            "years",
            "Ultimate premiums and losses",
            (STATE, YEAR),
            (
                Input("losses", "Losses ($)", optional=True),
                factor_input("conversion", "Conversion"),
                Input("premium", "Collected premium ($)"),
                factor_input("payroll_factor", "Payroll factor"),
                factor_input("rate_change", "Rate level change"),
                factor_input("collected", "Collected to manual"),
            ),
            "From “Development”, with the amendment and wage factors in force. Collected to manual is"
            " measured on the cards' payroll at present rates.",
            _policy_years,
        ),
        RATE_CHANGES,
    ),
    reads=READS,
    gives=("projection",),
    presets=("1920",),
    schedules=("loss_ratios", "wages"),
)
