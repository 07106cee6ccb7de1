"""Warnings about Schedule Z cards. docs/audit-rules.md gives the thresholds in words."""

from typing import Any

import numpy as np
import pandas as pd

from experience.findings import Finding, Rule
from experience.kinds import EXPOSURE, KINDS, LOSSES, REPORT_KEY
from experience.reading.schema import Reading
from ratecouncil.formats import counted, some, spoken, years

from .context import Context
from .outliers import Outliers
from .pool import DOLLAR, SERIES, Pool, money


def check_cards(reading: Reading, context: Context) -> None:
    pool = Pool(reading.rows, context)
    _check_each_card(reading, reading.rows.assign(losses=pool["losses"][pool.own]))
    Outliers(reading, pool).check()
    _check_report_numbers(reading, reading.rows, pool.replaced)
    _check_twins(reading, pool)


def ask_for_the_age(reading: Reading, latest: int) -> None:
    """Only the latest policy year is likely to be on its first report."""
    if reading.schema.name != "cards" or reading.says("report") or reading.says("valued"):
        return
    if earlier := set(reading.rows["policy_year"].unique().tolist()) - set(range(latest, 2201)):
        message = (
            f"There is no report number or valuation date, so {years(earlier)} would be developed as first"
            " reports. Give the date at which the losses were valued."
        )
        reading.findings.append(Finding(Rule.NO_AGE, message))


def _staked(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Payroll is taken at a pure premium of 1.00."""
    return rows.assign(stake=rows[name].abs() / DOLLAR / (100 if name.startswith("payroll") else 1))


def _check_each_card(reading: Reading, rows: pd.DataFrame) -> None:
    reading.flag(
        _staked(rows[(rows["losses"] > 0) & (rows["payroll"] == 0)], "losses"),
        Rule.NO_PAYROLL,
        "payroll",
        lambda row: f"Class {row['class_code']} has losses of {money(row['losses'])} and no payroll.",
    )
    for kind in KINDS:
        cases, losses = f"{kind}_cases", f"{kind}_losses"
        uncounted = (rows[losses] > 0) & (rows[cases].fillna(0) == 0)
        if kind == "medical" or not uncounted.any():
            continue
        if rows[cases].isna().all():
            message = f"The file has {spoken(kind)} losses, and no count of their cases."
            column = reading.place_of(rows["sheet"].iloc[0], losses)
            reading.findings.append(Finding(Rule.NO_CASES, message, column=column))
        else:
            said = f"Class {{class_code}} has {spoken(kind)} losses and no cases."
            reading.flag(_staked(rows[uncounted], losses), Rule.NO_CASES, cases, said.format_map)
    for name in [*EXPOSURE, *LOSSES]:

        def negative(row: Any, name: str = name) -> str:
            return f"Class {row['class_code']} has a negative amount: {money(row[name])}."

        if (below := rows[name] < 0).any():
            reading.flag(_staked(rows[below], name), Rule.NEGATIVE, name, negative)


def _check_twins(reading: Reading, pool: Pool) -> None:
    """Two carriers do not have the same payroll and losses in class after class."""
    if not pool.carrier.any():
        return
    at = np.flatnonzero(pool.counts & (pool["payroll"] > 0))
    size = np.bincount(pool.report[at])
    at = at[pd.Index(pool["payroll"][at]).isin(pool["payroll"][pool.own])]
    keys = {"cell": pool.cell, "year": pool.year, "payroll": pool["payroll"], "losses": pool["losses"]}
    cards = pd.DataFrame({name: values[at] for name, values in keys.items()}, at)
    cards = cards[pd.util.hash_pandas_object(cards, index=False).duplicated(keep=False)]
    cards = cards.assign(place=cards.index, carrier=pool.carrier[cards.index]).groupby(list(keys)).head(20)
    pairs = cards[pool.own[cards.index]].merge(cards, on=list(keys), suffixes=("", "_other"))
    pairs = pairs[(pairs["carrier"] > pairs["carrier_other"]) | ~pool.own[pairs["place_other"]]]
    pairs = pairs[pairs["carrier"] != pairs["carrier_other"]].assign(
        report=lambda own: pool.report[own["place"]]
    )
    alike = pairs.groupby(["report", "carrier_other"])["losses"]
    number = alike.transform("size")
    # A card or two with round payrolls, or with no losses, may match by chance.
    telling = (alike.transform("max") > 0) & ((number >= 2) | (pairs["payroll"] % (1000 * DOLLAR) != 0))
    pairs = pairs[(number > size[pairs["report"]] / 2) & (telling | (number >= 3))]
    for (carrier, other), own in pairs.groupby(["carrier", "carrier_other"]):
        rows = pool.rows.iloc[own["place"]]
        reports = some(
            sorted({f"{one} {year}" for one, year in zip(rows["state"], rows["policy_year"], strict=True)})
        )
        message = (
            f"“{pool.carriers[carrier]}” has the same payroll and losses as “{pool.carriers[other]}” on"
            f" {counted(len(own), 'card')} of {reports}. If they are one carrier, these would count twice."
        )
        reading.findings.append(Finding(Rule.SAME_CARDS, message, stake=round(own["losses"].sum() / DOLLAR)))


def _check_report_numbers(reading: Reading, rows: pd.DataFrame, before: pd.DataFrame) -> None:
    if before.empty:
        return
    sizes = before.groupby(SERIES).agg(highest=("report", "max"), had=("report", "size"))
    card = [*SERIES, "class_code"]
    again = pd.MultiIndex.from_frame(rows[card]).isin(pd.MultiIndex.from_frame(before[card]))
    reports = rows.assign(again=again)
    reports = reports.assign(has=reports.groupby(REPORT_KEY)["again"].transform("sum"))
    reports = reports.drop_duplicates(REPORT_KEY).join(sizes, on=SERIES)
    earlier = reports["report"] < reports["highest"]
    reading.flag(
        reports[earlier],
        Rule.EARLIER_REPORT,
        "report",
        lambda row: (
            f"Report {row['highest']:.0f} for {row['state']} {row['policy_year']} is already "
            f"accepted, so report {row['report']} will be kept but will not count."
        ),
    )
    reading.flag(
        reports[~earlier & (reports["has"] < 0.8 * reports["had"])],
        Rule.SWING_REPORT,
        "class_code",
        lambda row: (
            f"This replaces the whole report for {row['state']} {row['policy_year']}, and "
            f"drops {row['had'] - row['has']:,.0f} of its {counted(int(row['had']), 'card')}."
        ),
    )
