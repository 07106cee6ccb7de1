"""The annual trend on the page, and the factors that it gives."""

import datetime
import math

from ratecouncil import charts
from ratecouncil.formats import change, day, exact, figure, percent
from revisions.ratemaking.derive.trend import fitted_line
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.factors import losses_by_part
from revisions.ratemaking.level.trend import Fit, Trend
from revisions.ratemaking.level.years import Years, years_in
from revisions.worksheets.definitions import levels
from revisions.worksheets.frame import Given
from revisions.worksheets.inputs import Input, for_state
from revisions.worksheets.outcome import Choice, Outcome

from .inputs import is_pooled, trends_of, unfollowed

SPANS = {3: "Latest 3 years", 5: "Latest 5 years", 0: "All years"}
ANNUAL = Input("annual", "Change a year (%)", "percent", likely=(-20, 20))


def year_heading(years: Years | None) -> str:
    return "Accident year" if years and years.by_accident else "Policy year"


def part_name(years: Years | None, part: str) -> str:
    return "All losses" if years and years.undivided else part.capitalize()


def _signed(annual: float) -> str:
    return percent(annual - 1, 2, signed=True)


def _show_fits(given: Given, out: Outcome, trend: Trend, years: Years | None) -> None:
    fit, series = trend.fit, trend.fit.series
    shown = given.describes("annual") or given.state in given.source.basis.periods
    block = out.block(
        "Change a year in the loss ratio, net of wages",
        ["", *SPANS.values(), "As far as believed", "Selected (%)"],
        "Each fit is a weighted line through the logarithms. With no selection, the fit over all years is"
        " used as far as it is believed."
        + " A selected trend is of losses alone, since the changes in wages are divided out of it."
        * bool(trend.wages),
        shown=shown,
    )
    spans = [Fit.of(series.latest(count)) if count <= len(series.premium) else None for count in SPANS]
    for part in series.parts:
        row, text = given.edited(given.rows("selected"), part=part), figure(100 * (trend.annual(part) - 1), 2)
        label = f"Selected {part_name(years, part).lower()} trend, in percent a year"
        block.add(
            part_name(years, part),
            *(_signed(one.annual(part, believed=False) if one else math.nan) for one in spans),
            _signed(fit.annual(part)),
            out.slot(
                text, Choice(given.worksheet.table("selected"), row, ANNUAL, label, row.get("annual"), text)
            ),
            style="subtotal",
        )
    block = out.block(
        "How far each slope is believed",
        ["", "Fitted a year", "Standard error", "Believed", "Used a year"],
        "The more the years scatter about a line, the nearer its slope is taken to no change."
        + " Frequency and severity multiply." * bool(fit.frequency),
        shown=shown,
    )
    measure = "severity" if fit.frequency else "loss ratio"
    slopes = {"Frequency of lost-time claims": fit.frequency}
    slopes |= {f"{part_name(years, part)}: {measure}": slope for part, slope in fit.parts.items()}
    for name, slope in slopes.items():
        if slope:
            fitted, used = (_signed(math.exp(each)) for each in (slope.fitted, slope.believed))
            block.add(name, fitted, percent(slope.error, 2), percent(slope.weight, 0), used)


def _show_years(given: Given, out: Outcome, trend: Trend, years: Years | None) -> None:
    series, shown = trend.fit.series, given.describes("annual")
    limits = years.large.limits if years and years.large and series.limited and not is_pooled(given) else None
    counts = series.counts["frequency"] * series.premium
    for part in series.parts:
        block = out.block(
            f"{part_name(years, part)}: the years",
            [
                year_heading(years),
                "Premium ($)",
                "Losses ($)",
                "Loss ratio",
                "Per claim ($)",
                "Years ahead",
                "Trend factor",
            ],
            "Premium is at present rates. Losses are developed, under the law that is priced, and on the"
            f" latest year's classes. Large claims are {'limited' if series.limited else 'not limited'}.",
        )
        ratios = series.ratios[part]
        for year, premium in series.premium.items():
            losses = series.losses.loc[year, part]
            block.add(
                str(year),
                figure(premium),
                figure(losses),
                percent(ratios[year]),
                figure(losses / counts[year]) if counts[year] > 0 else "",
                exact(trend.ahead(year), 0, 2) if given.state else "",
                figure(trend.factor(year, part), out.places) if given.state else "",
            )
        lines = {
            "Loss ratio": ratios.tolist(),
            "Selected trend": fitted_line(ratios, trend.annual(part)).tolist(),
        }
        block.chart = charts.lines("", list(ratios.index), lines, (640, 160), percent)
        out.blocks[-1:] = [block.tidied()] if shown else []
    block = out.block(
        "Claims",
        [year_heading(years), "Lost-time claims", "Per $1,000,000 of premium", "Limit on a claim ($)"],
        "Counts are developed, and are of the carriers that give them for every year." * bool(counts.any())
        + " The limit follows the cost of a claim. With no earlier lists, young years have less."
        * (limits is not None),
    )
    for year, row in series.counts.iterrows() if counts.any() or limits is not None else ():
        counted = (
            (figure(row["claims"]), figure(1e6 * row["frequency"], 2)) if row["frequency"] > 0 else ("", "")
        )
        block.add(str(year), *counted, figure(limits[year]) if limits is not None and year in limits else "")
    out.blocks[-1:] = [block.tidied()] if shown else []


def show(given: Given, out: Outcome) -> None:
    source, found, state = given.source, trends_of(given), given.state
    if trend := found.get(state) or (not state and is_pooled(given) and next(iter(found.values()), None)):
        years = levels.years(source, state, given["source"]) if state else None
        _show_fits(given, out, trend, years)
        _show_years(given, out, trend, years)
    if state:
        out.findings += levels.left_out(source, state, given["source"])
        return
    block = out.block(
        "The selected change a year, by state",
        ["State", *map(str.capitalize, PARTS)],
        "Choose a state for its fits.",
    )
    for code, own in found.items():
        block.add(given.link(source.states[code], code), *(change(own.annual(part) - 1) for part in PARTS))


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


def indicate(given: Given, out: Outcome) -> None:
    source, taken = given.source, set()
    annual, covers = (
        out.indicate("annual", "The selected annual rates"),
        losses_by_part(source.basis.settings),
    )
    for state, trend in trends_of(given).items():
        if not (years := levels.years(source, state, given["source"])):
            continue
        rows = years.parts[years.parts["in_level"]]
        annual.gaps += levels.what_is_missing(state, rows)
        _doubt_the_wages(out, state, trend)
        for part in (part for part in PARTS if years.table("adjusted")[part].any()):
            taken |= {
                (row["state"], part)
                for row in for_state(given.rows("selected"), state)
                if row["part"] == part
            }
            factors = {
                year: trend.factor(year, part) * unfollowed(source, state, year, part)
                for year in sorted({*source.years, *years_in(rows).tolist()})
            }
            if any(math.isnan(each) for each in factors.values()):
                annual.gaps.append(
                    f"{state}: no {part} trend can be fitted without losses in each of two years or more."
                    " Select one."
                )
                continue
            for year, factor in factors.items():
                for loss in covers[part]:
                    out.give(annual, "trend", factor, state=state, policy_year=year, loss=loss)
    table = given.worksheet.table("selected")
    out.gaps += [
        f"{table.named(row)} changes nothing: there are no such losses, or each state has its own."
        for row in given.rows("selected")
        if (row["state"], row["part"]) not in taken
    ]
