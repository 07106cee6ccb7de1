"""What a file adds to the reading of a figure: its decimal mark, a dash for nothing, and changes."""

import re
from decimal import Decimal

from ratecouncil.figures import OTHER, SHAPE, Percent, tidied

NOTHING = re.compile(r"-{1,3}|-0-|nil|-[.,]?0*|zero")
UNDECIDED = "?"
LARGE_CHANGE = Decimal("0.5")


def is_nothing(text: str) -> bool:
    return bool(NOTHING.fullmatch(tidied(text)))


def as_change(number: Decimal) -> Decimal:
    """Refuses what is more likely a factor, or a percent that has lost its sign."""
    if not isinstance(number, Percent) and abs(number) >= LARGE_CHANGE:
        raise ValueError("may be a percent or a factor: write a rise of 5% as 5% or 0.05")
    if isinstance(number, Percent) and number >= LARGE_CHANGE and not number.signed:
        raise ValueError("may be the new level and not the change: write so large a rise with a plus sign")
    if number <= -1:
        raise ValueError("would leave nothing")
    return number


def decimal_mark(text: str) -> str:
    """The mark that this figure proves; UNDECIDED for one like 1,250; blank if it has none."""
    shape = SHAPE.fullmatch(tidied(text))
    marks = re.findall(r"[.,]", shape["digits"]) if shape else []
    if not shape or not marks:
        return ""
    last = marks[-1]
    if marks.count(last) > 1:
        return OTHER[last]
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", shape["digits"]) and not shape["power"]:
        return UNDECIDED
    return str(last)
