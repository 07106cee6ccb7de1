"""What a worksheet would show of a carrier, by the schedule that it draws on."""

from functools import partial
from typing import NamedTuple

import pandas as pd
from django.db import transaction

from experience import reports
from experience.kinds import LOSSES
from ratecouncil.recent import Recent
from revisions.models import Revision
from revisions.ratemaking.disclosure import Contributions

from .ledger import Subject, judged, openness_mark, with_carriers

# The finest sums that a worksheet shows of each schedule.
SUMS = {
    "cards": Subject("triangles", ["state", "year", "report"]),
    "schedule_w": Subject("expenses", ["state", "year"]),
    "loss_ratios": Subject("call", ["state", "year", "by_accident", "valued"]),
    "wages": Subject("wages", ["state", "year", "industry_group", "injuries"]),
}


class Verdict(NamedTuple):
    # The states, and "" for all, in which even a ratio would be one or two carriers'.
    closed: frozenset[str]
    # Whether every sum may be shown. If not, all states' less the others would give that one away.
    whole: bool


_verdicts = Recent[Verdict](32)


def _valued(call: pd.DataFrame) -> pd.Series:
    """Valuations at a time of year that has few of the dollars are shown only in sums of every carrier."""
    dates, size = pd.to_datetime(call["valued"]), call.filter(regex="premium|losses").abs().max(axis=1)
    largest = size.groupby([call["state"], dates.dt.month, call["carrier"]]).max()
    months = largest.groupby(level=[0, 1]).sum()
    shown = months.index[months >= months.groupby(level=0).transform("max") / 3]
    return dates.dt.strftime("%Y-%m").where(
        pd.MultiIndex.from_arrays([call["state"], dates.dt.month]).isin(shown)
    )


def contributions(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A schedule's rows, with only the keys of its sums and their amounts."""
    schema, keys = reports.SCHEDULES[table], ["carrier", *SUMS[table].keys]
    amounts = [
        one.name
        for one in schema.fields
        if one.name in rows and (one.type == "money" or one.name == "lost_time_claims")
    ]
    rows = rows.assign(year=rows[schema.year])
    if table == "cards":
        medical = rows.filter(["medical_losses"]).sum(axis=1)
        rows = rows.assign(medical=medical, indemnity=rows.filter(LOSSES).sum(axis=1) - medical)
        amounts = ["payroll", "indemnity", "medical"]
    if table == "wages":
        rows, amounts = rows.assign(wages=rows["workers"] * rows["average_wage"]), ["wages"]
    if table == "loss_ratios" and len(rows):
        rows = rows.assign(year=rows["year"].fillna(rows["accident_year"]), valued=_valued(rows))
        latest = rows.groupby(["carrier", "state", "policy_year", "accident_year"], dropna=False).tail(1)
        rows = pd.concat([rows.dropna(subset="valued"), latest.assign(valued="latest")])
    rows = rows.assign(by_accident=rows["accident_year"].notna() if "accident_year" in rows else False)
    rows = rows.astype(dict.fromkeys(amounts, "float64") | {"year": "int64"})
    return rows.groupby(keys, dropna=False)[amounts].sum().reset_index().astype({"state": "str"})


def _nearly_the_cards(call: pd.DataFrame, cards: pd.DataFrame) -> set[str]:
    """States where few carriers have only a call or only cards, so that the difference is theirs."""
    keys = ["state", "year", "carrier", "standing"]
    sides = [rows[keys].astype({"state": "str", "year": "int64"}).drop_duplicates() for rows in (call, cards)]
    both = sides[0].merge(sides[1], "outer", indicator=True)
    shared = both["_merge"] == "both"
    apart = both[~shared & shared.groupby([both["state"], both["year"]]).transform("any")].assign(one=1)
    sums = Contributions.of(apart, ["state", "year"], ["one"])
    return set(apart.loc[sums.unsafe()[sums.sums], "state"])


def judged_sums(revision: Revision, table: str, marks: reports.Marks, *, enter: bool = False) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        return contributions(table, reports.counted(revision.call, table, superseded=True, marks=marks))

    return judged(SUMS[table], sorted(marks.items()), make, enter=enter)


def verdict_on(revision: Revision, table: str) -> Verdict:
    """Of the last release. A state that has no rows of its own borrows the others'."""
    marks = revision.last_release() or {}
    key = revision.pk, revision.created_at, table, repr(marks), openness_mark()
    if (found := _verdicts.find(key)) is not None:
        return found
    rows = judged_sums(revision, table, marks, enter=True)
    closed = set(rows.loc[rows["unsafe"], "state"])
    if table == "loss_ratios":
        cards = reports.register(revision.call, "cards", marks)
        closed |= _nearly_the_cards(rows, with_carriers(cards[cards["standing"] == reports.COUNTS_NOW]))
    if closed:
        closed |= {"", *revision.manual.state_names()} - set(rows["state"])
    found = Verdict(frozenset(closed), not closed and bool(rows["shown"].all()))
    transaction.on_commit(partial(_verdicts.put, key, found))
    return found
