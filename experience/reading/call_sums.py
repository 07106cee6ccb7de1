"""The call's losses that follow from one another: indemnity and medical, paid and case, IBNR."""

import pandas as pd

from experience.findings import Rule

from .call_words import PARTS, loss_field, terms
from .schema import Reading

MEASURES = ("incurred", "paid", "case")
LOSSES = [loss_field(measure, part) for measure in MEASURES for part in PARTS]
# Each is a whole and its two parts.
SUMS = [
    *([loss_field(measure, part) for part in PARTS] for measure in MEASURES),
    *([loss_field(measure, part) for measure in MEASURES] for part in PARTS),
    ["incurred_with_ibnr", "incurred_losses", "ibnr"],
]


def complete_losses(reading: Reading) -> None:
    """Any two of a whole and its parts give the third."""
    rows = reading.rows
    given = rows[[*LOSSES, "ibnr", "incurred_with_ibnr"]].notna()
    # Each figure may have been rounded to its units.
    slack = 200 * max((column.scale for column in reading.columns), default=1)
    wrong = pd.Series(False, rows.index)
    # What one sum gives may complete another.
    for whole, one, other in SUMS * 3:
        off = _flag_difference(reading, rows[~wrong], (whole, one, other), slack)
        wrong[off] = True
        rows[whole] = rows[whole].fillna(rows[one] + rows[other])
        rows[one] = rows[one].fillna(rows[whole] - rows[other])
        rows[other] = rows[other].fillna(rows[whole] - rows[one])
    for whole, one, other in SUMS[:2]:
        # What is kept must add up in dollars, or a folder made from it would be refused.
        added = rows[one] + rows[other]
        rows[whole] = rows[whole].mask(((rows[whole] - added).abs() > 100).fillna(False), added)
    _flag_what_is_left(reading, given)


def _flag_difference(reading: Reading, rows: pd.DataFrame, names: tuple[str, ...], slack: int) -> pd.Index:
    whole, one, other = names
    added = rows[one] + rows[other]
    off = rows.assign(added=added)[((rows[whole] - added).abs() > slack).fillna(False)]
    first, *parts = (reading.schema[name].label for name in names)
    both = " and ".join(part if part.isupper() else part.lower() for part in parts)
    why = (
        " Incurred losses are paid losses and case reserves, with no IBNR."
        if other.startswith("case")
        else ""
    )
    reading.flag(
        off,
        Rule.TOTALS,
        whole,
        lambda row: (
            f"{first}: the total is {row[whole] / 100:,.2f}, but {both} add to"
            f" {row['added'] / 100:,.2f}.{why}"
        ),
    )
    return off.index


def _flag_what_is_left(reading: Reading, given: pd.DataFrame) -> None:
    rows, year = reading.rows, ["carrier", "state", *reading.schema.years]

    def refuse(which: pd.Series, name: str, message: str, rule: Rule = Rule.BAD_VALUE) -> None:
        if which.any():
            reading.flag_together(rows[which].drop_duplicates(["sheet", "row"]), rule, name, message)

    for _, indemnity, medical in SUMS[:2]:
        for part, other in ((indemnity, medical), (medical, indemnity)):
            message = "Give both indemnity and medical, or the total. Write 0 where there is none."
            if (lone := rows[part].isna() & rows[other].notna()).any():
                # A carrier may send one part alone throughout. The audit says so.
                elsewhere = rows[part].notna().groupby([rows[key] for key in year], dropna=False)
                refuse(lone & elsewhere.transform("any"), part, message)
    for part in PARTS:
        case = loss_field("case", part)
        refuse(
            given[case] & rows[loss_field("incurred", part)].isna() & rows["incurred_losses"].isna(),
            case,
            "Case reserves, or unpaid losses, are not incurred losses. Give the paid losses beside them.",
        )
    unknown = rows["incurred_losses"].isna()
    refuse(
        given["incurred_with_ibnr"] & unknown,
        "incurred_with_ibnr",
        "These losses include IBNR, and the call takes paid losses and case reserves alone. Give the IBNR"
        " beside them, so that it can be taken off.",
    )
    refuse(
        given["ibnr"] & ~given.drop(columns="ibnr").any(axis=1),
        "ibnr",
        "These are reserves for losses incurred but not reported (IBNR), which the call does not take. Give"
        " paid or incurred losses.",
    )
    stated = [column for column in reading.columns if column.field.startswith("incurred_")]
    if not all(column.chosen or terms(column.heading) & {"exibnr", "reported"} for column in stated):
        proved = given[[loss_field("case", part) for part in PARTS]].any(axis=1) & rows["paid_losses"].notna()
        refuse(
            (rows["ibnr"].fillna(0) != 0) & ~unknown & ~proved & ~given["incurred_with_ibnr"],
            "incurred_losses",
            "IBNR stands beside the incurred losses, and they may include it. If they do, say so, and it is"
            " taken off (--map incurred_with_ibnr=COLUMN). If not, ignore the IBNR.",
            Rule.AMBIGUOUS,
        )
