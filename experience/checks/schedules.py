"""Rules for case reports, Schedule W and wage data."""

from typing import Any

import pandas as pd

from experience.findings import Rule
from experience.kinds import CASE_KINDS, KINDS, REPORT_KEY
from experience.reading.schedules import EXPENSES
from experience.reading.schema import Reading

from .context import Context
from .pool import DOLLAR, money

CARD = [*REPORT_KEY, "class_code"]


def check_cases(reading: Reading, context: Context) -> None:
    if not reading.says("report") and "valued" in context.cards:
        _take_the_cards_numbers(reading.rows, context.cards)
    check_cases_alone(reading)
    _check_against_cards(reading, context)


def check_cases_alone(reading: Reading) -> None:
    rows = reading.rows
    years = rows["accident_date"].map(lambda date: date.year).astype("int64") - rows["policy_year"]
    reading.flag(
        rows[(years < 0) | (years > 1)],
        Rule.IMPLAUSIBLE,
        "accident_date",
        lambda row: f"An annual policy of {row['policy_year']} cannot cover {row['accident_date']}.",
    )
    first = rows.groupby([*REPORT_KEY, "accident"])["accident_date"].transform("first")
    reading.flag(
        rows[rows["accident_date"] != first],
        Rule.INCONSISTENT,
        "accident_date",
        lambda row: f"Accident {row['accident']} has another date in an earlier row.",
    )
    reading.flag(
        rows[(rows["kind"] == "medical") & (rows["indemnity"] > 0)],
        Rule.INCONSISTENT,
        "indemnity",
        lambda row: "A medical-only claim has no indemnity. Give its kind of injury.",
    )


def _check_against_cards(reading: Reading, context: Context) -> None:
    """Reconcile the cases with the cards of the report that they detail."""
    rows = reading.rows
    cards = context.cards if len(context.cards) else pd.DataFrame(columns=CARD)
    cards = cards.astype(rows[CARD].dtypes).merge(rows[REPORT_KEY].drop_duplicates())
    placed = rows.merge(cards, on=CARD, how="left", indicator=True, suffixes=("", "_card"))
    reading.flag(
        placed[placed["_merge"] == "left_only"],
        Rule.CASES_BEYOND_CARD,
        "class_code",
        lambda row: (
            f"No card counts for class {row['class_code']} in report {row['report']} of "
            f"{row['state']} {row['policy_year']}. Accept the cards first."
        ),
    )
    if cards.empty:
        return
    placed = placed[placed["_merge"] == "both"]
    medical = placed.assign(reported=placed.groupby(CARD)["medical"].transform("sum")).drop_duplicates(CARD)
    reading.flag(
        medical[medical["reported"] > medical["medical_losses"].clip(lower=0)],
        Rule.CASES_BEYOND_CARD,
        "medical",
        lambda row: (
            f"Class {row['class_code']}: the cases' medical adds to {money(row['reported'])}, "
            f"but the card has {money(row['medical_losses'])}."
        ),
    )
    for kind in (one for one in KINDS if one in CASE_KINDS or (rows["kind"] == one).any()):
        _reconcile(reading, rows, cards, kind)


def _take_the_cards_numbers(rows: pd.DataFrame, cards: pd.DataFrame) -> None:
    """Cards with a valuation date were numbered by it, and their cases detail the latest."""
    series = REPORT_KEY[:3]
    dated = cards[cards["valued"].notna()].astype(rows[series].dtypes)
    latest = dated.groupby(series)["report"].max()
    rows["report"] = rows[series].join(latest, on=series)["report"].fillna(1).astype("int64")


def _reconcile(reading: Reading, rows: pd.DataFrame, cards: pd.DataFrame, kind: str) -> None:
    sums = (
        rows[rows["kind"] == kind]
        .groupby(CARD)
        .agg(cases=("row", "size"), losses=("indemnity", "sum"), row=("row", "first"))
    )
    both = (
        cards[CARD]
        .assign(on_card=cards[f"{kind}_losses"], counted=cards[f"{kind}_cases"])
        .join(sums, on=CARD)
    )
    both = both.fillna({"cases": 0, "losses": 0}).assign(sheet=rows["sheet"].iloc[0])
    both["row"] = both["row"].astype("Int64").astype(object).where(both["row"].notna(), None)

    def compare(row: Any) -> str:
        counted = "" if pd.isna(row["counted"]) else f"{row['counted']:.0f} for "
        return (
            f"{row['state']} {row['policy_year']}, class {row['class_code']}, {KINDS[kind].lower()}: "
            f"{row['cases']:.0f} cases are reported for {money(row['losses'])}; the card has "
            f"{counted}{money(row['on_card'])}."
        )

    over = (both["losses"] > both["on_card"].clip(lower=0)) | (both["cases"] > both["counted"])
    short = (both["losses"] < both["on_card"]) | (both["cases"] < both["counted"])
    reading.flag(both[over], Rule.CASES_BEYOND_CARD, "indemnity", compare)
    # Of any other kind, only the large claims need be listed.
    if kind in CASE_KINDS:
        reading.flag(both[short & ~over], Rule.CASES_SHORT, "indemnity", compare)


def _check_negatives(reading: Reading) -> None:
    for field in reading.schema.fields:
        if field.type == "money":
            negative = reading.rows[(reading.rows[field.name] < 0).fillna(False)]
            reading.flag(negative, Rule.NEGATIVE, field.name, lambda row: "The amount is negative.")


def check_schedule_w(reading: Reading, context: Context) -> None:
    _check_negatives(reading)
    rows = reading.rows
    reading.flag(
        rows[rows[list(EXPENSES)].sum(axis=1) > rows["premium"]],
        Rule.IMPLAUSIBLE,
        "premium",
        lambda row: "The expenses add to more than the premium.",
    )


def check_wages(reading: Reading, context: Context) -> None:
    rows = reading.rows
    reading.flag(
        rows[(rows["average_wage"] == 0) | (rows["average_wage"] > 10_000 * DOLLAR)],
        Rule.IMPLAUSIBLE,
        "average_wage",
        lambda row: f"{money(row['average_wage'])} is unlikely as a weekly wage.",
    )
