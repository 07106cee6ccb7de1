from collections.abc import Callable, Iterator

from ratecouncil import charts
from ratecouncil.blocks import Cell
from ratecouncil.formats import blank, counted, figure, in_a_sentence, percent, some
from ratecouncil.pages.links import link
from revisions.ratemaking.credibility import METHOD_NAMES, METHODS
from revisions.ratemaking.derive.contest import DRAWS, FEWEST_CLASSES, Difference
from revisions.ratemaking.derive.hindsight import PLAIN
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Hindsight, Scores

NAMES = METHOD_NAMES | {PLAIN: "The plain indication"}

IN_A_SENTENCE = {method: in_a_sentence(name) for method, name in NAMES.items()} | {
    "buhlmann_straub": NAMES["buhlmann_straub"]
}


def _points(value: float, places: int = 2) -> str:
    return percent(value, places, signed=True).removesuffix("%")


def _signed(value: float, places: int = 4) -> str:
    return ("+" if figure(value, places).strip("0.") and value > 0 else "") + figure(value, places)


def _interval(gap: Difference, apart: Callable[..., str]) -> str:
    def end(value: float) -> str:
        """An interval that is clear of zero must not seem to touch it."""
        usual = apart(value)
        finer = (apart(value, len(usual.partition(".")[2]) + more) for more in range(8))
        return next((text for text in finer if text.strip("+-0.")), usual) if gap.beyond_chance else usual

    return "" if blank(gap.low) else f"{end(gap.low)} to {end(gap.high)}"


def _verdict(gap: Difference, one_class: bool) -> str:
    if not (gap.value or gap.low < 0 or gap.high > 0):
        return "The same"
    if blank(gap.low):
        return f"Too few classes to tell: it takes {FEWEST_CLASSES}"
    if not gap.beyond_chance:
        return "Within chance"
    return ("Better" if gap.high < 0 else "Worse") + (", but mostly in one class" if one_class else "")


def _scores(view: View, scores: Scores, title: str, note: str, *, absolute: bool) -> None:
    table = scores.by_year
    apart, less = (_points, "Less the plain (points)") if absolute else (_signed, "Less the plain")
    headings = ["Method", *map(str, table), "Mean", less, "95% interval", "Against the plain"]
    block = view.block(title, headings, note, [0, len(headings) - 1])
    for method, row in table.iterrows():
        gap, one_class = scores.differences[str(method)]
        against = (
            [""] * 3
            if method == PLAIN
            else [apart(gap.value), _interval(gap, apart), _verdict(gap, one_class)]
        )
        block.add(
            NAMES[str(method)],
            *(percent(each) if absolute else figure(each, 4) for each in (*row, row.mean())),
            *against,
        )
    if absolute and table.shape[1] > 1:
        # The first colours are the most unlike.
        series = {NAMES[method]: table.loc[method].tolist() for method in (PLAIN, *reversed(METHODS))}
        block.chart = charts.lines("", list(table), series, (720, 190), percent)


def _classes(view: View, found: Hindsight) -> None:
    descriptions = view.basis.classes.set_index("code")["description"]
    block = view.block(
        "The classes that account for most of each difference",
        ["Method", "Class", "Absolute (points)", "Squared"],
        "Below zero, the method did better than the plain indication. Each method's lines add up to its"
        " difference.",
        [0, 1],
    )
    for method, (parts, named) in found.by_class.items():
        for code, (absolute, squared) in parts.loc[named].iterrows():
            name = Cell(f"{code} {descriptions[code]}", link("class_sheet", view.slug, code))
            block.add(NAMES[method], name, _points(absolute), _signed(squared))
        if named and len(rest := parts.drop(named)):
            absolute, squared = rest.sum()
            block.add(
                NAMES[method],
                f"The other {counted(len(rest), 'class')}",
                _points(absolute),
                _signed(squared),
                style="quiet",
            )


def _finding(found: Hindsight, in_use: str) -> str:
    means = found.absolute.by_year.mean(axis=1)
    said = f"{NAMES[found.best]} has the least absolute error, {percent(means[found.best], 2)}."
    for other, gap in found.leads.items():
        said += (
            f" Its lead over {IN_A_SENTENCE[other]}"
            f" ({percent(means[other], 2)}{', in use' if other == in_use else ''})"
        )
        if not gap.value:
            said += " is nothing."
        elif blank(gap.low):
            said += " cannot be told from chance, with so few classes."
        else:
            lead = _interval(Difference(-gap.value, -gap.high, -gap.low), _points)
            said += f" is {'beyond' if gap.beyond_chance else 'within'} chance: {lead} points."
    return said


def _method(view: View, found: Hindsight, years: list[int]) -> Iterator[str]:
    yield (
        "Each hidden year is predicted, by state and class, from the years before it. The conversion,"
        " translation and balance are found again from those years alone."
    )
    if len(years) < view["years"]:
        yield f"Of the {counted(view['years'], 'year')} asked for, {len(years)} can be scored."
    through = view["present_through"]
    if found.has_present and through and through < years[0]:
        yield f"The present figures and any relativities are used, since they rest on the years to {through}."
    elif found.has_present:
        yield (
            "The present figures and any countrywide relativities may have seen"
            f" {f'the years to {through}' if through else 'the hidden years'}. For those they are set aside,"
            " and the present figure is the plain indication of a year before. So a method that leans on"
            " them is scored on other figures than this revision would give it."
        )
        if not through:
            yield "If you know the last year that they rest on, give it under Inputs."
    if found.left_out:
        yield (
            f"Left out: {found.left_out:,} of {found.figures:,} figures, which some method could not"
            " predict, or whose year has no losses."
        )
        yield from (f"That is all of {some(own)}." for own in found.lost if own)


def conclude(given: Given, found: Hindsight, out: Outcome) -> None:
    out.advice = (
        found.best,
        f"The hindsight test: {_finding(found, given.source.settings.credibility.method)}",
    )


def present(view: View, found: Hindsight) -> None:
    in_use, years = view.basis.settings.credibility.method, list(found.absolute.by_year)
    view.facts = {"Best": NAMES[found.best], "In use": NAMES[in_use], "Classes": figure(found.classes)}
    view.findings = [
        f"{_finding(found, in_use)} Chance here is the luck of these classes in"
        f" {counted(len(years), 'year')}: other years may differ.",
        " ".join(_method(view, found, years)),
    ]
    note = (
        "Σ |expected − actual| losses ÷ Σ actual, with each year's expected losses scaled to its total."
        f" Lower is better. An interval comes from drawing the classes again {DRAWS:,} times. One that holds"
        " zero is within chance."
    )
    _scores(view, found.absolute, "Absolute error", note, absolute=True)
    note = (
        "The mean by payroll of the squared error in pure premium. One large loss can decide it, and where"
        " such losses are common its intervals are too narrow. Go by the absolute error."
    )
    _scores(view, found.squared, "Squared error", note, absolute=False)
    _classes(view, found)
