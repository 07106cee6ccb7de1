"""Rules for the call. They judge by the dollars at stake, since a real call has many small oddities."""

from collections import defaultdict

import pandas as pd

from experience.findings import Finding, Rule
from experience.reading.schema import Reading
from ratecouncil.formats import some, years

from .call_slips import check_slips
from .context import Context
from .valuations import LOSSES, MATERIAL, PREMIUMS, Cause, Fault, faults, state_sizes

SERIES = ["carrier", "state", "policy_year", "accident_year"]
# One claim may truly do this to a small carrier, whose file may be the first to come.
BY_CHANCE = {Cause.VANISHED, Cause.EARLY_ZEROS, Cause.INCREMENTS}
ONE_CLAIM = 250_000
ADVICE = {
    Cause.FUTURE: "Leave out what has not been valued yet.",
    Cause.VANISHED: "Where there is no valuation, leave the cell blank.",
    Cause.INCREMENTS: "Each figure must be the whole amount to its date.",
    Cause.REPEATED: "Leave out what has not been valued afresh.",
    Cause.UNITS: "Give every valuation in the same units.",
    Cause.EARLY_ZEROS: "Where there is no valuation, leave the cell blank.",
    Cause.PREMIUM_VANISHED: "Where the premium is not given, leave the cell blank.",
}
LIKELY_RATIOS, POSSIBLE_RATIOS = (0.005, 20), (0.002, 200)
MOST_NAMED = 20


def check_call(reading: Reading, context: Context) -> None:
    rows = reading.rows
    rows = rows.assign(year=rows["policy_year"].fillna(rows["accident_year"]))
    reading.flag(
        rows[pd.to_datetime(rows["valued"]).dt.year < rows["year"]],
        Rule.INCONSISTENT,
        "valued",
        lambda row: f"The year {row['year']} had not begun on {row['valued']}.",
    )
    if reading.refused:
        return
    accepted = context.valuations if len(context.valuations) else reading.rows[:0]
    accepted = accepted[accepted["state"].isin(rows["state"].unique())].astype(rows[SERIES].dtypes)
    gone = replaced_by(reading.rows, accepted)
    whole = pd.concat([reading.rows, accepted[~gone]], ignore_index=True)
    least = MATERIAL * state_sizes(whole)
    _flag_faults(reading, rows, faults(whole, context.today), least, all_in=context.all_in)
    amounts = rows[[*LOSSES, *PREMIUMS, "unearned_premium"]].astype("float64") / 100
    oddities = [
        (-amounts.min(axis=1), Rule.NEGATIVE, "An amount is negative."),
        (
            amounts["paid_losses"] - amounts["incurred_losses"],
            Rule.IMPLAUSIBLE,
            "More is paid than is incurred.",
        ),
    ]
    for stakes, rule, message in oddities:
        _flag_oddities(reading, rows.assign(stake=stakes)[stakes > 0], least, rule, message)
    _flag_units(
        reading, rows.assign(premium=amounts[PREMIUMS].max(axis=1), losses=amounts[LOSSES].max(axis=1)), least
    )
    _flag_lone_parts(reading, rows)
    # A fault that stops the file would show here again.
    if not reading.refused:
        check_slips(reading, whole, accepted[gone], least)


def replaced_by(rows: pd.DataFrame, accepted: pd.DataFrame) -> pd.Series:
    """A file replaces each of its years from its first valuation on, so a new diagonal adds to a triangle."""
    first = rows[SERIES].assign(first=pd.to_datetime(rows["valued"])).sort_values("first")
    since = accepted[SERIES].merge(first.drop_duplicates(SERIES), how="left")["first"]
    return pd.to_datetime(accepted["valued"]) >= since.set_axis(accepted.index)


def _flag_faults(
    reading: Reading, rows: pd.DataFrame, found: list[Fault], least: pd.Series, *, all_in: bool
) -> None:
    first = rows.assign(by_accident=rows["accident_year"].notna()).drop_duplicates(SERIES)
    keys = zip(*(first[name].tolist() for name in ("carrier", "state", "by_accident", "year")), strict=True)
    places = dict(zip(keys, zip(first["sheet"].tolist(), first["row"].tolist(), strict=True), strict=True))
    alike: dict[tuple[str, Cause, bool], list[Fault]] = defaultdict(list)
    for fault in found:
        if (fault.carrier, fault.state, fault.by_accident, fault.year) in places:
            alike[fault.state, fault.cause, fault.by_accident].append(fault)
    for (state, cause, by_accident), own in alike.items():
        stake, carriers = sum(fault.stake for fault in own), defaultdict(list)
        for fault in own:
            carriers[fault.carrier].append(fault.year)
        named = some((f"{name} ({years(sorted(each))})" for name, each in carriers.items()), MOST_NAMED)
        said = f"In {state}, {'accident' if by_accident else 'policy'} years of {named}: {cause.value}."
        # A trifle is not refused for what other files have brought.
        if not own[0].material or stake < least[state] / 10:
            rule, advice = Rule.SMALL_ODDITY, "Too little is at stake to hold up the call."
        elif cause in BY_CHANCE and stake < ONE_CLAIM and not all_in:
            rule, advice = Rule.IMPLAUSIBLE, f"A claim or two may explain it. {ADVICE[cause]}"
        else:
            rule, advice = Rule.CANNOT_BE_RIGHT, ADVICE[cause]
        sheet, row = places[own[0].carrier, state, by_accident, own[0].year]
        reading.findings.append(Finding(rule, f"{said} {advice}", sheet, row, stake=round(stake)))


def _flag_oddities(reading: Reading, odd: pd.DataFrame, least: pd.Series, rule: Rule, message: str) -> None:
    # Each valuation repeats the year's dollars.
    worst = odd.sort_values("stake", ascending=False, kind="stable").drop_duplicates(SERIES)
    material = worst.groupby("state")["stake"].transform("sum") >= worst["state"].map(least).astype("float64")
    for own, under in ((worst[material], rule), (worst[~material], Rule.SMALL_ODDITY)):
        if len(own):
            first = own.iloc[0]
            reading.flag_together(own, under, "", f"{first['carrier']}, {first['year']}: {message}")


def _flag_units(reading: Reading, rows: pd.DataFrame, least: pd.Series) -> None:
    """Over all of a carrier's years, only their units can part its losses so far from its premium."""
    both = rows[(rows["premium"] > 0) & (rows["losses"] > 0)].sort_values("valued")
    latest = both.drop_duplicates(SERIES, keep="last")
    books = [latest["carrier"], latest["state"]]
    sums = latest.groupby(books)[["premium", "losses"]].transform("sum")
    ratio, stake = sums["losses"] / sums["premium"], sums.max(axis=1)
    # A carrier in run-off may have an odd year or two. Thousands show in every year.
    some_sound = (
        (latest["losses"] / latest["premium"]).between(*LIKELY_RATIOS).groupby(books).transform("any")
    )
    certain = ~ratio.between(*POSSIBLE_RATIOS) & ~some_sound & (stake >= 10 * ONE_CLAIM)
    odd = latest.assign(stake=stake, certain=certain)[~ratio.between(*LIKELY_RATIOS)]
    together = odd.drop_duplicates(["carrier", "state"]).groupby("state")["stake"].sum()
    for (carrier, state), own in odd.groupby(["carrier", "state"]):
        refused = own["certain"].iloc[0] and own["stake"].iloc[0] >= least[state]
        rule = Rule.CANNOT_BE_RIGHT if refused else Rule.IMPLAUSIBLE
        reading.flag_together(
            own.head(1),
            rule if together[state] >= least[state] else Rule.SMALL_ODDITY,
            "",
            f"{carrier}, {state} {years(own['year'])}: the losses are out of all scale with the premium."
            " Check their units.",
        )


def _flag_lone_parts(reading: Reading, rows: pd.DataFrame) -> None:
    for measure in ("paid", "incurred"):
        for part, other in (("indemnity", "medical"), ("medical", "indemnity")):
            if len(lone := rows[rows[f"{measure}_{part}"].notna() & rows[f"{measure}_losses"].isna()]):
                message = f"The {measure} losses are {part} alone, with no {other} and no total."
                advice = "A later file for these years would replace this one, so send both together."
                reading.flag_together(lone.head(1), Rule.DOUBTFUL, f"{measure}_{part}", f"{message} {advice}")
