"""Cards sent as a row for each kind of injury."""

from collections import Counter

import pandas as pd

from experience.findings import Finding, Rule
from experience.kinds import COUNTS, EXPOSURE, LOSSES, REPORT_KEY
from ratecouncil.formats import spoken

from .headings import words
from .schema import Column, Reading

CARD_KEY = [*REPORT_KEY, "class_code"]


def settle_columns(columns: list[Column]) -> None:
    """Where each row is one kind of injury, “Indemnity” is that kind's, and “Incurred” is a total."""
    if not any(column.field == "kind" for column in columns):
        return
    for measure in ("cases", "losses", "paid", "outstanding"):
        plain = [
            column
            for column in columns
            if column.field == f"other_indemnity_{measure}" and "other" not in words(column.heading)
        ]
        for column in columns if plain else ():
            if column.field == measure:
                column.field = f"total_{measure}"
        for column in plain:
            column.field = measure


def one_row_a_card(reading: Reading) -> None:
    """Rows by kind of injury become one card. Payroll may be on one of its rows or on all."""
    rows = reading.rows
    _part_from_medical(reading)
    rows["cases"] = rows["cases"].fillna(rows["total_cases"])
    rows[["total_losses", "total_cases"]] = rows[["total_losses", "total_cases"]].where(
        pd.Series(False, rows.index)
    )
    named = rows["kind"] != ""
    reading.flag(
        rows[~named & (rows[["cases", "losses"]].fillna(0) != 0).any(axis=1)],
        Rule.BAD_VALUE,
        "kind",
        lambda row: "The row has cases or losses but no kind of injury.",
    )
    # Two of a carrier's injury codes may be one kind here.
    meant = Counter(reading.options.values.get("kind", {}).values())
    joined = rows["kind"].isin([kind for kind, times in meant.items() if times > 1])
    reading.flag(
        rows[named & ~joined & rows.duplicated([*CARD_KEY, "kind"])],
        Rule.REPEATED,
        "kind",
        lambda row: f"Repeated card: class {row['class_code']} already has a row for {spoken(row['kind'])}.",
    )
    for kind in rows.loc[named, "kind"].unique():
        for measure in ("cases", "losses"):
            name, own = f"{kind}_{measure}", rows["kind"] == kind
            twice = own & (rows[name].fillna(0) != 0) & (rows[measure].fillna(0) != 0)
            said = (
                f"This row is of the kind {spoken(kind)}, and has {measure} both here and under"
                f" {spoken(name)}. Which are"
                " meant?"
            )
            reading.flag(rows[twice], Rule.AMBIGUOUS, measure, said.format_map)
            rows[name] = rows[name].add(rows[measure].where(own), fill_value=0)
    card = rows.groupby(CARD_KEY, sort=False).ngroup()
    for name in EXPOSURE:
        rows[name] = rows[name].where(rows[name] != 0)
        reading.flag(
            rows[(rows[name] != rows[name].groupby(card).transform("first")).fillna(False)],
            Rule.AMBIGUOUS,
            name,
            lambda row: (
                f"Class {row['class_code']} has another amount here than in its first row. "
                "Give the card's whole amount once, or the same on each of its rows."
            ),
        )
    # Losses in columns of their own, such as medical beside each kind's indemnity, add up.
    added = [*LOSSES, *COUNTS]
    cards = rows.groupby(card).first()
    cards[added] = rows[added].groupby(card).sum(min_count=1)
    # A card with no row for a kind had no such case.
    for name in COUNTS:
        if cards[name].notna().any():
            cards[name] = cards[name].mask(
                cards[name].isna() & (cards[name.replace("cases", "losses")].fillna(0) == 0), 0
            )
    if any(reading.has(name) or reading.has(name.replace("losses", "paid")) for name in added):
        cards["total_losses"] = pd.array([None] * len(cards), "Int64")
    reading.rows = cards.reset_index(drop=True)


def _part_from_medical(reading: Reading) -> None:
    """Leaves in `losses` what belongs to the row's own kind, where its medical has a column too."""
    rows = reading.rows
    medical, total = rows["medical_losses"].fillna(0), rows["total_losses"]
    reading.flag(
        rows.assign(both=rows["losses"] + medical)[(rows["losses"] + medical != total).fillna(False)],
        Rule.TOTALS,
        "total_losses",
        lambda row: (
            f"The total is {row['total_losses'] / 100:,.2f}, but indemnity and medical add to"
            f" {row['both'] / 100:,.2f}."
        ),
    )
    column = next((one for one in reading.columns if one.field == "losses" and not one.chosen), None)
    plain = column and not {"indemnity", "lost"} & set(words(column.heading))
    if column and plain and medical.any() and (rows["losses"].fillna(0).abs() >= medical.abs()).all():
        message = (
            "This may be indemnity alone, or include the medical beside it. Say which: Losses, or Total"
            " losses"
        )
        reading.findings.append(
            Finding(Rule.AMBIGUOUS, f"{message} (--map losses=COLUMN).", column.sheet, None, column.place)
        )
        column.field = ""
    rows["losses"] = rows["losses"].fillna(total - medical)
