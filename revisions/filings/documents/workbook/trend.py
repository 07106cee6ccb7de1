"""The trend as live formulas: a weighted line through each part's logarithms, and how far it is believed."""

import math
from collections.abc import Mapping, Sequence

from ratecouncil.formats import blank
from revisions.ratemaking.level.slopes import UNSEEN, Slope
from revisions.ratemaking.level.trend import STEADY, USUAL_RATIO, USUAL_SEVERITY, Fit, Series, Trend

from .page import PERCENT, Page, Term, across, live

REST = "× The rest"
LINE = ("Mean year", "Spread", "Slope", "Scatter", "Variance of the slope", "Believed", "Slope used")


def _logarithm(page: Page, term: Term) -> Term:
    return page.put(Term(f"LN({term.text})", math.log(term.value)), 4)


def _believed(page: Page, columns: Sequence[list[Term]], slope: Slope, usual: float, series: Series) -> Term:
    """A line of cells, as `Slope.of` works them. The columns are years, weights and logarithms."""
    x, w, y = (across(cells) for cells in columns)
    line, chance = slope.line, series.chance
    centre = page.put(Term(f"SUMPRODUCT({w},{x})/SUM({w})", line.centre), 2).text
    spread = page.put(Term(f"SUMPRODUCT({w},({x}-{centre})^2)/AVERAGE({w})", line.spread), 2).text
    fitted = page.put(Term(f"SUMPRODUCT({w},{x}-{centre},{y})/AVERAGE({w})/{spread}", line.slope), 4).text
    prior = repr(usual**2)
    if line.freedom:
        about = f"{y}-SUMPRODUCT({w},{y})/SUM({w})-{fitted}*({x}-{centre})"
        seen = page.put(
            Term(f"SUMPRODUCT({w},({about})^2)/AVERAGE({w})/{line.freedom}", line.scatter), 6
        ).text
        scatter = f"MAX({seen},SQRT({seen}*{float(chance)!r}))"
    else:
        scatter = page.put(max(UNSEEN**2, 10 * chance), 6).text
    variance = page.put(Term(f"{scatter}*{float(series.feedback)!r}^2/{spread}", slope.error**2), 6).text
    prior = f"MAX({prior},{fitted}^2-9*{variance})" if line.freedom else prior
    weight = page.put(Term(f"{prior}/({prior}+{variance})", slope.weight), 3)
    return page.put(Term(fitted, line.slope) * weight, 4)


def _years(
    page: Page, fit: Fit, part: str, known: Mapping[tuple[int, str], Mapping[str, Term]], note: str
) -> list[list[Term]]:
    """Gives the columns of years, weights, and logarithms of the loss ratio and of any severity."""
    series, rows = fit.series, []
    page.head(
        f"{part.capitalize()}: the loss ratio at present rates",
        *(
            "Year",
            "Year",
            "Weight",
            "Premium ($)",
            "Losses ($)",
            REST,
            "Losses for the trend ($)",
            "Loss ratio",
            "Logarithm",
        ),
        *(("Frequency", "Logarithm of severity") if series.frequency is not None else ()),
        note=note,
    )
    for year, losses in series.losses.loc[series.losses[part] > 0, part].items():
        own = known.get((year, part), {})
        cells = [page.line(str(year)).put(year, 0, num_format="0"), page.put(series.weights[year], 0)]
        premium = page.put(live(own.get("premium"), series.premium[year]), 0)
        ratio = page.put(page.scaled(own.get("losses"), losses, 0) / premium, 4)
        cells.append(_logarithm(page, ratio))
        if series.frequency is not None:
            cells.append(_logarithm(page, ratio / page.put(series.frequency[year], 9)))
        rows.append(cells)
    return [list(column) for column in zip(*rows, strict=True)]


def annual_changes(
    page: Page,
    trend: Trend,
    known: Mapping[tuple[int, str], Mapping[str, Term]],
    note: str,
    *,
    withheld: bool,
) -> dict[str, Term]:
    """By part. `known` has the cells of each year's premium and losses, where other sheets work them."""
    fit, series, found = trend.fit, trend.fit.series, {}
    columns = {} if withheld else {part: _years(page, fit, part, known, note) for part in fit.parts}
    frequency = series.frequency_slope
    page.head(
        "The change a year", *(("Line through", *LINE) if columns else ()), note=note if withheld else ""
    )
    # Unlimited years with next to no scatter need no frequency.
    steady = ",".join(f"STEYX({across(own[2])},{across(own[0])})<{STEADY}" for own in columns.values())
    can_be_steady = (
        not series.limited
        and len(columns) == len(series.parts)
        and all(len(own[0]) > 2 for own in columns.values())
    )
    for part in (part for part in series.parts if not blank(trend.annual(part))):
        believed = None
        if own := columns.get(part):
            page.line(f"{part.capitalize()}: loss ratio")
            slope = _believed(page, own[:3], series.ratio_slopes[part], USUAL_RATIO, series)
            if frequency:
                page.line(f"{part.capitalize()}: severity")
                severity = _believed(
                    page, [*own[:2], own[3]], series.severity_slopes[part], USUAL_SEVERITY, series
                )
                page.line("Frequency").column = len(LINE)
                both = severity + page.put(frequency.believed, 4)
                text = f"IF(AND({steady}),{slope.text},{both.text})" if can_be_steady else both.text
                slope = Term(text, (both if fit.frequency else slope).value)
            believed = page.line("Believed change a year").put(
                Term(f"EXP({slope.text})-1", math.expm1(slope.value)), PERCENT
            )
        selected = live(believed, trend.annual(part) - 1)
        found[part] = page.line("Selected change a year", bold=True).put(selected, PERCENT, bold=True)
    return found
