"""Slips in a call that leave each triangle possible. Only a person can say whether they are meant."""

import pandas as pd

from experience.findings import Rule
from experience.reading.schema import Reading
from ratecouncil.formats import figure, years

from .valuations import LOSSES, PREMIUMS, YEAR, in_dollars, steps_of

# A factor on what a file replaces, and on the growth that the carrier's other years had.
RESTATED, OUT_OF_STEP = 1.25, 2
# A few large claims may move a year by this many dollars.
FEW_CLAIMS = 1_000_000
# Dollars for a lost-time claim. Since that year, fewer are likelier to be thousands.
CHEAPEST, SINCE, FEWEST = 200, 1980, 20


def check_slips(reading: Reading, whole: pd.DataFrame, replaced: pd.DataFrame, least: pd.Series) -> None:
    """`whole` is the call as it would stand, with the file's rows first. `least` is what matters by state."""
    rows, call = reading.rows.reset_index(drop=True), in_dollars(whole)
    call = call.join(rows[["sheet", "row", "lost_time_claims"]]).assign(
        in_file=call.index < len(rows), least=call["state"].map(least).astype("float64")
    )
    own = call[call["in_file"]]
    _flag_cheap_claims(reading, own)
    _flag_steps(reading, call)
    _flag_twins(reading, call)
    if len(replaced):
        _flag_restated(reading, own, before := in_dollars(replaced))
        _flag_dropped(reading, own, before)


def _say(reading: Reading, rows: pd.DataFrame, rule: Rule, message: str) -> None:
    """Once for each carrier and state. The message may name any column of its first row."""
    for (carrier, state), own in rows.groupby(["carrier", "state"]):
        own = own.sort_values("stake", ascending=False, kind="stable").drop_duplicates("series")
        said = f"{carrier}, {state} {years(own['year'])}: {message.format_map(own.iloc[0])}"
        reading.flag_together(own.astype({"row": "Int64"}), rule, "", said)


def _flag_cheap_claims(reading: Reading, own: pd.DataFrame) -> None:
    counted = own[(own["lost_time_claims"] > 0).fillna(False) & (own["size"] > 0) & (own["year"] >= SINCE)]
    latest = counted.drop_duplicates("series", keep="last")
    sums = latest.groupby("book")[["size", "lost_time_claims"]].transform("sum").astype("float64")
    cost = sums["size"] / sums["lost_time_claims"]
    cheap = latest.assign(stake=999 * latest["size"], cost=cost.map(figure))
    _say(
        reading,
        cheap[(cost < CHEAPEST) & (sums["lost_time_claims"] >= FEWEST)],
        Rule.IMPLAUSIBLE,
        "the losses come to ${cost} for each lost-time claim. If they are in thousands, mend the columns'"
        " units. Clearing this takes them as dollars.",
    )


def _flag_steps(reading: Reading, call: pd.DataFrame) -> None:
    """Against the carrier's own other years, since a finding may go back to it."""
    found = []
    for name in LOSSES:
        steps = steps_of(call, name).query("before > 0 and amount > 0 and age_before >= 12")
        growth = steps["amount"] / steps["before"]
        alike = growth.groupby([steps["book"], steps["age_before"], steps["age"]])
        usual = alike.transform("median").where(alike.transform("size") >= 3)
        far = (growth > OUT_OF_STEP * usual) | (growth < usual / OUT_OF_STEP)
        stake = (steps["amount"] - steps["before"] * usual).abs()[far]
        found.append(call.loc[stake.index].assign(stake=stake))
    rows = pd.concat(found)
    _say(
        reading,
        rows[rows["in_file"] & (rows["stake"] >= rows["least"].clip(lower=FEW_CLAIMS))],
        Rule.SWING_REPORT,
        "losses at {age:.0f} months moved far more than its other years' did at that age.",
    )


def _flag_twins(reading: Reading, call: pd.DataFrame) -> None:
    keys = ["state", "by_accident", "year", "valued", *LOSSES]
    rows = call[call[LOSSES].max(axis=1) > 0]
    alike = rows[rows.duplicated(keys, keep=False)].groupby(keys, dropna=False).head(20)
    pairs = alike[alike["in_file"]].merge(
        alike[[*keys, "carrier", "in_file"]], on=keys, suffixes=("", "_too")
    )
    pairs = pairs[pairs["carrier"] != pairs["carrier_too"]]
    pairs = pairs[(pairs["carrier"] > pairs["carrier_too"]) | ~pairs["in_file_too"]]
    number = pairs.groupby(["book", "carrier_too"])["year"].transform("size")
    most = (number >= 2) & (number > pairs["book"].map(rows["book"].value_counts()) / 2)
    twins = pairs[most].drop_duplicates("series").assign(stake=lambda own: own["size"])
    _say(
        reading,
        twins[twins.groupby("book")["stake"].transform("sum") >= twins["least"]],
        Rule.SAME_CARDS,
        "it has the same losses as “{carrier_too}”. If they are one carrier, these would count twice.",
    )


def _flag_restated(reading: Reading, own: pd.DataFrame, before: pd.DataFrame) -> None:
    """Each year counts at the latest valuation that both give."""
    both = own.merge(before, on=[*YEAR, "valued"], suffixes=("", "_before"))
    both = both.drop_duplicates("series", keep="last")
    found = []
    for name in (*PREMIUMS, *LOSSES):
        now, was = both[name], both[f"{name}_before"]
        far = (now > RESTATED * was) | (was > RESTATED * now)
        found.append(both.assign(stake=(now - was).abs(), what=reading.schema[name].label)[far])
    rows = pd.concat(found)
    _say(
        reading,
        rows[rows.groupby(["book", "what"])["stake"].transform("sum") >= rows["least"]],
        Rule.SWING_REPORT,
        "“{what}” is far from what it replaces, at the same valuation. Check the units and headings.",
    )


def _flag_dropped(reading: Reading, own: pd.DataFrame, before: pd.DataFrame) -> None:
    latest = own.drop_duplicates("series", keep="last").join(
        before.groupby(YEAR)["valued"].max().rename("accepted"), on=YEAR
    )
    _say(
        reading,
        latest[latest["accepted"] > latest["valued"]].assign(stake=lambda rows: rows["size"]),
        Rule.EARLIER_REPORT,
        "a later valuation, of {accepted:%Y-%m-%d}, is already accepted. This file would take it out.",
    )
