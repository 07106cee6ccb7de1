"""Text whose columns are lined up with spaces, as a printed report is."""

import re
from bisect import bisect_right
from collections import Counter

import pandas as pd

from .limits import check_limit

# Words one space apart belong together.
PIECE = re.compile(r"\S+(?: \S+)*")


def is_ruled(sample: str, separator: str) -> bool:
    """The separator parts nothing but the digits of figures and a few words, and wide gaps part the rest."""
    lines = [line for line in sample.splitlines() if line.strip()][:60]
    gapped = [line for line in lines if len(PIECE.findall(line)) > 1]
    parted = [line for line in gapped if separator in re.sub(r"(?<=\d),(?=\d{3})|, (?=\w)", "", line)]
    return len(gapped) > max(len(lines) / 2, 1) and not parted


def read_ruled(text: str) -> pd.DataFrame:
    """A column is a stretch that no gap crosses in the lines of the table. Titles may run over several."""
    lines = {
        number: list(PIECE.finditer(line)) for number, line in enumerate(text.split("\n"), 1) if line.strip()
    }
    usual = Counter(len(pieces) for pieces in lines.values() if len(pieces) > 1).most_common(1)[0][0]
    spans = sorted({one.span() for pieces in lines.values() if len(pieces) >= usual for one in pieces})
    starts: list[int] = []
    ends: list[int] = []
    for start, end in spans:
        if ends and start < ends[-1]:
            ends[-1] = max(ends[-1], end)
        else:
            starts.append(start)
            ends.append(end)
    check_limit("columns", len(starts))
    rows = []
    for pieces in lines.values():
        row = [""] * len(starts)
        for piece in pieces:
            column = min(bisect_right(ends, piece.start()), len(row) - 1)
            # Two figures that fall in one column must not pass for one with a space in it.
            row[column] += (" | " if row[column] else "") + re.sub(r"(?<=\d) (?=\d{3}\b)", " | ", piece[0])
        rows.append(row)
    return pd.DataFrame(rows, list(lines), dtype="str")
