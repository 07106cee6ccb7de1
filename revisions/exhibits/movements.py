"""A change in rates, summed up: for comparisons and for filings alike."""

from collections.abc import Callable

import pandas as pd

from ratecouncil import charts
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import change, exact, figure, percent
from ratecouncil.rows import records
from revisions.ratemaking.attribution import spread, summed

MOVERS = 15


def by_key(
    title: str,
    heading: str,
    rows: pd.DataFrame,
    key: str,
    named: Callable[[str], Cell | str],
    causes: dict[str, str],
) -> Block:
    """`rows` has each rate `before` and `after`; `causes` are columns that divide the change."""
    block = Block(title, [heading, "Classes", "Change", *causes.values()])
    groups = [(named(str(name)), own, "") for name, own in rows.groupby(key)]
    for name, own, style in [*groups, *([("All", rows, "total")] if len(groups) > 1 else [])]:
        sums = summed(own, list(causes))
        block.add(
            name, figure(sums["classes"]), *(change(sums[part]) for part in ("change", *causes)), style=style
        )
    return block


def histogram(rows: pd.DataFrame) -> Block:
    steps = spread(rows)
    labels = [percent(value, 0, signed=True) for value in steps["change"]]
    labels[0], labels[-1] = f"≤{labels[0]}", f"≥{labels[-1]}"
    chart = charts.bars(
        "Share of premium, by change in rate to the nearest 5%",
        labels,
        steps["share"].tolist(),
        (820, 180),
        lambda value: percent(value, 0),
    )
    return Block("The spread of changes", chart=chart)


def largest_movers(
    rows: pd.DataFrame,
    places: int,
    named: Callable[[dict], Cell | str],
    causes: dict[str, str],
    sides: tuple[str, str],
) -> Block:
    rows = rows[rows["before"] > 0].assign(change=lambda own: own["after"] / own["before"] - 1)
    block = Block("The largest movers", ["Class", "Payroll ($)", *sides, "Change", *causes.values()])
    for row in records(
        rows[rows["change"].abs() > 0]
        .sort_values("change", key=abs, ascending=False, kind="stable")
        .head(MOVERS)
    ):
        parts = (change(row[part] / row["before"]) for part in causes)
        block.add(
            named(row),
            figure(row["state_payroll"]),
            exact(row["before"], places),
            exact(row["after"], places),
            change(row["change"]),
            *parts,
        )
    block.note = "" if block.rows or rows.empty else "No rate moves."
    return block
