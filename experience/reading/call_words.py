"""Which of the call's amounts some words name. Carriers combine them too freely for a list of synonyms."""

import re
from functools import lru_cache

from .units import without_units

PARTS = ("losses", "indemnity", "medical")
# Each becomes one word, in this order.
PHRASES = {
    r"incurred but not (yet )?reported|\bbulk\b": "ibnr",
    r"ibnr( (and|or|plus))? ibnr|ibnr reserves?": "ibnr",
    r"\b(excl\w*|ex|without|net of|less|before|no|(do(es)? )?not includ\w+) ibnr( reserves?)?": "exibnr",
    r"\b(incl\w*( of)?|inc|with|plus|and) ibnr( reserves?)?": "withibnr",
    r"paid( losses)? (plus|and) case( reserves?| outstanding)?|case( basis)? incurred": "reported",
    r"designated statistical reporting": "dsr",
    r"lost time": "losttime",
    r"indemnity only": "indemnity",
    r"indemnity (and|plus) medical|medical (and|plus) indemnity": "total",
    r"(?<!year )\b(to date|inception to date)": "cumulative",
}
SPELLINGS = {
    "premium": "premiums prem prems",
    "standard": "std",
    "bureau": "dsr ncci",
    "company": "carrier co",
    "unearned": "upr",
    "paid": "payments pd",
    "incurred": "incur inc",
    "reserves": "reserve",
    "outstanding": "os",
    "indemnity": "ind indem",
    "medical": "med",
    "count": "counts number numbers no cnt",
    "claims": "claim cases",
}
SPELT = {other: word for word, others in SPELLINGS.items() for other in others.split()}
FILLER = {
    "loss", "losses", "amount", "amounts", "amt", "cumulative", "accumulated", "cum", "total", "sum",
    "direct", "dir", "of", "at", "the", "in", "and", "level", "dollars", "usd",
}  # fmt: skip
BASES = {"bureau": "bureau_premium", "company": "company_premium", "net": "net_premium"}
OF_PREMIUM = {"premium", "standard", "earned", "written", "rate", "rates", *BASES}
OF_COUNTS = {"count", "claims", "losttime", "indemnity", "incurred", "reported"}
MEASURES = {
    "paid": {"paid"},
    "incurred": {"incurred", "reported"},
    "case": {"case", "outstanding", "reserves", "unpaid"},
}
KNOWN = {"unearned", "medical", "ibnr", "exibnr", "withibnr"}.union(OF_PREMIUM, OF_COUNTS, *MEASURES.values())


@lru_cache(20_000)
def terms(text: str) -> frozenset[str]:
    """The words that tell one amount from another."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_units(text)).casefold()
    for sign, word in (("o/s", "os"), ("w/o", "without"), ("+", "plus"), ("&", "and"), ("#", "count")):
        text = text.replace(sign, f" {word} ")
    text = " ".join(re.findall(r"[^\W_]+", re.sub(r"\(\d{1,2}\)|[¹²³⁰⁴-⁹]", " ", text)))
    for phrase, word in PHRASES.items():
        text = re.sub(phrase, word, text)
    return frozenset(SPELT.get(word, word) for word in text.split()) - FILLER


def heading_names(heading: str) -> str:
    return amount_of(terms(heading))


def amount_of(said: frozenset[str]) -> str:
    """The field, if every word agrees with it."""
    if "unearned" in said:
        return "unearned_premium" if said <= {"unearned", "premium", "reserves"} else ""
    if said & {"premium", "standard", "earned"}:
        bases = [name for word, name in BASES.items() if word in said]
        return (bases or ["premium"])[0] * (said <= OF_PREMIUM and len(bases) < 2)
    if said & {"count", "claims"}:
        # “Incurred claims” may be dollars, and “No.” may number the rows.
        counted = {"count", "claims"} <= said or "losttime" in said or {"count", "indemnity"} <= said
        return (
            "lost_time_claims" if (counted or said == {"indemnity", "claims"}) and said <= OF_COUNTS else ""
        )
    if said & {"ibnr", "withibnr"}:
        whole = "withibnr" in said and said - {"withibnr"} in ({"incurred"}, {"reported"})
        return "incurred_with_ibnr" if whole else ("ibnr" if said <= {"ibnr", "reserves"} else "")
    parts = [part for part in PARTS if part in said] or ["losses"]
    rest = said - {parts[0], "exibnr"}
    measure = next((name for name, own in MEASURES.items() if rest and rest <= own), "")
    return measure and loss_field(measure, parts[0])


def loss_field(measure: str, part: str) -> str:
    return "case_reserves" if (measure, part) == ("case", "losses") else f"{measure}_{part}"
