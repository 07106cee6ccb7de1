"""What the rate levels say of a state's years."""

from collections.abc import Mapping

from ratecouncil.formats import change, day
from ratecouncil.formats import years as in_words
from revisions.ratemaking.level.call import MATERIAL_SHARE
from revisions.ratemaking.level.reconciliation import AGREE
from revisions.ratemaking.level.years import LeftOut, Years

from .compute import Agreement, Missing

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


def unused_years(state: str, left_out: Mapping[int, LeftOut]) -> list[str]:
    """A sentence for each cause."""
    return [
        f"{state} {in_words(own)} is not used: {why}."
        for cause, why in WHY_LEFT_OUT.items()
        if (own := [year for year, its in left_out.items() if its is cause])
    ]


def disagreements(agreed: Agreement) -> list[str]:
    """A gap is an error to be explained, and is never applied."""
    if not (found := agreed.reconciliation):
        return []
    said = [
        f"the call's {words} from the class reports' in {in_words(gaps)}, by as much as"
        f" {change(max(gaps.values(), key=abs))}. {advice}"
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
    if abs(gap) > AGREE and not (found.apart("premium") or agreed.has_modification):
        words = f"bureau premium is {change(gap)} from the class reports' payroll at present rates"
        said.append(f"no average modification is on record, and {words}. Enter it, even if it is 1")
    return said


def counted_twice(agreed: Agreement) -> list[str]:
    return [
        f"the change in rate level of {day(date)} may repeat the timeline's of {day(other)}"
        for date, other in agreed.repeats
    ] + [
        f"the change in rate level of {day(date)} is not before the rate period. List only those that the"
        " present rates hold"
        for date in agreed.to_come
    ]


def what_is_missing(state: str, missing: Missing) -> list[str]:
    said = [lacks_amendment(state, in_words(missing.amendment))] if missing.amendment else []
    if missing.development:
        said.append(
            f"{state} {in_words(missing.development)}: a ratio under “Development” is not defined. Select"
            " one."
        )
    return said


def lacks_amendment(state: str, years: str) -> str:
    return (
        f"{state} {years} has no amendment factor, though the nearest year of the class reports has one."
        " Enter it, even if it is 1, or apply “Benefit changes”."
    )


def year_heading(years: Years | None) -> str:
    return "Accident year" if years and years.by_accident else "Policy year"
