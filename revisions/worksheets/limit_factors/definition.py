from itertools import pairwise

from ratecouncil.rows import Row
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import Input
from revisions.worksheets.base.tables import Table

from .compute import compute
from .present import present

# Greene (1924), Exhibit E, Table A: the percentage of workers at or under 10%, 15% ... 260% of
# the average wage. The rest are put at 300%.
CUMULATIVE = [
    0.02, 0.06, 0.14, 0.32, 0.65, 1.24, 2.20, 3.66, 5.75, 8.56, 12.14, 16.48, 21.52, 27.13, 33.15,
    39.39, 45.68, 51.83, 57.76, 63.31, 68.41, 73.03, 77.15, 80.77, 83.91, 86.61, 88.91, 90.86, 92.49,
    93.85, 94.98, 95.91, 96.68, 97.31, 97.82, 98.24, 98.58, 98.86, 99.08, 99.26, 99.41, 99.53, 99.63,
    99.71, 99.77, 99.82, 99.86, 99.89, 99.92, 99.94, 99.96,
]  # fmt: skip

WEEKLY = (
    Input("share", "Share of the wage", "share"),
    Input("minimum", "Weekly minimum ($)", default=0.0),
    Input("maximum", "Weekly maximum ($)", "factor", optional=True),
)


def wage_distribution() -> list[Row]:
    multiples = [*(percent / 100 for percent in range(10, 261, 5)), 3.0]
    workers = [round(later - earlier, 2) for earlier, later in pairwise([0, *CUMULATIVE, 100])]
    return [
        {"multiple": multiple, "workers": share} for multiple, share in zip(multiples, workers, strict=True)
    ]


LIMIT_FACTORS = WorksheetDefinition(
    "limit-factors",
    "Limit factors",
    "How much a weekly minimum and maximum change the average benefit, over a distribution of wages.",
    compute,
    present,
    tables=(
        Table(
            "cases",
            "Cases to price",
            (Input("name", "Case", "text"),),
            (*WEEKLY, Input("wage", "Average weekly wage ($)", "factor")),
        ),
        Table(
            "distribution",
            "Wage distribution",
            (Input("multiple", "Multiple of the average wage", "factor"),),
            (Input("workers", "Workers", written="with commas"),),
            "Greene's of 1923, in percent of workers. Every law is valued on it.",
            lambda given: wage_distribution(),
        ),
    ),
    by_state=False,
    gives=("wage distribution",),
    shows="nothing",
)
