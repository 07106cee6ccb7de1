"""The trend factors, each way, and what is doubtful in them."""

import datetime
import math
from statistics import fmean

from ratecouncil.formats import day, some
from ratecouncil.rows import Row
from revisions.ratemaking.derive.trend import with_wages
from revisions.ratemaking.factors import losses_by_part
from revisions.ratemaking.level.trend import Trend
from revisions.ratemaking.presets import preset_of
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NothingToDoError, NotReadyError
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.levels.words import unused_years, what_is_missing

from .compute import Trends

GODDARDS = {
    "by_year": "By policy year and industry group",
    "by_group": "One factor for each industry group",
    "by_division": "One factor for each division",
    "fitted": "A fit for each industry group",
}


def _doubt_the_wages(out: Outcome, state: str, trend: Trend) -> None:
    if not trend.wages:
        return
    last = max(date for date, _ in trend.wages)
    if not (trend.selected and trend.period):
        out.gaps.append(
            f"{state}: the changes in wages change nothing without a selected trend and a rate period."
        )
    elif last <= trend.period.effective - datetime.timedelta(365):
        out.cautions.append(
            (state, f"wages are taken to stop rising on {day(last)}. Give the changes expected")
        )


def _annual(given: Given, found: Trends, out: Outcome) -> None:
    annual, covers = (
        out.indicate("annual", "The selected annual rates"),
        losses_by_part(given.source.settings),
    )
    for state, missing in found.missing.items():
        annual.gaps += what_is_missing(state, missing)
        _doubt_the_wages(out, state, found.by_state[state])
    for (state, part), factors in found.factors.items():
        if any(map(math.isnan, factors.values())):
            annual.gaps.append(
                f"{state}: no {part} trend can be fitted without losses in each of two years or more. Select"
                " one."
            )
            continue
        for year, factor in factors.items():
            for loss in covers[part]:
                out.give(annual, "trend", factor, state=state, policy_year=year, loss=loss)
    out.gaps += [
        f"{given.worksheet.table('selected').named(row)} changes nothing: there are no such losses, or each"
        " state has its own."
        for row in given.rows("selected")
        if not any(part == row["part"] and row["state"] in ("", state) for state, part in found.factors)
    ]


def _goddards(given: Given, found: Trends, out: Outcome) -> None:
    """To the level of the latest years, and from there at the annual rate to any rate period."""
    source, covers = given.source, losses_by_part(given.source.settings)
    ways = {name: out.indicate(name, title) for name, title in GODDARDS.items()}
    apart = source.basis.periods or any(each != 1 for each in found.unfollowed.values())
    for measured, part, whole, groups in found.by_group:
        keys: Row
        factors: list[tuple[str, Row, float]] = [("by_division", {}, whole)]
        for group, (_, one) in groups.items():
            factors.append(("by_group", {"industry_group": group}, one.uniform))
            for year in (year for year in source.years if year in one.by_year):
                keys = {"industry_group": group, "policy_year": year}
                factors += [("by_year", keys, one.by_year[year]), ("fitted", keys, one.fitted[year])]
        for state in [measured] if measured or not apart else source.states:
            carried = state in source.basis.periods and state in found.by_state
            onward = found.by_state[state].factor(fmean(found.period), part) if carried else 1.0
            wages = {year: found.unfollowed.get((state, year, part), 1.0) for year in source.years}
            for way, keys, factor in factors:
                value = with_wages(factor * onward, wages, keys.get("policy_year", 0))
                for loss in covers[part]:
                    out.give(ways[way], "trend", value, state=state, loss=loss, **keys)


def conclude(given: Given, found: Trends, out: Outcome) -> None:
    basis, groups = given.source.basis, given.rows("groups")
    if not found.by_state and not groups:
        unused = [said for state, own in found.left_out.items() for said in unused_years(state, own)]
        raise NotReadyError(
            "\n".join(unused)
            or "There are no losses to fit a trend to. Upload the class reports or the call under Data."
        )
    fitted = (year for one in found.by_state.values() for year in one.fit.series.premium.index)
    if not basis.periods and len({*fitted, *(row["year"] for row in groups)}) == 1:
        raise NothingToDoError(
            "One year is already at its own level. To carry it forward, set a rate period in the settings."
        )
    if basis.per_unit:
        out.gaps.append(
            "These trends are net of wages, so they leave out what wages do to a class rated per head"
            f" or hour: {some(sorted(basis.per_unit))}. Allow for that in its selection."
        )
    _annual(given, found, out)
    _goddards(given, found, out)
    modern = preset_of(basis.settings) == "current" or (basis.periods and basis.settings.preset != "1938")
    out.usual = "annual" if modern or not groups or given.overrides("selected") else "by_year"
