"""Fitting a block's table to the page, so that no word is lost or printed over another."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

# In points. Widths of text are in ems of the documents' typeface: exact for figures, generous for the rest.
PAGE, GAP, SIZES = 498.0, 9.0, (9.5, 8.0)
EMS = (
    dict.fromkeys("0123456789$", 0.465)
    | dict.fromkeys(",.", 0.22)
    | {"-": 0.338, "+": 0.55, "%": 0.637, "–": 0.548, " ": 0.25}
    | dict.fromkeys("fijlrstI():;'’!/", 0.38)
    | dict.fromkeys("abcdeghknopquvxyz", 0.52)
    | dict.fromkeys("ABCDEFGHJKLNOPQRSTUVXYZ×÷=−", 0.72)
    | dict.fromkeys("mw", 0.79)
)
BOLD = 1.14
# A text longer than this, or with a wider word, goes under its row at the page's width.
LONGEST_CELL, WIDEST_WORD = 160, 11.0
NARROWEST_WORDS, LINE_COLUMN = 8.0, 66
# With room left for a title, a note and headings.
LINES_ON_A_PAGE = 36


@lru_cache(maxsize=4096)
def ems(text: str) -> float:
    return sum([EMS.get(character, 1.05) for character in text])


def breakable(text: str, room: float = 42.0) -> str:
    """A word wider than its line is cut, and control characters become spaces."""

    def cut(word: re.Match[str]) -> str:
        lines, width = [""], 0.0
        for character in word[0]:
            width += ems(character)
            if width > room:
                lines.append("")
                width = ems(character)
            lines[-1] += character
        return "\n".join(lines)

    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", text.replace("\r\n", "\n").replace("\t", " \u2003 "))
    return re.sub(rf"[^ \n]{{{int(room / 1.05)},}}", cut, text)


def _widest_word(text: str) -> float:
    return max(map(ems, text.split(" ")))


def _rows(block: dict[str, Any]) -> list[dict[str, Any]]:
    rows, headings = [], block["headings"]
    for row in block["rows"]:
        cells, below = [cell["text"] for cell in row["cells"]], []
        for place, text in enumerate(cells):
            if len(text) > 10 and (len(text) > LONGEST_CELL or _widest_word(text) > WIDEST_WORD):
                label = f"{headings[place]}: " if headings and headings[place] else ""
                below.append(breakable(label + text))
                cells[place] = ""
            elif not text.isprintable():
                cells[place] = breakable(text)
        rows.append({"cells": cells, "below": below, "total": "total" in row["style"]})
    return rows


def _needs(heading: str, texts: list[tuple[str, bool]], words: bool) -> tuple[float, float]:
    """The least and the most that a column can use."""
    whole = max(ems(text) * (BOLD if bold else 1) for text, bold in texts)
    word = (
        max(_widest_word(text) * (BOLD if bold else 1) for text, bold in texts) if words or whole > 9 else 0
    )
    least = max(word, min(whole, NARROWEST_WORDS if words else 9.0), _widest_word(heading) * BOLD)
    return least, max(least, whole, min(ems(heading) * BOLD, 9.0))


def _widths(needs: list[tuple[float, float]], words: list[bool], size: float) -> list[float]:
    least, most = ([need[side] * size + GAP for need in needs] for side in (0, 1))
    # Words come first: a heading may wrap, but a wrapped description doubles the list.
    for wanted in (True, False):
        wants = [(high - low) * (own == wanted) for low, high, own in zip(least, most, words, strict=True)]
        share = min(1.0, max(PAGE - sum(least), 0) / (sum(wants) or 1))
        least = [low + want * share for low, want in zip(least, wants, strict=True)]
    return [width + (PAGE - sum(least)) / len(least) for width in least]


def _kept_whole(table: dict[str, Any]) -> bool:
    """Only a table that is sure to fit on a page.

    A long one is kept whole only if it is read down one column and then the next, as repeated headings show.
    """
    rows, headings = table["rows"], table["headings"]
    if len(rows) <= 14 and sum(len("".join(row["cells"] + row["below"])) for row in rows) < 900:
        return True
    return (
        len(rows) <= LINES_ON_A_PAGE
        and headings.count("".join(headings[:1])) > 1
        and not any(row["below"] for row in rows)
        and all(
            ems(text) * table["size"] + GAP <= width + 0.5
            for row in rows
            for text, width in zip(row["cells"], table["widths"], strict=True)
        )
    )


def tables(block: dict[str, Any]) -> list[dict[str, Any]]:
    """One, or several that each repeat the columns that name a row, where the page is too narrow."""
    if not (rows := _rows(block)):
        return []
    width = len(rows[0]["cells"])
    headings = [breakable(heading, WIDEST_WORD) for heading in block["headings"]]
    needs = [
        _needs(
            headings[place].replace("\n", " ") if headings else "",
            list({(row["cells"][place], row["total"]) for row in rows}),
            place in block["words"],
        )
        for place in range(width)
    ]

    def fits(places: list[int], size: float) -> bool:
        return sum(needs[place][0] * size + GAP for place in places) <= PAGE

    filled = [
        place
        for place in range(width)
        if any(row["cells"][place] for row in rows) or not any(row["below"] for row in rows)
    ] or [0]
    size, parts = SIZES[width > 7 or not fits(filled, SIZES[0])], [filled[:1]]
    named = 1 if len({row["cells"][filled[0]] for row in rows}) == len(rows) else 2
    for place in filled[1:]:
        if not fits([*parts[-1], place], size):
            lead = [at for at in filled[:named] if at < place]
            parts.append(lead if fits([*lead, place], size) else lead[:1])
        parts[-1].append(place)
    fitted = [
        {
            "size": size,
            "widths": _widths([needs[at] for at in part], [at in block["words"] for at in part], size),
            "words": [at in block["words"] for at in part],
            "headings": [headings[at] for at in part if headings],
            "rows": [
                row
                | {"cells": [row["cells"][at] for at in part], "below": row["below"] * (part is parts[-1])}
                for row in rows
            ],
        }
        for part in parts
    ]
    return [one | {"whole": _kept_whole(one)} for one in fitted]


def _heading_lines(headings: list[str], widths: list[int], measured: Callable[[str], float]) -> list[Any]:
    """Each heading is wrapped to its column, and stands on the last line."""
    wrapped = [headings[:1]]
    for heading, width in zip(headings[1:], widths, strict=True):
        wrapped.append([])
        for word in heading.replace(" ($)", "\u00a0($)").split(" "):
            if wrapped[-1] and measured(f"{wrapped[-1][-1]} {word}") * SIZES[0] + GAP <= width:
                word = f"{wrapped[-1].pop()} {word}"
            wrapped[-1].append(word)
    depth = max(map(len, wrapped))
    return [
        [
            False,
            name,
            [[width - SIZES[0] * measured(text), text] for width, text in zip(widths, cells, strict=True)],
        ]
        for name, *cells in zip(*([""] * (depth - len(one)) + one for one in wrapped), strict=True)
    ]


def lines(block: dict[str, Any], measured: Callable[[str], float]) -> dict[str, Any] | None:
    """A label and figures as plain lines, set far faster than a table. None where they do not fit."""
    rows = [[cell["text"] for cell in row["cells"]] for row in block["rows"]]
    if not rows or block["words"] != [0]:
        return None
    size, headings = SIZES[0], block["headings"] or [""] * len(rows[0])
    widths = [
        max(
            LINE_COLUMN,
            math.ceil(
                GAP + size * max(_widest_word(heading.replace(" ($)", "($)")) * BOLD, *map(ems, column))
            ),
        )
        for heading, column in zip(headings[1:], list(zip(*rows, strict=True))[1:], strict=True)
    ]
    room = (PAGE - sum(widths) - GAP) / size
    if max(ems(row[0]) for row in rows) * BOLD > room or not "".join(row[0] for row in rows).isprintable():
        return None
    return {
        "headings": _heading_lines(headings, widths, measured) if block["headings"] else [],
        "rows": [
            [
                "total" in row["style"],
                cells[0],
                [
                    [round(width - size * ems(text), 2), text]
                    for width, text in zip(widths, cells[1:], strict=True)
                ],
            ]
            for row, cells in zip(block["rows"], rows, strict=True)
        ],
    }
