"""Step 8: state pure premiums are carried to the period for which the rates are meant."""

import pandas as pd

from .factors import KEYS, apply_factor
from .inputs import conform
from .sums import arrays

PROJECTION_FACTORS = ("projection", "future_amendment")


def attach_projection(parts: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    for name in PROJECTION_FACTORS:
        parts = apply_factor(parts, factors, name)
    return parts


def project(parts: pd.DataFrame) -> pd.DataFrame:
    figure, correction, projection, amendment = arrays(
        parts, "state_pure_premium", "correction", *PROJECTION_FACTORS
    )
    return parts.assign(final=figure * correction * projection * amendment)


def final_pure_premiums(parts: pd.DataFrame, divisions: int) -> pd.DataFrame:
    """One row per class and state. It is blank unless every division has a figure."""
    # A class's divisions are always in rows that follow one another.
    kept = ["class_code", "state", "industry_group", "present_rate", "schedule_rated", "state_payroll"]
    status = parts["status"].array
    least = status.codes.reshape(-1, divisions).min(axis=1)
    return pd.DataFrame(
        {name: parts[name].values[::divisions] for name in kept}
        | {
            "status": pd.Categorical.from_codes(least, dtype=status.dtype),
            "pure_premium": parts["final"].to_numpy().reshape(-1, divisions).sum(axis=1),
        }
    )


def scaled_projections(factors: pd.DataFrame, state: str, ratio: float) -> pd.DataFrame:
    """The projection factors that move one state's rate level, or every state's, by a ratio."""
    own = factors[factors["factor"] == "projection"].sort_values("state", kind="stable")
    # Where no row applies the factor is 1, and that moves too.
    rows = pd.concat([conform("factors", pd.DataFrame([{"factor": "projection", "value": 1.0}])), own])
    if state:
        rows = rows[rows["state"].isin(["", state])].assign(state=state)
    rows = rows.drop_duplicates([*KEYS, "band_from", "band_to", "loss"], keep="last")
    return rows.assign(value=rows["value"] * ratio).reset_index(drop=True)
