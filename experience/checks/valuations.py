"""Valuations of a call that cannot be right, and the dollars that each puts at stake."""

import datetime
from dataclasses import dataclass
from enum import Enum

import numpy as np
import pandas as pd

from experience.ages import age_in_months

# The share of a state's losses from which the faults of one cause stop the work.
MATERIAL = 0.01
LOSSES = [f"{of}_{part}" for of in ("incurred", "paid") for part in ("losses", "indemnity", "medical")]
PREMIUMS = ["premium", "bureau_premium", "company_premium", "net_premium"]
YEAR = ["carrier", "state", "by_accident", "year"]
# Of the amount before: what is next to nothing, and the steps that cents or thousands would explain.
NOTHING, LEAST_JUMP, MOST_JUMP = 0.05, 80, 5000
# A year has shrunk if it ends under this share of its peak. Reserves may fall, and payments hardly can.
SHRUNK = {"incurred": 0.5, "paid": 0.75}
# A carrier whose newest year is no older than this, in months, is not in run-off.
YOUNG = 24


class Cause(Enum):
    FUTURE = "a valuation in the future"
    VANISHED = "losses to date that fall to nothing"
    INCREMENTS = "increments given as amounts to date"
    REPEATED = "the latest figure repeated at later valuations"
    UNITS = "a jump of units between valuations"
    EARLY_ZEROS = "zeros in place of missing early valuations"
    PREMIUM_VANISHED = "premium to date that falls to nothing"


@dataclass(frozen=True)
class Fault:
    carrier: str
    state: str
    year: int
    cause: Cause
    # In dollars.
    stake: float
    # With the state's other faults of this cause, it is too much to pass over.
    material: bool
    by_accident: bool = False


def faults(rows: pd.DataFrame, today: datetime.date) -> list[Fault]:
    """`rows` have the call's columns, with money in cents. The largest stake comes first."""
    if rows.empty:
        return []
    call = in_dollars(rows)
    found = [_staked(call, call["size"].where(call["valued"] > pd.Timestamp(today)), Cause.FUTURE)]
    for name in (name for name in (*LOSSES, *PREMIUMS) if call[name].notna().any()):
        cells = steps_of(call, name)
        stakes = _of_premium(cells) if name in PREMIUMS else _of_losses(cells, SHRUNK[name.partition("_")[0]])
        found += [_staked(call, stake.where(stake > 0), cause) for cause, stake in stakes.items()]
    # Paid and incurred losses, and their parts, are the same dollars.
    each = pd.concat(found).groupby(["series", "cause"], as_index=False)["stake"].max()
    each = each.join(call.drop_duplicates("series").set_index("series")[YEAR], on="series")
    together = each.groupby(["state", "by_accident", "cause"])["stake"].transform("sum")
    each["material"] = together >= MATERIAL * each["state"].map(_sizes(call)).astype("float64")
    return [
        Fault(
            row["carrier"],
            row["state"],
            row["year"],
            Cause[row["cause"]],
            row["stake"],
            row["material"],
            row["by_accident"],
        )
        for row in each.sort_values("stake", ascending=False, kind="stable").to_dict("records")
    ]


def state_sizes(rows: pd.DataFrame) -> pd.Series:
    """By state, the dollars against which a stake is judged."""
    return _sizes(in_dollars(rows))


def _sizes(call: pd.DataFrame) -> pd.Series:
    """Policy years and accident years hold the same losses, so the larger of the two counts."""
    years = call.drop_duplicates("series")
    return years.groupby(["state", "by_accident"])["size"].sum().groupby("state").max()


def in_dollars(rows: pd.DataFrame) -> pd.DataFrame:
    """In order of valuation. A `series` is one carrier's year, and a `book` all its years in a state."""
    rows = rows.reset_index(drop=True)
    call = rows[[*LOSSES, *PREMIUMS]].astype("float64") / 100
    call = call.assign(
        carrier=rows["carrier"].astype("str"),
        state=rows["state"].astype("str"),
        by_accident=rows["accident_year"].notna(),
        year=rows["policy_year"]
        .astype("Int64")
        .fillna(rows["accident_year"].astype("Int64"))
        .astype("int64"),
        valued=pd.to_datetime(rows["valued"]),
    )
    call["age"] = age_in_months(call["year"], call["valued"])
    call["book"] = call.groupby(YEAR[:3]).ngroup()
    call["series"] = call.groupby(["book", "year"]).ngroup()
    losses = call[LOSSES].abs().max(axis=1)
    size = losses if losses.any() else call[PREMIUMS].abs().max(axis=1)
    call["size"] = size.fillna(0).groupby(call["series"]).transform("max")
    return call.sort_values(["series", "valued"])


def _staked(call: pd.DataFrame, stakes: pd.Series, cause: Cause) -> pd.DataFrame:
    stakes = stakes.dropna()
    return pd.DataFrame({"series": call.loc[stakes.index, "series"], "cause": cause.name, "stake": stakes})


def steps_of(call: pd.DataFrame, name: str) -> pd.DataFrame:
    """The valuations that give this amount, each with the one before it."""
    cells = call.loc[call[name].notna(), ["state", "book", "series", "valued", "age"]].assign(
        amount=call[name].dropna()
    )
    own = cells.groupby("series")
    return cells.assign(before=own["amount"].shift(), age_before=own["age"].shift())


def _jumps(cells: pd.DataFrame) -> pd.Series:
    """A year's first months may truly hold next to nothing."""
    step = cells["amount"] / cells["before"].where(cells["before"] > 0)
    up = step.between(LEAST_JUMP, MOST_JUMP) & (cells["age_before"] >= 12)
    return (cells["amount"] - cells["before"]).abs().where(up | step.between(1 / MOST_JUMP, 1 / LEAST_JUMP))


def _of_premium(cells: pd.DataFrame) -> dict[Cause, pd.Series]:
    """Only a year's latest premium is used, so zeros before it do no harm."""
    gone = (cells["amount"] == 0) & ~cells["series"].duplicated(keep="last")
    peak = cells.groupby("series")["amount"].transform("max")
    return {Cause.UNITS: _jumps(cells), Cause.PREMIUM_VANISHED: peak.where(gone)}


def _of_losses(cells: pd.DataFrame, shrunk: float) -> dict[Cause, pd.Series]:
    increments = _increments(cells, shrunk)
    # Increments fall, jump and end in zeros, and are one fault.
    cells = cells[~cells["book"].isin(cells.loc[increments.index, "book"])]
    jumps = _jumps(cells)
    fallen = (cells["amount"] <= NOTHING * cells["before"]) & jumps.isna()
    return {
        Cause.INCREMENTS: increments,
        Cause.UNITS: jumps,
        Cause.VANISHED: cells["before"].where(fallen),
        Cause.REPEATED: _repeats(cells),
        Cause.EARLY_ZEROS: _early_zeros(cells),
    }


def _increments(cells: pd.DataFrame, shrunk: float) -> pd.Series:
    """Most of a carrier's losses shrink, step after step. At stake is all that came before the latest."""
    cells = cells[cells["amount"] != 0]
    step = cells["amount"] / cells.groupby("series")["amount"].shift()
    jumped = step.between(1 / MOST_JUMP, 1 / LEAST_JUMP)
    cells = cells.assign(fell=step < 0.9, jumped=jumped, place=cells.index)
    years = cells.groupby("series").agg(
        book=("book", "first"), place=("place", "last"), count=("amount", "size"), peak=("amount", "max"),
        last=("amount", "last"), whole=("amount", "sum"), falls=("fell", "sum"), jumps=("jumped", "sum"),
    )  # fmt: skip
    years = years[(years["count"] > 1) & (years["peak"] > 0)]
    years["shrunk"] = years["peak"].where(years["last"] < shrunk * years["peak"], 0)
    books = years.groupby("book")[["peak", "shrunk", "falls", "jumps"]].transform("sum")
    # A change of units is one fall in each year, and a late increment may be as small by chance.
    falling = (books["falls"] - books["jumps"] >= 2) & (books["shrunk"] >= books["peak"] / 2)
    found = years[falling]
    return pd.Series((found["whole"] - found["last"]).to_numpy(), found["place"].to_numpy(), "float64")


def _repeats(cells: pd.DataFrame) -> pd.Series:
    """Nothing of a carrier's moves after some date, at ages at which its older years did move."""
    steps = cells[cells["before"] > 0]
    moved = steps["valued"].where(steps["amount"] != steps["before"])
    frozen = steps["valued"] > moved.groupby(steps["book"]).transform("max")
    pattern = steps[~frozen].groupby(["book", "age_before"])[["amount", "before"]].sum()
    growth = (pattern["amount"] / pattern["before"] - 1).abs().rename("growth")
    still = steps[frozen].join(growth, on=["book", "age_before"])
    ends = still.groupby("series")["valued"].transform("max").groupby(still["book"])
    books = still.groupby("book")
    # A triangle that is squared off ends each year on another date, past the last at which anything moved.
    last_move = moved.groupby(steps["state"]).transform("max")[frozen]
    squared = (ends.transform("nunique") > 1) & (ends.transform("max") > last_move)
    young = (books["age_before"].transform("min") <= YOUNG) & (books["series"].transform("nunique") > 1)
    missed = (still["amount"] * still["growth"]).fillna(0).groupby(still["series"]).transform("sum")
    return missed.where(squared | young).round()


def _early_zeros(cells: pd.DataFrame) -> pd.Series:
    """Nothing at an age by which the carrier's other years had losses, and then a whole year's."""
    first = (cells["amount"] > 0) & (cells["amount"].gt(0).groupby(cells["series"]).cumsum() == 1)
    soonest = cells["age"].where(cells["amount"] > 0, np.inf).groupby(cells["book"]).transform("min")
    late = (cells["age_before"] >= soonest) & (cells["age_before"] >= 12)
    return cells["amount"].where(first & (cells["before"] == 0) & late)
