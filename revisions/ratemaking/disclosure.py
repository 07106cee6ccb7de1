"""Which sums of carriers' figures may be shown.

The test of one sum is the p% rule: Federal Committee on Statistical Methodology, "Report on Statistical
Disclosure Limitation Methodology" (2005). A sum of safe sums is safe, so only the finest are tested.

Rows are contributions. Each has its sum's keys, a `carrier`, that carrier's `standing`, and amounts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

PROTECTED, CONSENTING, COMBINED = range(3)
# Those beyond the largest two must add this share of the largest.
MARGIN = 0.1


@dataclass(frozen=True)
class Contributions:
    """A carrier may have several rows in a sum. `amounts` has a column for each figure that is shown."""

    sums: np.ndarray
    carriers: np.ndarray
    standings: np.ndarray
    amounts: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame, keys: Sequence[str], amounts: Sequence[str]) -> "Contributions":
        sums = rows.groupby(list(keys), dropna=False).ngroup() if keys else np.zeros(len(rows))
        return cls(
            np.asarray(sums, "int64"),
            pd.factorize(rows["carrier"])[0],
            rows["standing"].to_numpy(),
            np.nan_to_num(rows[list(amounts)].to_numpy("float64")),
        )

    def among(self, rows: np.ndarray) -> "Contributions":
        return Contributions(self.sums[rows], self.carriers[rows], self.standings[rows], self.amounts[rows])

    def unsafe(self, count: int = 0) -> np.ndarray:
        """By sum. An amount that comes to nothing tells nothing of anybody's part."""
        count = max(count, self.sums.max(initial=-1) + 1)
        width = self.carriers.max(initial=0) + 1
        number, pairs = pd.factorize(self.sums * width + self.carriers)
        sums, standing = pairs // width, np.zeros(len(pairs), "int64")
        standing[number] = self.standings
        found = np.zeros(count, bool)
        for column in self.amounts.T:
            signed = np.bincount(number, column, len(pairs))
            found |= _exposed(sums, np.abs(signed), standing, count) & (np.bincount(sums, signed, count) != 0)
        return found


def _largest(sums: np.ndarray, sizes: np.ndarray, count: int) -> np.ndarray:
    found = np.zeros(count)
    np.maximum.at(found, sums, sizes)
    return found


def _exposed(sums: np.ndarray, sizes: np.ndarray, standing: np.ndarray, count: int) -> np.ndarray:
    """Whether the best placed carrier could estimate the largest that has not consented.

    With one or two carriers nothing is left beyond them. Figures that came combined are nobody's to know.
    """
    protected = sizes * (standing == PROTECTED)
    largest, rivals = _largest(sums, protected, count), sizes * (standing != COMBINED)
    own, place = np.flatnonzero((protected > 0) & (protected == largest[sums])), np.full(count, -1)
    place[sums[own]] = own
    rivals[place[place >= 0]] = 0
    rest = np.bincount(sums, sizes, count) - largest - _largest(sums, rivals, count)
    return np.asarray(rest / MARGIN < largest)


def judge(
    rows: pd.DataFrame, earlier: list[pd.DataFrame], keys: list[str], amounts: list[str]
) -> pd.DataFrame:
    """Adds whether each row's sum is `unsafe`, whether it has `moved` unsafely, and so whether it is `shown`.

    `earlier` are what this gave before. Each is compared in the amounts that it too had.
    """
    earlier = [one[one["shown"]] for one in earlier]
    every = Contributions.of(pd.concat([rows, *earlier], ignore_index=True), keys, amounts)
    showing = np.repeat(np.arange(1 + len(earlier)), [len(rows), *map(len, earlier)])
    count, now = every.sums.max(initial=-1) + 1, every.among(showing == 0)
    unsafe, moved = now.unsafe(count), np.zeros(count, bool)
    for number, then in enumerate(earlier, 1):
        both = every.among(own := (showing == 0) | (showing == number))
        change = both.amounts[:, [name in then for name in amounts]] * np.where(showing[own], -1, 1)[:, None]
        was_shown = np.bincount(every.sums[showing == number], minlength=count) > 0
        moved |= was_shown & replace(both, amounts=change).unsafe(count)
    return rows.assign(unsafe=unsafe[now.sums], moved=moved[now.sums], shown=~(unsafe | moved)[now.sums])
