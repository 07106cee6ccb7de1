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
    by_class = parts.groupby(["class_code", "state"])
    return pd.DataFrame(
        {
            "industry_group": by_class["industry_group"].first(),
            "present_rate": by_class["present_rate"].first(),
            "schedule_rated": by_class["schedule_rated"].first(),
            "status": by_class["status"].min(),
            "state_payroll": by_class["state_payroll"].first(),
            "pure_premium": by_class["final"].sum(skipna=False),
        }
    ).reset_index()
