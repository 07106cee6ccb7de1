"""What Development works from: the carriers' valuations, and what people have chosen."""

from collections.abc import Hashable

import pandas as pd
from django.utils import timezone

from experience import reports
from experience.checks.valuations import Fault, faults
from revisions.ratemaking.level import catastrophes, valuations
from revisions.ratemaking.level.development import Development, develop
from revisions.ratemaking.level.study import Choices
from revisions.ratemaking.level.valuations import PAID, PARTS_OF, REPORTED
from revisions.worksheets.frame import Given
from revisions.worksheets.source import Source

TITLES = {
    REPORTED: "Incurred losses",
    PAID: "Paid losses",
    "premium": "Premium",
    "indemnity": "Incurred indemnity",
    "medical": "Incurred medical",
    "paid_indemnity": "Paid indemnity",
    "paid_medical": "Paid medical",
}


def _every_report(source: Source, table: str) -> pd.DataFrame:
    register = reports.with_superseded(source.register(table))
    return reports.rows_of(register, reports.SCHEDULES[table], sparse=True)


def listed_claims(source: Source) -> pd.DataFrame:
    return source.raw(
        "listed", lambda: valuations.listed_claims(_every_report(source, "cases"), source.basis)
    )


def _cards_and_catastrophes(source: Source, first_report: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    def read() -> tuple[pd.DataFrame, pd.DataFrame]:
        cards, claims = _every_report(source, "cards"), listed_claims(source)
        struck = cards["class_code"].isin(claims.loc[claims["catastrophe"], "class_code"])
        return valuations.card_sums(cards), cards[struck]

    def make() -> tuple[pd.DataFrame, pd.DataFrame]:
        sums, struck_cards = source.raw("card reports", read)
        rows = valuations.of_cards(sums, first_report)
        struck = catastrophes.by_report(listed_claims(source), rows, struck_cards)
        return catastrophes.without(rows, struck), struck

    return source.raw(("card valuations", first_report), make)


def card_rows(given: Given) -> pd.DataFrame:
    """A line for each report, superseded or not."""
    return _cards_and_catastrophes(given.source, given["first_report"])[0]


def struck_years(given: Given) -> list[tuple[str, int]]:
    """The states and years from which a catastrophe is taken out."""
    struck = _cards_and_catastrophes(given.source, given["first_report"])[1]
    return sorted(set(zip(struck["state"], struck["year"], strict=True)))


def whole_call(source: Source) -> pd.DataFrame:
    """Without any valuation in the future. One that is too small to stop the work is still no valuation."""
    rows, today = source.schedule("loss_ratios"), timezone.localdate()
    return source.raw(
        "whole call", lambda: valuations.of_call(rows[pd.to_datetime(rows["valued"]) <= str(today)])
    )


def call_rows(given: Given) -> pd.DataFrame:
    """Of one kind of year in each state. It is empty if the worksheet is kept to the cards."""

    def make() -> pd.DataFrame:
        rows = valuations.one_kind_of_year(whole_call(given.source), given["years"])
        return catastrophes.without(rows, _cards_and_catastrophes(given.source, given["first_report"])[1])

    key: Hashable = ("call valuations", given["years"], given["first_report"])
    return given.source.raw(key, make)[: 0 if given["source"] == "cards" else None]


def call_faults(given: Given) -> list[Fault]:
    """Those that matter, in years that nobody has mended. An earlier release may have accepted them."""
    source, today = given.source, timezone.localdate()
    found = source.raw(("faults", today), lambda: faults(source.schedule("loss_ratios"), today))
    mended = {(row["state"], row["year"]) for row in given.overrides("valuations")}
    return [
        one
        for one in found
        if one.material and (one.state, one.year) not in mended and given["source"] != "cards"
    ]


def in_use(given: Given) -> tuple[pd.DataFrame, set[str]]:
    """Each carrier's valuations, and the states for which they come from the call."""
    call, cards = call_rows(given), card_rows(given)
    if given["source"] == "call":
        return call, set(call["state"])
    states = valuations.states_on_call(call, cards)
    return pd.concat(
        [call[call["state"].isin(states)], cards[~cards["state"].isin(states)]], ignore_index=True
    ), states


def development_of(given: Given) -> Development:
    def make() -> Development:
        (rows, from_call), overrides = in_use(given), given.overrides("valuations")
        if overrides:
            struck = [(row["state"], row["year"], row["age"]) for row in overrides if row.get("struck")]
            typed = [(row["state"], row["year"]) for row in overrides if not row.get("struck")]
            table = given.frame("valuations")
            table = table[pd.MultiIndex.from_frame(table[["state", "year"]]).isin(typed)]
            rows = valuations.with_typed(rows, table, struck)
            # Figures that were typed for a state with no cards are its call.
            from_call = from_call | (set(table["state"]) - set(card_rows(given)["state"]))
        choices = Choices(
            given["losses"],
            given["average"],
            given["latest"],
            given["pooled"] == "yes",
            given["tail"],
            {name: given.rows(name) for name in ("selected", "excluded", "tails")},
        )
        ages = {(row["state"], row["year"]): row["age"] for row in given.rows("cards")}
        return develop(rows, from_call, call_rows(given), card_rows(given), choices, ages)

    # No factor moves it, so it outlasts the applying of worksheets. Only the latest is kept.
    latest, key = (
        given.source.raw("development", dict[str, Development]),
        repr((given.stored.parameters, given.stored.overrides)),
    )
    if (found := latest.get(key)) is None:
        found = make()
        latest.clear()
        latest[key] = found
    return found


def without_cards(given: Given) -> set[str]:
    """The states that have a call, and no class reports in the experience period."""
    source, cards = given.source, card_rows(given)
    converted = source.basis.states.loc[source.basis.states["converted"], "state"]
    with_cards = cards.loc[cards["year"].isin(source.years) & cards["state"].isin(converted), "state"]
    return (development_of(given).from_call & set(source.states)) - set(with_cards)


def measures_used(given: Given) -> list[str]:
    """The triangles that reach one state's rates. A total is idle where its parts are developed apart."""
    development, state, found = development_of(given), given.state, []
    study = development.study
    for whole in dict.fromkeys([REPORTED, *study.choices.wholes]):
        own = study.of(state).dropna(subset=whole)
        if whole == PAID and own.empty:
            continue
        parts = PARTS_OF[whole] if study.parts(whole, state) else ()
        together = whole == REPORTED and given.stored.applied == "together"
        undivided = own[list(PARTS_OF[whole])].isna().any(axis=None)
        found += [*parts, *([whole] if not parts or undivided or together else [])]
    priced = state in development.from_call and study.amounts("premium", "")["amount"].any()
    return [*found, "premium"] if priced else found


def years_used(source: Source) -> list[int]:
    """The policy years, and every other that the call or the cards have."""
    called = whole_call(source).dropna(subset="premium")
    return sorted(
        {
            *source.years,
            *called.loc[called["premium"] != 0, "year"].tolist(),
            *source.inputs.cards["year"].tolist(),
        }
    )
