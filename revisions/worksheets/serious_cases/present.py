from collections.abc import Mapping

import pandas as pd

from experience.kinds import KINDS, SERIOUS_KINDS
from ratecouncil import charts
from ratecouncil.formats import figure
from revisions.worksheets.base.view import View


def present(view: View, found: Mapping[str, pd.DataFrame]) -> None:
    if (by_year := found.get(view.state)) is None:
        return
    block = view.block(
        "Serious cases against payroll",
        [
            "Policy year",
            *(KINDS[kind] for kind in SERIOUS_KINDS),
            "Serious cases",
            "Payroll ($)",
            "Cases per $1,000,000",
        ],
        "Cases as reported, without catastrophes or permanent partial cases that are not split. A dash means"
        " that some losses came with no count.",
    )
    for year, row in by_year.iterrows():
        counts = (figure(row[name]) for name in (*SERIOUS_KINDS, "cases", "payroll"))
        block.add(str(year), *counts, figure(row["frequency"], 3))
    if by_year["frequency"].notna().any():
        series = {"": by_year["frequency"].tolist()}
        block.chart = charts.lines("Serious cases per $1,000,000", list(by_year.index), series, (640, 150))
