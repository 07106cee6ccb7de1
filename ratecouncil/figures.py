"""The one parser of figures, as people type them and as accountants and spreadsheets write them."""

import re
from decimal import Decimal
from fractions import Fraction

SPACE = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"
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
# A float holds no more, and would give infinity or 0.
MOST_DIGITS = 300


class SeparatorError(ValueError):
    """The commas, points or gaps in a figure are out of place."""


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


def sure_factor(percent: Percent) -> Decimal:
    """+5% and 105% are both 1.05. Raises ValueError for a 5% that could be either a change or a factor."""
    factor, doubt = as_factor(percent)
    if doubt and factor != percent:
        points = f"{(percent * 100).normalize():f}%"
        raise ValueError(f"may be a change or a factor: write it with its sign, as +{points} or -{points}")
    return factor


def tidied(text: str) -> str:
    """In small letters, with plain dashes and gaps, and with no currency."""
    text = text.lower().translate(DASHES).translate(GAPS).strip()
    if guarded := re.fullmatch(r'="(.*)"', text):
        text = guarded[1]
    return CURRENCY.sub("", text, count=1).strip()


def parse_number(text: str, mark: str = ".", *, percent: bool = False) -> Decimal:
    """Read one figure, or raise ValueError with the cause. With `percent`, 5% gives a `Percent` of 0.05."""
    tidy = tidied(text)
    shape = SHAPE.fullmatch(tidy) if len(tidy) <= MOST_DIGITS else None
    if not shape or not re.search(r"[0-9]", shape["digits"]):
        raise ValueError("is a spreadsheet error" if tidy.startswith("#") else "is not a number")
    if shape["percent"] and not percent:
        raise ValueError("is a percentage, and this is not one")
    signs = (shape["before"].replace(" ", ""), shape["after"].replace(" ", ""))
    if signs not in SIGNS:
        twice = len(re.findall(r"[-(<]|cr", "".join(signs))) > 1
        raise ValueError("is marked as negative twice" if twice else "has a stray sign or bracket")
    whole, _, fraction = shape["digits"].strip().partition(mark)
    group = f"[ {OTHER[mark]}]"
    grouped = rf"[0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}}"
    if not re.fullmatch(grouped, whole) or not re.fullmatch(r"[0-9]*", fraction):
        name = "point" if mark == "." else "comma"
        raise SeparatorError(f"has separators that do not fit a file with a decimal {name}")
    power = int(shape["power"] or 0)
    digits = re.sub(group, "", whole)
    if abs(power) > MOST_DIGITS:
        raise ValueError("is too large" if power > 0 else "is too small")
    if power > len(fraction) and int(digits + fraction):
        raise ValueError(
            "was rounded to an exponent, so its digits are lost: give it in full, or widen its column and"
            " save again"
        )
    sign = "-" if SIGNS[signs] < 0 else ""
    number = Decimal(f"{sign}{digits or 0}.{fraction}e{power - 2 * bool(shape['percent'])}") or Decimal(0)
    return Percent(number, signed=any(signs)) if shape["percent"] else number


def parse_typed(text: str, *, thousands: bool = True, dollars: bool = True, percent: bool = False) -> Decimal:
    """As `parse_number`, for a box or an argument, where nobody can be warned or asked about separators.

    Without `thousands`, 1,050 is refused: in a ratio it is more likely a slip for 1.050.
    """
    if FOREIGN.search(text):
        raise ValueError("is not in dollars")
    if CURRENCY.search(text.lower()) and ("%" in text or not dollars):
        raise ValueError("is in dollars, and this is not")
    commas = "commas only between thousands" if thousands else "no comma"
    misplaced = SeparatorError(
        f"has a separator out of place: write it with {commas}, and a point before any decimals"
    )
    try:
        number = parse_number(text, percent=percent)
    except SeparatorError:
        raise misplaced from None
    if not thousands and re.search(r"[0-9][, ][0-9]", tidied(text)):
        raise misplaced
    return number


def parse_fraction(text: str) -> Fraction | None:
    """2/3 or 1 1/3. None for anything else."""
    parts = re.fullmatch(r"(?:([0-9]{1,4}) +)?([0-9]{1,4}/[1-9][0-9]{0,3})", text.strip())
    return int(parts[1] or 0) + Fraction(parts[2]) if parts else None
