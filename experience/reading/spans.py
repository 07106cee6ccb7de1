"""Row numbers as runs, and in words."""

from typing import Any

import numpy as np

from .sheet import letter

MOST_SPANS = 40


def spans(numbers: Any) -> list[tuple[int, int]]:
    rows = np.sort(np.asarray(numbers, "int64"), kind="stable")
    starts = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
    return list(
        zip(
            rows[starts].tolist(),
            rows[np.append(starts[1:], len(rows))[: len(starts)] - 1].tolist(),
            strict=True,
        )
    )


def in_words(runs: list[tuple[int, int]], most: int = MOST_SPANS) -> str:
    """“rows 2, 5 to 9”."""
    said = [
        f"{first}" if first == last else f"{first}{', ' if last == first + 1 else ' to '}{last}"
        for first, last in runs[:most]
    ]
    several = len(runs) > 1 or runs[0][0] != runs[0][1]
    return f"row{'s' if several else ''} {', '.join(said)}{' and others' if len(runs) > most else ''}"


def spans_in_words(numbers: Any) -> str:
    return in_words(spans(numbers))


def columns_in_words(columns: list[int]) -> str:
    """“A to E, G”."""
    return ", ".join(
        letter(first) if first == last else f"{letter(first)} to {letter(last)}"
        for first, last in spans(columns)
    )
