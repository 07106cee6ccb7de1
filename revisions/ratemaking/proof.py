"""Michelbacher's closing tests: do the selected pure premiums reproduce the losses?"""

import pandas as pd

from .translate import at_basic_level


def expected_converted(parts: pd.DataFrame) -> pd.DataFrame:
    """By class and division, at the basic level. A local selection is first taken back to it."""
    selected = at_basic_level(parts)
    lines = parts[["class_code", "division"]].assign(
        expected=(parts["basic_payroll"] * selected / 100).fillna(0.0), converted=parts["basic_losses"]
    )
    return lines.groupby(["class_code", "division"], as_index=False).sum()


def gaps(parts: pd.DataFrame, state: str) -> pd.DataFrame:
    """One state's classes, largest difference between actual and expected losses first."""
    own = parts[parts["state"] == state]
    expected = (own["state_payroll"] * own["state_pure_premium"] / 100).fillna(0.0)
    own = own.assign(expected=expected, gap=own["state_losses"] - expected)
    return own[own["gap"].abs() >= 0.5].sort_values("gap", key=abs, ascending=False)
