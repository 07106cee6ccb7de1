"""Wage levels, and the factors that bring payrolls to one of them."""

import pandas as pd

from ratecouncil import charts
from ratecouncil.formats import figure
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.wages import reported_wages, wage_levels
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, Input, NothingToDoError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table


def _reported(source: Source) -> list[Row]:
    return records(reported_wages(source.schedule("wages")))


def levels(source: Source) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        given, cells = Given(source, WAGES), source.experience.cells
        payrolls: dict[str, dict[str, float]] = {}
        for row in records(
            cells[~cells["per_unit"]].groupby(["state", "industry_group"], as_index=False)["payroll"].sum()
        ):
            payrolls.setdefault(row["state"], {})[row["industry_group"]] = row["payroll"]
        regions = dict(zip(source.basis.states["state"], source.basis.states["region"], strict=True))
        return wage_levels(given.rows("wages"), regions, payrolls, given["fewest"])

    return source.kept("wage levels", make)


def _work(given: Given, out: Outcome) -> None:
    source, found = given.source, levels(given.source)
    if found.empty:
        raise NothingToDoError(
            "There are no wages yet. Upload the wage data under Data, or type it in below."
        )
    present = given["year"] or source.years[-1]
    applied = out.indicate("wage", "Wage factors")
    block = out.block(
        "Average weekly wages",
        ["State", "Year", "Workers", "From", "All injuries ($)", "Serious ($)", f"Factor to {present}"],
        "Serious cases are reweighted by each industry group's payroll.",
        [0, 1, 3],
    )
    for state, rows in found.groupby("state"):
        wages = dict(zip(rows["year"], rows["wage"], strict=True))
        for year in source.years:
            out.give(
                applied,
                "wage",
                ratio(wages.get(present), wages.get(year)),
                state=state,
                policy_year=year,
                loss="payroll",
            )
        for row in records(rows) if given.shows(state) else []:
            factor = figure(ratio(wages.get(present), row["wage"]), out.places)
            block.add(
                state,
                row["year"],
                figure(row["workers"]),
                "its region" if row["by_region"] else "the state",
                figure(row["wage"], 2),
                figure(row["serious_wage"], 2),
                factor,
            )
        if state == given.state:
            block.chart = charts.lines(
                "Average weekly wage ($)",
                list(wages),
                {"All injuries": rows["wage"].tolist(), "Serious": rows["serious_wage"].tolist()},
            )


WAGES = WorksheetDefinition(
    "wages",
    "Wages",
    "Average wages by state and year, and the factors that bring each year's payroll to the present wage.",
    _work,
    (
        Input("year", "Year of the present wage", "year", help="Blank takes the latest policy year."),
        Input(
            "fewest",
            "Fewest workers",
            default=100.0,
            help="A state with fewer in a year takes its region's wage.",
        ),
    ),
    (
        Table(
            "wages",
            "Wage data",
            (
                STATE,
                Input("year", "Year", "year"),
                Input("industry_group", "Industry group", "text", optional=True),
                Input("injuries", "Injuries", "choice", choices={"all": "All", "serious": "Serious"}),
            ),
            (
                Input("workers", "Workers", written="with commas"),
                Input("wage", "Average weekly wage ($)", "factor"),
            ),
            "From the uploaded wage data.",
            _reported,
        ),
    ),
    gives=("wage", "wage levels"),
    schedules=("wages",),
)
