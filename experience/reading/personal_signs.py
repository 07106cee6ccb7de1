"""The headings and the shapes of values that give a claimant away. Headings are in lower case."""

import re


def _any(*patterns: str) -> str:
    return "|".join(patterns)


WHO = "(injured |deceased )?({})s?( s)?".format(
    _any("claimant|clmt|employee|ee|worker|person|patient|party", "decedent|dependent|beneficiary|iw")
)
NAME = "(name|nm)s?"
_NUMBERS = _any("ssn|ss (no|number|num)|soc(ial)? ?sec(urity)?", "drivers? licen[sc]e")
# Whatever they hold.
IDENTIFYING = re.compile(
    _any(
        f"({WHO} )?({_NUMBERS})( (no|number|num|nbr|id))?( last (4|four))?",
        "last (4|four)( of)? ssn",
        f"({WHO} )?(date of birth|birth ?(date|day|dt)|dob|d o b)",
        rf"({WHO} |home )(street |home |mailing |cell )?(address|addr|phone|cell|e ?mail)( line)?( ?\d)?",
    )
)
# Where they hold words. Under “Claimants” may be a count.
NAMING = re.compile(
    _any(
        f"({WHO} )?(first|last|middle|given|family|maiden|full|sur|fore|f|l) ?{NAME}",
        f"({WHO}|injured|deceased)( {NAME})?",
        f"{NAME} (of )?(the )?({WHO}|injured|deceased)",
    )
)
# Elsewhere these may be a state's or a carrier's.
IN_CASES = re.compile(
    _any(NAME, r"(street |mailing )?(address|addr)( ?\d)?", "first|last|phone|cell|mobile|e ?mail")
)
# The carrier's own people and its policyholders are not claimants.
OTHERS = re.compile(
    _any(
        "contact|prepar|adjust|underwrit|agent|broker|examin",
        "review|approv|sign|author|employer|insured|attorney",
    )
)
SOCIAL_SECURITY = r"(?:^|[^\d-])[\dxX*]{3}-[\dxX*]{2}-\d{4}(?:$|[^\d-])|^\d{3} \d\d \d{4}$"
# Among the commonest in the United States.
GIVEN_NAMES = _any(
    *"""
    aaron adam alan albert alice amanda amy ana andrea andrew angela ann anna anne anthony antonio arthur
    ashley barbara benjamin betty bob brenda brian bruce carl carlos carmen carol catherine charles cheryl
    chris christine christopher cynthia daniel david deborah debra dennis diane donald donna dorothy
    douglas edward elizabeth emily emma eric frank gary george gerald gregory harold heather helen henry
    jack jacob james jane janet jason jean jeffrey jennifer jeremy jerry jessica jesus jim joan joe john
    jonathan jorge jose josé joseph joshua joyce juan judith julie justin karen katherine kathleen keith
    kelly kenneth kevin kimberly larry laura lawrence linda lisa luis manuel margaret maria maría mark
    martha mary matthew melissa michael michelle miguel mike nancy nicholas nicole pamela patricia patrick
    paul pedro peter rachel raymond rebecca richard robert roger ronald rosa roy ruth ryan samuel sandra
    sara sarah scott sharon shirley stephanie stephen steven susan teresa terry thomas timothy tom tyler
    walter wayne william
    """.split()  # noqa: SIM905
)
_GIVEN, _WORD = f"(?i:{GIVEN_NAMES})", r"[^\s\d,.]{2,}"
SHAPES = {
    "people's names": _any(
        rf"(?i:m[rs]s?\.? )?{_GIVEN}( [^\s\d,]+)? {_WORD}(?i: [js]r\.?)?",
        rf"{_WORD}, ?({_GIVEN}( [^\s\d,]+)?|[A-Z]\.)",
        r"[A-Z]\. ?([A-Z]\. ?)?[A-Z][a-z]\S*",
    ),
    "people's first names": _GIVEN,
    "e-mail addresses": r"[^@\s]+@[^@\s]+\.\w+",
    "telephone numbers": r"(\+?1[ -])?(\(\d{3}\) ?|\d{3}[-.])\d{3}[-.]\d{4}",
    "street addresses": (
        r"(?i)\d{1,5} (\w+ ){1,3}(st|street|ave|avenue|rd|road|ln|lane|dr|drive|blvd|ct|court)\b.*"
    ),
}
# In a case report, a remark may name the claimant in passing.
IN_A_REMARK = rf".*\b({GIVEN_NAMES.title()}) [A-Z][a-z].*"
FIRM = (
    r"(?i)\b(?:inc|co|llc|ltd|corp|company|mutual|insurance|casualty|indemnity|assurance|group|fund|sons)\b"
)
# Quick, and met by whatever meets any of the above.
ANY_SIGN = re.compile(
    _any(
        rf"\b({GIVEN_NAMES})\b|[-. ]\d{{4}}|@|^\d+ \w|\b[a-z]\.|{WHO}",
        r"name|nm|\bss|ssn|addr|soc|birth|d\W?o\W?b|phone|cell|mobile|mail|licen|first|last|injured|deceased",
    ),
    re.IGNORECASE,
)
