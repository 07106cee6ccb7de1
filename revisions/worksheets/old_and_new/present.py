from collections.abc import Mapping
from typing import cast

import pandas as pd

from ratecouncil import charts
from ratecouncil.formats import change, figure, natural
from ratecouncil.rows import records
from revisions.exhibits.experience import place_name
from revisions.ratemaking.bases import ClassRow
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.base.view import View


def present(view: View, found: Mapping[str, pd.DataFrame]) -> None:
    if (sums := found.get(view.state)) is None:
        view.gaps.append("This needs present rates or present pure premiums. Upload either under Manual.")
        return
    names = {
        row["schedule"]: place_name(cast(ClassRow, row), "schedule") for row in records(view.basis.classes)
    }
    sums = sums.reindex(sorted(sums.index, key=natural))
    block = view.block(
        "The payrolls extended at the old and the new pure premiums",
        [
            "Schedule",
            "Losses ($)",
            "At the old ($)",
            "At the new ($)",
            "Old ÷ actual",
            "New ÷ actual",
            "Change",
        ],
        "For classes that have both, before any projection.",
    )
    for name, row, style in [
        *((names[key], row, "") for key, row in sums.iterrows()),
        ("Total", sums.sum(), "total"),
    ]:
        ratios = (figure(ratio(row[side], row["actual"]), 3) for side in ("old", "new"))
        block.add(name, *map(figure, row), *ratios, change(ratio(row["new"], row["old"]) - 1), style=style)
    changes = [ratio(row["new"], row["old"]) - 1 for row in records(sums)]
    block.chart = charts.bars("Change by schedule", list(sums.index), changes, fmt=change)
