"""Which field a heading names."""

import re
import unicodedata
from functools import cache, lru_cache

from .schema import Schema
from .units import without_units

NOISE = {"of", "the", "in", "and", "only", "dollar", "usd", "us", "per", "for", "to", "sum"}
SPELLINGS = {
    "#": "no", "number": "no", "num": "no", "nbr": "no", "nr": "no", "count": "no", "cnt": "no",
    "losses": "loss", "amt": "amount", "yr": "year", "prem": "premium", "med": "medical",
    "perm": "permanent", "temp": "temporary", "claim": "case", "taxes": "tax", "pol": "policy",
    "excl": "ex", "excluding": "ex", "without": "ex", "rpt": "report", "desc": "description",
}  # fmt: skip
YEAR = r"(?:1[89]|2[01])\d\d"
ONLY_YEAR = re.compile(rf"(?i)(?:(?:[pc]y|c?ay|(?:policy|calendar|accident)? ?year) ?)?({YEAR})(?:\.0)?")
WITH_YEAR = re.compile(rf"(?i)(?<![\d$,./-])(?:\b[pc]y ?)?({YEAR})(?![\d,./-])")
AGE = re.compile(r"(?i)(?:(?:age|at) )?(\d{1,3})(?:\.0)? ?(?:m|mos?\.?|mths?|months?)?")
# In a call's triangle, which may count in years, and may have its axis named above the first column.
_AXIS = (
    r"(?:(?:age|at|lag|dev|development|valuation|evaluation|period|in|of|years?|yrs?|m|mos?|mths?|months?"
    r"|qtrs?|quarters?)\b\W*)*"
)
STEP = re.compile(rf"(?i){_AXIS}(\d{{1,3}}|{YEAR})(?:\.0)? ?{_AXIS}")
DATE = re.compile(r"(?i)(?:(?:as of|at|valued) )?(\d{4}-\d\d-\d\d|\d{1,2}/\d{1,2}/\d{4})")
LONGEST_HEADING = 120


def words(text: str) -> tuple[str, ...]:
    """A heading's words, in no order, with plurals and abbreviations evened out."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub("[¹²³⁰⁴-⁹]", "", text))
    text = unicodedata.normalize("NFKC", text).casefold()
    text = re.sub(r"\(\d{1,2}\)", " ", text.replace("o/s", "outstanding"))
    found = []
    for word in re.findall(r"[^\W_]+|#", text):
        word = SPELLINGS.get(word) or (re.sub(r"(?<=\w\w[^s])s$", "", word))
        found.append(SPELLINGS.get(word, word))
    return tuple(sorted(word for word in found if word not in NOISE))


@cache
def _vocabulary(fields: tuple[tuple[str, str], ...]) -> dict[tuple[str, ...], str]:
    known = {words(other): name for name, synonyms in fields for other in synonyms.split("|") if other}
    return known | {words(name): name for name, _ in fields}


@lru_cache(20_000)
def _spellings(heading: str) -> list[tuple[str, ...]]:
    bare = without_units(heading)
    return [words(bare), words(bare.casefold())]


class Vocabulary:
    """The headings that one schema knows."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self._known = _vocabulary(tuple((field.name, field.synonyms) for field in schema.fields))

    def field(self, heading: str) -> str:
        return self.recognise(heading)[0]

    def recognise(self, heading: str) -> tuple[str, str]:
        """The field, and the year that the heading confines it to."""
        if len(heading) > LONGEST_HEADING:
            return "", ""
        if name := self._plain(heading):
            return name, ""
        if self.schema.year and len(years := WITH_YEAR.findall(heading)) == 1:
            name = self._plain(WITH_YEAR.sub(" ", heading))
            if name and self.schema[name].measure:
                return name, years[0]
        return "", ""

    def _plain(self, heading: str) -> str:
        name = next((self._known[one] for one in _spellings(heading) if one and one in self._known), "")
        # Its words are evened out too far for an amount: “Medical claims” is not the medical case reserve.
        if self.schema.names and (not name or self.schema[name].measure):
            name = self.schema.names(heading)
        # “Premium %” is a share of something, and no amount.
        return "" if name and "%" in heading and self.schema[name].type != "number" else name

    def across(self, heading: str) -> str:
        """The year, age in months or date that is the whole of a heading, if the table has a use for it."""
        if self.schema.year and (year := ONLY_YEAR.fullmatch(heading)):
            return year[1]
        if "valued" not in self.schema:
            return ""
        if "development" in self.schema and (step := STEP.fullmatch(heading)):
            return step[1]
        if (age := AGE.fullmatch(heading)) and int(age[1]) > 0 and int(age[1]) % 3 == 0:
            return age[1]
        return date[1] if (date := DATE.fullmatch(heading)) else ""


def same_heading(one: str, other: str) -> bool:
    return _plain(one) == _plain(other) != ()


@lru_cache(20_000)
def _plain(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", text.casefold()))
