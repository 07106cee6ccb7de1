"""A selection is flagged, never changed, when the figure under it moves."""

import numpy as np
import pandas as pd

from ratecouncil.frames import insert, records
from ratecouncil.rounding import round_half_up
from revisions.ratemaking.bases import NoFigureError, Recipe, Selected
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results

from .models import Baseline
from .standing import history, standing


def selected_in(results: Results, rows: pd.DataFrame | None = None) -> Selected:
    """Finds the selection that a class takes in a scope, among `rows` or else in the database."""
    known: dict[str, dict[tuple[str, str], float]] = {}

    def note(selections: pd.DataFrame) -> None:
        for row in records(selections[selections["basis"] != "local"]):
            known.setdefault(row["class_code"], {})[row["scope"], row["division"]] = row["pure_premium"]

    def find(code: str, scope: str, division: str) -> float | None:
        if rows is None and code not in known:
            known[code] = {}
            note(standing(history(results.run.revision, [code])))
        wider = (scope, results.states.get(scope, {}).get("region", ""), NATIONAL)
        own = known.get(code, {})
        return next((own[each, division] for each in wider if (each, division) in own), None)

    if rows is not None:
        note(rows)
    return find


def figures_under(results: Results, rows: pd.DataFrame, selected: Selected) -> pd.Series:
    """What each selection's basis gives in this run; blank where it gives nothing."""

    def figure(row: dict[str, str]) -> float | None:
        # A folder may give a basis and not say of which classes. The class's own figure is watched then.
        basis = "own" if row["basis"] in ("analogy", "blend") and not row["details"] else row["basis"]
        try:
            return results.figures.figure(
                Recipe(row["class_code"], row["scope"], row["division"], basis, row["details"]), selected
            )
        except NoFigureError:
            return None

    return pd.Series([figure(row) for row in records(rows)], rows.index, dtype="float64")


def with_staleness(results: Results, rows: pd.DataFrame, *, whole: bool = False) -> pd.DataFrame:
    """Add `now` and `stale` to standing selections. `whole` says that they are all of the revision's."""
    now = figures_under(results, rows, selected_in(results, rows if whole else None))
    places = results.settings.pure_premium_places
    then, after = (
        np.nan_to_num(round_half_up(values.to_numpy(), places), nan=-1e18)
        for values in (rows["baseline"], now)
    )
    return rows.assign(now=now, stale=rows["has_baseline"] & (then != after))


def fill_baselines(results: Results) -> None:
    """Selections that came in a folder are watched from their first run."""
    revision = results.run.revision
    if revision.selections.filter(baselines=None, pk__lte=results.run.last_selection).exists():
        rows = history(revision, as_of=results.run, full=True)
        new = rows[~rows["has_baseline"]]
        new = new.assign(figure=figures_under(results, new, selected_in(results, standing(rows))))
        insert(Baseline, new[["id", "figure"]].rename(columns={"id": "selection_id"}))
