"""How much of a policy year falls after a date. Policies are written evenly through the year."""

import calendar
import datetime
from collections.abc import Sequence
from itertools import accumulate, pairwise
from operator import mul

Change = tuple[datetime.date, float]


def _years_into(year: int, date: datetime.date) -> float:
    """Months count alike, so that 1 July is half-way."""
    days = calendar.monthrange(date.year, date.month)[1]
    return date.year - year + (date.month - 1 + (date.day - 1) / days) / 12


def share_after(year: int, date: datetime.date, term_months: float) -> float:
    """The share of accidents on or after a date. A term of 0 gives the share of policies written."""
    time, term = _years_into(year, date), term_months / 12
    if time <= 0 or time >= 1 + term:
        return float(time <= 0)
    if not term:
        return 1 - time
    corners = ((0, 1), (1, -1), (term, -1), (1 + term, 1))
    return 1 - sum(sign * max(time - corner, 0) ** 2 / 2 for corner, sign in corners) / term


def shares(year: int, dates: Sequence[datetime.date], term_months: float) -> list[float]:
    """The share before the first date, between each two, and after the last."""
    after = [1.0, *(share_after(year, date, term_months) for date in dates), 0.0]
    return [earlier - later for earlier, later in pairwise(after)]


def to_latest_level(year: int, changes: Sequence[Change], term_months: float = 12) -> float:
    """The level after all the changes, over the year's average level. A change of 10% is 1.1."""
    ordered = sorted(changes)
    levels = list(accumulate((size for _, size in ordered), mul, initial=1.0))
    weights = shares(year, [date for date, _ in ordered], term_months)
    return levels[-1] / sum(weight * level for weight, level in zip(weights, levels, strict=True))
