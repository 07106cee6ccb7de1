"""The figures that a selection by formula froze for each state, as a folder holds them."""

from collections.abc import Iterable

import pandas as pd

from experience.findings import Rule
from experience.reading.reader import Reading
from ratecouncil.rows import Row, records
from revisions.editing.schemas import FORMULA_BY_STATE
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.selections import FullSelection, came_with

FILE = f"{FORMULA_BY_STATE.name}.csv"
OWNER = ["class_code", "division", "status"]


def formula_rows(selections: Iterable[FullSelection]) -> pd.DataFrame:
    rows = [
        {
            **row,
            "state": state,
            "pure_premium": value,
            "baseline": (row["baseline_by_state"] or {}).get(state),
        }
        for row in selections
        for state, value in sorted((row["by_state"] or {}).items())
    ]
    return pd.DataFrame(rows, columns=FORMULA_BY_STATE.columns)


def check_owners(figures: Reading, selections: pd.DataFrame) -> None:
    formulas = selections[(selections["scope"] == NATIONAL) & (selections["basis"] == "formula")]
    owners = set(map(tuple, formulas[OWNER].to_numpy(dtype=object).tolist()))
    lost = [tuple(key) not in owners for key in figures.rows[OWNER].to_numpy(dtype=object).tolist()]
    said = "Class {class_code} has no national selection by formula with this division and status."
    figures.flag(figures.rows[lost], Rule.INCONSISTENT, "class_code", said.format_map)


def _among_the_selections(
    selections: pd.DataFrame, regions: dict[str, str]
) -> tuple[pd.DataFrame, list[Row]]:
    """Without the file they are states' selections. One that overrides its region's stays an exception."""
    by_part: dict[tuple[str, str], list[Row]] = {}
    for row in records(selections.reset_index()):
        by_part.setdefault((row["class_code"], row["division"]), []).append(row)
    taken, figures = [], []
    for rows in by_part.values():
        national = {row["status"]: row for row in rows if row["scope"] == NATIONAL}
        if any(row["basis"] != "formula" for row in national.values()):
            continue
        kept = {
            row["scope"]
            for row in rows
            if not came_with(row, national.get(row["status"])) or row["scope"] not in regions
        }
        own = [
            row | {"state": row["scope"]}
            for row in rows
            if not {row["scope"], regions.get(row["scope"])} & kept
        ]
        taken += [row["index"] for row in own]
        # An adopted figure holds under a draft that has none for its state.
        figures += [*(row | {"status": "draft"} for row in own if row["status"] == "adopted"), *own]
    return selections.drop(index=taken), figures


def with_formulas(
    selections: pd.DataFrame, figures: pd.DataFrame | None, states: pd.DataFrame
) -> pd.DataFrame:
    """Adds `by_state`, and `baseline_by_state` where a figure has one."""
    if figures is None:
        regions = dict(zip(states["state"], states["region"], strict=True))
        selections, rows = _among_the_selections(selections.reset_index(drop=True), regions)
    else:
        rows = records(figures)
    found: dict[tuple[str, ...], dict[str, Row]] = {}
    for row in rows:
        found.setdefault((NATIONAL, *(row[name] for name in OWNER)), {})[row["state"]] = row
    owned = [
        found.get(tuple(key), {}) for key in selections[["scope", *OWNER]].to_numpy(dtype=object).tolist()
    ]

    def column(figures: Iterable[dict[str, float]]) -> pd.Series:
        return pd.Series([own or None for own in figures], selections.index, object)

    return selections.assign(
        by_state=column({state: float(row["pure_premium"]) for state, row in own.items()} for own in owned),
        baseline_by_state=column(
            {state: float(row["baseline"] or row["pure_premium"]) for state, row in own.items()}
            for own in (own if any(row["baseline"] for row in own.values()) else {} for own in owned)
        ),
    )
