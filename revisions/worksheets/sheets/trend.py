"""Trend factors: by policy year, uniform, or fitted."""

from dataclasses import replace
from statistics import fmean

import numpy as np

from ratecouncil import charts
from ratecouncil.formats import figure, percent, years
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive import trend
from revisions.ratemaking.factors import losses_by_part
from revisions.worksheets.frame import STATE, YEAR, Input, Outcome, Sheet, Table
from revisions.worksheets.source import Given, Source

PARTS = ("indemnity", "medical")


def _by_group(source: Source) -> list[Row]:
    """Premium is payroll at present rates; with none, at each class's own pure premium for all years."""
    cells = source.experience.cells
    lines = source.experience.losses
    key = ["state", "class_code"]
    amended = lines["actual"] * lines["development"] * lines["amendment"]
    medical = lines["kind"] == "medical"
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
    source = given.source
    rows = given.frame("groups")
    settings = source.basis.settings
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
                f"{part.capitalize()}{f', {state}' if state else ''}: to the level of {years(period)}",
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
            block.note = f"One factor for all groups and years: {figure(whole, out.places)}."
            drawn = {}
            for group, own in of_state.groupby("industry_group"):
                series = own.set_index("year").sort_index().rename(columns={part: "losses"})
                by_year = trend.by_year(series, period)
                one = trend.uniform(series, period, source.years)
                annual = trend.annual_change(series)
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
