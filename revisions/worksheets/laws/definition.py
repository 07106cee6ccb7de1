from experience.kinds import KINDS
from ratecouncil.rows import Row
from revisions.ratemaking.derive.benefits import VALUED_KINDS
from revisions.worksheets.base.definition import CONVERTING, WorksheetDefinition
from revisions.worksheets.base.inputs import STATE, Input
from revisions.worksheets.base.tables import Table
from revisions.worksheets.limit_factors.definition import WEEKLY

from .compute import VALUING, compute, wage_rows
from .present import conclude, present

# Kind, description, cases, weeks, spouse, other dependants. The totals by kind are those of 1920.
# The papers do not give the detail, so it is illustrative.
ACCIDENTS = [
    ("death", "No dependants", 170, 0, 0, 0),
    ("death", "Spouse alone", 180, 750, 1, 0),
    ("death", "Spouse and one child", 130, 700, 1, 1),
    ("death", "Spouse and three children", 196, 650, 1, 3),
    ("death", "Two other dependants", 100, 450, 0, 2),
    ("permanent_total", "Disabled for life", 63, 1000, 0, 0),
    ("major_partial", "Arm or leg", 305, 260, 0, 0),
    ("major_partial", "Hand, foot or eye", 650, 150, 0, 0),
    ("minor_partial", "Thumb or several fingers", 900, 50, 0, 0),
    ("minor_partial", "Finger or toe", 2000, 18, 0, 0),
    ("temporary", "Under half a week", 25_000, 0.3, 0, 0),
    ("temporary", "Half a week to 1 week", 22_000, 0.75, 0, 0),
    ("temporary", "1 to 2 weeks", 20_000, 1.5, 0, 0),
    ("temporary", "2 to 4 weeks", 15_000, 3, 0, 0),
    ("temporary", "4 to 8 weeks", 9000, 5.5, 0, 0),
    ("temporary", "8 to 26 weeks", 3800, 13, 0, 0),
    ("temporary", "Over 26 weeks", 506, 45, 0, 0),
]


def accident_table() -> list[Row]:
    return [
        dict(zip(("kind", "description", "cases", "weeks", "spouse", "dependants"), row, strict=True))
        for row in ACCIDENTS
    ]


def _limit(name: str, label: str) -> Input:
    return Input(name, label, optional=True)


LAWS = WorksheetDefinition(
    "laws",
    "Benefit laws",
    "Each state's dated laws, valued on an accident table. Benefit changes are priced from here.",
    compute,
    present,
    conclude,
    (
        Input(
            "as_of",
            "Date of the present law",
            "date",
            help=(
                "A law that takes effect later is a future amendment. Blank makes the last law the present"
                " one."
            ),
        ),
        Input("term", "Policy term (months)", "factor", 12.0),
    ),
    (
        Table(
            "laws",
            "Laws",
            (STATE, Input("effective", "Effective", "date")),
            (
                *WEEKLY,
                Input("waiting_days", "Waiting days", default=0.0),
                _limit("retroactive_days", "Retroactive after (days)"),
                _limit("temporary_weeks", "Temporary: most weeks"),
                _limit("partial_weeks", "Partial: most weeks"),
                _limit("total_weeks", "Total: most weeks"),
                _limit("limit", "Disability: most ($)"),
                Input("spouse_share", "Death: spouse's share", "share", optional=True),
                Input("dependant_share", "Death: each dependant's", "share", 0.0),
                _limit("death_weeks", "Death: most weeks"),
                _limit("death_limit", "Death: most ($)"),
                Input("burial", "Burial ($)", default=0.0),
            ),
            "A blank limit is no limit. A family's shares together never pass the share of the wage, which a"
            " spouse gets in full if blank.",
        ),
        Table(
            "wages",
            "Wage levels",
            (STATE, Input("year", "Year", "year")),
            (
                Input("wage", "Average weekly wage ($)", "factor"),
                Input("serious_wage", "Serious cases ($)", "factor", optional=True),
            ),
            "From the worksheet “Wages”.",
            wage_rows,
        ),
        Table(
            "accidents",
            "Accident table",
            (
                Input("kind", "Kind", "choice", choices={kind: KINDS[kind] for kind in VALUED_KINDS}),
                Input("description", "Description", "text"),
            ),
            (
                Input("cases", "Cases", written="with commas"),
                Input("weeks", "Weeks"),
                Input("spouse", "Spouse (1 or 0)", "share", 0.0, written="as a decimal"),
                Input("dependants", "Other dependants", default=0.0),
            ),
            "Illustrative: only the totals by kind are those of the 1920 table. Put your own in its place"
            " before you rely on it.",
            lambda given: accident_table(),
        ),
    ),
    reads=("wage distribution", "wage levels"),
    gives=("laws",),
    consults=CONVERTING,
    uses=VALUING,
    schedules=("wages",),
    shows="nothing",
)
