"""Each state's years at present rates, from the cards and the call. Every rate level starts from these."""

import datetime
import math
from functools import partial

import pandas as pd

from ratecouncil.formats import change, day
from ratecouncil.formats import years as in_words
from revisions.ratemaking.derive import year_levels
from revisions.ratemaking.derive.policy_years import nearest_year
from revisions.ratemaking.level import call as calls
from revisions.ratemaking.level import states
from revisions.ratemaking.level.call import MATERIAL_SHARE, History
from revisions.ratemaking.level.development import Development
from revisions.ratemaking.level.reconciliation import AGREE, Reconciliation
from revisions.ratemaking.level.years import Data, LeftOut, Years, reconcile, years_in, years_of
from revisions.worksheets.frame import Given, shared_rows
from revisions.worksheets.histories import MODIFICATIONS, RATE_CHANGES, on_timelines
from revisions.worksheets.inputs import STATE, YEAR, Input
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from .amendments import by_year_basis
from .development import DEVELOPMENT
from .development.inputs import call_rows, development_of, listed_claims, without_cards, years_used
from .laws import LAWS

EXPERIENCE = Input(
    "source",
    "Experience from",
    "choice",
    "auto",
    choices={
        "auto": "The cards, carried into other years by the call; with no cards, the call",
        "cards": "The cards alone",
        "call": "The call alone, on bureau premium",
    },
)
COLLECTED = Table(
    "collected",
    "Collected to manual",
    (STATE, YEAR),
    (Input("ratio", "Ratio", "factor", likely=(0.4, 2.5)),),
    "The call's premium, over the same payroll at the bureau's rates of its day. Only where it is not bureau"
    " premium, and no cards measure it.",
    home="statewide",
)
# Two changes in rate level within this many days may be one.
SAME_CHANGE = 92
# No name and no exact share, since members and reviewers read it.
MISSING = f"carriers with over {MATERIAL_SHARE:.0%} of the premium"
WHY_LEFT_OUT = {
    LeftOut.UNFINISHED: f"over {MATERIAL_SHARE:.0%} of it was not complete at the last valuation",
    LeftOut.LACKS_CARRIERS: f"it lacks {MISSING}",
    LeftOut.UNSTEADY_PREMIUM: (
        "the call's premium does not move with payroll, so a change in price would pass for one in cost."
        " Give bureau premium, and every change in rate level"
    ),
    LeftOut.UNMEASURED_PREMIUM: (
        "the call's premium cannot be brought to present rates. Give bureau premium, or fill in"
        " “Collected to manual”"
    ),
    LeftOut.LACKS_FACTORS: "it lacks a development or amendment factor",
    LeftOut.BEFORE_THE_HISTORY: "the changes in rate level do not reach back so far",
}


def development(source: Source) -> Development:
    return development_of(Given(source, DEVELOPMENT))


def _history(source: Source, state: str) -> History:
    changes, modifications, collected = (
        [row for row in source.kept(table.name, partial(shared_rows, source, table)) if row["state"] == state]
        for table in (RATE_CHANGES, MODIFICATIONS, COLLECTED)
    )
    on_renewal, in_force = (
        [
            (datetime.date.fromisoformat(row["effective"]), row["change"])
            for row in changes
            if row["policies"] == whose
        ]
        for whose in ("new", "all")
    )
    known = {row["year"]: row["modification"] for row in modifications}
    period, common = source.basis.periods.get(state), source.basis.settings.rate_period
    expected = (period and known.get(period.effective.year)) or (common and common.modification)
    return History(
        on_renewal,
        in_force,
        known,
        expected or (known[max(known)] if known else 1.0),
        {row["year"]: row["ratio"] for row in collected},
        Given(source, LAWS)["term"],
        bool(expected or known),
    )


def factors(source: Source) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        even = by_year_basis(source)
        years = {*years_used(source), *development(source).ultimates["year"].tolist()}
        years |= {
            row["year"] for row in getattr(source.stored.get("projection"), "overrides", {}).get("years", [])
        }
        return year_levels.year_factors(even.experience.losses, even.basis, sorted(years))

    return source.shared("year factors", make)


def bases(source: Source) -> pd.DataFrame:
    return source.shared("bases", lambda: year_levels.bases(source.experience, source.basis))


def _all_cards(source: Source) -> states.Cards:
    def make() -> states.Cards:
        even = by_year_basis(source)
        others = source.raw(
            "other years", lambda: states.other_years(source.rows[0], source.rows[1], source.basis)
        )
        return states.Cards.of(even.experience, others, even.basis, development(source))

    return source.shared("cards", make)


def cards(source: Source) -> pd.DataFrame:
    """By state, year and part, for the experience period."""
    rows = _all_cards(source).years
    return rows[years_in(rows).isin(source.years)]


def data(source: Source) -> dict[str, Data]:
    def make() -> dict[str, Data]:
        basis = source.basis
        return states.gather(
            basis,
            development(source),
            _all_cards(source),
            factors(source),
            source.raw(
                "manual", lambda: calls.card_premiums(source.rows[0], basis.present_rates, basis.per_unit)
            ),
            listed_claims(source),
            call_rows(Given(source, DEVELOPMENT)),
            {state: _history(source, state) for state in source.states},
        )

    return source.shared("level data", make)


def years(source: Source, state: str, chosen: str) -> Years | None:
    """None for a state with no year that can be used."""
    found = source.shared(("years", state, chosen), lambda: years_of(data(source)[state], chosen))
    return found if found and found.parts["in_level"].any() else None


def left_out(source: Source, state: str, chosen: str) -> list[str]:
    """A sentence for each cause."""
    found = source.shared(("years", state, chosen), lambda: years_of(data(source)[state], chosen))
    return [
        f"{state} {in_words(own)} is not used: {why}."
        for cause, why in WHY_LEFT_OUT.items()
        if found and (own := [year for year, its in found.left_out.items() if its is cause])
    ]


def is_call_alone(source: Source, state: str) -> bool:
    return state in source.shared("without cards", lambda: without_cards(Given(source, DEVELOPMENT)))


def reconciliation(source: Source, state: str) -> Reconciliation | None:
    return source.shared(("reconciliation", state), lambda: reconcile(data(source)[state]))


def disagreements(source: Source, state: str) -> list[tuple[str, str]]:
    """Cautions. A gap is an error to be explained, and is never applied."""
    if not (found := reconciliation(source, state)):
        return []
    said = [
        (
            state,
            f"the call's {words} from the class reports' in {in_words(gaps)}, by as much as"
            f" {change(max(gaps.values(), key=abs))}. {advice}",
        )
        for measure, words, advice in (
            ("losses", "losses differ", "Staff see each carrier's gap in the statewide indication"),
            (
                "premium",
                "bureau premium differs",
                "Check the changes in rate level and the average modifications",
            ),
        )
        if (gaps := found.apart(measure))
    ]
    # A gap too small for a word would otherwise go whole into the rates, if it is experience rating's.
    gap = found.total["premium_gap"]
    if abs(gap) > AGREE and not (found.apart("premium") or data(source)[state].history.has_modification):
        words = f"bureau premium is {change(gap)} from the class reports' payroll at present rates"
        said.append((state, f"no average modification is on record, and {words}. Enter it, even if it is 1"))
    return said


def counted_twice(source: Source, state: str) -> list[str]:
    """Changes in rate level that the timeline may have under another date, or that are still to be made."""
    history, period = data(source)[state].history, source.basis.periods.get(state)
    dates = sorted(date for date, _ in (*history.on_renewal, *history.in_force))
    known = [
        datetime.date.fromisoformat(row["effective"]) for row in on_timelines(source) if row["state"] == state
    ]
    said = [
        f"the change in rate level of {day(date)} may repeat the timeline's of {day(other)}"
        for date in dates
        for other in known
        if date not in known and other in dates and abs((date - other).days) <= SAME_CHANGE
    ]
    return said + [
        f"the change in rate level of {day(date)} is not before the rate period. List only those that the"
        " present rates hold"
        for date in dates
        if period and date >= period.effective and date not in known
    ]


def called(source: Source) -> pd.DataFrame:
    """By state and year: ultimate premium and losses, from the call or else the cards' own premium."""

    def make() -> pd.DataFrame:
        found = []
        for state, own in data(source).items():
            rows = own.call
            if state in source.basis.on_current_method:
                rows = rows[~rows["year"].isin(calls.unfinished_years(rows, "premium"))]
            found.append(
                rows.drop(columns="carrier").assign(measured=rows["present"].where(rows["manual"].notna()))
            )
        sums = pd.concat(found).groupby(["state", "year"])
        both = sums.sum(skipna=False).assign(**sums[["measured", "manual"]].sum())
        return both[both["premium"] != 0].astype({"from_call": "bool"})

    return source.shared("called", make)


def of_state(rows: pd.DataFrame, state: str) -> pd.DataFrame:
    return rows[rows.index.get_level_values("state") == state].droplevel("state")


def rate_change(source: Source, state: str, year: int) -> float:
    if (state, year) in (sums := called(source)).index:
        return float(sums.loc[(state, year), "present"] / sums.loc[(state, year), "premium"])
    return data(source)[state].history.rate_change(year)


def collected(source: Source, state: str, year: int) -> float:
    """Collected to manual. A year that the call lacks takes the nearest's, as in Greene's Exhibit C."""
    sums = of_state(called(source), state)
    known = (sums["measured"] / sums["manual"])[sums["manual"] > 0].to_dict() | data(source)[
        state
    ].history.collected
    return float(known[nearest_year(sorted(known, reverse=True), year)]) if known else math.nan


def what_is_missing(state: str, rows: pd.DataFrame) -> list[str]:
    """Of the years among some of a state's `parts`."""
    lacking, undeveloped = (
        in_words(years_in(rows)[missing]) for missing in (rows["lacking"], rows["developed"].isna())
    )
    said = [lacks_amendment(state, lacking)] if lacking else []
    if undeveloped:
        said.append(f"{state} {undeveloped}: a ratio under “Development” is not defined. Select one.")
    return said


def lacks_amendment(state: str, years: str) -> str:
    return (
        f"{state} {years} has no amendment factor, though the nearest year of the cards has one. Enter it,"
        " even if it is 1, or apply “Benefit changes”."
    )
