"""Each state's years at present rates, from the cards or the call. Every rate level starts from these."""

import datetime
import math

import pandas as pd

from ratecouncil.formats import change
from ratecouncil.formats import years as in_words
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive import year_levels
from revisions.ratemaking.derive.agreement import AGREE, loss_ratio_gap
from revisions.ratemaking.derive.collected import (
    charged_and_manual,
    collected_to_manual,
    nearest_measured,
    over_carriers,
)
from revisions.ratemaking.derive.policy_years import to_present_rates
from revisions.worksheets.frame import Given, shared_rows
from revisions.worksheets.inputs import STATE, YEAR, Input
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from . import coverage
from .amendments import by_year_basis
from .development import DEVELOPMENT
from .laws import LAWS
from .triangles import ultimates, years_used

EXPERIENCE = Input(
    "source",
    "Experience from",
    "choice",
    "auto",
    choices={"auto": "The loss ratio call if it has premium, else the cards", "cards": "The cards"},
)
RATE_CHANGES = Table(
    "rate_changes",
    "Changes in rate level",
    (STATE, Input("effective", "Effective", "date")),
    (
        Input("change", "New over old", "factor", likely=(0.5, 2)),
        Input(
            "policies",
            "Applies to",
            "choice",
            "new",
            choices={"new": "New and renewal policies", "all": "All policies in force"},
        ),
    ),
    "5% more is 1.05. They bring the call's premium to present rates where the cards' own premium does not.",
    home="projection",
)
COLLECTED = Table(
    "collected",
    "Collected to manual",
    (STATE, YEAR),
    (Input("ratio", "Ratio", "factor", likely=(0.4, 2.5)),),
    "What carriers charged, over the same payroll at manual rates. Only where the cards' premium does not"
    " show it.",
    home="statewide",
)


def rate_change(source: Source, state: str, year: int, only: Row | None = None) -> float:
    rows = [
        row
        for row in source.kept("rate changes", lambda: shared_rows(source, RATE_CHANGES))
        if row["state"] == state and only in (None, row)
    ]
    on_renewal, in_force = (
        [
            (datetime.date.fromisoformat(row["effective"]), row["change"])
            for row in rows
            if row["policies"] == policies
        ]
        for policies in ("new", "all")
    )
    return to_present_rates(year, on_renewal, in_force, Given(source, LAWS)["term"])


def _measured(source: Source) -> dict[tuple[str, str], dict[int, float]]:
    """By state and carrier, where "" is all of them."""
    rows = charged_and_manual(coverage.card_premiums(source), ultimates(Given(source, DEVELOPMENT)))
    found: dict[tuple[str, str], dict[int, float]] = {}
    for row in records(rows):
        own = collected_to_manual(
            row["premium"], row["manual"], rate_change(source, row["state"], row["year"])
        )
        found.setdefault((row["state"], row["carrier"]), {})[row["year"]] = own
    return found


def collected(source: Source, state: str, year: int) -> float:
    """Collected to manual. A year with no cards takes the nearest's, as in Greene's Exhibit C.

    Carriers charge differently, so each on that year's call takes its own cards' ratio, where it has one.
    """
    measured = source.shared("collected", lambda: _measured(source))
    rows = source.kept("typed collected", lambda: shared_rows(source, COLLECTED))
    typed = {row["year"]: row["ratio"] for row in rows if row["state"] == state}
    if not (known := measured.get((state, ""), {}) | typed):
        return math.nan
    nearest = nearest_measured(known, year)
    premiums = coverage.on_call(source).get(state, {}).get(year)
    if nearest in typed or not premiums:
        return known[nearest]
    ratios = {carrier: measured.get((state, carrier), known) for carrier in premiums}
    return over_carriers(premiums, ratios, year)


def cancels(source: Source, row: Row, years: list[int]) -> bool:
    """Whether a change in rate level is already in collected to manual, as measured, for all these years."""
    state = row["state"]
    typed = {one["year"]: 1.0 for one in shared_rows(source, COLLECTED) if one["state"] == state}
    measured = source.shared("collected", lambda: _measured(source)).get((state, ""), {})
    within = {year: rate_change(source, state, year, row) for year in measured} | typed
    return bool(within) and all(
        math.isclose(rate_change(source, state, year, row), within[nearest_measured(within, year)])
        for year in years
    )


def called(source: Source) -> pd.DataFrame:
    """By state and year: ultimate premium and losses, with the carriers added together."""

    def make() -> pd.DataFrame:
        sums = (
            ultimates(Given(source, DEVELOPMENT))
            .drop(columns="carrier")
            .groupby(["state", "year"])
            .sum(skipna=False)
        )
        return sums[sums["premium"] != 0].astype({"from_call": "bool"})

    return source.shared("called", make)


def factors(source: Source) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        even = by_year_basis(source)
        years = {*source.years, *called(source).index.get_level_values("year")}
        years |= {
            row["year"] for row in getattr(source.stored.get("projection"), "overrides", {}).get("years", [])
        }
        return year_levels.year_factors(even.experience.losses, even.basis, sorted(years))

    return source.shared("year factors", make)


def bases(source: Source) -> pd.DataFrame:
    return source.shared("bases", lambda: year_levels.bases(source.experience, source.basis))


def cards(source: Source) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        even = by_year_basis(source)
        return year_levels.card_years(even.experience, even.basis)

    return source.shared("card years", make)


def from_the_call(source: Source) -> pd.DataFrame:
    """As `cards`. Premium is at present rates, and blank where collected to manual is not known."""

    def make() -> pd.DataFrame:
        sums = called(source)
        sums = sums[sums["from_call"] & sums.index.get_level_values("year").isin(years_used(source))]
        short = [(state, year) for state in source.states for year in coverage.left_out(source, state)]
        sums = sums[~sums.index.isin(short)]
        level = [rate_change(source, *key) / collected(source, *key) for key in sums.index]
        return year_levels.call_years(
            sums.assign(premium=sums["premium"] * level), cards(source), factors(source)
        )

    return source.shared("call years", make)


def of_state(rows: pd.DataFrame, state: str) -> pd.DataFrame:
    return rows[rows.index.get_level_values("state") == state].droplevel("state")


def unmeasured(source: Source, state: str) -> bool:
    """Whether the state has a call whose premium cannot be brought to present rates."""
    return len(of_state(from_the_call(source), state)) > 0 and math.isnan(
        collected(source, state, source.years[-1])
    )


def years_of(source: Source, state: str, chosen: str) -> pd.DataFrame:
    """By year and part, with the factors. A year that the call lacks comes from the cards."""
    own = of_state(cards(source), state).assign(from_call=False)
    if (
        chosen == "auto"
        and not unmeasured(source, state)
        and len(call := of_state(from_the_call(source), state))
    ):
        own = pd.concat([call.assign(from_call=True), own[~own.index.isin(call.index)]]).sort_index()
    rows = own.join(of_state(factors(source), state))
    return rows.assign(excess=rows["excess"].mask(rows["from_call"], 1.0))


def what_is_missing(state: str, rows: pd.DataFrame) -> list[str]:
    """Of the years among some rows of `years_of`."""

    def where(missing: pd.Series) -> str:
        return in_words(rows.index.get_level_values("year")[missing])

    lacking, undeveloped = where(rows["lacking"]), where(rows["premium"].isna() | rows["developed"].isna())
    return [
        *([lacks_amendment(state, lacking)] if lacking else []),
        *(
            [f"{state} {undeveloped}: a ratio under “Development” is not defined. Select one."]
            if undeveloped
            else []
        ),
    ]


def lacks_amendment(state: str, years: str) -> str:
    return (
        f"{state} {years} has no amendment factor, though the nearest year of the cards has one. Enter it,"
        " even if it is 1, or apply “Benefit changes”."
    )


def typed_development(source: Source, state: str) -> list[tuple[str, str]]:
    """A caution, where a level from the call would take back what was typed for the cards."""
    rows = source.basis.factors
    if not (
        (rows["factor"] == "development") & (rows["worksheet"] == "") & rows["state"].isin(["", state])
    ).any():
        return []
    gap = loss_ratio_gap(*(of_state(each(source), state) for each in (cards, from_the_call)))
    said = (
        f"typed development factors put the cards {change(gap)} from the call, and the level goes by"
        " the call. Select its ratios or tail under “Development”"
    )
    return [(state, said)] if abs(gap) > AGREE else []
