"""Part of step 9: each class is held near its industry group's change, and the group rebalanced."""

import numpy as np
import pandas as pd

from .notices import Notice, name_each
from .settings import Swing
from .sums import arrays, group_numbers

KEY = ["state", "industry_group"]
HALVINGS = 70
LARGEST_FACTOR = 1024.0


def _limited(rates: pd.DataFrame) -> pd.Series:
    return rates["loaded"].notna() & (rates["present_rate"] > 0)


def solve(rates: pd.DataFrame, swing: Swing) -> pd.DataFrame:
    """Per state and industry group: its `group_change`, and the `factor` that restores its total.

    Only classes with a present rate take part. A group with no payroll weighs its classes alike.
    """
    rates = rates[_limited(rates)]
    groups = rates.groupby(KEY)
    group, found = groups.ngroup().to_numpy(), groups.size().to_frame("classes")
    payroll = rates["state_payroll"].clip(lower=0).to_numpy()
    weight = np.where(np.bincount(group, payroll)[group] > 0, payroll, 1.0)
    present, indicated = rates["present_rate"].to_numpy(), rates["loaded"].to_numpy()

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(group, weight * values, len(found)) * 1.0

    chosen = np.array([swing.set_change(*key) for key in found.index], "float64")
    change = np.where(np.isnan(chosen), total(indicated) / total(present) - 1, chosen)
    low, high = _bounds(present, change[group], swing)
    target = total(present) * (1 + change)

    def shortfall(factor: np.ndarray) -> np.ndarray:
        return target - total(np.clip(factor[group] * indicated, low, high))

    # The total never falls as the factor rises. Searching outward from 1 finds the factor
    # nearest to 1 where several would do.
    near = np.ones(len(found))
    direction = np.sign(np.where(np.abs(shortfall(near)) > target * 1e-13, shortfall(near), 0))
    far = LARGEST_FACTOR**direction
    for _ in range(HALVINGS):
        middle = (near + far) / 2
        short = shortfall(middle) * direction > target * 1e-15
        near, far = np.where(short, middle, near), np.where(short, far, middle)
    solved = np.abs(shortfall(far)) <= np.abs(target) * 1e-9
    return found.assign(group_change=change, factor=np.where(solved, far, 1.0), solved=solved).reset_index()


def _bounds(present: np.ndarray, change: np.ndarray, swing: Swing) -> tuple[np.ndarray, np.ndarray]:
    return present * np.maximum(1 + change - swing.down, 0), present * (1 + change + swing.limit)


def hold(rates: pd.DataFrame, solved: pd.DataFrame, swing: Swing) -> pd.DataFrame:
    group, first = group_numbers(rates[KEY])
    keys = rates[KEY].take(first).astype(str)
    own = keys.merge(solved.astype(dict.fromkeys(KEY, "str")), on=KEY, how="left")
    factor, change = (each[group] for each in arrays(own, "factor", "group_change"))
    factor = np.where(_limited(rates), factor, np.nan)
    low, high = _bounds(rates["present_rate"].to_numpy(), change, swing)
    held = (rates["loaded"] * factor).clip(low, high)
    return rates.assign(
        swing_factor=factor, swing_low=low, swing_high=high, unrounded=held.fillna(rates["loaded"])
    )


def at_a_limit(rates: pd.DataFrame) -> np.ndarray:
    """1 where the upper limit holds a rate down, -1 where the lower holds it up, and otherwise 0."""
    if "swing_factor" not in rates:
        return np.zeros(len(rates), int)
    free = (rates["loaded"] * rates["swing_factor"]).to_numpy("float64")
    high, low = (rates[name].to_numpy("float64") for name in ("swing_high", "swing_low"))
    return (free > high * (1 + 1e-9)).astype(int) - (free < low * (1 - 1e-9))


def swing_notices(solved: pd.DataFrame) -> list[Notice]:
    return name_each(
        solved[~solved["solved"].astype(bool)],
        lambda row: Notice(
            "settings",
            f"{row.state}, {row.industry_group or 'all classes'}: no factor restores the group's total "
            "within the swing limits. Its classes are held at the limits, and the total is off.",
        ),
    )


def swing_in_words(swing: Swing) -> str:
    up, down = (f"{100 * each:.6g}" for each in (swing.limit, swing.down))
    return f"{up} points of" if up == down else f"{up} points above and {down} below"
