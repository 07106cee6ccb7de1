"""Figures that look like slips, such as 12 for .12."""

from collections.abc import Iterable
from statistics import median

from ratecouncil.formats import figure
from revisions.concealment.cells import for_members
from revisions.ratemaking.bases import Recipe
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results

from .docket import Docket, Line

WILD = 3
NEAR = 1.5
# A small division may be many times its usual figure and barely move the class.
MATERIAL = 0.05


def _usual(results: Results, line: Line, division: str) -> list[float]:
    """What the class's own evidence gives. For want of any, its schedule's, or the whole manual's."""
    code, figures = line.class_code, results.figures
    tried = [(NATIONAL, basis) for basis in ("own", "present", "formula", "group")]
    tried += [(line.scope, basis) for basis in ("present", "formula") if line.scope != NATIONAL]
    tried += [(line.scope, "local")] if line.basis == "local" else []
    for recipes in (tried, [(NATIONAL, "schedule")]):
        given = (figures.figure_if_any(Recipe(code, scope, division, basis)) for scope, basis in recipes)
        if found := [each for each in given if each and each > 0]:
            return found
    unit = results.classes[code]["exposure"]
    alike = [other for other in results.converted.order if results.classes[other]["exposure"] == unit]
    payroll, *losses = results.converted.figures.volume(alike, NATIONAL).tolist()
    whole = losses[figures.names.index(division)]
    return [100 * whole / payroll] if payroll > 0 and whole > 0 else []


def _doubt(results: Results, line: Line) -> str:
    value, settings = line.pure_premium, results.settings
    if value is None or line.basis in ("own", "formula", "present"):
        return ""
    # Members read the question, whoever was asked it.
    results = for_members(results)
    usual = {name: _usual(results, line, name) for name in settings.division_names}
    if not (own := usual[line.division]) or any(each / NEAR <= value <= each * NEAR for each in own):
        return ""
    middle, whole = median(own), sum(median(each) for each in usual.values() if each)
    if middle / WILD <= value <= middle * WILD or abs(value - middle) <= MATERIAL * whole:
        return ""
    how = f"{figure(value / middle)} times" if value > middle else "under a third of"
    where = "" if line.scope == NATIONAL else f" in {results.scopes[line.scope]}"
    places = settings.pure_premium_places
    return (
        f"{settings.titles[line.division]}{where}: {figure(value, places)} is {how} the"
        f" {figure(middle, places)} that the class's other figures point to."
    )


def doubt_about(results: Results, docket: Docket, lines: Iterable[Line]) -> str:
    """Blank if none is wild. What is adopted or on the floor has been confirmed."""
    confirmed = {line.meaning for line in docket.working}
    return " ".join(filter(None, (_doubt(results, line) for line in lines if line.meaning not in confirmed)))
