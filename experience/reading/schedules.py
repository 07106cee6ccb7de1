"""The tables that carriers send beside their cards."""

from dataclasses import replace
from functools import partial

from experience.findings import Rule
from experience.kinds import KINDS

from .cards import CARDS, CARRIER, CLASS_CODE, KIND_NAMES, NAIC, POLICY_YEAR, REPORT, STATE
from .schema import Field, Reading, Schema

EXPENSES = {
    "acquisition": "acquisition cost|acquisition expense|commission|commission and brokerage",
    "administration": "administration expense|general expense|general administration",
    "inspection": "inspection expense|inspection and accident prevention|loss control",
    "claim_adjustment": "claim adjustment expense|loss adjustment|loss adjustment expense|lae",
    "state_taxes": "premium tax|state premium tax",
    "other_taxes": "federal and other taxes|federal taxes|federal and miscellaneous taxes",
}


def _no_negatives(names: tuple[str, ...], reading: Reading) -> None:
    for name in names:
        rows = reading.rows
        reading.flag(rows[rows[name] < 0], Rule.BAD_VALUE, name, lambda row: "This cannot be negative.")


CASES = Schema(
    "cases",
    "Individual case reports",
    (
        CARRIER,
        NAIC,
        STATE,
        POLICY_YEAR,
        REPORT,
        Field(
            "accident",
            synonyms="accident no|accident id|occurrence|occurrence no|event",
            required=True,
            longest=60,
        ),
        Field("accident_date", "date", "date|date of injury|date of loss", required=True),
        CLASS_CODE,
        replace(CARDS["kind"], choices={k: KIND_NAMES[k] for k in KINDS}, required=True, helper=False),
        Field(
            "indemnity",
            "money",
            "indemnity losses|incurred indemnity|indemnity amount|compensation",
            required=True,
            default=0,
        ),
        Field("medical", "money", "medical losses|incurred medical|medical amount", default=0),
    ),
    anchor="class_code",
    finish=partial(_no_negatives, ("indemnity", "medical")),
)

SCHEDULE_W = Schema(
    "schedule_w",
    "Schedule W",
    (
        CARRIER,
        NAIC,
        STATE,
        Field("calendar_year", "year", "year|cy", required=True),
        Field("premium", "money", "earned premium|net premium earned", required=True),
        Field("losses", "money", "incurred losses", default=0),
        *(Field(name, "money", synonyms, default=0) for name, synonyms in EXPENSES.items()),
    ),
    anchor="calendar_year",
    key=("carrier", "state", "calendar_year"),
)


WAGES = Schema(
    "wages",
    "Wage data",
    (
        CARRIER,
        NAIC,
        STATE,
        Field("year", "year", "calendar year|policy year", required=True),
        Field("industry_group", synonyms="industry", longest=100),
        Field(
            "injuries",
            "choice",
            "injury|severity",
            default="all",
            choices={"all": "all injuries", "serious": ""},
        ),
        Field("workers", "count", "no of workers|employees|no of employees|cases|no of cases", required=True),
        Field("average_wage", "money", "average weekly wage|weekly wage|aww|wage", required=True),
    ),
    anchor="year",
    key=("carrier", "state", "year", "industry_group", "injuries"),
    finish=partial(_no_negatives, ("average_wage",)),
)
