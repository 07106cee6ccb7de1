"""A selection is flagged, never changed, when the figure under it moves past the revision's threshold."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from ratecouncil.frames import insert
from ratecouncil.records import among
from ratecouncil.rounding import round_half_up
from revisions.models import Run
from revisions.models.selections import Baseline, Selection
from revisions.ratemaking.bases import Recipe, Selected
from revisions.ratemaking.matching import rows_for, take
from revisions.ratemaking.sums import group_numbers

from . import added
from .results import Results
from .selections import KEY, DescribedSelection, current_frame

NAMING_OTHERS = ["group", "analogy", "blend"]


class JudgedSelection(DescribedSelection):
    # What its basis gives in this run, to set beside its baseline.
    now: float | None
    stale: bool


def selected_in(results: Results, as_of: Run | None = None) -> Selected:
    """Finds the selection that a class takes in a scope. Nothing is read until one is asked for."""

    @cache
    def current() -> pd.DataFrame:
        rows = current_frame(results.run.revision, as_of)
        return rows[rows["basis"] != "local"]

    @cache
    def own(code: str) -> dict[tuple[str, str], float]:
        rows = rows_for(current(), [code])
        return dict(zip(zip(rows["scope"], rows["division"], strict=True), rows["pure_premium"], strict=True))

    def find(code: str, scope: str, division: str) -> float | None:
        tried = (own(code).get((each, division)) for each in results.reaching(scope))
        return next((value for value in tried if value is not None), None)

    return find


def _figure_under(results: Results, recipe: Recipe, selected: Selected) -> float | None:
    # A folder may give a basis and not say of which classes. The class's own figure is watched then.
    if recipe.basis in ("analogy", "blend") and not recipe.details:
        recipe = replace(recipe, basis="own")
    return results.figures.figure_if_any(recipe, selected)


def _figures_under(results: Results, rows: pd.DataFrame, selected: Selected) -> np.ndarray:
    found = results.figures.of_states(rows)
    rest = rows[np.isnan(found)]
    naming = rest.loc[rest["basis"].isin(NAMING_OTHERS), "id"].tolist()
    details = dict(Selection.objects.filter(pk__in=among(naming)).values_list("pk", "details"))
    found[np.isnan(found)] = [
        _figure_under(results, Recipe(code, scope, division, basis, details.get(pk, "")), selected)
        for pk, code, scope, division, basis in rest[["id", *KEY, "basis"]].to_numpy(dtype=object).tolist()
    ]
    return found


def _stale(results: Results, exact: np.ndarray, watched: np.ndarray, group: np.ndarray) -> np.ndarray:
    """`exact` has the baselines, and then the figures now.

    A `group` is a class's divisions in one scope, so that a small one cannot make it stale alone.
    """
    before, after = round_half_up(exact, results.settings.pure_premium_places)
    moved = watched & ~((before == after) | (np.isnan(before) & np.isnan(after)))
    # A figure that has come or gone is past any threshold.
    distance = np.where(moved, np.nan_to_num(np.abs(exact[1] - exact[0]), nan=np.inf), 0)
    total = np.bincount(group, np.nan_to_num(np.abs(exact[0])))
    past = np.bincount(group, distance) > results.settings.stale_threshold * total * (1 + 1e-9)
    return np.asarray(moved & past[group])


def with_staleness(results: Results, rows: Sequence[DescribedSelection]) -> list[JudgedSelection]:
    """Add `now` and `stale` to a few classes' selections, whether or not they stand."""
    selected = selected_in(results)
    recipes = (
        Recipe(row["class_code"], row["scope"], row["division"], row["basis"], row["details"]) for row in rows
    )
    now = [_figure_under(results, recipe, selected) for recipe in recipes]
    exact = np.array([[row["baseline"] for row in rows], now], "float64")
    places: dict[tuple[str, str], int] = {}
    group = np.array([places.setdefault((row["class_code"], row["scope"]), len(places)) for row in rows], int)
    stale = _stale(results, exact, np.array([row["has_baseline"] for row in rows], bool), group)
    return [
        {**row, "now": figure, "stale": each}
        for row, figure, each in zip(rows, now, stale.tolist(), strict=True)
    ]


def judged_frame(results: Results, codes: Collection[str]) -> pd.DataFrame:
    """The selections that now stand for some classes, with `baseline`, `now` and `stale`."""
    revision = results.run.revision
    current = current_frame(revision)
    rows, baselines = rows_for(current, codes), added.baselines(revision, len(current))
    last = added.last_for(rows["id"], baselines)
    exact = np.array(
        [take(baselines["figure"], last, np.nan), _figures_under(results, rows, selected_in(results))]
    )
    stale = _stale(results, exact, last >= 0, group_numbers(rows[["class_code", "scope"]])[0])
    return rows.assign(baseline=exact[0], now=exact[1], stale=stale)


def fill_baselines(results: Results, since: int) -> None:
    """Selections that came in a folder are watched from their first run. `since` is the last that had one."""
    run = results.run
    new = run.revision.selections.filter(pk__gt=since, pk__lte=run.last_selection)
    if unwatched := list(new.filter(baselines=None).values_list("pk", flat=True)):
        rows = added.selections(run.revision, run.last_selection)
        rows = rows[rows["id"].isin(unwatched)]
        figures = _figures_under(results, rows, selected_in(results, run))
        insert(Baseline, pd.DataFrame({"selection_id": rows["id"], "figure": figures}))
