"""Law differentials, and Ryan's tests of them (1917)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

# Where Ryan's bands of basic pure premium begin.
FIXED_BANDS = (0.0, 0.11, 0.21, 0.35, 0.48, 0.68, 1.24, 1.79)


def law_conversion(differential: float, special: float = 1) -> float:
    return special / differential


def sectional(shares: Mapping[str, float], factors: Mapping[str, float]) -> float:
    """A class's differential: each benefit's share of its losses, times that benefit's own factor."""
    return sum(share * factors[kind] for kind, share in shares.items() if share) / sum(shares.values())


def equal_loss_bands(classes: pd.DataFrame, bands: int) -> list[float]:
    """Where each band begins, so that the bands hold about the same `actual` losses."""
    losses = classes["actual"].clip(lower=0).groupby(classes["pure_premium"]).sum()
    if not losses.sum():
        return [0.0]
    middle = (losses.cumsum() - losses / 2) / losses.sum()
    band = np.minimum(middle * bands // 1, bands - 1)
    return [0.0, *band.drop_duplicates().index[1:]]


def by_band(classes: pd.DataFrame, starts: Sequence[float]) -> pd.DataFrame:
    """Actual over expected losses in each band, and a smooth graduation of that ratio.

    The graduation is a straight line in the logarithms of the ratio and of the pure premium,
    weighted by expected losses, then scaled to give back the actual total.
    """
    classes = classes.assign(expected=classes["payroll"] * classes["pure_premium"] / 100)
    place = np.searchsorted(starts, classes["pure_premium"].round(9), side="right") - 1
    bands = classes.groupby(place)[["payroll", "actual", "expected"]].sum()
    bands = bands[bands["expected"] > 0]
    begins = [0.0, *(starts[place] for place in bands.index[1:])][: len(bands)]
    bands = bands.assign(
        start=begins, end=[*begins[1:], 0.0][: len(bands)], ratio=bands["actual"] / bands["expected"]
    )
    size, known = np.log(bands["expected"] / bands["payroll"]), bands["ratio"] > 0
    slope = (
        np.polyfit(size[known], np.log(bands["ratio"][known]), 1, w=np.sqrt(bands["expected"][known]))[0]
        if known.sum() > 1
        else 0.0
    )
    shape = np.exp(slope * size)
    return bands.assign(
        graduated=shape * (bands["actual"].sum() / ((shape * bands["expected"]).sum() or np.nan))
    )
