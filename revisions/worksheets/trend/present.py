"""The trend on the page."""

import math

from ratecouncil import charts
from ratecouncil.formats import change, day, exact, figure, percent
from ratecouncil.formats import years as in_words
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.trend import fitted_line
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.level.trend import Fit, Trend
from revisions.ratemaking.level.years import Years
from revisions.worksheets.base.view import View
from revisions.worksheets.levels.words import unused_years, year_heading

from .compute import Trends
from .conclude import GODDARDS

SPANS = {3: "Latest 3 years", 5: "Latest 5 years", 0: "All years"}


def part_name(years: Years | None, part: str) -> str:
    return "All losses" if years and years.undivided else part.capitalize()


def _signed(annual: float) -> str:
    return percent(annual - 1, 2, signed=True)


def _show_fits(view: View, trend: Trend, years: Years | None) -> None:
    fit, series = trend.fit, trend.fit.series
    shown = view.describes("annual") or view.state in view.basis.periods
    block = view.block(
        "Change a year in the loss ratio, net of wages",
        ["", *SPANS.values(), "As far as believed", "Selected (%)"],
        "Each fit is a weighted line through the logarithms. With no selection, the fit over all years is"
        " used as far as it is believed."
        + (
            " A selected trend is of losses alone, since the changes in wages are divided out of it."
            if trend.wages
            else ""
        ),
        shown=shown,
    )
    spans = [Fit.of(series.latest(count)) if count <= len(series.premium) else None for count in SPANS]
    for part in series.parts:
        text = figure(100 * (trend.annual(part) - 1), 2)
        label = f"Selected {part_name(years, part).lower()} trend, in percent a year"
        block.add(
            part_name(years, part),
            *(_signed(one.annual(part, believed=False) if one else math.nan) for one in spans),
            _signed(fit.annual(part)),
            view.slot("selected", {"part": part}, text, label),
            style="subtotal",
        )
    block = view.block(
        "How far each slope is believed",
        ["", "Fitted a year", "Standard error", "Believed", "Used a year"],
        "The more the years scatter about a line, the nearer its slope is taken to no change."
        + (" Frequency and severity multiply." if fit.frequency else ""),
        shown=shown,
    )
    measure = "severity" if fit.frequency else "loss ratio"
    slopes = {"Frequency of lost-time claims": fit.frequency}
    slopes |= {f"{part_name(years, part)}: {measure}": slope for part, slope in fit.parts.items()}
    for name, slope in slopes.items():
        if slope:
            fitted, used = (_signed(math.exp(each)) for each in (slope.fitted, slope.believed))
            block.add(name, fitted, percent(slope.error, 2), percent(slope.weight, 0), used)


def _show_years(view: View, trend: Trend, years: Years | None, *, pooled: bool) -> None:
    series, shown = trend.fit.series, view.describes("annual")
    limits = years.large.limits if years and years.large and series.limited and not pooled else None
    counts = series.counts["frequency"] * series.premium
    for part in series.parts:
        block = view.block(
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
                exact(trend.ahead(year), 0, 2) if view.state else "",
                figure(trend.factor(year, part), view.places) if view.state else "",
            )
        lines = {
            "Loss ratio": ratios.tolist(),
            "Selected trend": fitted_line(ratios, trend.annual(part)).tolist(),
        }
        block.chart = charts.lines("", list(ratios.index), lines, (640, 160), percent)
        view.blocks[-1:] = [block.tidied()] if shown else []
    block = view.block(
        "Claims",
        [year_heading(years), "Lost-time claims", "Per $1,000,000 of premium", "Limit on a claim ($)"],
        (
            "Counts are developed, and are of the carriers that give them for every year."
            if counts.any()
            else ""
        )
        + (
            " The limit follows the cost of a claim. With no earlier lists, young years have less."
            if limits is not None
            else ""
        ),
    )
    for year, row in series.counts.iterrows() if counts.any() or limits is not None else ():
        counted = (
            (figure(row["claims"]), figure(1e6 * row["frequency"], 2)) if row["frequency"] > 0 else ("", "")
        )
        block.add(str(year), *counted, figure(limits[year]) if limits is not None and year in limits else "")
    view.blocks[-1:] = [block.tidied()] if shown else []


def _show_groups(view: View, found: Trends) -> None:
    headings = [
        "Industry group",
        "Policy year",
        "Premium ($)",
        "Losses ($)",
        "Loss ratio",
        "By year",
        "Fitted",
        "Uniform",
    ]
    shown = [one for one in found.by_group if one.state in ("", view.state) and not view.screened]
    for state, part, whole, groups in shown:
        block = view.block(
            f"By industry group, {part}{f', {state}' if state else ''}: to the level of"
            f" {in_words(found.period)}",
            headings,
            f"One factor for all groups and years: {figure(whole, view.places)}."
            if view.describes("by_division")
            else "",
            [0, 1],
        )
        for group, (amounts, one) in groups.items():
            name = (group or "All classes") + (" (thin, so as all groups)" if one.thin else "")
            for year, (premium, losses) in amounts.items():
                ways = {"by_year": one.by_year[year], "fitted": one.fitted[year], "by_group": one.uniform}
                factors = (
                    figure(each, view.places) if view.describes(way) else "" for way, each in ways.items()
                )
                block.add(
                    name,
                    str(year),
                    figure(premium),
                    figure(losses),
                    percent(ratio(losses, premium)),
                    *factors,
                )


def present(view: View, found: Trends) -> None:
    state = view.state
    if period := view.basis.periods.get(state):
        view.facts = {"To the rate period from": day(period.effective), "Months": str(period.months)}
    elif not view.basis.periods:
        view.facts = {"With no rate period, to": "The latest level"}
    if trend := found.by_state.get(state or (next(iter(found.by_state), "") if found.pooled else "")):
        _show_fits(view, trend, found.years.get(state))
        _show_years(view, trend, found.years.get(state), pooled=found.pooled)
    view.findings += unused_years(state, found.left_out.get(state, {}))
    headings = ["State", *map(str.capitalize, PARTS)]
    block = view.block(
        "The selected change a year, by state", headings, "Choose a state for its fits.", shown=not state
    )
    for code, annual in found.annual.items():
        block.add(view.link(view.states[code], code), *(change(annual[part] - 1) for part in PARTS))
    if view.describes(*GODDARDS):
        _show_groups(view, found)
