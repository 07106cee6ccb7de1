"""Years are compared on one mix of classes. Present rates misjudge some, so a shift would pass for trend."""

import numpy as np
import pandas as pd

ROUNDS, SETTLED = 30, 1e-10


def _relativities(actual: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Each class's actual over expected, believed as far as its years agree (Bühlmann and Straub)."""
    volume, seen = expected.sum(axis=1), expected > 0
    own = np.divide(actual.sum(axis=1), volume, out=np.ones(len(volume)), where=volume > 0)
    scatter = (actual - expected * own[:, None])[seen] ** 2 / expected[seen]
    within = scatter.sum() / max(seen.sum() - len(volume) - seen.shape[1] + 1, 1)
    between = (volume @ (own - 1) ** 2 - (len(volume) - 1) * within) / (
        volume.sum() - volume @ volume / volume.sum()
    )
    if not between > 0:
        return np.ones(len(volume))
    return np.asarray(1 + (own - 1) * volume * between / (volume * between + within))


def to_mix_of(year: int, actual: pd.DataFrame, premium: pd.DataFrame) -> pd.Series:
    """By year: its ratio on the classes of `year`, over that on its own. The tables are class by year."""
    premium = premium.clip(lower=0)
    premium = premium.loc[premium.any(axis=1), premium.any()]
    sizes = premium.to_numpy()
    amounts = actual.reindex_like(premium).fillna(0).clip(lower=0).to_numpy() * (sizes > 0)
    if min(sizes.shape) < 2 or year not in premium or not amounts.any(axis=0).all():
        return pd.Series(1.0, premium.columns)
    relative = np.ones(len(sizes))
    for _ in range(ROUNDS):
        expected = sizes * amounts.sum(axis=0) / (relative @ sizes)
        before, relative = relative, _relativities(amounts, expected * amounts.sum() / expected.sum())
        if np.abs(relative - before).max() < SETTLED:
            break
    levels = pd.Series(relative @ sizes / sizes.sum(axis=0), premium.columns)
    return levels[year] / levels
