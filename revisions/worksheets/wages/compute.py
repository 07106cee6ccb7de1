from dataclasses import dataclass

import pandas as pd

from ratecouncil.rows import Row, records
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.wages import reported_wages, wage_levels
from revisions.worksheets.base.given import Given


@dataclass(frozen=True)
class Wages:
    # By state and year, as `wage_levels` gives them, with each one's `factor` to the present year.
    levels: pd.DataFrame
    present: int


def reported(given: Given) -> list[Row]:
    return records(reported_wages(given.source.records.schedule("wages")))


def compute(given: Given) -> Wages:
    source, cells = given.source, given.source.experience.cells
    payrolls: dict[str, dict[str, float]] = {}
    sums = cells[~cells["per_unit"]].groupby(["state", "industry_group"])["payroll"].sum()
    for (state, group), payroll in sums.items():
        payrolls.setdefault(state, {})[group] = payroll
    regions = dict(zip(source.basis.states["state"], source.basis.states["region"], strict=True))
    found, present = (
        wage_levels(given.rows("wages"), regions, payrolls, given["fewest"]),
        given["year"] or source.years[-1],
    )
    now = {row["state"]: row["wage"] for row in records(found) if row["year"] == present}
    return Wages(
        found.assign(factor=[ratio(now.get(row["state"]), row["wage"]) for row in records(found)]), present
    )
