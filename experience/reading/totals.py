"""Rows of totals, which are checked and not loaded."""

import numpy as np
import pandas as pd

from experience.findings import Finding, Rule

from .schema import FEW, FIGURE_TYPES, Column, Reading

TOTAL = r"(?i)\b(?:sub-?)?totals?\b|^sum\b|^all(?: classes| years)?$"
MOST_TOTALS = 5000
HALF_A_DOLLAR = 50


def total_rows(reading: Reading, body: pd.DataFrame, columns: list[Column]) -> pd.Series:
    """Rows that say "total" where a true row has its class or year."""
    schema = reading.schema
    anchor = next((c.index for c in columns if c.field == schema.anchor), None)
    anchor = next((c.index for c in columns if c.field in schema.years), None) if anchor is None else anchor
    found = pd.Series(False, body.index)
    if anchor is None or not any(field.type in FIGURE_TYPES for field in schema.fields):
        return found
    if (field := schema[next(c.field for c in columns if c.index == anchor)]).type in ("text", "choice"):
        # Where rows are named in words, “all” and “permanent total” are names like any other.
        plain = body[anchor].str.fullmatch(r"(?i)(grand |sub-? ?)?totals?")
        return plain & ~body[anchor].str.lower().isin(list(field.choices))
    # “0042 Total” is a pivot table's, and “0042 - Total cleaning” is a class.
    worded = body[anchor].str.contains(r"^\d+\W+\w") & ~body[anchor].str.contains(r"(?i)totals?$")
    doubtful = body[(body[anchor] == "") | (body[anchor].str.contains(TOTAL) & ~worded)]
    kind = [c.index for c in columns if c.field in ("kind", "loss")]
    for index in doubtful.columns.difference(kind):
        found.loc[doubtful.index[doubtful[index].str.contains(TOTAL)]] = True
    return found


def check_totals(reading: Reading, scopes: list[pd.DataFrame], totals: pd.DataFrame, slack: int) -> None:
    """`scopes` are the rows of the totals' own table, and then of those that a grand total may cover.

    `slack` is how many cents a total may be out.
    """
    wrong = _wrong_totals(reading, scopes[0], totals, slack)
    for rows in scopes[1:]:
        if wrong and len(rows) > len(scopes[0]):
            elsewhere = _wrong_totals(reading, rows, totals[totals["row"].isin(list(wrong))], slack)
            wrong = {row: findings for row, findings in wrong.items() if row in elsewhere}
    for row, ((column, first), *others) in list(wrong.items())[:FEW]:
        more = f" So too in {', '.join(place for place, _ in others)}." if others else ""
        reading.findings.append(Finding(Rule.TOTALS, first + more, totals["sheet"].iloc[0], row, column))
    if len(wrong) > FEW:
        rest = totals[totals["row"].isin(list(wrong)[FEW:])]
        reading.flag_together(rest, Rule.TOTALS, "", "This total disagrees with its rows too.")


def _wrong_totals(
    reading: Reading, rows: pd.DataFrame, totals: pd.DataFrame, slack: int
) -> dict[int, list[tuple[str, str]]]:
    """A total may cover the table, all above it, all since an earlier total, or its own keys."""
    schema = reading.schema
    found: dict[int, list[tuple[str, str]]] = {}
    summed = [name for name in totals if name in summable(reading) and totals[name].notna().any()]
    if not summed:
        return {}
    rows = (rows[rows["kind"] != "total"] if "kind" in rows else rows).sort_values("row", kind="stable")
    figures = rows.reindex(columns=summed).astype("float64").fillna(0).to_numpy().astype("int64")
    running = np.vstack([np.zeros(len(summed), "int64"), figures.cumsum(axis=0)])
    ends = np.searchsorted(rows["row"], totals["row"])
    keys = [name for name in schema.key if name in totals and name != schema.anchor]
    money = np.array([schema[name].type == "money" for name in summed])
    for number, total in enumerate(totals.head(MOST_TOTALS).to_dict("records")):
        stated = np.array([np.nan if pd.isna(total[name]) else total[name] for name in summed])
        allowed = slack + HALF_A_DOLLAR * (money & (stated % 100 == 0))
        since = running[ends[number]] - running[[*ends[:number][::-1], 0]]
        sums = np.vstack([since[since.any(axis=1)], running[-1]])
        wrong = np.abs(sums - stated) > allowed
        if wrong.any(axis=1).all():
            own = np.ones(len(rows), bool)
            for name in keys:
                alike = (rows[name] == total[name]).fillna(False).to_numpy(dtype=bool)
                own &= alike if alike.any() else True
            sums = np.vstack([sums, figures[own].sum(axis=0)])
            wrong = np.abs(sums - stated) > allowed
        nearest = wrong.sum(axis=1).argmin()
        for place in np.flatnonzero(wrong[nearest]):
            unit, digits = (100, 2) if money[place] else (1, 0)
            message = (
                f"The total is {stated[place] / unit:,.{digits}f}, but the rows add to "
                f"{sums[nearest, place] / unit:,.{digits}f}."
            )
            found.setdefault(total["row"], []).append(
                (reading.place_of(total["sheet"], summed[place]), message)
            )
    return found


def summable(reading: Reading) -> set[str]:
    fields = reading.schema.fields
    return {f.name for f in fields if f.type in ("money", "count")} - {"report", "average_wage"}
