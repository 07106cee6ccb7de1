"""Finding a total that differs from the sum of its parts only because each is rounded."""

import re
from collections.abc import Iterator, Sequence

ROUNDED = "Each figure is rounded on its own, so a total here differs a little from the sum of its parts."
FIGURE = re.compile(r"[-+]?[\d,]+(?:\.(\d+))?(%?)")
WHOLE = re.compile(r"(?i)(total|whole|all|together)\b")
MOST_ACROSS = 9


def _units(texts: Sequence[str]) -> list[int] | None:
    """In units of their last decimal, if all are figures that are written alike. A blank is 0."""
    found = [FIGURE.fullmatch(text) for text in texts if text not in ("", "–")]
    if not all(found) or len({(len(one[1] or ""), one[2]) for one in found if one}) != 1:
        return None
    return [int(re.sub(r"[,.%]", "", text)) if text not in ("", "–") else 0 for text in texts]


def _gap(texts: Sequence[str]) -> int | None:
    """Of the last from the sum of the others, where rounding alone could cause it."""
    # Changes compound, and are not meant to add.
    changes = any(text[:1] in "+-" and text[-1:] == "%" for text in texts)
    units = _units(texts) if len(texts) > 2 and texts[-1] not in ("", "–") and not changes else None
    if not units:
        return None
    gap, parts = abs(units[-1] - sum(units[:-1])), sum(map(bool, units[:-1]))
    # Between counts of a few, a gap of one shows that it is no sum at all.
    small = "." not in texts[-1] and abs(units[-1]) < 10 * parts
    return gap if 2 * gap <= parts + 1 and not (gap and small) else None


def _down(rows: Sequence[Sequence[str]], styles: Sequence[str]) -> Iterator[int | None]:
    """A subtotal sums the rows since the last one, and a total all of them."""
    plain: list[Sequence[str]] = []
    since = 0
    for row, style in zip(rows, styles, strict=True):
        if "total" not in style:
            plain.append(row)
            continue
        for parts in (plain[since:], plain) if since else (plain,):
            yield from (_gap(column) for column in zip(*parts, row, strict=False))
        since = len(plain)


def _across(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[int | None]:
    for end in (place for place, heading in enumerate(headings) if WHOLE.match(heading)):
        for start in range(max(0, end - MOST_ACROSS), end - 1):
            # A row of weights or changes is no sum.
            summed = (row for row in rows if len(row) > end and row[end][-1:].isdigit())
            gaps = [_gap(row[start : end + 1]) for row in summed]
            yield from gaps if None not in gaps else ()


def footing_note(headings: Sequence[str], rows: Sequence[Sequence[str]], styles: Sequence[str]) -> str:
    return ROUNDED * (any(_down(rows, styles)) or any(_across(headings, rows)))
