"""Which sums of carriers' figures may be shown.

The test of one sum is the p% rule: Federal Committee on Statistical Methodology, "Report on Statistical
Disclosure Limitation Methodology" (2005). A sum of safe sums is safe, so only the finest are tested.

Rows are contributions. Each has its sum's keys, a `carrier`, that carrier's `standing`, and amounts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

PROTECTED, CONSENTING, COMBINED = range(3)
# Those beyond the largest two must add this share of the largest.
MARGIN = 0.1
# A total is shown at a few weightings, such as payroll and premium, which would solve fewer unknowns.
FEWEST_UNDER_A_TOTAL = 5
# So many safe sums, with so much of a total's first amount, are given up so that the total can be shown.
MOST_GIVEN_UP, LARGEST_SHARE_GIVEN_UP = 10, 0.05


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

    def among(self, rows: np.ndarray, sums: np.ndarray | None = None) -> "Contributions":
        """Some of the rows, perhaps in other `sums`, which are given for all of them."""
        own = self.sums if sums is None else sums
        return Contributions(own[rows], self.carriers[rows], self.standings[rows], self.amounts[rows])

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


def _any(sums: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(sums, minlength=count) > 0


class _Showings:
    """What is to be shown, and then each earlier showing, with their sums and totals numbered alike."""

    def __init__(
        self, frames: list[pd.DataFrame], keys: list[str], total: list[str], amounts: list[str]
    ) -> None:
        self.rows = pd.concat(frames, ignore_index=True)
        self.every = Contributions.of(self.rows, keys, amounts)
        self.showing = np.repeat(np.arange(len(frames)), list(map(len, frames)))
        self.frames, self.amounts, self.now = frames, amounts, self.showing == 0
        self.count = self.every.sums.max(initial=-1) + 1
        self.total_of = np.zeros(self.count, "int64")
        self.total_of[self.every.sums] = self.rows.groupby(total or keys, dropna=False).ngroup().to_numpy()

    def flagged(self, showing: int, flag: str) -> np.ndarray:
        own = self.every.sums[self.showing == showing]
        return _any(own[self.frames[showing][flag].to_numpy(bool)], self.count)

    def change_since(self, showing: int) -> Contributions:
        """In the amounts that both showed."""
        both = self.every.among(own := self.now | (self.showing == showing))
        shared = [name in self.frames[showing] for name in self.amounts]
        signs = np.where(self.now[own], 1, -1)[:, None]
        return Contributions(both.sums, both.carriers, both.standings, both.amounts[:, shared] * signs)


def _under_totals(rows: Contributions, total_of: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    """By total: whether what it has beyond the known sums is unsafe."""
    return rows.among(unknown[rows.sums], total_of[rows.sums]).unsafe(len(total_of))


def _too_bare(now: Contributions, total_of: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    counts = np.bincount(total_of[unknown], minlength=len(total_of))
    return np.asarray(
        _under_totals(now, total_of, unknown) | ((counts > 0) & (counts < FEWEST_UNDER_A_TOTAL))
    )


def _given_up(now: Contributions, total_of: np.ndarray, unknown: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The smallest `free` sums whose concealment lets a total be shown."""
    sizes = np.bincount(now.sums, np.abs(now.amounts[:, 0]), len(total_of))
    order = np.flatnonzero(free)[np.argsort(sizes[free], kind="stable")]
    turn = pd.Series(total_of[order]).groupby(total_of[order]).cumcount().to_numpy()
    spent = pd.Series(sizes[order]).groupby(total_of[order]).cumsum().to_numpy()
    affordable = spent <= LARGEST_SHARE_GIVEN_UP * np.bincount(total_of, sizes)[total_of[order]]
    taken, bare = np.zeros(len(total_of), bool), _too_bare(now, total_of, unknown)
    now = now.among(bare[total_of[now.sums]])
    for step in range(MOST_GIVEN_UP if bare.any() else 0):
        taken[order[(turn == step) & affordable & bare[total_of[order]]]] = True
        bare &= _too_bare(now, total_of, unknown | taken)
    return taken & ~bare[total_of]


def judge(
    rows: pd.DataFrame, earlier: list[pd.DataFrame], keys: list[str], amounts: list[str], total: list[str]
) -> pd.DataFrame:
    """Adds whether each row's sum is `shown`; if not, whether that is since it `moved`; and `total_shown`.

    `earlier` are what this gave before. `total` has the keys of the totals that are shown too, if any.
    """
    showings = _Showings([rows, *earlier], keys, total, amounts)
    now, total_of, count = showings.every.among(showings.now), showings.total_of, showings.count
    present = _any(now.sums, count)
    known, moved, was_cover = (np.zeros(count, bool) for _ in range(3))
    changes = []
    for showing in range(1, len(earlier) + 1):
        change, shown = showings.change_since(showing), showings.flagged(showing, "shown")
        under_total = showings.flagged(showing, "total_shown")
        same = ~np.any([np.bincount(change.sums, each, count) for each in change.amounts.T], axis=0)
        known |= shown & same
        moved |= shown & change.unsafe(count)
        was_cover |= under_total & ~shown
        changes.append((change, shown, _any(total_of[under_total], count)))
    hidden, closed = present & (now.unsafe(count) | moved), np.ones(count, bool)
    if total:
        # A total that was once shown stays known, so what covered the rest of it must not be lifted.
        hidden |= present & was_cover & ~known & _too_bare(now, total_of, hidden & ~known)[total_of]
        hidden |= _given_up(now, total_of, hidden & ~known, present & ~hidden & ~known)
        closed = _too_bare(now, total_of, hidden & ~known) | _under_totals(now, total_of, present)
        for change, shown, was_shown in changes:
            closed |= was_shown & _under_totals(change, total_of, hidden | ~shown)
    return rows.assign(
        shown=~hidden[now.sums], moved=moved[now.sums], total_shown=~closed[total_of[now.sums]]
    )
