from ratecouncil import charts
from ratecouncil.formats import change, exact, figure
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.base.view import View

from .compute import LimitFactors


def present(view: View, found: LimitFactors) -> None:
    headings = ["Case", "Share", "Minimum ($)", "Maximum ($)", "Average wage ($)", "Average benefit ($)"]
    block = view.block("Limit factors", [*headings, "Limit factor", "Against the first"])
    for one in found.cases:
        against = change(ratio(one.benefit, found.cases[0].benefit) - 1)
        block.add(
            one.name,
            *(exact(term, 2, 4) for term in one.terms),
            figure(one.benefit, 2),
            figure(one.limit_factor, 4),
            against,
        )
    labels = [exact(multiple, 0, 2) for multiple in found.workers.multiples]
    view.block("The wage distribution").chart = charts.bars(
        "Workers, by their wage as a multiple of the average", labels, found.workers.workers
    )
