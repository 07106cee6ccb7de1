"""Trend factors, and Goddard's question of whether they should differ by policy year."""

from dataclasses import replace
from statistics import fmean

import numpy as np

from ratecouncil import charts
from ratecouncil.blocks import Cell
from ratecouncil.formats import change, figure, percent, years
from ratecouncil.frames import Row, records
from ratecouncil.pages.links import link
from revisions.ratemaking.credibility import formula_at
from revisions.ratemaking.derive import trend
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.factors import losses_by_part
from revisions.worksheets.frame import STATE, YEAR, Input, NotReadyError, Outcome, Sheet, Table
from revisions.worksheets.source import Given, Source

PARTS = ("indemnity", "medical")
MOST_CLASSES = 200


def _by_group(source: Source) -> list[Row]:
    """Premium is payroll at present rates; with none, at each class's own pure premium for all years."""
    cells, lines, key = source.experience.cells, source.experience.losses, ["state", "class_code"]
    amended, medical = lines["actual"] * lines["development"] * lines["amendment"], lines["kind"] == "medical"
    cells = cells.assign(
        indemnity=amended[~medical].groupby(lines["cell"]).sum(),
        medical=amended[medical].groupby(lines["cell"]).sum(),
    )
    cells = cells.fillna(dict.fromkeys(PARTS, 0.0)).astype(dict.fromkeys(key, "str"))
    if len(source.basis.present_rates):
        cells = cells.merge(source.basis.present_rates, on=key)
    else:
        sums = cells.groupby(key)[["state_payroll", *PARTS]].transform("sum")
        cells["rate"] = 100 * sums[list(PARTS)].sum(axis=1) / sums["state_payroll"].clip(lower=1)
    cells = cells.assign(premium=cells["state_payroll"] * cells["rate"] / 100, year=cells["policy_year"])
    if source.given(TREND)["pooled"] == "yes":
        cells["state"] = ""
    return records(
        cells.groupby(["state", "industry_group", "year"], as_index=False)[["premium", *PARTS]].sum()
    )


def _trend(given: Given, out: Outcome) -> None:
    given.needed("groups")
    source, rows, settings = given.source, given.frame("groups"), given.source.basis.settings
    period = sorted(set(rows["year"]))[-given["period"] :]
    covers = losses_by_part(settings)
    titles = {
        "by_year": "By policy year",
        "by_group": "One factor for each industry group",
        "by_division": "One factor for each division",
        "fitted": "Exponential fit",
    }
    ways = {name: out.indicate(name, title) for name, title in titles.items()}
    for state, of_state in rows.groupby("state"):
        for part in (part for part in PARTS if of_state[part].any()):
            whole = trend.uniform(
                of_state.groupby("year")[["premium", part]].sum().rename(columns={part: "losses"}),
                period,
                source.years,
            )
            for loss in covers[part]:
                out.give(ways["by_division"], "trend", whole, state=state, loss=loss)
            shown = not state or given.shows(state)
            block = out.block(
                f"{part.capitalize()}{f', {state}' * bool(state)}: to the level of {years(period)}",
                [
                    "Industry group",
                    "Policy year",
                    "Premium ($)",
                    "Losses ($)",
                    "Loss ratio",
                    "By year",
                    "Fitted",
                    "Uniform",
                ],
                words=[0, 1],
            )
            block.note, drawn = f"One factor for all groups and years: {figure(whole, out.places)}.", {}
            for group, own in of_state.groupby("industry_group"):
                series = own.set_index("year").sort_index().rename(columns={part: "losses"})
                by_year, one, annual = (
                    trend.by_year(series, period),
                    trend.uniform(series, period, source.years),
                    trend.annual_change(series),
                )
                fitted = {
                    year: annual ** (fmean(period) - year) if annual > 0 else np.nan for year in series.index
                }
                for loss in covers[part]:
                    keys = {"state": state, "industry_group": group, "loss": loss}
                    out.give(ways["by_group"], "trend", one, **keys)
                    for year in source.years:
                        out.give(
                            ways["by_year"], "trend", by_year.get(year, np.nan), policy_year=year, **keys
                        )
                        out.give(ways["fitted"], "trend", fitted.get(year, np.nan), policy_year=year, **keys)
                drawn[group or "All classes"] = [
                    trend.loss_ratio(series, [year]) for year in sorted(set(of_state["year"]))
                ]
                for year, row in series.iterrows() if shown else []:
                    factors = (figure(each, out.places) for each in (by_year[year], fitted[year], one))
                    block.add(
                        group or "All classes",
                        str(year),
                        figure(row["premium"]),
                        figure(row["losses"]),
                        percent(trend.loss_ratio(series, [year])),
                        *factors,
                    )
            if shown and state in ("", given.state):
                block.chart = charts.lines(
                    "Loss ratio",
                    sorted(set(of_state["year"])),
                    drawn,
                    (640, 170),
                    lambda value: percent(value, 0),
                )


TREND = Sheet(
    "trend",
    "Trend",
    "Loss ratios by industry group, indemnity and medical apart: factors by year, uniform, or from an"
    " exponential fit.",
    _trend,
    (
        Input("period", "Years in the rate level period", "whole", 2, "The latest so many."),
        Input(
            "pooled",
            "Loss ratios from",
            "choice",
            "yes",
            choices={"yes": "All states together", "no": "Each state alone"},
        ),
    ),
    (
        Table(
            "groups",
            "Premiums and losses",
            (
                replace(STATE, optional=True),
                Input("industry_group", "Industry group", "text", optional=True),
                YEAR,
            ),
            (
                Input("premium", "Premium ($)", "amount"),
                Input("indemnity", "Indemnity ($)", "amount", 0.0),
                Input("medical", "Medical ($)", "amount", 0.0),
            ),
            "The cards' developed and amended losses. Premium is at present rates; with none, at each class's"
            " own pure premium.",
            _by_group,
        ),
    ),
)


def _goddard(given: Given, out: Outcome) -> None:
    source, lines, cells = given.source, given.source.experience.losses, given.source.experience.cells
    if given.state:
        lines, cells = lines[lines["state"] == given.state], cells[cells["state"] == given.state]
    if lines.empty:
        raise NotReadyError("There are no losses here yet.")
    by = ["state", "division", *["industry_group"] * (given["by"] == "group")]
    rows = trend.against_uniform(lines, by, given["factor"])
    payroll = cells.groupby("class_code")["state_payroll"].sum()
    classes = rows.groupby("class_code")[["developed", "by_year", "uniform"]].sum().join(payroll)
    classes = classes.assign(gap=(classes["by_year"] - classes["uniform"]).abs()).sort_values(
        "gap", ascending=False, kind="stable"
    )
    note = (
        "Modifying by policy year moves"
        f" {percent(ratio(classes['gap'].sum() / 2, classes['by_year'].sum()), 2)} of all losses between"
        " classes. The largest moves come first."
    )
    block = out.block(
        "Pure premiums by policy year and by uniform factors",
        ["Class", "Payroll ($)", "Actual", "By policy year", "Uniform", "Difference"],
        note,
    )
    for code, row in classes.head(MOST_CLASSES).iterrows():
        named = Cell(
            str(code), link("exhibit", source.revision.slug, **{"class": code}, by="year", state=given.state)
        )
        pure = (
            figure(ratio(100 * row[name], row["state_payroll"]), 3)
            for name in ("developed", "by_year", "uniform")
        )
        block.add(
            named, figure(row["state_payroll"]), *pure, change(ratio(row["by_year"], row["uniform"]) - 1)
        )
    credible = (
        formula_at(source.results.conversion.parts, given.state)
        if given.state and source.revision.run
        else {}
    )
    headings = [
        "Class",
        "Division",
        "Credibility",
        "Actual ($)",
        "Modified ($)",
        "Ratio",
        "Actual pure premium",
        "Modified",
        "Formula",
    ]
    block = out.block(
        "Actual against modified losses",
        headings,
        "Credibility and the formula, at the state's level, are shown for one state at a time.",
        [0, 1],
    )
    for row in records(rows[rows["class_code"].isin(classes.index[:MOST_CLASSES])]):
        weight, formula = credible.get((row["class_code"], row["division"]), (None, None))
        pure = (
            figure(ratio(100 * row[name], payroll[row["class_code"]]), 3) for name in ("developed", "by_year")
        )
        block.add(
            row["class_code"],
            source.basis.settings.titles[row["division"]],
            percent(weight, 0),
            figure(row["developed"]),
            figure(row["by_year"]),
            figure(ratio(row["by_year"], row["developed"]), 3),
            *pure,
            figure(formula, 3),
        )


GODDARD = Sheet(
    "goddard",
    "Goddard's question",
    "What the entered trend and amendment factors do to each class, against one factor for all years.",
    _goddard,
    (
        Input(
            "by",
            "One factor for each",
            "choice",
            "group",
            choices={"group": "Industry group and division", "division": "Division"},
        ),
        Input("factor", "Or this one factor", "factor", help="Blank takes those that keep the total losses."),
    ),
)
