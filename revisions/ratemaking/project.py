"""Step 8: state pure premiums are carried to the period for which the rates are meant."""

import pandas as pd

from .factors import apply_factor

PROJECTION_FACTORS = ("projection", "future_amendment")


def attach_projection(parts: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    for name in PROJECTION_FACTORS:
        parts = apply_factor(parts, factors, name)
    return parts


def project(parts: pd.DataFrame) -> pd.DataFrame:
    corrected = parts["state_pure_premium"] * parts["correction"]
    return parts.assign(final=corrected * parts["projection"] * parts["future_amendment"])


def final_pure_premiums(parts: pd.DataFrame) -> pd.DataFrame:
    """One row per class and state. It is blank unless every division has a figure."""
    width = len(parts["division"].cat.categories) or 1
    # A class's divisions are always in rows that follow one another.
    rates = parts[
        ["class_code", "state", "industry_group", "present_rate", "schedule_rated", "state_payroll"]
    ].iloc[::width]
    status = parts["status"].array
    return rates.reset_index(drop=True).assign(
        status=pd.Categorical.from_codes(status.codes.reshape(-1, width).min(axis=1), dtype=status.dtype),
        pure_premium=parts["final"].to_numpy().reshape(-1, width).sum(axis=1),
    )
