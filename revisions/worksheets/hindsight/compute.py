from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from revisions.ratemaking.combine import Experience
from revisions.ratemaking.credibility import METHODS
from revisions.ratemaking.derive.contest import Contest, Difference, most_at_stake
from revisions.ratemaking.derive.hindsight import MEASURES, PLAIN, predictions, scored
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.notices import CannotComputeError
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.base.source import Source

# Those that find conversion factors from the experience.
REFITTED = ("average-values", "differentials", "seven-factors")
CLASSES_NAMED = 5


class Scores(NamedTuple):
    """On one measure. `by_year` has a row a method."""

    by_year: pd.DataFrame
    # Each method against the plain indication, and whether that is mostly in one class.
    differences: dict[str, tuple[Difference, bool]]


@dataclass(frozen=True)
class Hindsight:
    absolute: Scores
    squared: Scores
    best: str
    # The best against the plain indication and the method in use.
    leads: dict[str, Difference]
    # By method: each class's part of the two differences, and the classes that account for most.
    by_class: dict[str, tuple[pd.DataFrame, list[str]]]
    classes: int
    # Figures that were predicted, those that could not be scored, and any whole states and years among them.
    figures: int
    left_out: int
    lost: list[list[Any]]
    has_present: bool


def _refitted(source: Source, experience: Experience, basis: Basis) -> Basis:
    """A factor that the earlier years cannot give stays as it is."""
    trial = replace(source, settings=basis.settings, factors=basis.factors, part=experience)
    for name in filter(source.applied, REFITTED):
        if indication := Given.of(trial, name).outcome().indications.get(source.applied(name)):
            trial = trial.with_entries(indication.factors, [], name).with_settings(indication.settings)
    return replace(basis, settings=trial.settings, factors=trial.factors)


def predicted(given: Given) -> pd.DataFrame:
    source, conversion = given.source, given.source.conversion
    try:
        return predictions(
            conversion, source.basis, given["years"], given["present_through"], partial(_refitted, source)
        )
    except CannotComputeError as error:
        raise NotReadyError(f"The earlier years alone cannot be converted, so hide fewer. {error}") from None


def _scores(contest: Contest) -> Scores:
    gaps = {method: contest.difference(method) for method in METHODS}
    return Scores(
        contest.by_year,
        {
            method: (gap, gap.beyond_chance and gap.mostly_one_class(contest.by_class(method)))
            for method, gap in gaps.items()
        },
    )


def compute(given: Given) -> Hindsight:
    basis, cells = given.source.basis, predicted(given)
    if cells.empty or (errors := scored(cells)).empty:
        raise NotReadyError("This needs payroll and losses in two policy years or more.")
    if errors["year"].is_unique:
        raise NotReadyError("This needs two classes or two states. One alone is scaled to its own losses.")
    absolute, squared = contests = [Contest(errors, measure) for measure in MEASURES]
    in_use, left = basis.settings.credibility.method, cells.drop(errors.index)
    best = absolute.best(in_use)
    parts = {
        method: pd.concat([one.by_class(method) for one in contests], axis=1, keys=MEASURES)
        for method in METHODS
        if method != PLAIN
    }
    return Hindsight(
        _scores(absolute),
        _scores(squared),
        best,
        {other: absolute.difference(best, other) for other in (PLAIN, in_use) if other != best},
        {method: (own, list(most_at_stake(own, CLASSES_NAMED))) for method, own in parts.items()},
        errors["class_code"].nunique(),
        len(cells),
        len(left),
        [sorted(set(left[name]) - set(errors[name])) for name in ("state", "year")],
        bool(len(basis.present) or len(basis.present_rates) or len(basis.relativities)),
    )
