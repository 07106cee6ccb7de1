"""Which field a heading names, and in what units."""

import re
import unicodedata
from functools import cache

from .schema import Schema

NOISE = {"of", "the", "in", "and", "only", "dollar", "usd", "us", "per", "for", "to"}
SPELLINGS = {
    "#": "no", "number": "no", "num": "no", "nbr": "no", "nr": "no", "count": "no",
    "losses": "loss", "amt": "amount", "yr": "year", "prem": "premium", "med": "medical",
    "perm": "permanent", "temp": "temporary", "claim": "case", "taxes": "tax", "pol": "policy",
    "excl": "ex", "excluding": "ex", "without": "ex", "rpt": "report", "desc": "description",
}  # fmt: skip
UNITS = {
    1_000_000: r"\b(in )?millions?\b|\$ ?mm?\b|\b000,?000'?s?\b",
    1000: r"\b(in )?thousands?\b|(?<![\d,.])'?(1,?)?000'?s?( omitted)?\b|\$ ?k\b|\(k\)|\bx ?1,?000\b",
    100: r"\b(in )?hundreds?\b|(?<![\d,.])'?1?00'?s?( omitted)?\b|\bx ?100\b",
}
PERSONAL = re.compile(
    r"claimant|\bssn\b|social security|birth|\bdob\b|address|surname|^(\w+ )?names?$|^name of|"
    r"^(injured )?(employee|worker|person)$",
    re.IGNORECASE,
)


def words(text: str) -> tuple[str, ...]:
    """A heading's words, in no order, with plurals and abbreviations evened out."""
    text = unicodedata.normalize("NFKC", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).casefold()
    text = re.sub(r"\(\d{1,2}\)|per \$? ?100( of)?( payroll)?", " ", text.replace("o/s", "outstanding"))
    found = []
    for word in re.findall(r"[^\W_]+|#", text):
        word = SPELLINGS.get(word) or (re.sub(r"(?<=\w\w[^s])s$", "", word))
        found.append(SPELLINGS.get(word, word))
    return tuple(sorted(word for word in found if word not in NOISE))


def units(text: str) -> tuple[str, int]:
    """The heading without its units, and the dollars in one of them."""
    text = re.sub(r"(?i)per \$? ?100( of)?( payroll)?", " ", text.replace("_", " "))
    for scale, pattern in UNITS.items():
        bare, found = re.subn(pattern, " ", text, flags=re.IGNORECASE)
        if found:
            return bare, scale
    return text, 1


@cache
def _vocabulary(fields: tuple[tuple[str, str], ...]) -> dict[tuple[str, ...], str]:
    known = {words(other): name for name, synonyms in fields for other in synonyms.split("|") if other}
    return known | {words(name): name for name, _ in fields}


def recognise(heading: str, schema: Schema) -> str:
    known = _vocabulary(tuple((field.name, field.synonyms) for field in schema.fields))
    bare = units(heading)[0]
    return known.get(words(bare)) or known.get(words(bare.casefold()), "")


def same_heading(one: str, other: str) -> bool:
    def plain(text: str) -> list[str]:
        return re.findall(r"[^\W_]+", text.casefold())

    return plain(one) == plain(other) != []
