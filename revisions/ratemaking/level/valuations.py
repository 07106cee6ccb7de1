"""Carriers' valuations, from the call and from successive class reports, in one form and in dollars."""

from statistics import median

import numpy as np
import pandas as pd

from experience.ages import age_in_months
from experience.kinds import KINDS, LOSSES, REPORT_KEY
from experience.mergers import key_classes
from revisions.ratemaking.catastrophes import in_catastrophe
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.inputs import Basis

from .columns import Columns
from .patterns import SERIES, newest

REPORTED, PAID = "incurred_losses", "paid_losses"
PARTS_OF = {REPORTED: PARTS, PAID: ("paid_indemnity", "paid_medical")}
WHOLE_OF = {part: whole for whole, parts in PARTS_OF.items() for part in parts}
MEASURES = (REPORTED, PAID, "premium", *WHOLE_OF)
# From the one that says most about the level of rates to the one that says least.
PREMIUMS = ("bureau_premium", "company_premium", "premium", "net_premium")
REPORT = [*SERIES, "report"]
MARKS = ["by_accident", "at_bureau_level", "dated"]


def _in_dollars(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.reindex(columns=[*REPORT, "age", *MEASURES, "claims", *MARKS])
    rows[list(MEASURES)] = rows[list(MEASURES)].astype("float64") / 100
    rows[MARKS] = rows[MARKS].astype("float64") > 0
    return rows.astype(
        {"carrier": "str", "state": "str", "year": "int64", "age": "int64", "claims": "float64"}
    )


def latest_of(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values("age", kind="stable").drop_duplicates(SERIES, keep="last")


def _with_one_premium(rows: pd.DataFrame) -> pd.DataFrame:
    """A carrier's years are compared on one basis: the best of those that it gives for the most years."""
    keys = [rows[key] for key in ("carrier", "state", "by_accident")]
    amounts = rows[list(PREMIUMS)].astype("float64")
    given = (amounts.fillna(0) != 0).groupby([*keys, rows["year"]]).any()
    covered = given.groupby(level=[0, 1, 2]).sum()
    # The older years serve only the trend, so bureau premium for three years or more is worth more than they.
    covered["bureau_premium"] *= np.where(covered["bureau_premium"] >= 3, 1000, 1)
    basis = covered.to_numpy().argmax(axis=1)[covered.index.get_indexer(pd.MultiIndex.from_arrays(keys))]
    return rows.assign(premium=amounts.to_numpy()[np.arange(len(rows)), basis], at_bureau_level=basis == 0)


def of_call(rows: pd.DataFrame) -> pd.DataFrame:
    """From the call as it is stored. Both kinds of year are there, told apart by `by_accident`."""
    year = rows["policy_year"].astype("float64").fillna(rows["accident_year"].astype("float64"))
    rows = rows.assign(
        year=year,
        age=age_in_months(year, rows["valued"]),
        by_accident=rows["accident_year"].notna(),
        dated=True,
        claims=rows["lost_time_claims"],
        **{part: rows[f"incurred_{part}"] for part in PARTS},
    ).astype({"carrier": "str", "state": "str"})
    rows = _in_dollars(_with_one_premium(rows.sort_values("valued")) if len(rows) else rows)
    for whole, parts in PARTS_OF.items():
        # A carrier that has only ever written 0 beside its other losses has not reported these.
        given = (
            (rows[list(PARTS_OF)].fillna(0) != 0).groupby([rows["carrier"], rows["state"]]).transform("any")
        )
        # Nor is a fall to nothing a valuation, though it may be too small to stop the work.
        peak = rows[whole].groupby([rows[key] for key in [*SERIES, "by_accident"]]).cummax()
        gone = (rows[whole] == 0) & (peak > 0)
        rows.loc[gone | (~given[whole] & given.any(axis=1)), [whole, *parts]] = np.nan
    return rows.drop_duplicates([*SERIES, "by_accident", "age"], keep="last")


def largest_by_carrier(rows: pd.DataFrame, by: list[str]) -> pd.Series:
    """A carrier's size, however many years it has sent."""
    return (
        rows[list(PARTS_OF)].max(axis=1).groupby([rows[key] for key in [*by, "carrier"]]).max().clip(lower=0)
    )


def one_kind_of_year(call: pd.DataFrame, wanted: str) -> pd.DataFrame:
    """For each state: the kind that is wanted if it has that; else policy years, unless they miss dollars."""
    if call["by_accident"].nunique() < 2:
        return call
    sizes = largest_by_carrier(call, ["state", "by_accident"]).groupby(level=[0, 1]).sum().unstack()
    policy, accident = sizes[False], sizes[True]
    chosen = {"policy": policy.isna(), "accident": accident.notna()}.get(
        wanted, policy.isna() | (policy < 0.8 * accident)
    )
    return call[call["by_accident"] == call["state"].map(chosen)]


def card_sums(cards: pd.DataFrame) -> pd.DataFrame:
    """A line for each report, in cents. Its `claims` are blank unless every lost-time kind is counted."""
    nothing = pd.Series(0, cards.index)
    claims = nothing.astype("float64")
    for kind in (kind for kind in KINDS if kind != "medical"):
        counts = cards.get(f"{kind}_cases", nothing * np.nan)
        claims += counts.mask(counts.isna() & (cards.get(f"{kind}_losses", nothing) == 0), 0)
    amounts = {
        REPORTED: cards[[name for name in LOSSES if name in cards]].sum(axis=1),
        "medical": cards.get("medical_losses", nothing),
        "premium": cards.get("premium", nothing),
        "claims": claims,
    }
    by = [cards[key] for key in REPORT_KEY]
    found = pd.DataFrame(amounts).groupby(by).sum(skipna=False)
    found["valued"] = cards["valued"].groupby(by).first() if "valued" in cards else None
    found["indemnity"] = found[REPORTED] - found["medical"]
    found["claims"] = found["claims"].mask((found["claims"] == 0) & (found["indemnity"] != 0))
    return found.reset_index().rename(columns={"policy_year": "year"})


def of_cards(sums: pd.DataFrame, first_report: int) -> pd.DataFrame:
    """A report's date gives its age, or else its number does."""
    age = age_in_months(sums["year"], sums["valued"])
    rows = sums.assign(age=age.fillna(first_report + 12 * (sums["report"] - 1)), dated=age.notna())
    return _in_dollars(rows).sort_values("report").drop_duplicates([*SERIES, "age"], keep="last")


def listed_claims(cases: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """The claims of every report in dollars, with those of a `catastrophe` marked."""
    cases = cases.astype(dict.fromkeys(["carrier", "state", "class_code", "kind"], "str"))
    return cases.assign(
        catastrophe=in_catastrophe(cases, key_classes(basis.classes), basis),
        year=cases["policy_year"].astype("int64"),
        report=cases["report"].astype("int64"),
        **{part: cases[part].astype("float64") / 100 for part in PARTS},
    )


def summed(rows: pd.DataFrame) -> pd.DataFrame:
    """By state, year and age. A sum that lacks a carrier is not shown: it would give that carrier away."""
    cells = rows.groupby(["state", "year", "age"])[list(MEASURES)]
    carriers = (
        rows.groupby(["state", "year"])["carrier"].nunique().reindex(cells.size().index.droplevel("age"))
    )
    return cells.sum().where(cells.count().eq(carriers.to_numpy(), axis=0)).reset_index()


def middle_ages(rows: pd.DataFrame) -> dict[int, float]:
    """Of each year's latest reports."""
    carrier, state, year = (pd.factorize(rows[key].array)[0] for key in SERIES)
    latest = newest(
        Columns.of(rows, "year", "age").assign(series=(carrier * len(rows) + state) * len(rows) + year)
    )
    return {int(year): float(median(own["age"].tolist())) for year, own in latest.groups("year").items()}


def _developing(rows: pd.DataFrame) -> set[str]:
    """The states in which some carrier has valued a year's losses twice."""
    return set(rows.loc[rows.duplicated(SERIES), "state"])


def states_on_call(call: pd.DataFrame, cards: pd.DataFrame) -> set[str]:
    """Those that take their pattern from the call: all that have one, unless their cards show more."""
    call = call.dropna(subset=list(PARTS_OF), how="all")
    sizes, card_sizes = (largest_by_carrier(rows, ["state"]).groupby("state").sum() for rows in (call, cards))
    ages, card_ages = (rows.groupby("state")["age"].max() for rows in (call, cards))
    on_call, on_cards = _developing(call), _developing(cards)
    by_accident = set(call.loc[call["by_accident"], "state"])
    return {
        state
        for state in sizes.index
        if state not in on_cards
        or (state in on_call and state in by_accident)
        or (
            state in on_call and sizes[state] >= card_sizes[state] / 2 and ages[state] > card_ages[state] - 12
        )
    }


def with_typed(rows: pd.DataFrame, table: pd.DataFrame, struck: list[tuple[str, int, int]]) -> pd.DataFrame:
    """The years in the `table` are taken as it has them, with the carriers as one."""
    keys = ["state", "year"]
    kept = rows[~pd.MultiIndex.from_frame(rows[[*keys, "age"]]).isin(struck)]
    if table.empty:
        return kept
    table = table.assign(carrier="", claims=np.nan)
    for whole, parts in PARTS_OF.items():
        # A total that was typed alone would otherwise be passed over for its parts.
        table.loc[(table[whole] - table[list(parts)].sum(axis=1)).abs() > 1, list(parts)] = np.nan
    for mark in MARKS:
        table[mark] = table["state"].isin(
            [state for state, on in rows.groupby("state")[mark].all().items() if on]
        )
    replaced = pd.MultiIndex.from_frame(kept[keys]).isin(pd.MultiIndex.from_frame(table[keys]))
    return pd.concat([kept[~replaced], table], ignore_index=True)
