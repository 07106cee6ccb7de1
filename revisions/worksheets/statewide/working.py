"""One state's indication on the page: its years, its change and the causes."""

import pandas as pd

from ratecouncil import charts
from ratecouncil.blocks import Block, Cell, Slot
from ratecouncil.formats import change, figure, percent, years
from ratecouncil.pages.links import link
from revisions.ratemaking.level.indication import Level
from revisions.worksheets.base.view import View
from revisions.worksheets.levels.words import year_heading

from .compute import RateLevel, StateLevel

BY_CAUSE = "The change by cause"

FACTORS = {
    "development": "development",
    "mix": "trend",
    "law": "amendments",
    "wages": "amendments",
    "trend": "trend",
    "excess": "excess",
}


def selected_slot(view: View, state: str, level: Level | RateLevel) -> Slot:
    label = f"{view.states[state]}: selected change in percent"
    selected, indicated = (figure(100 * each, 1) for each in (level.selected, level.indicated.change))
    return view.slot("selected", {"state": state}, selected, label, otherwise=indicated)


def _steps(level: Level) -> list[str]:
    return [
        name
        for name in FACTORS
        if name not in ("wages", "mix") or (level.parts[name] - 1).abs().max() >= 0.0005
    ]


def _headings(level: Level) -> list[str]:
    named = {
        "law": "Benefits",
        "mix": "Mix of classes",
        "excess": "Large claims" if level.limited else "Excess",
    }
    steps = (f"× {named.get(name, name.capitalize())}" for name in _steps(level))
    return ["Premium at present rates ($)", "Reported losses ($)", *steps, "= Losses ($)", "Loss ratio"]


def _figures(view: View, level: Level, row: pd.Series) -> list[Cell | str]:
    pages = FACTORS | ({"excess": "trend"} if level.limited else {})
    factors = (
        Cell(
            figure(row[name], 3),
            link("worksheet", view.slug, pages[name], state=view.state),
        )
        for name in _steps(level)
    )
    amounts = (figure(row["premium"]), figure(row["reported"]))
    return [*amounts, *factors, figure(row["whole"]), percent(row["whole"] / row["premium"])]


def _from_call(level: Level) -> list[int]:
    return sorted({year for (year, _), called in level.parts["from_call"].items() if called})


def show_years(view: View, level: Level) -> None:
    sums, headings, called = level.years, _headings(level), _from_call(level)
    note = "From the class reports. Premium is each year's payroll at present rates."
    if level.parts["from_call"].all():
        note = "From the financial call alone, which is unlimited and so needs no excess."
    elif called:
        note += f" The call carries their level into {years(called)}, carrier for carrier."
    if level.limited:
        note += " Each year's large claims are limited, and all the years' share of them is put back."
    block = view.block(
        "The years",
        [year_heading(level.case.years), *headings, "Weight"],
        note + view.hint(" Weights are relative and follow premium, and 0 leaves a year out."),
    )
    for year, row in sums.iterrows():
        # The weights give each year's premium from any one's.
        weight = "By premium" if view.screened else figure(level.weights[year], 3)
        slot = view.slot("weights", {"year": year}, weight, f"Weight of {year}")
        block.add(str(year), *_figures(view, level, row), slot, style="" if level.weights[year] else "quiet")
    blanks = [""] * (len(headings) - 1)
    block.add(
        "Weighted",
        *blanks,
        percent(level.indicated.loss_ratios["whole"]),
        "" if view.screened else figure(sum(level.weights.values()), 3),
        style="total",
    )
    indicated = level.indicated
    lines = {
        "Developed": (sums["developed"] / sums["premium"]).tolist(),
        "At the level priced": (sums["whole"] / sums["premium"]).tolist(),
        "What present rates allow": [indicated.permissible] * len(sums),
    }
    block.chart = charts.lines("Loss ratio at present rates", list(sums.index), lines, (760, 190), percent)


def show_details(view: View, level: Level) -> None:
    years = level.case.years
    alone = level.parts["from_call"].all()
    rest = "Collected to manual" if alone else "The class reports' measure of it"
    block = Block(
        "The call's premium at present rates",
        [
            year_heading(years),
            *(
                "Ultimate premium ($)",
                "× Rate changes",
                "÷ Average modification",
                f"÷ {rest}",
                "= At present rates ($)",
            ),
        ],
        "Rate changes are weighed by the parallelogram method."
        + (
            " The rest is measured on each carrier's class reports, in the nearest year that has them."
            if not alone
            else ""
        ),
    )
    for year in _from_call(level):
        premium, present, cleared = view.working.detail[view.state].premiums[year]
        manual = level.years.loc[year, "premium"]
        factors = (figure(each, 3) for each in (present / premium, present / cleared, cleared / manual))
        block.add(str(year), figure(premium), *factors, figure(manual))
    view.blocks.append(block)
    block = view.block(
        "Indemnity and medical apart",
        ["Losses", year_heading(years), *_headings(level)],
        words=[0, 1],
        shown=not years.undivided,
    )
    parts = level.parts.assign(
        development=lambda own: own["developed"] / own["reported"].where(own["reported"] != 0)
    )
    for (year, part), row in parts[parts["reported"] != 0].sort_index(level="part").iterrows():
        block.add(part.capitalize(), str(year), *_figures(view, level, row))


def show_change(view: View, own: StateLevel) -> None:
    level, indicated, slug = own.level, own.level.indicated, view.slug
    block = view.block(
        "The change", ["", "Figure"], view.hint("Leave the selected change blank to take the indicated one.")
    )
    block.add("Weighted loss ratio at present rates", figure(indicated.loss_ratios["whole"], 4))
    block.add(Cell("× Loadings", link("loadings", slug)), figure(indicated.multiplier, 4))
    if indicated.constants:
        block.add("+ Constants, as a share of present premium", figure(indicated.constants, 4))
    lacking = not own.history.has_modification
    block.add(
        "÷ Average experience modification expected" + (": none is on record" if lacking else ""),
        figure(indicated.modification, 4),
    )
    block.add("= Indicated over present rates", figure(1 + indicated.change, 4), style="subtotal")
    block.add("Indicated change", change(indicated.change), style="total")
    block.add("Selected change (%)", selected_slot(view, view.state, level), style="total")
    block.add(
        "Loss ratio in the present rates"
        if own.call_alone
        else "Loss ratio of the classes, with the factors in force",
        figure(level.in_force, 4),
    )
    block.add("Projection still needed for the selected change", figure(level.projection, view.places))


def show_causes(view: View, level: Level) -> None:
    indicated = level.indicated
    note = (
        "The factors multiply. Each is measured from the experience, so one that the present rates already"
        " allowed for is offset there."
    )
    if not indicated.present_loading:
        note += " The present rates are taken to carry today's loadings."
    block = view.block(BY_CAUSE, ["Cause", "Factor", "Change"], note, shown=not view.filed)
    causes = {level.cause_title(name): factor for name, factor in indicated.causes.items()} | {
        "Indicated": 1 + indicated.change
    }
    if level.typed is not None:
        causes |= {"Judgment": level.judgment, "Selected": 1 + level.selected}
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
