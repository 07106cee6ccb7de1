from collections.abc import Mapping

from ratecouncil import charts
from ratecouncil.formats import figure, some
from ratecouncil.rows import records
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Division


def conclude(given: Given, found: Mapping[str, Division], out: Outcome) -> None:
    applied = out.indicate("groups", "Average values by group of schedules")
    averaged = given.source.settings.converted_by("average_value")
    for division in (name for name in found if name in averaged):
        schedules, groups = found[division]
        for row in records(schedules):
            out.give(
                applied,
                "average_value",
                groups.loc[row["group"], "value"],
                schedule=row["schedule"],
                loss=division,
            )
    if not averaged:
        out.idle = "No division is converted by average values, so these are for study only."


def present(view: View, found: Mapping[str, Division]) -> None:
    for division, (schedules, groups) in found.items():
        total = groups.sum()
        block = view.block(
            f"{view.basis.settings.titles[division]}: cost per case in the basic experience",
            [
                "Group",
                "Schedules",
                "Cases",
                "Losses ($)",
                "Per case ($)",
                "Value used ($)",
                "Cases × value ($)",
            ],
            f"The test: the values give back {figure(ratio(total['expected'], total['losses']), 4)} of the"
            " losses.",
            [0, 1],
        )
        for group, row in groups.iterrows():
            own = schedules.loc[schedules["group"] == group, "schedule"]
            block.add(
                str(group),
                some(own, 40),
                *(figure(row[name]) for name in ("cases", "losses", "indicated", "value", "expected")),
            )
        sums = (total["cases"], total["losses"], ratio(total["losses"], total["cases"]))
        block.add("Total", "", *map(figure, sums), "", figure(total["expected"]), style="total")
        costs = [ratio(row["losses"], row["cases"]) for row in records(schedules)]
        block.chart = charts.bars("Cost per case by schedule ($)", schedules["schedule"].tolist(), costs)
