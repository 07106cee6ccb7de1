"""An entered factor as one figure for a state and year."""

from typing import Any

import numpy as np
import pandas as pd

from revisions.ratemaking.factors import CLASS_KEYS, lookup

from .source import Source, once


def factor_in_force(source: Source, factor: str, state: str, year: int, kind: str = "") -> float:
    """Averaged over the losses or the payroll; 1 if there is none."""
    value, weight = _sums(source, factor, year).get((state, kind), (1.0, 1.0))
    return float(value / weight)


@once
def _sums(source: Source, factor: str, year: int) -> dict[tuple[str, str], Any]:
    if not (source.factors["factor"] == factor).any():
        return {}
    mix = _mix(source.bare, factor == "wage")
    value = lookup(source.factors, factor, mix.assign(policy_year=year, class_code=""), 1.0)[0]
    lines = mix.assign(value=value * mix["weight"])
    parts = [lines.assign(kind=""), *([lines] if "kind" in mix else [])]
    sums = pd.concat(parts).groupby(["state", "kind"])[["value", "weight"]].sum()
    return dict(zip(sums.index, sums.to_numpy(), strict=True))


@once
def _mix(source: Source, payroll: bool) -> pd.DataFrame:
    """Each state's volume by the keys of a factor. A trace everywhere covers states with no cards."""
    rows, amount = (source.experience.cells, "payroll") if payroll else (source.experience.losses, "actual")
    everywhere = source.basis.states[["state"]].assign(**dict.fromkeys(CLASS_KEYS, ""), weight=1e-9)
    if not payroll:
        kinds = pd.DataFrame(list(source.settings.division_of.items()), columns=["kind", "division"])
        everywhere = everywhere.merge(kinds, how="cross")
    keys = [key for key in everywhere if key != "weight"]
    sums = rows.assign(weight=np.maximum(rows[amount], 0)).groupby(keys, as_index=False)["weight"].sum()
    return pd.concat([sums.astype(dict.fromkeys(keys, "str")), everywhere], ignore_index=True)
