"""Warnings about Schedule Z cards. docs/audit-rules.md gives the thresholds in words."""

from typing import Any

import numpy as np
import pandas as pd

from experience.findings import Finding, Rule
from experience.kinds import EXPOSURE, KINDS, LOSSES, REPORT_KEY
from experience.reading.schema import Reading
from ratecouncil.formats import figure, years

from .context import Context

SERIES = REPORT_KEY[:3]
DOLLAR = 100
WAYS = {True: "above", False: "below"}
HUNDREDFOLD = (30, 300)
PREMIUM_RATIO, LEAST_PREMIUM = 2, 500 * DOLLAR
LIKELY_RATES = (0.005, 100)
COST_RATIO, LEAST_OTHER_CASES = 5, 10
PURE_PREMIUM_RATIO, LEAST_LOSSES = 4, 50_000 * DOLLAR
YEAR_RATIO, LEAST_PAYROLL = 2, 500_000 * DOLLAR
REPORT_PAYROLL_RATIO, REPORT_LOSS_RATIO, LEAST_MOVE = 1.2, 1.5, 10_000 * DOLLAR


def money(cents: float) -> str:
    return figure(cents / DOLLAR, 2).removesuffix(".00")


def beyond(one: pd.Series, other: pd.Series, ratio: float) -> pd.Series:
    return (one > other * ratio) | (one * ratio < other)


def _hundredfold(one: pd.Series, other: pd.Series) -> pd.Series:
    return (one > 0) & (other > 0) & beyond(one, other, HUNDREDFOLD[0]) & ~beyond(one, other, HUNDREDFOLD[1])


def _prepared(cards: pd.DataFrame, names: dict[str, list[str]]) -> pd.DataFrame:
    keys = {name: cards[name].astype("category").cat.set_categories(known) for name, known in names.items()}
    return cards.assign(**keys, losses=sum(cards[name] for name in LOSSES))


def check_cards(reading: Reading, context: Context) -> None:
    accepted = context.cards if len(context.cards) else reading.rows.iloc[:0]
    # Grouping and joining by text is slow, and these three are used again and again.
    names = {
        name: sorted({*reading.rows[name].unique(), *accepted[name].unique()})
        for name in ("carrier", "state", "class_code")
    }
    rows, accepted = (_prepared(cards, names) for cards in (reading.rows, accepted))
    _check_each_card(reading, rows)

    # The cards as they would stand: this file's highest reports in place of those they replace.
    highest = rows["report"] == rows.groupby(SERIES)["report"].transform("max")
    latest = rows if highest.all() else rows[highest]
    replaced = pd.MultiIndex.from_frame(accepted[SERIES]).isin(
        pd.MultiIndex.from_frame(rows[SERIES].drop_duplicates())
    )
    pool = pd.concat([accepted[~replaced], latest], ignore_index=True) if len(accepted) else latest
    rows = _with_comparisons(rows, pool, accepted[replaced], context)
    off = _check_hundredfold(reading, rows)
    _check_swings(reading, rows[~off])
    _check_against_others(reading, latest, pool)
    _check_report_numbers(reading, rows, accepted[replaced])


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


def _check_each_card(reading: Reading, rows: pd.DataFrame) -> None:
    reading.flag(
        rows[(rows["losses"] > 0) & (rows["payroll"] == 0)],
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
            message = f"The file has {kind} losses, and no count of their cases."
            column = reading.place_of(rows["sheet"].iloc[0], losses)
            reading.findings.append(Finding(Rule.NO_CASES, message, column=column))
        else:
            said = f"Class {{class_code}} has {kind} losses and no cases."
            reading.flag(rows[uncounted], Rule.NO_CASES, cases, said.format_map)
    for name in [*EXPOSURE, *LOSSES]:

        def negative(row: Any, name: str = name) -> str:
            return f"Class {row['class_code']} has a negative amount: {money(row[name])}."

        if (below := rows[name] < 0).any():
            reading.flag(rows[below], Rule.NEGATIVE, name, negative)


def _with_comparisons(
    rows: pd.DataFrame, pool: pd.DataFrame, before: pd.DataFrame, context: Context
) -> pd.DataFrame:
    card = [*SERIES, "class_code"]
    last_year = pool[[*card, "payroll"]].assign(policy_year=pool["policy_year"] + 1)
    rows = rows[[*card, "report", "payroll", "premium", "losses", "sheet", "row"]]
    rows = rows.merge(last_year, on=card, how="left", suffixes=("", "_last_year"))
    rows = rows.merge(before[[*card, "payroll", "losses"]], on=card, how="left", suffixes=("", "_before"))
    if len(context.rates):
        key = ["state", "class_code"]
        rates = context.rates[[*key, "rate"]].astype({"rate": "float64"})
        rates = rates.assign(
            **{
                name: rates[name].astype("category").cat.set_categories(rows[name].cat.categories)
                for name in key
            }
        )
        rows = rows.merge(rates.dropna(subset=key), on=key, how="left")
    else:
        rows = rows.assign(rate=np.nan)
    per_unit = rows["class_code"].isin(context.per_unit)
    units = rows["payroll"] / np.where(per_unit, 1, 100)
    return rows.assign(manual=units * rows["rate"], implied=(rows["premium"] / units).where(~per_unit))


def _check_hundredfold(reading: Reading, rows: pd.DataFrame) -> pd.Series:
    priced = (rows["premium"] >= LEAST_PREMIUM) & (rows["payroll"] > 0)
    absurd = (rows["implied"] < LIKELY_RATES[0]) | (rows["implied"] > LIKELY_RATES[1])
    signs = {
        "its premium at the present rate": priced & _hundredfold(rows["manual"], rows["premium"]),
        "its premium": priced & rows["rate"].isna() & absurd,
        "the last report": _hundredfold(rows["payroll"], rows["payroll_before"]),
        "the year before": _hundredfold(rows["payroll"], rows["payroll_last_year"]),
    }
    sign = pd.Series(np.select(list(signs.values()), range(len(signs)), -1), rows.index)
    reading.flag(
        rows.assign(sign=sign)[sign >= 0],
        Rule.HUNDRED_TIMES,
        "payroll",
        lambda row: (
            f"Class {row['class_code']}: payroll of {money(row['payroll'])} looks about 100 "
            f"times off, to judge by {[*signs][row['sign']]}. Is one figure in hundreds, or in cents?"
        ),
    )
    return sign >= 0


def _check_swings(reading: Reading, rows: pd.DataFrame) -> None:
    material = rows[["premium", "manual"]].max(axis=1) >= LEAST_PREMIUM
    reading.flag(
        rows[material & (rows["premium"] != 0) & beyond(rows["premium"], rows["manual"], PREMIUM_RATIO)],
        Rule.PREMIUM,
        "premium",
        lambda row: (
            f"Class {row['class_code']}: premium is {money(row['premium'])}, but payroll at "
            f"the present rate of {row['rate']:g} gives {money(row['manual'])}."
        ),
    )
    swings = [
        (Rule.SWING_YEAR, "payroll", "last_year", YEAR_RATIO, LEAST_PAYROLL, "the year before"),
        (Rule.SWING_REPORT, "payroll", "before", REPORT_PAYROLL_RATIO, LEAST_MOVE, "in the last report"),
        (Rule.SWING_REPORT, "losses", "before", REPORT_LOSS_RATIO, LEAST_MOVE, "in the last report"),
    ]
    for rule, name, suffix, ratio, least, when in swings:
        now, then = rows[name], rows[f"{name}_{suffix}"]
        moved = rows.assign(now=now, then=then)[beyond(now, then, ratio) & ((now - then).abs() >= least)]
        reading.flag(
            moved.assign(name=name, when=when),
            rule,
            name,
            lambda row: (
                f"Class {row['class_code']}: {row['name']} of {money(row['now'])}, against "
                f"{money(row['then'])} {row['when']}."
            ),
        )


def _others(rows: pd.DataFrame, pool: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """For each row, the sums of the other carriers' cards that share its keys."""
    own = pool.groupby([*keys, "carrier"])[columns].sum()
    others = own.groupby(level=keys).transform("sum") - own
    return rows[[*keys, "carrier"]].join(others, on=[*keys, "carrier"])[columns]


def _check_against_others(reading: Reading, rows: pd.DataFrame, pool: pd.DataFrame) -> None:
    if pool["carrier"].nunique() < 2:
        return
    others = _others(rows, pool, ["state", "class_code"], ["payroll", "losses"])
    theirs = others["losses"] / others["payroll"].where(others["payroll"] > 0)
    expected = theirs * rows["payroll"].where(rows["payroll"] > 0)
    material = (others["losses"] >= LEAST_LOSSES) & ((rows["losses"] - expected).abs() >= LEAST_LOSSES)
    # Findings go back to the carrier, so they say which way a figure lies and never the others' own.
    reading.flag(
        rows.assign(above=rows["losses"] > expected)[
            material & beyond(rows["losses"], expected, PURE_PREMIUM_RATIO)
        ],
        Rule.PURE_PREMIUM,
        "payroll",
        lambda row: (
            f"Class {row['class_code']}: a pure premium of "
            f"{figure(100 * row['losses'] / row['payroll'], 2)} is far {WAYS[row['above']]} "
            "the other carriers'."
        ),
    )
    for kind in KINDS:
        cases, losses = f"{kind}_cases", f"{kind}_losses"
        if not (has_cases := rows[cases] > 0).any():
            continue
        counted = rows.loc[has_cases, ["carrier", "state", "class_code", cases, losses, "sheet", "row"]]
        others = _others(
            counted,
            pool.loc[pool[cases] > 0, ["carrier", "state", cases, losses]],
            ["state"],
            [cases, losses],
        )
        cost, usual = counted[losses] / counted[cases], others[losses] / others[cases]
        # One cheap case is common; only several together are a sign of a slip.
        odd = beyond(cost, usual, COST_RATIO) & ((cost > usual) | (counted[cases] >= 3))
        reading.flag(
            counted.assign(cost=cost, kind=kind, above=cost > usual)[
                odd & (others[cases] >= LEAST_OTHER_CASES)
            ],
            Rule.COST_PER_CASE,
            losses,
            lambda row: (
                f"Class {row['class_code']}: {money(row['cost'])} a {row['kind']} case is far "
                f"{WAYS[row['above']]} the other carriers' in {row['state']}."
            ),
        )


def _check_report_numbers(reading: Reading, rows: pd.DataFrame, before: pd.DataFrame) -> None:
    if before.empty:
        return
    sizes = before.groupby(SERIES).agg(highest=("report", "max"), had=("report", "size"))
    reports = rows.assign(has=rows.groupby(REPORT_KEY)["row"].transform("size")).drop_duplicates(REPORT_KEY)
    reports = reports.join(sizes, on=SERIES)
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
            f"This replaces the whole report for {row['state']} {row['policy_year']}, which "
            f"has {row['had']:,.0f} cards, with {row['has']:,}."
        ),
    )
