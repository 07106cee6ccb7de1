"""One state's indication on the page: its years, its change and the causes."""

import pandas as pd

from ratecouncil import charts
from ratecouncil.blocks import Cell, Slot
from ratecouncil.formats import change, exact, figure, percent, years
from ratecouncil.pages.links import link
from revisions.ratemaking.derive.statewide import CAUSES, Level
from revisions.worksheets.frame import Given
from revisions.worksheets.inputs import Input
from revisions.worksheets.outcome import Choice, Outcome

from . import levels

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


def selected_slot(given: Given, out: Outcome, state: str, level: Level) -> Slot:
    label = f"{given.source.states[state]}: selected change in percent"
    choice = Choice(
        given.worksheet.table("selected"),
        {"state": state},
        SELECTED,
        label,
        level.typed,
        figure(100 * level.indicated.change, 1),
    )
    return out.slot(figure(100 * level.selected, 1), choice)


def show_years(given: Given, out: Outcome, level: Level) -> None:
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
        note + given.hint(" Weights are relative, and 0 leaves a year out."),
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

    for year, row in sums.iterrows():
        own, text = given.edited(given.rows("weights"), year=year), exact(level.weights[year], 0, 4)
        slot = out.slot(
            text,
            Choice(
                given.worksheet.table("weights"), own, WEIGHT, f"Weight of {year}", own.get("weight"), text
            ),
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
        "What present rates allow": [indicated.permissible] * len(sums),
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
        "The change", ["", "Figure"], given.hint("Leave the selected change blank to take the indicated one.")
    )
    block.add("Weighted loss ratio at present rates", figure(indicated.loss_ratios["whole"], 4))
    block.add(Cell("× Loadings", link("loadings", slug)), figure(indicated.multiplier, 4))
    if indicated.constants:
        block.add("+ Constants, as a share of present premium", figure(indicated.constants, 4))
    block.add("= Indicated over present rates", figure(1 + indicated.change, 4), style="subtotal")
    block.add("Indicated change", change(indicated.change), style="total")
    block.add("Selected change (%)", selected_slot(given, out, given.state, level), style="total")
    block.add("Loss ratio of the classes, with the factors in force", figure(level.in_force, 4))
    block.add("Projection still needed for the selected change", figure(level.projection, out.places))
    note = (
        "The factors multiply. Each is measured from the experience, so one that the present rates already"
        " allowed for is offset there."
    )
    if not indicated.present_loading:
        note += " The present rates are taken to carry today's loadings."
    block = out.block(BY_CAUSE, ["Cause", "Factor", "Change"], note, shown=not given.filed)
    causes = {CAUSES[name]: factor for name, factor in indicated.causes.items()} | {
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
