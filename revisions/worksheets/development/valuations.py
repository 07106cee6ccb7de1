"""What Development works from: the carriers' valuations, and what people have chosen among them."""

import pandas as pd

from experience.checks.valuations import Fault, faults
from revisions.ratemaking.level import catastrophes, valuations
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.source import Source, once


def _every_report(source: Source, table: str) -> pd.DataFrame:
    return source.records.rows_of(table, source.records.register(table, superseded=True))


@once
def listed_claims(source: Source) -> pd.DataFrame:
    return valuations.listed_claims(_every_report(source, "cases"), source.basis)


@once
def cards_and_catastrophes(source: Source, first_report: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A line for each report, superseded or not; and what is taken out of them."""
    cards, claims = _every_report(source, "cards"), listed_claims(source)
    rows = valuations.of_cards(valuations.card_sums(cards), first_report)
    reached = cards["class_code"].isin(claims.loc[claims["catastrophe"], "class_code"])
    struck = catastrophes.by_report(claims, rows, cards[reached])
    return catastrophes.without(rows, struck), struck


def card_rows(given: Given) -> pd.DataFrame:
    return cards_and_catastrophes(given.source.bare, given["first_report"])[0]


@once
def whole_call(source: Source) -> pd.DataFrame:
    """Without any valuation in the future. One that is too small to stop the work is still no valuation."""
    rows = source.records.schedule("loss_ratios")
    return valuations.of_call(rows[pd.to_datetime(rows["valued"]) <= str(source.records.today)])


@once
def _call_rows(source: Source, years: str, first_report: int) -> pd.DataFrame:
    rows = valuations.one_kind_of_year(whole_call(source), years)
    return catastrophes.without(rows, cards_and_catastrophes(source, first_report)[1])


def call_rows(given: Given) -> pd.DataFrame:
    """Of one kind of year in each state. It is empty if the worksheet is kept to the cards."""
    rows = _call_rows(given.source.bare, given["years"], given["first_report"])
    return rows[:0] if given["source"] == "cards" else rows


def call_faults(given: Given) -> list[Fault]:
    """Those that matter, in years that nobody has mended. An earlier release may have accepted them."""
    records, mended = (
        given.source.records,
        {(row["state"], row["year"]) for row in given.overrides("valuations")},
    )
    found = [] if given["source"] == "cards" else faults(records.schedule("loss_ratios"), records.today)
    return [one for one in found if one.material and (one.state, one.year) not in mended]


def in_use(given: Given) -> tuple[pd.DataFrame, set[str]]:
    """Each carrier's valuations, and the states for which they come from the call."""
    call, cards = call_rows(given), card_rows(given)
    if given["source"] == "call":
        return call, set(call["state"])
    states = valuations.states_on_call(call, cards)
    return pd.concat(
        [call[call["state"].isin(states)], cards[~cards["state"].isin(states)]], ignore_index=True
    ), states


@once
def years_used(source: Source) -> list[int]:
    """The policy years, and every other that the call or the cards have."""
    called = whole_call(source.bare).dropna(subset="premium")
    reported = source.records.register("cards")["year"].tolist()
    return sorted({*source.years, *called.loc[called["premium"] != 0, "year"].tolist(), *reported})
