from dataclasses import dataclass

import pandas as pd

from ratecouncil.rows import Row
from revisions.ratemaking import swing
from revisions.ratemaking.settings import Swing
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError


@dataclass(frozen=True)
class Limited:
    limits: Swing
    # By state and industry group, as `swing.solve` gives them; and the rates that are held at a limit.
    solved: pd.DataFrame
    held: pd.DataFrame


def set_changes(given: Given) -> list[Row]:
    limits = given.source.settings.swing
    by_state = {"": limits.changes} | limits.states if limits else {}
    return [
        {"state": state, "industry_group": group, "change": value}
        for state, own in by_state.items()
        for group, value in own.items()
    ]


def compute(given: Given) -> Limited:
    rates, adopted = given.source.rating.rates, given.source.settings.swing
    if not (rates["present_rate"] > 0).any():
        raise NotReadyError("Swing limits need present rates. Upload them under Manual.")
    rows, changes = given.rows("changes"), dict[str, dict[str, float]]()
    for row in rows:
        changes.setdefault(row["state"], {})[row["industry_group"]] = row["change"]
    limit = given["limit"] or (adopted.limit if adopted else 0.25)
    down = given["limit_down"] or (adopted.limit_down if adopted else None)
    if max(limit, down or 0) > 10 or any(row["change"] <= -1 for row in rows):
        raise NotReadyError("Write 25 points as 0.25, and a fall of 5% as -0.05.")
    limits = Swing(limit=float(limit), limit_down=down, changes=changes.pop("", {}), states=changes)
    solved = swing.solve(rates, limits)
    held = swing.hold(rates, solved, limits)
    held = held[(held["unrounded"] - held["loaded"] * held["swing_factor"]).abs() > 1e-9]
    return Limited(limits, solved, held[[*swing.KEY, "class_code", "present_rate", "loaded", "unrounded"]])
