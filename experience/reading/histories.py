"""A state's past changes of rate level, and its average experience modifications."""

from decimal import Decimal

import pandas as pd

from experience.findings import Finding, Rule
from ratecouncil.figures import Percent

from .cards import POLICY_YEAR, STATE
from .schema import Field, Reading, Schema

REASON = Field("reason", synonyms="explanation|description", longest=2000)
# A level, or an average modification, is at least this and at most its inverse.
LEAST = Decimal("0.25")


def _outside(values: pd.Series) -> pd.Series:
    return values.map(lambda value: pd.notna(value) and not LEAST <= value <= 1 / LEAST).astype(bool)


def _finish_changes(reading: Reading) -> None:
    rows = reading.rows
    if reading.has("factor"):
        reading.flag(
            rows[_outside(rows["factor"])],
            Rule.BAD_VALUE,
            "factor",
            lambda row: f"{row['factor']} is not the new level over the old. Write a rise of 5% as 1.05.",
        )
        implied = rows["factor"].map(lambda factor: factor - 1, na_action="ignore")
        both = rows.assign(implied=implied).dropna(subset=["change", "implied"])
        reading.flag(
            both[(both["change"] - both["implied"]).abs() > Decimal("0.0006")],
            Rule.INCONSISTENT,
            "factor",
            lambda row: f"A change of {row['change']:+.1%} is not a factor of {row['factor']}.",
        )
        rows["change"] = rows["change"].where(rows["change"].notna(), implied)
    reading.flag(rows[rows["change"].isna()], Rule.BAD_VALUE, "change", lambda row: "The change is blank.")
    changes = rows["change"].dropna()
    slight = changes.any() and all(
        isinstance(one, Percent) and abs(one) < Decimal("0.005") for one in changes
    )
    if slight and not any("%" in text for column in reading.columns for text in column.sample):
        message = "The heading says percent, so each change is under 0.5%. If 0.05 means 5%, mend it."
        reading.say(Finding(Rule.DOUBTFUL, message, column=reading.place_of(rows["sheet"].iloc[0], "change")))
    rows["change"] = rows["change"].map(Decimal, na_action="ignore")


def _finish_modifications(reading: Reading) -> None:
    rows = reading.rows
    reading.flag(
        rows[_outside(rows["modification"])],
        Rule.BAD_VALUE,
        "modification",
        lambda row: (
            f"{row['modification']} cannot be an average modification, which is a factor near 1. Write a"
            " credit of 5% as 0.95 or 95%."
        ),
    )
    rows["modification"] = rows["modification"].map(Decimal)


RATE_CHANGES = Schema(
    "rate_changes",
    "Rate changes",
    (
        STATE,
        Field(
            "effective",
            "date",
            "effective date|date|eff date|date of change|rate change date|effective from",
            required=True,
        ),
        Field(
            "change",
            "number",
            "rate change|rate level change|level change|overall change|overall rate change|approved change"
            "|average rate change|loss cost change|loss cost level change|premium level change"
            "|percent change|percentage change|pct change|rate change percent",
            percent="change",
        ),
        Field(
            "in_force",
            "flag",
            "in force policies|applies to in force|applies to policies in force|reaches policies in force"
            "|inforce|outstanding policies|applies to outstanding policies|mid term|midterm",
            default=False,
        ),
        REASON,
        Field(
            "factor",
            "number",
            "change factor|rate change factor|rate level change factor|rate factor|new over old|new old",
            helper=True,
            percent="factor",
        ),
    ),
    anchor="effective",
    key=("state", "effective"),
    one_of=(("change", "factor"),),
    finish=_finish_changes,
)

MODIFICATIONS = Schema(
    "modifications",
    "Average modifications",
    (
        STATE,
        POLICY_YEAR,
        Field(
            "modification",
            "number",
            "|".join(
                f"{average} {of} {name}"
                for average in ("", "average", "avg")
                for of in ("", "experience", "experience rating", "exp", "e")
                for name in ("modification", "mod", "modifier", "modification factor", "mod factor", "emod")
            )
            + "|factor|off balance|off balance factor",
            required=True,
        ),
        REASON,
    ),
    anchor="policy_year",
    key=("state", "policy_year"),
    finish=_finish_modifications,
)
