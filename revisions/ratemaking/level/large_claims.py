"""What is left of each year's losses when its listed claims are limited."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experience.kinds import CASE_KINDS
from revisions.ratemaking.derive.year_levels import PARTS

from .columns import Columns, among, filled, over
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


def _threshold(claims: Columns) -> float:
    """Carriers may list only larger claims. A limit below their lists would miss the claims in between."""
    chosen = claims.take(np.argsort(claims["size"]))
    chosen = chosen.take(~among(chosen["kind"], CASE_KINDS))
    # Each at its largest, since a claim that has shrunk may stay on the list.
    sizes = list(
        dict(zip(chosen.tuples("carrier", "year", "accident"), chosen["size"], strict=True)).values()
    )
    return max(LIMIT, STEP * float(round(np.quantile(sizes, 0.05) / STEP))) if len(sizes) >= 20 else LIMIT


def _kept(reports: Columns, claims: Columns, limits: np.ndarray) -> np.ndarray:
    """By year and part. Limited losses grow less than unlimited ones, which pairs of listed reports show."""
    number, listed, latest, year = (reports[name] for name in ("report", "listed", "latest", "year"))
    years, place = np.unique(year[latest], return_inverse=True)
    share = (1 - limits[np.searchsorted(years, claims["year"])] / claims["size"]).clip(min=0)
    first = np.flatnonzero(listed[:-1] & listed[1:] & ~latest[:-1] & (np.diff(number) == 1))
    found, width = [], number.max() + 1
    for part in PARTS:
        whole = reports[part].clip(min=0)
        limited = (whole - np.bincount(claims["place"], claims[part] * share, len(whole))).clip(min=0)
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
        found.append(np.divide(above, below, out=np.ones(len(years)), where=(above > 0) & (below > 0)))
    return np.column_stack(found)


def _placed(reports: pd.DataFrame, claims: pd.DataFrame, years: pd.Index) -> tuple[Columns, Columns]:
    """The years' reports in order, and the claims on them, each with the `place` of its report."""
    rows = Columns.of(reports, *KEY, *PARTS).within("year", years)
    rows["report"] = rows["report"].astype("int64")
    rows = rows.take(np.lexsort([rows[name] for name in reversed(KEY)]))
    places = {key: place for place, key in enumerate(rows.tuples(*KEY))}
    last = {key[:2]: place for key, place in places.items()}
    own = Columns.of(claims, *KEY, *PARTS, "kind", "accident")
    own["place"] = np.array([places.get(key, -1) for key in own.tuples(*KEY)], "int64")
    rows["latest"] = among(np.arange(len(places)), last.values())
    rows["losses"], own["size"] = (
        filled(each["indemnity"]) + filled(each["medical"]) for each in (rows, own)
    )
    return rows, own.take((own["place"] >= 0) & (own["size"] > 0))


def limit_claims(
    reports: pd.DataFrame, claims: pd.DataFrame, ultimate: pd.DataFrame, counts: pd.Series
) -> LargeClaims | None:
    """None where no listed claim is large.

    `ultimate` has the unlimited losses by year and part, and `counts` the claims by year, or blanks.
    """
    rows, own = _placed(reports, claims, ultimate.index)
    latest, losses = rows["latest"], rows["losses"]
    least, current = _threshold(own), own.take(latest[own["place"]])
    if not (current["size"] > least).any():
        return None
    has_list = np.bincount(own["place"], minlength=len(latest)) > 0
    expected = over(losses * (own["size"] > least).sum(), losses[has_list].sum())
    # A small carrier's empty list is believed if others sent theirs for that report.
    sent = set(rows.take(has_list).tuples("year", "report"))
    others, ever = (
        np.array([key in sent for key in rows.tuples("year", "report")]),
        (has_list & ~latest).any(),
    )
    rows["listed"] = has_list | ((expected < EXPECTED) & (others | ever))
    sums = Columns.sums(rows["year"][latest], reported=losses[latest])
    years, reported = sums.index("year"), sums["reported"]
    ultimates, scale = ultimate.reindex(years).to_numpy(), np.ones(len(years))
    if not ever:
        # With no earlier lists to show how limited losses grow, a younger year takes a lower limit.
        share = over(reported, ultimates.sum(axis=1))
        scale = np.where(share > 0, share, 1.0)
    sized, limits = counts.reindex(years).to_numpy(float), least * scale / scale.min()
    for _ in range(3):
        costs = (ultimates * _kept(rows, own, limits)).sum(axis=1)
        line = Line.through(pd.Series(costs if np.isnan(sized).any() else over(costs, sized), years))
        limits = scale * np.exp(line.slope * (sums["year"] - years[0]) if line else 0)
        limits = (least * limits / limits.min()).round(-3)
    sizes, total = current["size"], losses[latest & rows["listed"]].sum()
    capped = np.minimum(sizes, limits[np.searchsorted(sums["year"], current["year"])])
    limited = total - filled(sizes - capped).sum()
    # Dollars below the limit come in claims of about a third of it.
    small = max(total - sizes.sum(), 0) * least / 3
    count = len(reported) * total / reported.sum()
    return LargeClaims(
        pd.Series(limits, years),
        pd.DataFrame(_kept(rows, own, limits), sums["year"], list(PARTS)),
        count * (small + capped @ capped) / limited**2,
        count * (small + sizes @ sizes) / total**2,
        1 / (1 - min(capped[sizes > capped].sum() / limited, 0.5)),
        sizes.max() / reported.sum(),
        not set(own["kind"]) <= set(CASE_KINDS),
    )
