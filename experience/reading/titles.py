"""What a title or a tab's name says of the rows under it: their carrier, state, year, report or date."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from .headings import YEAR
from .personal_signs import FIRM
from .schema import Field
from .us_states import US_STATES
from .values import ORDINALS

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = (
    rf"\d{{4}}-\d\d-\d\d|\d{{1,2}}[/-]\d{{1,2}}[/-]\d{{2,4}}|{MONTH} \d{{1,2}},? \d{{4}}|\d{{1,2}}["
    rf" -]{MONTH},?[ -]\d{{4}}"
)
LABELLED = {
    "year": (
        rf"\b(?:[pca]y|(?:policy|calendar|accident) (?:year|yr)s?|^year)\W{{0,3}}({YEAR})\b|\b({YEAR})"
        rf" (?:policy year|calendar year|experience|policies)|\bexperience (?:for|of) ({YEAR})\b|^({YEAR})$"
        r"|\b(?:policies (?:effective|issued|written)|policy period)(?: in| from)?\W{1,3}"
        rf"(?:0?1[/-]0?1[/-]|jan\w*\.? 1,? )?({YEAR})\b"
    ),
    "report": (
        rf"\b({'|'.join(ORDINALS)}|\d(?:st|nd|rd|th)) (?:report|rpt)\b"
        r"|\b(?:report|rpt)(?: no| number| level)?[ .:#|]{1,4}(\d)(?![\d/.-])"
    ),
    "valued": (
        rf"\b(?:valued|valuation(?: date)?|evaluated|losses as)(?: as)?(?: of| at| on)?\W{{1,3}}({DATE})"
    ),
    "effective": rf"\b(?:effective(?: date)?|in force from)\W{{1,3}}({DATE})",
    "carrier": r"\b(?:carrier|insurer|company)(?: name)?(?::(?: \|)?| \|) ([^|;]*[^\W\d][^|;]*)",
    "naic": r"\bnaic(?: company)?(?: code| no| number)?[ .:#|]{1,5}(\d{3,5})\b",
}
# A figure beside one of these is part of a title.
LABEL = re.compile(
    r"(?i)(.* )?(page|of|year|yr|py|cy|report|naic|(naic|carrier|company|state|report) (code|no|number|id|#)"
    r"|date|valued|valuation|phone|tel|fax|zip|version|edition|exhibit|table|schedule|part|form)[ .:#]*"
)
ADDRESS = re.compile(r"(?i)\b\d{5}(-\d{4})?$|\b(street|avenue|road|plaza|suite|box)\b|^[a-z. ]+, [a-z. ]+$")
TAB, TITLE, LABELLED_TITLE, NEITHER = "tab", "title", "labelled", "neither"
APART = " | "


def joined(cells: Iterable[str]) -> str:
    """A row's words. In a text file, the comma of “$1,000” or of “May 1, 2020” may have parted them."""
    text = re.sub(r"(?<=\d) \| (?=000\b)", ",", APART.join(cells))
    return re.sub(rf"(?i)\b({MONTH} \d{{1,2}}) \| (?={YEAR}\b)", r"\1, ", text)


def without_names(text: str) -> str:
    """Less a company's name or an address, whose state says nothing of the rows."""
    if ADDRESS.search(text.replace(APART, ", ")) and not re.search(
        r"(?i)schedule|experience|report|rates|state", text
    ):
        return ""
    return ", ".join(piece for piece in re.split(r"[,;|]| - ", text) if not re.search(FIRM, piece))


def can_be_drawn(field: Field) -> bool:
    return field.type == "year" or field.name in ("carrier", "state", "report", "valued", "effective")


def labelled(text: str, field: Field) -> set[str]:
    """Values that come with their label, as “policy year 2020” does."""
    pattern = LABELLED.get("year" if field.type == "year" else field.name)
    if field.type == "year" and len(set(re.findall(rf"\b{YEAR}\b", re.sub(f"(?i){DATE}", "", text)))) > 1:
        return set()
    if field.name == "state" and (said := re.search(r"(?i)\bstate(?::(?: \|)?| \|) ([^|;,]+)", text)):
        return _states(said[1].strip(), ())
    found = re.finditer(pattern, text, re.IGNORECASE) if pattern else ()
    return {next(filter(None, one.groups())).strip() for one in found}


def mentioned(text: str, field: Field, states: Mapping[str, str]) -> set[str]:
    """Also those that stand bare, which may be anything: “New York” may be the carrier's address."""
    if found := labelled(text, field):
        return found
    if field.type == "year":
        return set(re.findall(rf"(?<!\d){YEAR}(?!\d)", re.sub(f"(?i){DATE}", "", text)))
    if field.name == "state":
        return _states(text, tuple(states.items()))
    return set(re.findall(DATE, text, re.IGNORECASE)) if field.type == "date" else set()


@lru_cache(1000)
def _states(text: str, own: tuple[tuple[str, str], ...]) -> set[str]:
    known = US_STATES | {code: name or US_STATES.get(code, "") for code, name in own}
    found, rest = set(), text.replace("_", " ")
    # The longest first, so that West Virginia is not Virginia too.
    for code, name in sorted(known.items(), key=lambda pair: -len(pair[1])):
        rest, times = re.subn(rf"(?i)\b{re.escape(name)}\b", " ", rest) if name else (rest, 0)
        found |= {code} if times else set()
    # In a title in capitals, IN and OR are words.
    tokens = re.findall(r"[^\W\d_]+", rest)
    if len(tokens) <= 2 or not rest.isupper():
        found |= {token for token in tokens if token in known}
    return found
