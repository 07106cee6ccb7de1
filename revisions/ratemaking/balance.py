"""Step 7: each state's pure premiums are tested against its own losses, and corrected."""

import numpy as np
import pandas as pd

from ratecouncil.rounding import round_half_up

from .notices import Notice, name_each
from .settings import Settings

KEY = ["state", "division"]
SUMS = ["actual", "expected_local", "expected_rest"]


def extend(parts: pd.DataFrame) -> pd.DataFrame:
    """Actual and expected losses at the state level, per state and division."""
    expected = (parts["state_payroll"] * parts["state_pure_premium"] / 100).fillna(0.0)
    lines = parts[KEY].assign(
        actual=parts["state_losses"],
        expected_local=expected.where(parts["local"], 0.0),
        expected_rest=expected.where(~parts["local"], 0.0),
    )
    return lines.groupby(KEY)[SUMS].sum()


def corrections(sums: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The test, with `correction` as applied: 1 where balancing is off."""
    rest = sums["expected_rest"]
    # Half a cent, not zero: a preview subtracts one class from these sums and leaves crumbs.
    unrounded = ((sums["actual"] - sums["expected_local"]) / rest).where(rest > 0.005, 1.0)
    indicated = round_half_up(unrounded, settings.factor_places)
    within = unrounded.clip(1 - settings.balance_limit, 1 + settings.balance_limit)
    correction = round_half_up(within, settings.factor_places) if settings.balance else 1.0
    test = sums.assign(unrounded=unrounded, indicated=indicated, correction=correction)
    return test.assign(
        held=(test["correction"] != indicated) & settings.balance,
        expected=test["expected_local"] + rest * test["correction"],
    )


def correct(parts: pd.DataFrame, test: pd.DataFrame) -> pd.DataFrame:
    correction = parts[KEY].join(test["correction"], on=KEY)["correction"]
    return parts.assign(correction=np.where(parts["local"], 1.0, correction))


def balance_notices(test: pd.DataFrame) -> list[Notice]:
    return name_each(
        test[test["held"]],
        lambda row: Notice(
            "balance",
            f"{row.state}, {row.division}: the correction would be {row.indicated:g} and is held "
            f"at {row.correction:g}, so the rates do not reproduce the state's losses.",
            {"state": row.state},
        ),
    )
