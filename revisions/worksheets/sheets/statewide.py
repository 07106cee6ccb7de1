"""The statewide indication: one page for a state's rate level."""

import math
from dataclasses import dataclass

import pandas as pd

from ratecouncil import charts
from ratecouncil.blocks import Cell, Slot
from ratecouncil.formats import change, day, exact, figure, percent, years
from ratecouncil.pages.links import link
from revisions.ratemaking.derive import statewide
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.statewide import CAUSES, Indicated
from revisions.ratemaking.notices import CannotComputeError
from revisions.runs.store import open_run
from revisions.worksheets.frame import (
    ANY_STATE,
    STATE,
    STATE_LEVEL,
    YEAR,
    Choice,
    Input,
    NothingToDoError,
    NotReadyError,
    Outcome,
    Sheet,
    Table,
)
from revisions.worksheets.source import Given, Source

from . import coverage, levels
from .trend import carried

BY_CAUSE = "The change by cause"
WEIGHT = Input("weight", "Weight")
SELECTED = Input("change", "Selected change (%)", "percent", likely=(-40, 60))
FACTORS = {
    "development": "development",
    "law": "amendments",
    "wages": "amendments",
    "trend": "trend",
    "excess": "excess",
}


@dataclass(frozen=True)
class Level:
    """One state's indication. `parts` has a row for each year and part, and `years` their sums."""

    parts: pd.DataFrame
    years: pd.DataFrame
    weights: dict[int, float]
    indicated: Indicated
    # The loss ratio of the class experience, as the factors in force leave it.
    in_force: float
    # In percent, where someone has selected another change than the indicated one.
    typed: float | None
    gaps: list[str]

    @property
    def selected(self) -> float:
        return self.indicated.change if self.typed is None else self.typed / 100

    @property
    def projection(self) -> float:
        return self.indicated.projection(self.selected, self.in_force)


def _present_loadings(source: Source) -> dict[str, float]:
    """Premium over losses in the last revision's rates, which became the present ones."""
    last = source.revision.previous
    if not last or not last.run:
        return {}
    rates = open_run(last.run).rating.rates.dropna(subset="rate")
    sums = rates[["loaded", "pure_premium"]].mul(rates["state_payroll"], axis=0).groupby(rates["state"]).sum()
    return {
        str(state): row["loaded"] / row["pure_premium"]
        for state, row in sums.iterrows()
        if row["pure_premium"] > 0
    }


def _level(given: Given, state: str) -> Level:
    source, base = given.source, levels.bases(given.source).loc[state]
    rows = levels.years_of(source, state, given["source"])
    latest = rows.index.get_level_values("year").max()
    fitted = pd.Series([carried(source, state, year, part, latest) for year, part in rows.index], rows.index)
    rows = statewide.carried_forward(
        rows.assign(law=rows["law"] * rows["future"], trend=rows["trend"].fillna(fitted))
    )
    sums = statewide.by_year(rows)
    typed = sorted(
        (row for row in given.rows("weights") if row["state"] in ("", state)), key=lambda row: row["state"]
    )
    weights = {year: {row["year"]: row["weight"] for row in typed}.get(year, 1.0) for year in sums.index}
    used = rows[[weights[year] > 0 for year, _ in rows.index]]
    gaps = levels.what_is_missing(state, used)
    if used.empty:
        gaps.append(f"{state}: every year has a weight of 0.")
    if used["trend"].isna().any():
        gaps.append(f"{state}: no trend can be fitted. Select one under “Trend”.")
    if given["source"] == "auto" and levels.unmeasured(source, state):
        gaps.append(
            f"{state}: the cards have no premium, so the call's cannot be brought to present rates. Fill in"
            " “Collected to"
            " manual”, or take the experience from the cards."
        )
    loading = {row["state"]: row["loading"] for row in given.rows("present")}.get(state)
    loading = loading or source.raw("present loadings", lambda: _present_loadings(source)).get(state)
    on_cards = rows[rows.index.get_level_values("year").isin(source.years)]
    future = ratio(on_cards["whole"].sum(), (on_cards["whole"] / on_cards["future"]).sum())
    chosen = {row["state"]: row["change"] for row in given.rows("selected")}.get(state)
    return Level(
        rows,
        sums,
        weights,
        Indicated.of(sums, weights, base, loading),
        base["losses"] / base["premium"] * future,
        chosen,
        gaps,
    )


def levels_of(source: Source) -> dict[str, Level]:
    """For each state that has both experience and present rates."""
    given = source.given(STATEWIDE)
    return source.shared(
        "statewide",
        lambda: {
            state: _level(given, state) for state in source.states if state in levels.bases(source).index
        },
    )


def sound_levels(source: Source) -> dict[str, Level]:
    """Those that lack nothing. The worksheet's page says what the others lack."""
    try:
        return {state: level for state, level in levels_of(source).items() if not level.gaps}
    except (NotReadyError, CannotComputeError, ArithmeticError):
        return {}


def achieved(source: Source) -> dict[str, float]:
    """Empty while the rates are out of date."""
    if not source.revision.up_to_date:
        return {}
    return source.kept(
        "achieved",
        lambda: statewide.achieved_changes(source.results.rating.rates, source.results.conversion.cells),
    )


def changes_by_state(source: Source) -> pd.DataFrame:
    """As fractions. A change that cannot be found is blank."""
    found = sound_levels(source)
    columns = {
        "indicated_change": {state: level.indicated.change for state, level in found.items()},
        "selected_change": {state: level.selected for state, level in found.items()},
        "achieved_change": achieved(source),
    }
    return pd.DataFrame(columns, pd.Index(sorted(source.states), name="state"), dtype="float64")


def _selected_slot(given: Given, out: Outcome, state: str, level: Level) -> Slot:
    label = f"{given.source.states[state]}: selected change in percent"
    choice = Choice(
        given.sheet.table("selected"),
        {"state": state},
        SELECTED,
        label,
        level.typed,
        figure(100 * level.indicated.change, 1),
    )
    return out.slot(figure(100 * level.selected, 1), choice)


def _show_years(given: Given, out: Outcome, level: Level) -> None:
    source, state, sums = given.source, given.state, level.years
    steps = [name for name in FACTORS if name != "wages" or (level.parts["wages"] - 1).abs().max() >= 0.0005]
    headings = [
        "Premium at present rates ($)",
        "Reported losses ($)",
        *(f"× {name.capitalize()}" for name in steps),
        "= Losses ($)",
        "Loss ratio",
    ]
    from_call = sorted({year for (year, _), called in level.parts["from_call"].items() if called})
    note = (
        f"{years(from_call)} from the loss ratio call, which is unlimited and so needs no excess."
        if from_call
        else "From the cards. Premium is each year's payroll at present rates."
    )
    block = out.block(
        "The years",
        ["Policy year", *headings, "Weight"],
        f"{note} Weights are relative, and 0 leaves a year out.",
    )

    def figures(row: pd.Series) -> list[Cell | str]:
        factors = (
            Cell(figure(row[name], 3), link("worksheet", source.revision.slug, FACTORS[name], state=state))
            for name in steps
        )
        return [
            figure(row["premium"]),
            figure(row["reported"]),
            *factors,
            figure(row["whole"]),
            percent(row["whole"] / row["premium"]),
        ]

    entered = {
        row["year"]: row for row in given.rows("weights") if row["state"] == state or len(source.states) == 1
    }
    for year, row in sums.iterrows():
        own, text = entered.get(year, {"state": state, "year": year}), exact(level.weights[year], 0, 4)
        slot = out.slot(
            text,
            Choice(given.sheet.table("weights"), own, WEIGHT, f"Weight of {year}", own.get("weight"), text),
        )
        block.add(str(year), *figures(row), slot, style="" if level.weights[year] else "quiet")
    blanks = [""] * (len(headings) - 1)
    block.add(
        "Weighted",
        *blanks,
        percent(level.indicated.loss_ratios["whole"]),
        exact(sum(level.weights.values()), 0, 4),
        style="total",
    )
    indicated = level.indicated
    lines = {
        "Developed": (sums["developed"] / sums["premium"]).tolist(),
        "At the level priced": (sums["whole"] / sums["premium"]).tolist(),
        "What present rates allow": [(1 - indicated.constants) / indicated.multiplier] * len(sums),
    }
    block.chart = charts.lines("Loss ratio at present rates", list(sums.index), lines, (760, 190), percent)
    _show_change(given, out, level)
    if from_call:
        block = out.block(
            "The call's premium at present rates",
            [
                "Policy year",
                "Ultimate premium ($)",
                "× Rate changes",
                "÷ Collected to manual",
                "= At present rates ($)",
            ],
            "Collected to manual is measured on each carrier's cards. A year with none takes the nearest"
            " year's.",
        )
        for year in from_call:
            factors = (levels.rate_change(source, state, year), levels.collected(source, state, year))
            premium = levels.called(source).loc[(state, year), "premium"]
            block.add(
                str(year),
                figure(premium),
                *(figure(each, 3) for each in factors),
                figure(sums.loc[year, "premium"]),
            )
    block = out.block("Indemnity and medical apart", ["Losses", "Policy year", *headings], words=[0, 1])
    parts = level.parts.assign(
        development=lambda own: own["developed"] / own["reported"].where(own["reported"] != 0)
    )
    for (year, part), row in parts[parts["reported"] != 0].sort_index(level="part").iterrows():
        block.add(part.capitalize(), str(year), *figures(row))


def _show_change(given: Given, out: Outcome, level: Level) -> None:
    indicated, slug = level.indicated, given.source.revision.slug
    block = out.block(
        "The change", ["", "Figure"], "Leave the selected change blank to take the indicated one."
    )
    block.add("Weighted loss ratio at present rates", figure(indicated.loss_ratios["whole"], 4))
    block.add(Cell("× Loadings", link("loadings", slug)), figure(indicated.multiplier, 4))
    if indicated.constants:
        block.add("+ Constants, as a share of present premium", figure(indicated.constants, 4))
    block.add("= Indicated over present rates", figure(1 + indicated.change, 4), style="subtotal")
    block.add("Indicated change", change(indicated.change), style="total")
    block.add("Selected change (%)", _selected_slot(given, out, given.state, level), style="total")
    block.add("Loss ratio of the classes, with the factors in force", figure(level.in_force, 4))
    block.add("Projection still needed for the selected change", figure(level.projection, out.places))
    note = (
        "The factors multiply. Each is measured from the experience, so one that the present rates already"
        " allowed for is offset there."
    )
    if not indicated.present_loading:
        note += " The present rates are taken to carry today's loadings."
    block = out.block(BY_CAUSE, ["Cause", "Factor", "Change"], note)
    causes = {CAUSES[name]: factor for name, factor in indicated.causes.items()} | {
        "Indicated": 1 + indicated.change
    }
    if level.typed is not None:
        causes |= {"Judgment": (1 + level.selected) / (1 + indicated.change), "Selected": 1 + level.selected}
    for name, factor in causes.items():
        block.add(
            name,
            figure(factor, 3),
            change(factor - 1),
            style="total" if name in ("Indicated", "Selected") else "",
        )
    block.chart = charts.bars(
        "", list(causes), [factor - 1 for factor in causes.values()], (560, 160), change
    )


def _say_what_is_idle(given: Given, out: Outcome, found: dict[str, Level]) -> None:
    called = {state for state, level in found.items() if level.parts["from_call"].any()}
    idle = {
        "weights": lambda row: (
            not any(row["year"] in one.weights for state, one in found.items() if row["state"] in ("", state))
        ),
        "selected": lambda row: row["state"] not in found,
        "present": lambda row: row["state"] not in found,
        "collected": lambda row: row["state"] not in called,
        "rate_changes": lambda row: row["state"] not in called,
    }
    out.gaps += [
        f"{given.sheet.table(name).named(row)} changes nothing here: the indication uses no such year, state"
        " or call."
        for name, is_idle in idle.items()
        for row in given.rows(name)
        if is_idle(row)
    ]
    out.gaps += [
        f"{levels.RATE_CHANGES.named(row)} changes nothing here: the cards' premium already brings each"
        " year to present rates."
        for row in given.rows("rate_changes")
        if row["state"] in called
        and given.shows(row["state"])
        and levels.cancels(given.source, row, list(found[row["state"]].weights))
    ]


def _doubt(given: Given, out: Outcome, state: str, level: Level) -> None:
    called = level.parts["from_call"].groupby("year").any()
    out.cautions += coverage.cautions(
        given.source, state, list(called.index[called]), list(called.index[~called])
    )
    out.cautions += levels.typed_development(given.source, state) if called.any() else []
    if given["source"] == "auto" and given.shows(state) and (short := coverage.left_out(given.source, state)):
        out.gaps.append(
            f"{state}: the call is not used for {years(short)}, where it lacks {coverage.MISSING}. Any cards"
            " stand in."
        )


def _work(given: Given, out: Outcome) -> None:
    source = given.source
    if not (found := levels_of(source)):
        raise NothingToDoError(
            "An indication needs cards, and present rates to compare them with. Upload those under Manual."
        )
    applied = out.indicate("selected", "The selected change")
    for state, level in found.items():
        applied.gaps += level.gaps
        _doubt(given, out, state, level)
        if not level.gaps:
            out.give(applied, "projection", level.projection, state=state)
    out.gaps += [
        f"{name} has no indication, for want of experience or present rates."
        for state, name in source.states.items()
        if state not in found and given.shows(state)
    ]
    _say_what_is_idle(given, out, found)
    if own := found.get(given.state):
        period = source.basis.periods.get(given.state)
        out.facts = {
            "Indicated": change(own.indicated.change),
            "Selected": change(own.selected),
            "Achieved by the rates": change(achieved(source).get(given.state, math.nan)),
            "Priced for": f"{period.months} months from {day(period.effective)}"
            if period
            else "The latest level",
        }
        _show_years(given, out, own)
    elif not given.state:
        block = out.block(
            "The change by state",
            ["State", *CAUSES.values(), "Indicated", "Selected (%)", "Achieved"],
            "Choose a state for its years.",
        )
        for state, level in found.items():
            causes = (change(factor - 1) for factor in level.indicated.causes.values())
            block.add(
                given.link(source.states[state], state),
                *causes,
                change(level.indicated.change),
                _selected_slot(given, out, state, level),
                change(achieved(source).get(state)),
            )
        block.chart = charts.bars(
            "Selected change", list(found), [level.selected for level in found.values()], (760, 170), change
        )


STATEWIDE = Sheet(
    "statewide",
    "Statewide indication",
    "What the present rates must change by to pay for the period that they are used in, and why.",
    _work,
    (levels.EXPERIENCE,),
    (
        Table(
            "selected",
            "Selected changes",
            (STATE,),
            (SELECTED,),
            "Only where it is not the indicated change.",
        ),
        Table(
            "weights",
            "Weights of the years",
            (ANY_STATE, YEAR),
            (WEIGHT,),
            "A year that is not listed has a weight of 1.",
        ),
        levels.RATE_CHANGES,
        levels.COLLECTED,
        Table(
            "present",
            "Loading in the present rates",
            (STATE,),
            (Input("loading", "Premium over losses", "factor", likely=(1, 3)),),
            "It only divides the change between experience and expense. Last year's revision gives it,"
            " where there is one.",
        ),
    ),
    reads=(*STATE_LEVEL, "future_amendment", "loadings", "triangles"),
    gives=("projection",),
    presets=("current",),
    waits=True,
)
