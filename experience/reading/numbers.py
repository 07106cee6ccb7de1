"""Numbers as accountants and spreadsheets write them."""

import re
from decimal import Decimal

from .sheet import SPACE

NOTHING = re.compile(r"-{1,3}|-0-|nil|-[.,]?0*|zero")
CURRENCY = re.compile(r"us\$|usd|eur|gbp|[$€£]")
FOREIGN = re.compile(r"eur|gbp|[€£]", re.IGNORECASE)
DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
GAPS = str.maketrans(dict.fromkeys(SPACE + "'\u2019", " "))
SHAPE = re.compile(
    r"(?P<before>[-+(< ]*)(?P<digits>[0-9.,][0-9., ]*?)(?:e(?P<power>[-+]?[0-9]{1,3}))?"
    r" ?(?P<percent>%)?(?P<after>(?:[-)> ]|cr|dr)*)"
)
SIGNS = {("", ""): 1, ("+", ""): 1, ("", "dr"): 1} | dict.fromkeys(
    [("-", ""), ("", "-"), ("(", ")"), ("<", ">"), ("", "cr")], -1
)
OTHER = {".": ",", ",": "."}
UNDECIDED = "?"
LARGE_CHANGE = Decimal("0.5")


class Percent(Decimal):
    """A share that was written as a percent, and so may have been meant as a change."""

    signed: bool

    def __new__(cls, value: Decimal | str, signed: bool = False) -> "Percent":
        made = super().__new__(cls, value)
        made.signed = signed or made < 0
        return made


def as_factor(percent: Percent) -> tuple[Decimal, str]:
    """The factor that it most likely means, and the doubt about that if there is one."""
    if percent.signed:
        return 1 + percent, ""
    if percent < Decimal("0.5"):
        return 1 + percent, "is read as a change, so that 5% gives a factor of 1.05"
    return +percent, "is read as the factor itself, so that 95% gives 0.95"


def as_change(number: Decimal, *, percent: bool, signed: bool) -> Decimal:
    """Refuses what is more likely a factor, or a percent that has lost its sign."""
    if not percent and abs(number) >= LARGE_CHANGE:
        raise ValueError("may be a percent or a factor: write a rise of 5% as 5% or 0.05")
    if number >= LARGE_CHANGE and not signed:
        raise ValueError("may be the new level and not the change: write so large a rise with a plus sign")
    if number <= -1:
        raise ValueError("would leave nothing")
    return Percent(number) if percent else number


def _tidy(text: str) -> str:
    text = text.lower().translate(DASHES).translate(GAPS).strip()
    if guarded := re.fullmatch(r'="(.*)"', text):
        text = guarded[1]
    return CURRENCY.sub("", text, count=1).strip()


def decimal_mark(text: str) -> str:
    """The mark that this figure proves; UNDECIDED for one like 1,250; blank if it has none."""
    shape = SHAPE.fullmatch(_tidy(text))
    marks = re.findall(r"[.,]", shape["digits"]) if shape else []
    if not shape or not marks:
        return ""
    last = marks[-1]
    if marks.count(last) > 1:
        return OTHER[last]
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", shape["digits"]) and not shape["power"]:
        return UNDECIDED
    return str(last)


def parse_number(text: str, mark: str = ".", *, percent: bool = False) -> Decimal:
    """Read one figure, or raise ValueError with the cause."""
    tidy = _tidy(text)
    if NOTHING.fullmatch(tidy):
        return Decimal(0)
    shape = SHAPE.fullmatch(tidy)
    if not shape or (shape["percent"] and not percent) or not re.search(r"[0-9]", shape["digits"]):
        raise ValueError("is a spreadsheet error" if tidy.startswith("#") else "is not a number")
    signs = (shape["before"].replace(" ", ""), shape["after"].replace(" ", ""))
    if signs not in SIGNS:
        twice = len(re.findall(r"[-(<]|cr", "".join(signs))) > 1
        raise ValueError("is marked as negative twice" if twice else "has a stray sign or bracket")
    whole, _, fraction = shape["digits"].strip().partition(mark)
    group = f"[ {OTHER[mark]}]"
    grouped = rf"[0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}}"
    if not re.fullmatch(grouped, whole) or not re.fullmatch(r"[0-9]*", fraction):
        name = "point" if mark == "." else "comma"
        raise ValueError(f"has separators that do not fit a file with a decimal {name}")
    power = int(shape["power"] or 0)
    digits = re.sub(group, "", whole)
    if power > len(fraction) and int(digits + fraction):
        raise ValueError(
            "was rounded to an exponent, so its digits are lost: widen the column and save again"
        )
    sign = "-" if SIGNS[signs] < 0 else ""
    return Decimal(f"{sign}{digits or 0}.{fraction}e{power - 2 * bool(shape['percent'])}") or Decimal(0)
