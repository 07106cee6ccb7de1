"""Step 7: each state's pure premiums are tested against its own losses, and corrected."""

import numpy as np
import pandas as pd

from ratecouncil.rounding import round_half_up

from .matching import positions, take
from .notices import Notice, name_each
from .settings import Settings
from .sums import add_up, sum_by

KEY = ["state", "division"]
SUMS = ["actual", "expected_local", "expected_rest"]


def _amounts(parts: pd.DataFrame) -> dict[str, np.ndarray]:
    expected = np.nan_to_num(parts["state_payroll"].to_numpy() * parts["state_pure_premium"].to_numpy() / 100)
    local = parts["local"].to_numpy()
    return dict(
        zip(SUMS, (parts["state_losses"].to_numpy(), expected * local, expected * ~local), strict=True)
    )


def extend(parts: pd.DataFrame) -> pd.DataFrame:
    """Actual and expected losses at the state level, per state and division."""
    return sum_by(parts[KEY].assign(**_amounts(parts)), KEY, SUMS)


def exchanged(sums: pd.DataFrame, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The sums with some parts' new figures in place of their old ones."""
    place = positions(before, sums, state="state", division="division")
    old, new, known = _amounts(before), _amounts(after), place >= 0
    moved = {name: add_up(place[known], len(sums), (new[name] - old[name])[known]) for name in SUMS}
    return pd.DataFrame(
        {name: sums[name].array for name in KEY}
        | {name: sums[name].to_numpy() + moved[name] for name in SUMS},
        copy=False,
    )


def corrections(sums: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The test, with `correction` as applied: 1 where balancing is off."""
    actual, local, rest = (sums[name].to_numpy() for name in SUMS)
    # Half a cent, not zero: a preview subtracts one class from these sums and leaves crumbs.
    unrounded = np.divide(actual - local, rest, out=np.ones(len(sums)), where=rest > 0.005)
    indicated = round_half_up(unrounded, settings.factor_places)
    within = unrounded.clip(1 - settings.balance_limit, 1 + settings.balance_limit)
    correction = round_half_up(within, settings.factor_places) if settings.balance else 1.0
    held = (correction != indicated) & settings.balance
    return sums.assign(
        unrounded=unrounded,
        indicated=indicated,
        correction=correction,
        held=held,
        expected=local + rest * correction,
    )


def correct(parts: pd.DataFrame, test: pd.DataFrame) -> pd.DataFrame:
    correction = take(test["correction"], positions(parts, test, state="state", division="division"), 1.0)
    return parts.assign(correction=np.where(parts["local"], 1.0, correction))


def balance_notices(test: pd.DataFrame) -> list[Notice]:
    return name_each(
        test[test["held"]],
        lambda row: Notice(
            "balance",
            f"{row.state}, {row.division.replace('_', ' ')}: the correction would be {row.indicated:g} and is"
            f" held at {row.correction:g}, so the rates do not reproduce the state's losses.",
            {"state": row.state},
        ),
    )
