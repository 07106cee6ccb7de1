"""How figures are written, on pages and in documents alike."""

import datetime
import math
from collections.abc import Callable, Iterable
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import Any

NOTHING = "–"


class Numeral(str):
    """A figure as it is written, which keeps its number. A percentage's is in points."""

    number: float
    places: int
    # "" for a plain figure, "%" for a share, and "change" for a percentage with its sign.
    unit: str


def numeral(text: str, number: float, places: int, unit: str = "") -> Numeral:
    made = Numeral(text)
    made.number, made.places, made.unit = number, places, unit
    return made


def blank(value: Any) -> bool:
    return value is None or value == "" or not math.isfinite(value)


def figure(value: Any, places: int = 0) -> str:
    if blank(value):
        return NOTHING
    if not places and abs(value) < 1e11 and value == (whole := int(value)):
        return numeral(f"{whole:,}", whole, 0)
    # Fourteen digits drop the noise of binary fractions, so that 2.675 shows as 2.68.
    digits = Decimal(f"{float(value):.14g}" if abs(value) < 1e11 else repr(float(value)))
    if abs(digits) >= 10**18:
        return f"{digits:.3e}"
    shown = digits.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP) + 0
    return numeral(f"{shown:,f}", float(shown), places)


@lru_cache(maxsize=4096, typed=True)
def exact(value: Any, least: int = 0, most: int = 9) -> str:
    """With as many decimals as it has, so that nothing seems rounded that was not."""
    if blank(value):
        return NOTHING
    whole, _, fraction = figure(value, most).partition(".")
    fraction = fraction.rstrip("0").ljust(least, "0")
    return numeral(f"{whole}.{fraction}" if fraction else whole, round(float(value), most), len(fraction))


def factor(value: Any) -> str:
    """An entered value: a ratio to three decimals or more, an average value in plain dollars."""
    return exact(value, 0 if not blank(value) and value >= 100 else 3)


def percent(value: Any, places: int = 1, *, signed: bool = False) -> str:
    if blank(value):
        return NOTHING
    points = getattr(text := figure(value * 100, places), "number", value * 100)
    return numeral(
        f"{'+' if signed and points > 0 else ''}{text}%", points, places, "change" if signed else "%"
    )


def change(value: Any) -> str:
    return percent(value, signed=True)


def day(date: datetime.date) -> str:
    return f"{date.day} {date:%b %Y}"


def years(values: Iterable[int]) -> str:
    """'1916–1918, 1920'."""
    runs: list[list[int]] = []
    for year in sorted(set(values)):
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + ('es' if one.endswith('s') else 's')}"


def in_a_sentence(title: str) -> str:
    """Without the capital that only began it. “D-ratio” and “NY” keep theirs."""
    return title[:1].lower() + title[1:] if title[1:2].islower() or title[1:2] == " " else title


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(clause: str) -> str:
    return f"{capitalised(clause).removesuffix('.')}."


def spoken(key: str) -> str:
    """A stored name, such as `death_and_total`, as words."""
    return key.replace("_", " ")


def some(items: Iterable[Any], most: int = 8) -> str:
    listed = [str(item) for item in items]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def first_lines(lines: list[str], most: int) -> list[str]:
    return lines[:most] + ([f"And {len(lines) - most:,} more."] if len(lines) > most else [])


def natural(text: str) -> tuple[int, int, str]:
    """A sort key that puts schedule 2 before schedule 10, and blanks last."""
    return (0, int(text), text) if text.isascii() and text.isdigit() else (1 if text else 2, 0, text)


def unlikely(what: str, low: float, high: float, written: Callable[[Any], str] = exact) -> str:
    return f"{what} is unlikely. Most lie between {written(low)} and {written(high)}."
