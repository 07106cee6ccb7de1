"""Finding a total that differs from the sum of its parts only because each is rounded."""

from collections.abc import Iterator, Sequence

from .formats import NOTHING, Numeral

ROUNDED = "Each figure is rounded on its own, so a total here differs a little from the sum of its parts."
WHOLES = ("total", "whole", "all", "together")
MOST_ACROSS = 9


def _gap(cells: Sequence[str]) -> int | None:
    """Of the last from the sum of the others, in its last decimal, where rounding alone could cause it."""
    # Changes compound, and are not meant to add.
    if not isinstance(whole := cells[-1], Numeral) or whole.unit == "change" or len(cells) < 3:
        return None
    left, parts = (total := round(whole.number * 10**whole.places)), 0
    for one in (one for one in cells[:-1] if one not in ("", NOTHING)):
        if not isinstance(one, Numeral) or (one.places, one.unit) != (whole.places, whole.unit):
            return None
        left, parts = left - round(one.number * 10**one.places), parts + bool(one.number)
    # Between counts of a few, a gap of one shows that it is no sum at all.
    small = not whole.places and abs(total) < 10 * parts
    return abs(left) if 2 * abs(left) <= parts + 1 and not (left and small) else None


def _down(rows: Sequence[Sequence[str]], styles: Sequence[str]) -> Iterator[int | None]:
    """A subtotal sums the rows since the last one, and a total all of them."""
    plain: list[Sequence[str]] = []
    since = 0
    for row, style in zip(rows, styles, strict=True):
        if "total" not in style:
            plain.append(row)
            continue
        for parts in (plain[since:], plain) if since and style == "total" else (plain[since:],):
            yield from map(_gap, zip(*parts, row, strict=False))
        since = len(plain)


def _off_across(rows: Sequence[Sequence[str]], start: int, end: int) -> bool:
    """Whether these columns add up to the last in every row, and in some only roughly."""
    off = False
    # A row of weights is no sum.
    for row in (row for row in rows if len(row) > end and getattr(row[end], "unit", None) == ""):
        if (gap := _gap(row[start : end + 1])) is None:
            return False
        off = off or gap > 0
    return off


def footing_note(headings: Sequence[str], rows: Sequence[Sequence[str]], styles: Sequence[str]) -> str:
    across = (
        _off_across(rows, start, end)
        for end, heading in enumerate(headings)
        if heading.casefold().partition(" ")[0].rstrip(",:") in WHOLES
        for start in range(max(0, end - MOST_ACROSS), end - 1)
    )
    return ROUNDED if any(across) or any(_down(rows, styles)) else ""
