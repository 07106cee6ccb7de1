"""Years are compared on one mix of classes. Present rates misjudge some, so a shift would pass for trend."""

import numpy as np
import pandas as pd

ROUNDS, SETTLED = 30, 1e-10


def _relativities(ratios: np.ndarray, sizes: np.ndarray, levels: np.ndarray, freedom: int) -> np.ndarray:
    """Each class's actual over expected, believed as far as its years agree (Bühlmann and Straub).

    The tables are year by class. A class is expected to have its year's level as its ratio.
    """
    volume = levels @ sizes
    own = (ratios * sizes).sum(axis=0) / volume
    within = (sizes * (ratios - levels[:, None] * own) ** 2).sum(axis=1) @ (1 / levels) / freedom
    between = (volume @ (own - 1) ** 2 - (len(volume) - 1) * within) / (
        volume.sum() - volume @ volume / volume.sum()
    )
    if not between > 0:
        return np.ones(len(volume))
    return np.asarray(1 + (own - 1) * volume * between / (volume * between + within))


def to_mix_of(year: int, actual: pd.DataFrame, premium: pd.DataFrame) -> pd.Series:
    """By year: its ratio on the classes of `year`, over that on its own.

    The tables are class by year, and alike in both.
    """
    sizes, amounts = (np.fmax(table.to_numpy(float).T, 0) for table in (premium, actual))
    years, classes = sizes.any(axis=1), sizes.any(axis=0)
    sizes, amounts = (table[years].compress(classes, axis=1) for table in (sizes, amounts * (sizes > 0)))
    index, totals = premium.columns[years], amounts.sum(axis=1)
    if min(sizes.shape) < 2 or year not in index.tolist() or not totals.all():
        return pd.Series(1.0, index)
    ratios, premiums = amounts / np.where(sizes > 0, sizes, 1), sizes.sum(axis=1)
    relative, freedom = np.ones(sizes.shape[1]), max(int((sizes > 0).sum()) - sum(sizes.shape) + 1, 1)
    for _ in range(ROUNDS):
        levels = totals / (sizes @ relative)
        levels *= totals.sum() / (levels @ premiums)
        before, relative = relative, _relativities(ratios, sizes, levels, freedom)
        if np.abs(relative - before).max() < SETTLED:
            break
    mixes = sizes @ relative / premiums
    return pd.Series(mixes[index.tolist().index(year)] / mixes, index)
