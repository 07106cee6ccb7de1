"""How much of a policy year falls after a date. Policies are written evenly through the year."""

import calendar
import datetime
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from operator import mul

from revisions.ratemaking.inputs import Period

Change = tuple[datetime.date, float]


def _years_into(year: int, date: datetime.date) -> float:
    """Months count alike, so that 1 July is half-way."""
    days = calendar.monthrange(date.year, date.month)[1]
    return date.year - year + (date.month - 1 + (date.day - 1) / days) / 12


def nearest_year(known: Iterable[int], year: int) -> int:
    """On a tie, the first that is given."""
    return min(known, key=lambda each: abs(each - year))


def share_after(year: int, date: datetime.date, term_months: float) -> float:
    """The share of accidents on or after a date. A term of 0 gives the share of policies written."""
    return share_beyond(_years_into(year, date), 1, term_months / 12)


def share_beyond(time: float, span: float, term: float) -> float:
    """In years, for policies written from 0 to `span`."""
    if time <= 0 or time >= span + term:
        return float(time <= 0)
    if not term:
        return 1 - time / span
    corners = ((0, 1), (span, -1), (term, -1), (span + term, 1))
    return 1 - sum(sign * max(time - corner, 0) ** 2 / 2 for corner, sign in corners) / (span * term)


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


def _bands(changes: Iterable[tuple[float, float]], start: float, end: float) -> list[tuple[float, ...]]:
    """From, until and level, for each stretch between changes."""
    ordered = sorted(changes)
    edges = [start, *(min(max(time, start), end) for time, _ in ordered), end]
    levels = accumulate((size for _, size in ordered), mul, initial=1.0)
    return [(*edge, level) for edge, level in zip(pairwise(edges), levels, strict=True)]


def on_level(
    span: tuple[float, float],
    on_renewal: Sequence[tuple[float, float]],
    in_force: Sequence[tuple[float, float]],
    term: float,
    *,
    earned: bool,
) -> float:
    """The last rate level over the average one of the premium that was written, or `earned`, in a span.

    This is the parallelogram method, with times and the term in years. A change for new and renewal
    policies goes by when they were written, and one for policies in force by when they are earned.
    """
    start, end = span
    writing = _bands(on_renewal, start - term * earned, end)
    earning = _bands(in_force, start, end + term * (not earned))

    def area(written: tuple[float, ...], covered: tuple[float, ...]) -> float:
        corners = ((1, 0, 1), (0, 0, -1), (1, 1, -1), (0, 1, 1))
        return sum(
            sign * side * max(covered[top] - written[left] - lag, 0) ** 2 / 2
            for top, left, sign in corners
            for lag, side in ((0, 1), (term, -1))
        )

    premium = sum(area(one, other) * one[2] * other[2] for one in writing for other in earning)
    return writing[-1][2] * earning[-1][2] * (end - start) * term / premium


def to_present_rates(
    year: int,
    on_renewal: Sequence[Change],
    in_force: Sequence[Change],
    term_months: float,
    *,
    earned: bool = False,
) -> float:
    """For a policy year's premium, or for what was `earned` in a calendar year."""
    if not on_renewal and not in_force:
        return 1.0
    renewing, forced = (
        [(_years_into(year, date), size) for date, size in own] for own in (on_renewal, in_force)
    )
    return on_level((0, 1), renewing, forced, term_months / 12, earned=earned)


def shares_of_period(period: Period, dates: Sequence[datetime.date], term_months: float) -> list[float]:
    """As `shares`, for the accidents of a rate period."""
    start = _years_into(0, period.effective)
    after = (
        share_beyond(_years_into(0, date) - start, period.months / 12, term_months / 12) for date in dates
    )
    return [earlier - later for earlier, later in pairwise([1.0, *after, 0.0])]


def to_period_level(
    year: int,
    changes: Sequence[Change],
    period: Period,
    term_months: float = 12,
    *,
    by_accident: bool = False,
) -> float:
    """The rate period's average level, over that of a policy year or an accident year."""
    ordered = sorted(changes)
    levels = list(accumulate((size for _, size in ordered), mul, initial=1.0))
    weights = shares_of_period(period, [date for date, _ in ordered], term_months)
    latest = to_latest_level(year, changes, 0 if by_accident else term_months)
    return latest * sum(map(mul, weights, levels)) / levels[-1]


def years_to(year: float, period: Period) -> float:
    """From a policy year's average accident to the rate period's. The policy term delays both alike."""
    return _years_into(0, period.effective) + period.months / 24 - (year + 0.5)
