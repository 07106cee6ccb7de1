from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from revisions.ratemaking.credibility import formula_at
from revisions.ratemaking.derive import trend
from revisions.ratemaking.matching import rows_for
from revisions.ratemaking.notices import CannotComputeError
from revisions.worksheets.base.by_state import ByState
from revisions.worksheets.base.given import Given

MOST_CLASSES = 200


class Moved(NamedTuple):
    share: float
    # The classes that move most, and their rows by division.
    classes: pd.DataFrame
    rows: pd.DataFrame
    # By class and division: the state's weight and the formula, where there is a run.
    formulas: dict[tuple[str, str], tuple[float, float]]


def _moved(given: Given, state: str, parts: pd.DataFrame | None) -> Moved | None:
    lines, cells = (
        rows_for(rows, state=state)
        for rows in (given.source.experience.losses, given.source.experience.cells)
    )
    if lines.empty:
        return None
    by = ["state", "division", *(["industry_group"] if given["by"] == "group" else [])]
    rows = trend.against_uniform(lines, by, given["factor"])
    classes = trend.gaps_by_class(rows).join(cells.groupby("class_code")["state_payroll"].sum())
    most = classes.head(MOST_CLASSES)
    formulas = (
        formula_at(parts[parts["class_code"].isin(most.index)], state) if state and parts is not None else {}
    )
    return Moved(trend.share_moved(classes), most, rows[rows["class_code"].isin(most.index)], formulas)


def compute(given: Given) -> Mapping[str, Moved | None]:
    """By state, and "" for all."""
    parts = None
    with suppress(CannotComputeError):
        parts = given.source.conversion.parts
    return ByState({state: _moved(given, state, parts) for state in ("", *given.states)})
