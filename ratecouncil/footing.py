"""Finding a total that differs from the sum of its parts only because each is rounded."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

ROUNDED = "Each figure is rounded on its own, so a total here differs a little from the sum of its parts."
# Not a change with its sign: changes compound, and are not meant to add.
FIGURE = re.compile(r"(?![-+].*%)[-+]?\d[\d,]*(?:\.(\d+))?(%?)")
WHOLE = re.compile(r"(?i)(total|whole|all|together)\b")
BLANK, MOST_ACROSS = ("", "–"), 9


@lru_cache(maxsize=20_000)
def _read(text: str) -> tuple[int, tuple[int, str] | None]:
    """In units of its last decimal, and how it is written. None for what is no figure."""
    found = FIGURE.fullmatch(text)
    return (int(re.sub(r"[,.%]", "", text)), (len(found[1] or ""), found[2])) if found else (0, None)


def _gap(texts: Sequence[str]) -> int | None:
    """Of the last from the sum of the others, where rounding alone could cause it."""
    total, shape = _read(texts[-1])
    if not shape or len(texts) < 3:
        return None
    left, parts = total, 0
    for text in texts[:-1]:
        if text not in BLANK:
            units, written = _read(text)
            if written != shape:
                return None
            left, parts = left - units, parts + bool(units)
    # Between counts of a few, a gap of one shows that it is no sum at all.
    small = not shape[0] and abs(total) < 10 * parts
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
    for row in (row for row in rows if len(row) > end and row[end][-1:].isdigit()):
        if (gap := _gap(row[start : end + 1])) is None:
            return False
        off = off or gap > 0
    return off


def footing_note(headings: Sequence[str], rows: Sequence[Sequence[str]], styles: Sequence[str]) -> str:
    across = (
        _off_across(rows, start, end)
        for end, heading in enumerate(headings)
        if WHOLE.match(heading)
        for start in range(max(0, end - MOST_ACROSS), end - 1)
    )
    return ROUNDED * (any(across) or any(_down(rows, styles)))
