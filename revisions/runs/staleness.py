"""A selection is flagged, never changed, when the figure under it moves past the revision's threshold."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ratecouncil.frames import insert
from ratecouncil.records import among
from ratecouncil.rounding import round_half_up
from ratecouncil.rows import Row, records
from revisions.models import Run
from revisions.models.selections import Baseline, Selection
from revisions.ratemaking.bases import Recipe, Selected
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.matching import rows_for, take
from revisions.ratemaking.select import by_state_table
from revisions.ratemaking.sums import group_numbers

from . import added
from .results import Results
from .selections import KEY, DescribedSelection, current_frame, key_of

NAMING_OTHERS = ["group", "analogy", "blend"]


class JudgedSelection(DescribedSelection):
    # What its basis gives in this run, to set beside its baseline.
    now: float | None
    stale: bool
    # Of a formula: each state whose figure has moved that far, with what it was and what it is.
    moved_in: dict[str, tuple[float, float]]


def selected_in(results: Results, as_of: Run | None = None) -> Selected:
    """Finds the selection that a class takes in a scope. Nothing is read until one is asked for."""

    @cache
    def current() -> pd.DataFrame:
        rows = current_frame(results.run.revision, as_of)
        return rows[rows["basis"] != "local"]

    @cache
    def own(code: str) -> dict[tuple[str, str], Row]:
        rows = rows_for(current(), [code])
        return {(row["scope"], row["division"]): row for row in records(rows)}

    def find(code: str, scope: str, division: str) -> float | None:
        tried = (own(code).get((each, division)) for each in results.reaching(scope))
        return next(((row["by_state"] or {}).get(scope, row["pure_premium"]) for row in tried if row), None)

    return find


def _figure_under(results: Results, recipe: Recipe, selected: Selected) -> float | None:
    # A folder may give a basis and not say of which classes. The class's own figure is watched then.
    if recipe.basis in ("analogy", "blend") and not recipe.details:
        recipe = replace(recipe, basis="own")
    return results.converted.figures.figure_if_any(recipe, selected)


def _figures_under(results: Results, rows: pd.DataFrame, selected: Selected) -> np.ndarray:
    naming = rows.loc[rows["basis"].isin(NAMING_OTHERS), "id"].tolist()
    details = dict(Selection.objects.filter(pk__in=among(naming)).values_list("pk", "details"))
    found = [
        _figure_under(results, Recipe(code, scope, division, basis, details.get(pk, "")), selected)
        for pk, code, scope, division, basis in rows[["id", *KEY, "basis"]].to_numpy(dtype=object).tolist()
    ]
    return np.array(found, "float64")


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


def _moved_in(
    results: Results, keys: Sequence[Sequence[str]], watched: Sequence[Mapping[str, float] | None]
) -> list[dict[str, tuple[float, float]]]:
    """`keys` are some classes' selections. A state that has an exception makes no use of the formula."""
    figures, states = results.converted.figures, list(results.states)
    found: list[dict[str, tuple[float, float]]] = [{} for _ in keys]
    known = [n for n, own in enumerate(watched) if own and (keys[n][0], keys[n][2]) in figures.national]
    if not known:
        return found
    pairs = {(keys[n][0], keys[n][2]): row for row, n in enumerate(known)}
    before = by_state_table((watched[n] for n in known), states)
    for code, scope, division in keys:
        if scope != NATIONAL and (code, division) in pairs:
            before[pairs[code, division], [scope in results.reaching(one) for one in states]] = np.nan
    now = figures.formulas(list(pairs), states)
    group = pd.factorize(np.array([code for code, _ in pairs], object))[0][:, None] * len(states)
    exact = np.array([before.ravel(), now.ravel()])
    stale = _stale(results, exact, ~np.isnan(exact).any(axis=0), (group + np.arange(len(states))).ravel())
    for row, place in np.argwhere(stale.reshape(before.shape)).tolist():
        found[known[row]][states[place]] = before[row, place], now[row, place]
    return found


def with_staleness(results: Results, rows: Sequence[DescribedSelection]) -> list[JudgedSelection]:
    """Judges a few classes' selections, whether or not they stand."""
    selected = selected_in(results)
    recipes = (
        Recipe(row["class_code"], row["scope"], row["division"], row["basis"], row["details"]) for row in rows
    )
    now = [_figure_under(results, recipe, selected) for recipe in recipes]
    exact = np.array([[row["baseline"] for row in rows], now], "float64")
    places: dict[tuple[str, str], int] = {}
    group = np.array([places.setdefault((row["class_code"], row["scope"]), len(places)) for row in rows], int)
    stale = _stale(results, exact, np.array([row["has_baseline"] for row in rows], bool), group)
    watched = [row["baseline_by_state"] or row["by_state"] for row in rows]
    moved = _moved_in(results, list(map(key_of, rows)), watched)
    return [
        {**row, "now": figure, "stale": each or bool(states), "moved_in": states}
        for row, figure, each, states in zip(rows, now, stale.tolist(), moved, strict=True)
    ]


def judged_frame(results: Results, codes: Collection[str]) -> pd.DataFrame:
    """The selections that now stand for some classes, with `baseline` and what a `JudgedSelection` has."""
    revision = results.run.revision
    current = current_frame(revision)
    rows, baselines = rows_for(current, codes), added.baselines(revision, len(current))
    last = added.last_for(rows["id"], baselines)
    exact = np.array(
        [take(baselines["figure"], last, np.nan), _figures_under(results, rows, selected_in(results))]
    )
    stale = _stale(results, exact, last >= 0, group_numbers(rows[["class_code", "scope"]])[0])
    confirmed = take(baselines["by_state"], last, None)
    watched = [one or other for one, other in zip(confirmed, rows["by_state"].tolist(), strict=True)]
    moved = _moved_in(results, rows[KEY].to_numpy(dtype=object).tolist(), watched)
    return rows.assign(
        baseline=exact[0],
        now=exact[1],
        stale=stale | np.array(list(map(bool, moved)), bool),
        moved_in=pd.Series(moved, rows.index, object),
    )


def is_stale_in(state: str, row: Mapping[str, Any]) -> bool:
    """Of a judged selection that the state's rate uses."""
    return state in row["moved_in"] if state in (row["by_state"] or ()) else bool(row["stale"])


def fill_baselines(results: Results, since: int) -> None:
    """Selections that came in a folder are watched from their first run. `since` is the last that had one."""
    run = results.run
    new = run.revision.selections.filter(pk__gt=since, pk__lte=run.last_selection)
    if unwatched := list(new.filter(baselines=None).values_list("pk", flat=True)):
        rows = added.selections(run.revision, run.last_selection)
        rows = rows[rows["id"].isin(unwatched)]
        figures = _figures_under(results, rows, selected_in(results, run))
        insert(Baseline, pd.DataFrame({"selection_id": rows["id"], "figure": figures}))
