"""A selection is flagged, never changed, when the figure under it moves past the revision's threshold."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ratecouncil.frames import insert
from ratecouncil.rounding import round_half_up
from revisions.models.selections import Baseline
from revisions.ratemaking.bases import Recipe, Selected

from .results import Results
from .selections import DescribedSelection, SelectionRow, history, standing


class JudgedSelection(DescribedSelection):
    # What its basis gives in this run, to set beside its baseline.
    now: float | None
    stale: bool


def selected_in(results: Results, rows: Sequence[SelectionRow] | None = None) -> Selected:
    """Finds the selection that a class takes in a scope, among `rows` or else in the database."""
    known: dict[str, dict[tuple[str, str], float | None]] = {}

    def note(selections: Sequence[SelectionRow]) -> None:
        for row in selections:
            if row["basis"] != "local":
                known.setdefault(row["class_code"], {})[row["scope"], row["division"]] = row["pure_premium"]

    def find(code: str, scope: str, division: str) -> float | None:
        if rows is None and code not in known:
            known[code] = {}
            note(standing(history(results.run.revision, [code])))
        own = known.get(code, {})
        return next(
            (own[each, division] for each in results.reaching(scope) if (each, division) in own), None
        )

    note(rows or [])
    return find


def _figure_under(results: Results, row: DescribedSelection, selected: Selected) -> float | None:
    # A folder may give a basis and not say of which classes. The class's own figure is watched then.
    basis = "own" if row["basis"] in ("analogy", "blend") and not row["details"] else row["basis"]
    recipe = Recipe(row["class_code"], row["scope"], row["division"], basis, row["details"])
    return results.figures.figure_if_any(recipe, selected)


def with_staleness(
    results: Results, rows: Sequence[DescribedSelection], *, whole: bool = False
) -> list[JudgedSelection]:
    """Add `now` and `stale` to standing selections. `whole` says that they are all of the revision's.

    A class's divisions in one scope are judged together, so that a small one cannot make it stale alone.
    """
    selected = selected_in(results, rows if whole else None)
    now = [_figure_under(results, row, selected) for row in rows]
    exact = np.array([[row["baseline"] for row in rows], now], "float64")
    before, after = round_half_up(exact, results.settings.pure_premium_places)
    moved = ~((before == after) | (np.isnan(before) & np.isnan(after)))
    moved &= np.array([row["has_baseline"] for row in rows], bool)
    places: dict[tuple[str, str], int] = {}
    group = np.array([places.setdefault((row["class_code"], row["scope"]), len(places)) for row in rows], int)
    # A figure that has come or gone is past any threshold.
    distance = np.where(moved, np.nan_to_num(np.abs(exact[1] - exact[0]), nan=np.inf), 0)
    total = np.bincount(group, np.nan_to_num(np.abs(exact[0])))
    past = np.bincount(group, distance) > results.settings.stale_threshold * total * (1 + 1e-9)
    return [
        {**row, "now": figure, "stale": stale}
        for row, figure, stale in zip(rows, now, (moved & past[group]).tolist(), strict=True)
    ]


def fill_baselines(results: Results) -> None:
    """Selections that came in a folder are watched from their first run."""
    revision = results.run.revision
    if revision.selections.filter(baselines=None, pk__lte=results.run.last_selection).exists():
        rows = history(revision, as_of=results.run, full=True)
        selected = selected_in(results, standing(rows))
        new = [(row["id"], _figure_under(results, row, selected)) for row in rows if not row["has_baseline"]]
        insert(Baseline, pd.DataFrame(new, columns=["selection_id", "figure"]).astype({"figure": "float64"}))
