"""Law differentials, and Ryan's tests of them (1917)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from revisions.ratemaking.differential import prove
from revisions.ratemaking.translate import at_basic_level

from .ratios import ratio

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


def expected_losses(classes: pd.DataFrame) -> pd.Series:
    return classes["payroll"] * classes["pure_premium"] / 100


def _band_of(classes: pd.DataFrame, starts: Sequence[float]) -> np.ndarray:
    return np.searchsorted(starts, classes["pure_premium"].round(9), side="right") - 1


def by_band(classes: pd.DataFrame, starts: Sequence[float]) -> pd.DataFrame:
    """Actual over expected losses in each band, and a smooth graduation of that ratio.

    The graduation is a straight line in the logarithms of the ratio and of the pure premium,
    weighted by expected losses, then scaled to give back the actual total.
    """
    classes = classes.assign(expected=expected_losses(classes))
    place = _band_of(classes, starts)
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


def flat(bands: pd.DataFrame) -> float:
    return bands["actual"].sum() / bands["expected"].sum()


def benefit_shares(lines: pd.DataFrame, codes: Sequence[str]) -> pd.DataFrame:
    """How each class's national losses divide among the kinds; as all classes', where it has none."""
    losses = lines.groupby(["class_code", "kind"])["basic_losses"].sum().clip(lower=0).unstack(fill_value=0.0)
    losses = losses.set_axis(losses.index.astype(str)).reindex(codes, fill_value=0.0)
    return losses.div(losses.sum(axis=1), axis=0).fillna(losses.sum() / losses.sum().sum())


def by_benefit(classes: pd.DataFrame, shares: pd.DataFrame, lines: pd.DataFrame) -> dict[str, float]:
    """Actual over expected losses in these classes, for each kind that one state's `lines` have."""
    expected = shares.loc[classes.index].mul(expected_losses(classes), axis=0).sum()
    actual = lines[lines["class_code"].isin(classes.index)].groupby("kind")["state_losses"].sum()
    return {kind: ratio(actual[kind], expected[kind]) for kind in actual.index if actual[kind] > 0}


def three_ways(
    classes: pd.DataFrame, bands: pd.DataFrame, shares: pd.DataFrame, benefits: Mapping[str, float]
) -> pd.DataFrame:
    """The classes, each with its `flat`, `graduated` and `sectional` differential."""
    own = shares.loc[classes.index].to_dict("index")
    return classes.assign(
        flat=flat(bands),
        graduated=bands["graduated"].to_numpy()[_band_of(classes, bands["start"])],
        sectional=[sectional(own[code], benefits) for code in classes.index],
    )


def error(classes: pd.DataFrame, way: str, losses: float) -> float:
    """The absolute error of one of the `three_ways` over all classes, as a share of the losses."""
    return ratio((expected_losses(classes) * classes[way] - classes["actual"]).abs().sum(), losses)


def old_and_new(parts: pd.DataFrame) -> pd.DataFrame:
    """By schedule: `actual` losses, and the payrolls extended at the `old` and the `new` pure premiums."""
    new, hundreds = at_basic_level(parts), parts["basic_payroll"] / 100
    amounts = {"actual": parts["basic_losses"], "old": hundreds * parts["present"], "new": hundreds * new}
    return pd.DataFrame(amounts).groupby(parts["schedule"]).sum()


def given_back(classes: pd.DataFrame, factor: float) -> float:
    """The test of an experience differential: the basic losses that it gives back, over the actual ones."""
    return prove(classes, factor)["expected"].sum() / classes["l0"].sum()
