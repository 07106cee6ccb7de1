"""The units that a heading, a title or a number format gives to figures."""

import re
from functools import lru_cache

# To an accountant M is a thousand, and to nearly everyone else a million.
DOUBTFUL = r"\$ ?m\b|\bm ?\$|\(m\)|\bin m\b"
PER = r"\bper \$? ?(1,?000|100|thousand|hundred|mille)\b(?: dollars)?(?: of)?(?: (?:payroll|remuneration))?"
IN_HEADINGS = {
    1_000_000: r"\b(in )?millions?\b|\$ ?(mm|mn|mil)\b|\(mm\)|\b000,?000'?s?\b",
    1000: r"\b(in )?thousands?\b|(?<![\d,.])'?(1,?)?000'?s?( omitted)?\b|\$ ?k\b|\bk ?\$|\(k\)|\bx ?1,?000\b",
    100: r"\b(in )?hundreds?\b|(?<![\d,.])'?1?00'?s?( omitted)?\b|\bx ?100\b",
}
# In prose, “100 Main Street” and “a limit of $1 million” are not units.
_MANY = r"(hundreds|thousands|millions|thous|thsds?|thsnds?|thou)"
_ROUND = r"\$? ?(100|1,?000(,?000)?)(?![\d,]|\.\d)"
_IN_PROSE = [
    rf"\bin (\$ ?|us\$ ?|usd )?({_MANY}|cents|k|mm|mn|mil)\b",
    rf"\b{_MANY} of (us )?(dollars|\$)",
    rf"\b(usd|dollars|units?:?) {_MANY}\b|^{_MANY}$",
    r"[($] ?(hundred|thousand|million)s?\b",
    r"[($] ?'?0{2,3}(,?000)?(['’]?s)?(?![\d,.:])",
    r"(?<![\d,.:])['’]?0{2,3}(,?000)?(['’]?s\b| omitted)|['’]000\b",
    r"\bin \$? ?(1,?)?000\b|\$ ?1,?000['’]?s\b",
    rf"\b(units?|multiples?|scale)( of|:| =)? {_ROUND}",
    rf"\b(multipl|divid)\w+ [\w ]{{0,40}}by ({_ROUND}|(a |one )?(hundred|thousand|million))",
    rf"(\bx|×|÷|[a-z] /) ?{_ROUND}",
    r"\$ ?(k|mm|mn)\b|\bk ?\$|\((k|mm)\)",
    DOUBTFUL,
]
IN_PROSE = re.compile("|".join(_IN_PROSE), re.IGNORECASE)
IN_DOLLARS = re.compile(r"(?i)\b(in|whole|actual|full|exact) (us )?dollars\b")
IN_PERCENT = re.compile(r"(?i)\bper ?cent(age)?s?\b|\bin %|\(%\)|% change")
NAMED = {
    "payroll": "payroll|exposure|remuneration",
    "premium": "premium",
    "loss": "loss|claim|indemnity|medical",
}


@lru_cache(20_000)
def _parts(text: str) -> tuple[str, int]:
    text = re.sub(f"(?i){DOUBTFUL}|{PER}", " ", text.replace("_", " "))
    for scale, pattern in IN_HEADINGS.items():
        bare, found = re.subn(pattern, " ", text, flags=re.IGNORECASE)
        if found:
            return bare, scale
    return text, 1


def without_units(heading: str) -> str:
    return _parts(heading)[0]


def scale_of(heading: str) -> int:
    """The dollars in one unit, where a heading leaves no doubt."""
    return _parts(heading)[1]


def is_doubtful(heading: str) -> bool:
    """Of an amount: “$M”, or “per $100”, which may be its units or a rate's."""
    return bool(re.search(f"(?i){DOUBTFUL}|{PER}", heading.replace("_", " ")))


def per(text: str) -> int:
    """The payroll that a rate is said to be per, or 0."""
    found = re.search(PER, text.replace("_", " "), re.IGNORECASE)
    return 0 if not found else 100 if found[1].lower() in ("100", "hundred") else 1000


def states_units(text: str) -> bool:
    return bool(IN_PROSE.search(text))


def touches_units(text: str) -> bool:
    """Also where it says that amounts are in dollars, rates per $1,000, or factors in percent."""
    return states_units(text) or per(text) == 1000 or bool(IN_DOLLARS.search(text) or IN_PERCENT.search(text))


def only_units(text: str) -> bool:
    """As “(in thousands)” or “$000”, with no word of what is so measured."""
    rest = re.sub(r"(?i)\b(of|in|all|us|usd|dollars|amounts|figures)\b", "", without_units(text))
    return without_units(text) != text.replace("_", " ") and not re.search(r"[^\W_]", rest)


def speaks_of(statement: str, field: str) -> bool:
    """A statement that names no kind of amount may be about any."""
    named = [kind for kind, pattern in NAMED.items() if re.search(pattern, statement, re.IGNORECASE)]
    return not named or next((kind for kind in NAMED if kind in field), "loss") in named
