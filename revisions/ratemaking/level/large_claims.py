"""What is left of each year's losses when its listed claims are limited."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experience.kinds import CASE_KINDS
from revisions.ratemaking.derive.year_levels import PARTS

from .slopes import Line

LIMIT, STEP = 100_000, 50_000
# A report with no list, though this many large claims were to be expected of it, has not sent one.
EXPECTED = 3
KEY = ["carrier", "year", "report"]


@dataclass(frozen=True)
class LargeClaims:
    """One state's. A variance is that of a sum, relative to its square."""

    # By year. It follows the cost of a claim, or inflation would be limited away.
    limits: pd.Series
    # By year, with a column for each part: limited over unlimited losses, both at ultimate.
    kept: pd.DataFrame
    # Of a year of average size, limited and not.
    variance: float
    unlimited_variance: float
    # A limit that follows the fitted cost of a claim enlarges any error in that fit by this much.
    feedback: float
    # The largest claim's share of all the years' losses.
    largest: float
    # Whether claims of every kind are listed. If not, the variances miss the others.
    every_kind: bool


def _threshold(claims: pd.DataFrame) -> float:
    """Carriers may list only larger claims. A limit below their lists would miss the claims in between."""
    chosen = claims[~claims["kind"].isin(CASE_KINDS)]
    # A claim that has shrunk may stay on the list.
    sizes = chosen.groupby(["carrier", "year", "accident"], observed=True)["size"].max()
    return max(LIMIT, STEP * float(round(sizes.quantile(0.05) / STEP))) if len(sizes) >= 20 else LIMIT


def _kept(reports: pd.DataFrame, claims: pd.DataFrame, limits: pd.Series) -> pd.DataFrame:
    """Limited losses grow less than unlimited ones, which pairs of reports with lists show."""
    share = (1 - claims["year"].map(limits) / claims["size"]).clip(lower=0).to_numpy()
    number, listed, latest, year = (
        reports[name].to_numpy() for name in ("report", "listed", "latest", "year")
    )
    first = np.flatnonzero(listed[:-1] & listed[1:] & ~latest[:-1] & (np.diff(number) == 1))
    years, place = np.unique(year[latest], return_inverse=True)
    found, width = {}, number.max() + 1
    for part in PARTS:
        whole = reports[part].to_numpy().clip(min=0)
        limited = (whole - np.bincount(claims["place"], claims[part] * share, len(reports))).clip(min=0)
        # Each report number's limited link over its unlimited one, chained to the last.
        sums = [
            np.bincount(number[first], each[first + step], width)
            for each in (limited, whole)
            for step in (1, 0)
        ]
        above, below = sums[0] * sums[3], sums[1] * sums[2]
        slower = np.divide(above, below, out=np.ones(width), where=(above > 0) & (below > 0))
        limited = limited * np.cumprod(slower[::-1])[::-1][number]
        usual = limited[latest & listed].sum() / (whole[latest & listed].sum() or np.nan)
        limited = np.where(listed, limited, whole * usual)
        above, below = (np.bincount(place, each[latest]) for each in (limited, whole))
        found[part] = np.divide(above, below, out=np.ones(len(years)), where=(above > 0) & (below > 0))
    return pd.DataFrame(found, years)


def limit_claims(
    reports: pd.DataFrame, claims: pd.DataFrame, ultimate: pd.DataFrame, counts: pd.Series
) -> LargeClaims | None:
    """None where no listed claim is large.

    `ultimate` has the unlimited losses by year and part, and `counts` the claims by year, or blanks.
    """
    reports = (
        reports[reports["year"].isin(ultimate.index)]
        .astype({"report": "int64"})
        .sort_values(KEY, ignore_index=True)
    )
    reports = reports.assign(
        latest=~reports.duplicated(KEY[:2], keep="last"), losses=reports[list(PARTS)].sum(axis=1)
    )
    claims = claims.merge(reports[[*KEY, "latest"]].reset_index(names="place"), on=KEY)
    claims = claims.assign(size=claims[list(PARTS)].sum(axis=1)).query("size > 0")
    least, current = _threshold(claims), claims[claims["latest"]]
    if not (current["size"] > least).any():
        return None
    has_list = reports.index.isin(claims["place"])
    expected = reports["losses"] * (claims["size"] > least).sum() / reports.loc[has_list, "losses"].sum()
    # A small carrier's empty list is believed if others sent theirs for that report.
    others = pd.Series(has_list).groupby([reports["year"], reports["report"]]).transform("any")
    ever = pd.Series(has_list & ~reports["latest"]).any()
    reports["listed"] = has_list | ((expected < EXPECTED) & (others | ever))
    reported = reports[reports["latest"]].groupby("year")["losses"].sum()
    ultimate = ultimate.loc[reported.index]
    scale = pd.Series(1.0, reported.index)
    if not ever:
        # With no earlier lists to show how limited losses grow, a younger year takes a lower limit.
        scale = (reported / ultimate.sum(axis=1)).where(lambda share: share > 0, 1.0)
    sized, limits = counts.reindex(scale.index), least * scale / scale.min()
    for _ in range(3):
        kept = _kept(reports, claims, limits)
        line = Line.through((ultimate * kept).sum(axis=1) / (sized if sized.notna().all() else 1))
        limits = scale * np.exp(line.slope * (scale.index - scale.index[0]) if line else 0)
        limits = (least * limits / limits.min()).round(-3)
    kept, sizes = _kept(reports, claims, limits), current["size"]
    capped = np.minimum(sizes, current["year"].map(limits))
    total = reports.loc[reports["latest"] & reports["listed"], "losses"].sum()
    limited = total - (sizes - capped).sum()
    # Dollars below the limit come in claims of about a third of it.
    small = max(total - sizes.sum(), 0) * least / 3
    years = len(reported) * total / reported.sum()
    return LargeClaims(
        limits,
        kept,
        years * (small + capped @ capped) / limited**2,
        years * (small + sizes @ sizes) / total**2,
        1 / (1 - min(capped[sizes > capped].sum() / limited, 0.5)),
        sizes.max() / reported.sum(),
        not claims["kind"].isin(CASE_KINDS).all(),
    )
