import math

from ratecouncil import charts
from ratecouncil.formats import figure
from ratecouncil.rows import records
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NothingToDoError
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Wages


def conclude(given: Given, found: Wages, out: Outcome) -> None:
    if found.levels.empty:
        raise NothingToDoError(
            "There are no wages yet. Upload the wage data under Data, or type it in below."
        )
    applied = out.indicate("wage", "Wage factors")
    for state, rows in found.levels.groupby("state"):
        factors = dict(zip(rows["year"], rows["factor"], strict=True))
        for year in given.source.years:
            out.give(
                applied, "wage", factors.get(year, math.nan), state=state, policy_year=year, loss="payroll"
            )


def present(view: View, found: Wages) -> None:
    rows = found.levels[found.levels["state"] == view.state] if view.state else found.levels
    block = view.block(
        "Average weekly wages",
        ["State", "Year", "Workers", "From", "All injuries ($)", "Serious ($)", f"Factor to {found.present}"],
        "Serious cases are reweighted by each industry group's payroll.",
        [0, 1, 3],
    )
    for row in records(rows):
        wages = (figure(row[name], 2) for name in ("wage", "serious_wage"))
        where = "its region" if row["by_region"] else "the state"
        block.add(
            row["state"],
            row["year"],
            figure(row["workers"]),
            where,
            *wages,
            figure(row["factor"], view.places),
        )
    if view.state and len(rows):
        lines = {"All injuries": rows["wage"].tolist(), "Serious": rows["serious_wage"].tolist()}
        block.chart = charts.lines("Average weekly wage ($)", rows["year"].tolist(), lines)
