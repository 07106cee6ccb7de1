"""The financial call: premiums and losses to date, by policy year or accident year and valuation."""

from dataclasses import replace

import pandas as pd

from experience.findings import Rule

from .call_sums import LOSSES, complete_losses
from .call_tables import as_valuations, settle_years
from .call_titles import question_titles
from .call_words import BASES, PARTS, heading_names, loss_field
from .cards import CARRIER, NAIC, POLICY_YEAR, STATE, VALUED
from .schema import Field, Reading, Schema

YEARS = ("policy_year", "accident_year")
PREMIUMS = ("premium", *BASES.values())


def _finish(reading: Reading) -> None:
    rows = reading.rows
    for name in (*LOSSES, "ibnr", "incurred_with_ibnr"):
        rows[name] = rows[name].astype("Int64") if name in rows else pd.Series(None, rows.index, "Int64")
    years = rows[list(YEARS)].notna().sum(axis=1)
    for which, said in ((years == 0, "The year is blank."), (years == 2, "The row has both kinds of year.")):
        message = f"{said} Every row needs either a policy year or an accident year."
        if which.any():
            reading.flag_together(rows[which], Rule.BAD_VALUE, reading.schema.year, message)
    if any(column.across for column in reading.columns):
        _join_the_triangles(reading)
    complete_losses(reading)


def _join_the_triangles(reading: Reading) -> None:
    """Each amount may have a triangle, with the premium beside each. Two of one are left, to be refused."""
    amounts = [field.name for field in reading.schema.fields if field.measure and field.name in reading.rows]
    valuations = reading.rows.groupby(list(reading.schema.key), sort=False, dropna=False)
    times = [valuations[name].nunique() if name in PREMIUMS else valuations[name].count() for name in amounts]
    if all((each <= 1).all() for each in times):
        reading.rows = valuations.first().reset_index()


LOSS_RATIOS = Schema(
    "loss_ratios",
    "Loss ratio call",
    (
        CARRIER,
        NAIC,
        STATE,
        replace(POLICY_YEAR, synonyms=f"{POLICY_YEAR.synonyms}|underwriting year|uw year", required=False),
        Field(
            "accident_year",
            "year",
            "ay|cay|calendar accident year|acc year|loss year|injury year|cal acc year|cy ay",
        ),
        replace(VALUED, synonyms=f"{VALUED.synonyms}|valued as of|evaluation|evaluated|as at", required=True),
        *(Field(name, "money") for name in (*PREMIUMS, "unearned_premium")),
        *(Field(loss_field(measure, part), "money") for measure in ("paid", "incurred") for part in PARTS),
        Field("lost_time_claims", "count"),
        *(Field(loss_field("case", part), "money", helper=True, in_folders=True) for part in PARTS),
        Field(
            "development",
            synonyms="age|lag|maturity|months|age in months|age in years|age in quarters|maturity in months"
            "|months of development|years of development|lag in months|lag in years|development lag"
            "|development age|development year|development month|development quarter|development period"
            "|dev|dev year|dev lag|dev month|dev period|dev age|valuation year|evaluation year"
            "|calendar year|year valued",
            helper=True,
            title="Age, or year of valuation",
        ),
        Field(
            "year_basis",
            "choice",
            "year type|kind of year",
            choices={"policy": "py|policy year", "accident": "ay|cay|accident year|calendar accident year"},
            helper=True,
            title="Kind of year",
        ),
        Field(
            "premium_basis",
            "choice",
            choices={"bureau": "dsr|dsr level|bureau level", "company": "company level", "net": ""},
            helper=True,
        ),
        Field("ibnr", "money", helper=True, title="IBNR"),
        Field("incurred_with_ibnr", "money", helper=True, title="Incurred with IBNR"),
    ),
    anchor="valued",
    key=("carrier", "state", *YEARS, "valued"),
    one_of=(YEARS, ("valued", "development")),
    settle=settle_years,
    question=question_titles,
    finish_table=as_valuations,
    names=heading_names,
    finish=_finish,
)
