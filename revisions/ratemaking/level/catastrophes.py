"""Catastrophes come out of the valuations, so that no link ratio rests on one."""

import pandas as pd

from revisions.ratemaking.derive.year_levels import PARTS

from .patterns import SERIES
from .valuations import PARTS_OF, REPORT, REPORTED

AMOUNTS = [*PARTS, "claims"]


def by_report(claims: pd.DataFrame, reports: pd.DataFrame, cards: pd.DataFrame) -> pd.DataFrame:
    """Each catastrophe's amounts in each report of its year, with the report's `age`.

    A report with no list of claims takes the nearest list's, if its `cards` are large enough to hold them.
    """
    struck = claims[claims["catastrophe"]].assign(claims=1.0)
    listed = set(claims[REPORT].itertuples(index=False, name=None))
    found = []
    for series, own in struck.groupby(SERIES):
        carrier, state, year = series
        its = cards[
            (cards["carrier"] == carrier) & (cards["state"] == state) & (cards["policy_year"] == year)
        ]
        ages = reports[(reports[SERIES] == list(series)).all(axis=1)].set_index("report")["age"]
        for report, age in ages.items():
            nearest = min(own["report"].unique(), key=lambda each: abs(each - report))
            rows = own[own["report"] == nearest]
            card = its[(its["report"] == report) & its["class_code"].isin(rows["class_code"])]
            room = card.filter([f"{kind}_losses" for kind in rows["kind"].unique()]).to_numpy().sum() / 100
            share = min(room / max(rows["indemnity"].sum(), 1), 1.0)
            held = nearest == report or ((*series, report) not in listed and share >= 0.5)
            date = rows["accident_date"].min()
            found.append(
                (*series, age, date.year, 12 * date.year + date.month, *(rows[AMOUNTS].sum() * share * held))
            )
    return pd.DataFrame(found, columns=[*SERIES, "age", "accident_year", "happened", *AMOUNTS])


def without(rows: pd.DataFrame, struck: pd.DataFrame) -> pd.DataFrame:
    """Each valuation loses what the last report before it held. Paid losses lose it in proportion."""
    rows = rows.copy() if len(struck) else rows
    for (carrier, state, year), own in struck.sort_values("age").groupby(SERIES):
        first = own.iloc[0]
        its_year = rows["year"] == rows["by_accident"].map({True: first["accident_year"], False: year})
        cells = rows[(rows["state"] == state) & its_year]
        if "" in set(cells["carrier"]) or not cells[REPORTED].notna().any():
            continue
        if carrier not in set(cells["carrier"]):
            if rows.loc[rows["state"] == state, "carrier"].nunique() > 1:
                continue
            # One name stands for all carriers.
            carrier = cells["carrier"].iloc[0]
        for place, cell in cells[cells["carrier"] == carrier].iterrows():
            month = 12 * cell["year"] + cell["age"]
            known = own[12 * year + own["age"] <= month]
            out = (known.iloc[-1] if len(known) else first)[AMOUNTS] * (month >= first["happened"])
            if not cell[REPORTED] > 0 or out[list(PARTS)].sum() > cell[REPORTED]:
                continue
            taken = {**out, REPORTED: out[list(PARTS)].sum()}
            for paid, reported in zip(
                *([whole, *parts] for whole, parts in reversed(PARTS_OF.items())), strict=True
            ):
                taken[paid] = taken[reported] * cell[paid] / (cell[reported] or 1)
            rows.loc[place, list(taken)] = [cell[name] - amount for name, amount in taken.items()]
    return rows
