import math

import pandas as pd


def ratio(above: float | None, below: float | None) -> float:
    """Blank where either is blank or the divisor is not above zero."""
    return above / below if above is not None and below is not None and below > 0 else math.nan


def weighted_mean(values: pd.Series, weights: pd.Series) -> float:
    """A blank or negative weight counts as none. Where there is no weight at all, the values count alike."""
    weights = weights.fillna(0).clip(lower=0)
    if not weights.sum():
        return float(values.mean())
    return float((values * weights)[weights > 0].sum(skipna=False) / weights.sum())
