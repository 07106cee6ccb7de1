"""The hindsight test: which credibility method would have done best, and whether that is chance."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from ratecouncil import charts
from ratecouncil.blocks import Cell
from ratecouncil.formats import blank, counted, figure, in_a_sentence, percent, some
from ratecouncil.pages.links import link
from revisions.editing import entries
from revisions.models import Factor
from revisions.ratemaking.combine import Experience
from revisions.ratemaking.credibility import METHOD_NAMES, METHODS
from revisions.ratemaking.derive.contest import DRAWS, FEWEST_CLASSES, Contest, Difference, most_at_stake
from revisions.ratemaking.derive.hindsight import MEASURES, PLAIN, predictions, scored
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.notices import CannotComputeError
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import Input, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.trials import with_indication
from revisions.worksheets.working import work

from .conversion import AVERAGE_VALUES, DIFFERENTIALS
from .practice import CREDIBILITY
from .seven_factors import SEVEN_FACTORS

NAMES = METHOD_NAMES | {PLAIN: "The plain indication"}
# Those that find conversion factors from the experience.
CONVERTING = (AVERAGE_VALUES, DIFFERENTIALS, SEVEN_FACTORS)
IN_A_SENTENCE = {method: in_a_sentence(name) for method, name in NAMES.items()} | {
    "buhlmann_straub": NAMES["buhlmann_straub"]
}
CLASSES_NAMED = 5


def _refitted(source: Source, experience: Experience, basis: Basis) -> Basis:
    """A factor that the earlier years cannot give stays as it is."""
    for worksheet in (one for one in CONVERTING if Given(source, one).stored.applied):
        given = Given(source.trying(basis, experience), worksheet)
        if indication := work(given).indications.get(given.stored.applied):
            own = entries.rows_from(basis.factors[basis.factors["worksheet"] == worksheet.name], Factor)
            found = [entries.as_stored(Factor, row) for row in indication.factors]
            basis = with_indication(basis, worksheet.name, replace(indication, factors=[*own, *found]))
    return basis


def _cells(given: Given) -> pd.DataFrame:
    source, results = given.source, given.source.results
    try:
        return source.kept(
            ("hindsight", results.run.snapshot_id, given["years"], given["present_through"]),
            lambda: predictions(
                results.conversion,
                results.basis,
                given["years"],
                given["present_through"],
                lambda experience, basis: _refitted(source, experience, basis),
            ),
            data_only=True,
        )
    except CannotComputeError as error:
        raise NotReadyError(f"The earlier years alone cannot be converted, so hide fewer. {error}") from None


def _points(value: float, places: int = 2) -> str:
    return percent(value, places, signed=True).removesuffix("%")


def _signed(value: float, places: int = 4) -> str:
    return "+" * bool(figure(value, places).strip("0.") and value > 0) + figure(value, places)


def _interval(gap: Difference, apart: Callable[..., str]) -> str:
    def end(value: float) -> str:
        """An interval that is clear of zero must not seem to touch it."""
        usual = apart(value)
        finer = (apart(value, len(usual.partition(".")[2]) + more) for more in range(8))
        return next((text for text in finer if text.strip("+-0.")), usual) if gap.beyond_chance else usual

    return "" if blank(gap.low) else f"{end(gap.low)} to {end(gap.high)}"


def _verdict(gap: Difference, by_class: pd.Series) -> str:
    if not (gap.value or gap.low < 0 or gap.high > 0):
        return "The same"
    if blank(gap.low):
        return f"Too few classes to tell: it takes {FEWEST_CLASSES}"
    if not gap.beyond_chance:
        return "Within chance"
    return ("Better" if gap.high < 0 else "Worse") + ", but mostly in one class" * gap.mostly_one_class(
        by_class
    )


def _scores(out: Outcome, contest: Contest, title: str, note: str, shown: Callable[[float], str]) -> None:
    table, absolute = contest.by_year, contest.measure == "absolute"
    apart, unit = (_points, " (points)") if absolute else (_signed, "")
    headings = [
        "Method",
        *map(str, table),
        "Mean",
        f"Less the plain{unit}",
        "95% interval",
        "Against the plain",
    ]
    block = out.block(title, headings, note, [0, len(headings) - 1])
    for method, row in table.iterrows():
        gap = contest.difference(str(method))
        verdict = _verdict(gap, contest.by_class(str(method)))
        against = [""] * 3 if method == PLAIN else [apart(gap.value), _interval(gap, apart), verdict]
        block.add(NAMES[str(method)], *map(shown, (*row, row.mean())), *against)
    if absolute and table.shape[1] > 1:
        # The first colours are the most unlike.
        series = {NAMES[method]: table.loc[method].tolist() for method in (PLAIN, *reversed(METHODS))}
        block.chart = charts.lines("", list(table), series, (720, 190), percent)


def _classes(given: Given, out: Outcome, contests: list[Contest]) -> None:
    results = given.source.results
    block = out.block(
        "The classes that account for most of each difference",
        ["Method", "Class", "Absolute (points)", "Squared"],
        "Below zero, the method did better than the plain indication. Each method's lines add up to its"
        " difference.",
        [0, 1],
    )
    for method in (one for one in METHODS if one != PLAIN):
        parts = pd.concat([one.by_class(method) for one in contests], axis=1, keys=MEASURES)
        named = most_at_stake(parts, CLASSES_NAMED)
        for code, (absolute, squared) in parts.loc[named].iterrows():
            url = link("class_sheet", given.source.revision.slug, code)
            name = Cell(f"{code} {results.classes[str(code)]['description']}", url)
            block.add(NAMES[method], name, _points(absolute), _signed(squared))
        if len(named) and len(rest := parts.drop(named)):
            absolute, squared = rest.sum()
            name = Cell(f"The other {counted(len(rest), 'class')}")
            block.add(NAMES[method], name, _points(absolute), _signed(squared), style="quiet")


def _finding(contest: Contest, in_use: str) -> str:
    best, means = contest.best(in_use), contest.by_year.mean(axis=1)
    said = f"{NAMES[best]} has the least absolute error, {percent(means[best], 2)}."
    for other in dict.fromkeys(one for one in (PLAIN, in_use) if one != best):
        gap = contest.difference(best, other)
        said += (
            f" Its lead over {IN_A_SENTENCE[other]}"
            f" ({percent(means[other], 2)}{', in use' * (other == in_use)})"
        )
        if not gap.value:
            said += " is nothing."
        elif blank(gap.low):
            said += " cannot be told from chance, with so few classes."
        else:
            lead = _interval(Difference(-gap.value, -gap.high, -gap.low), _points)
            said += f" is {'beyond' if gap.beyond_chance else 'within'} chance: {lead} points."
    return said


def _left_out(cells: pd.DataFrame, errors: pd.DataFrame) -> str:
    left = cells.drop(errors.index)
    lost = (sorted(set(left[name]) - set(errors[name])) for name in ("state", "year"))
    return (
        f" Left out: {len(left):,} of {len(cells):,} figures, which some method could not predict, or whose"
        " year has no losses." + "".join(f" That is all of {some(own)}." for own in lost if own)
    ) * bool(len(left))


def _present(given: Given, years: list[int]) -> str:
    basis, through = given.source.results.basis, given["present_through"]
    if not (len(basis.present) or len(basis.present_rates) or len(basis.relativities)):
        return ""
    if through and through < years[0]:
        return (
            f" The present figures and any relativities are used, since they rest on the years to {through}."
        )
    return (
        " The present figures and any countrywide relativities may have seen"
        f" {f'the years to {through}' if through else 'the hidden years'}. For those they are set aside, and"
        " the present figure is the plain indication of a year before. So a method that leans on them is"
        " scored on other figures than this revision would give it."
        + " If you know the last year that they rest on, give it under Inputs."
        * (not through)
    )


def _work(given: Given, out: Outcome) -> None:
    cells = _cells(given)
    if cells.empty or (errors := scored(cells)).empty:
        raise NotReadyError("This needs payroll and losses in two policy years or more.")
    if errors["year"].is_unique:
        raise NotReadyError("This needs two classes or two states. One alone is scaled to its own losses.")
    absolute, squared = contests = [Contest(errors, measure) for measure in MEASURES]
    in_use, years = given.source.basis.settings.credibility.method, list(absolute.by_year)
    best, finding = absolute.best(in_use), _finding(absolute, in_use)
    out.advice = (best, f"The hindsight test: {finding}")
    out.facts = {
        "Best": NAMES[best],
        "In use": NAMES[in_use],
        "Classes": figure(errors["class_code"].nunique()),
    }
    out.findings = [
        (
            f"{finding} Chance here is the luck of these classes in {counted(len(years), 'year')}: other"
            " years may differ."
        ),
        "Each hidden year is predicted, by state and class, from the years before it. The conversion,"
        " translation and balance are found again from those years alone."
        + f" Of the {counted(given['years'], 'year')} asked for, {len(years)} can be scored."
        * (len(years) < given["years"])
        + _present(given, years)
        + _left_out(cells, errors),
    ]
    _scores(
        out,
        absolute,
        "Absolute error",
        "Σ |expected − actual| losses ÷ Σ actual, with each year's expected losses scaled to its total."
        f" Lower is better. An interval comes from drawing the classes again {DRAWS:,} times. One that holds"
        " zero is within chance.",
        percent,
    )
    _scores(
        out,
        squared,
        "Squared error",
        "The mean by payroll of the squared error in pure premium. One large loss can decide it, and where"
        " such losses are common its intervals are too narrow. Go by the absolute error.",
        lambda value: figure(value, 4),
    )
    _classes(given, out, contests)


HINDSIGHT = WorksheetDefinition(
    "hindsight",
    "The hindsight test",
    "Hide the latest years in turn, make pure premiums from the earlier ones by each method, and score them.",
    _work,
    (
        Input("years", "Years hidden", "whole", 3),
        Input(
            "present_through",
            "The present figures rest on policy years to",
            "year",
            help=(
                "They and any countrywide relativities are then used for later years. Blank sets them aside"
                " for all."
            ),
        ),
    ),
    by_state=False,
    advises=CREDIBILITY,
)
