from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, Input
from revisions.worksheets.base.tables import Table

from .compute import compute, reported
from .present import conclude, present

WAGES = WorksheetDefinition(
    "wages",
    "Wages",
    "Average wages by state and year, and the factors that bring each year's payroll to the present wage.",
    compute,
    present,
    conclude,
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
            reported,
        ),
    ),
    gives=("wage", "wage levels"),
    schedules=("wages",),
    shows="totals",
)
