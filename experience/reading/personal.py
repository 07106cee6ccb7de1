"""Claimants' details, by their headings or by the shape of their values. No finding quotes them."""

import re
from collections.abc import Iterator

import pandas as pd

from experience.findings import Finding, Rule

from .headings import Vocabulary
from .schema import Schema
from .sheet import Sheet, among, letter

WHO = (
    r"(injured |deceased"
    r" )?(claimant|clmt|employee|ee|worker|person|patient|party|decedent|dependent|beneficiary|iw)s?( s)?"
)
PART = r"(first|last|middle|given|family|maiden|full|sur|fore|f|l) ?(name|nm)"
# Whatever they hold.
IDENTIFYING = re.compile(
    rf"({WHO} )?(ssn|ss (no|number|num)|soc(ial)? ?sec(urity)?|date of birth|birth ?(date|day)|dob|d o"
    r" b|birth dt"
    rf"|home (address|phone)|drivers? licen[sc]e)( (no|number|num|nbr|id))?( last (4|four))?|last (4|four)("
    rf" of)? ssn"
    rf"|{WHO} ((street |home |mailing )?address|phone|e ?mail)"
)
# Where they hold words. Under “Claimants” may be a count.
NAMING = re.compile(
    rf"({WHO} )?{PART}s?|{WHO}( names?)?|names? (of )?(the )?({WHO}|injured|deceased)|injured("
    r" name)?|deceased"
)
IN_CASES = re.compile(r"names?|(street |mailing )?address|first|last|phone|e ?mail")
# The carrier's own people and its policyholders are not claimants.
OTHERS = re.compile(
    r"contact|prepar|adjust|underwrit|agent|broker|examin|review|approv|sign|author|employer|insured|attorney"
)
SOCIAL_SECURITY = r"(?:^|[^\d-])(?:\d{3}|[xX*]{3})-(?:\d{2}|[xX*]{2})-\d{4}(?:$|[^\d-])"
# Among the commonest in the United States, less those that are also places or trades.
GIVEN_NAMES = (
    "aaron|adam|alan|albert|alice|amanda|amy|ana|andrea|andrew|angela|ann|anna|anne|anthony|antonio|arthur|ashley|barbara"
    "|benjamin|betty|bob|brenda|brian|bruce|carl|carlos|carmen|carol|catherine|charles|cheryl|chris|christine|christopher"
    "|cynthia|daniel|david|deborah|debra|dennis|diane|donald|donna|dorothy|douglas|edward|elizabeth|emily|emma|eric|frank"
    "|gary|george|gerald|gregory|harold|heather|helen|henry|jack|jacob|james|jane|janet|jason|jean|jeffrey|jennifer|jeremy"
    "|jerry|jessica|jesus|jim|joan|joe|john|jonathan|jorge|jose|josé|joseph|joshua|joyce|juan|judith|julie|justin|karen"
    "|katherine|kathleen|keith|kelly|kenneth|kevin|kimberly|larry|laura|lawrence|linda|lisa|luis|manuel|margaret|maria"
    "|maría|mark|martha|mary|matthew|melissa|michael|michelle|miguel|mike|nancy|nicholas|nicole|pamela|patricia|patrick"
    "|paul|pedro|peter|rachel|raymond|rebecca|richard|robert|roger|ronald|rosa|roy|ruth|ryan|samuel|sandra|sara|sarah"
    "|scott|sharon|shirley|stephanie|stephen|steven|susan|teresa|terry|thomas|timothy|tom|tyler|walter|wayne|william"
)
SURNAME = r"[^\s\d,.]{2,}"
PERSON = (
    rf"(?i)(m[rs]s?\.? )?({GIVEN_NAMES})( [^\s\d,]+)? {SURNAME}( [js]r\.?)?|{SURNAME}, ?({GIVEN_NAMES})("
    r" [^\s\d,]+)?"
)
FIRM = (
    r"(?i)\b(?:inc|co|llc|ltd|corp|company|mutual|insurance|casualty|indemnity|assurance|group|fund|sons)\b"
)
SHAPES = {
    "people's names": PERSON,
    "e-mail addresses": r"[^@\s]+@[^@\s]+\.\w+",
    "street addresses": (
        r"(?i)\d{1,5} (\w+ ){1,3}(st|street|ave|avenue|rd|road|ln|lane|dr|drive|blvd|ct|court)\b.*"
    ),
}
# A contact or two on a cover sheet is not a list of claimants.
FEWEST = 3
ANY_SIGN = re.compile(
    rf"(?i)\b({GIVEN_NAMES})\b|-\d{{4}}|@|^\d+"
    rf" \w|name|nm|\bss|ssn|addres|soc|birth|d\W?o\W?b|phone|mail|licen|first|last|injured|deceased|{WHO}"
)
WORDINGS = ("description", "other_wordings", "group_name", "schedule_name", "industry_group", "name", "item")
ADVICE = "Remove claimants' names and details, and upload again. This file is not kept."


def find_personal(sheets: list[Sheet], schema: Schema) -> list[Finding]:
    vocabulary, found = Vocabulary(schema), []
    for sheet in sheets:
        for column in sheet.cells:
            for row, what in _in_column(sheet, column, vocabulary):
                found.append(
                    Finding(Rule.PERSONAL, f"This {what}. {ADVICE}", sheet.name, row, letter(column))
                )
                break
        if any(re.search(SOCIAL_SECURITY, comment) for comment in sheet.comments):
            message = f"A comment has what looks like a Social Security number. {ADVICE}"
            found.append(Finding(Rule.PERSONAL, message, sheet.name))
    return found


def in_broken_text(data: bytes, schema: Schema) -> list[Finding]:
    """Text that cannot be read as a table is still searched, parted at every separator."""
    text = data[:2_000_000].replace(b"\0", b"").decode("latin-1")
    if text.startswith(("PK", "%PDF", "\xd0\xcf")):
        return []
    text = re.sub(r"(?i)</t[dh]>|</cell>", ",", re.sub(r"(?i)</tr>|</row>", "\n", text))
    lines = [line for line in re.sub(r'<[^<>]*>|"', "", text).splitlines() if line.strip()][:5000]
    cells = pd.DataFrame([re.split(r"[,;\t|]", line)[:100] for line in lines], dtype="str").fillna("")
    return find_personal([Sheet("", cells.set_axis(range(1, len(lines) + 1)))], schema)


def _plain(texts: pd.Series) -> pd.Series:
    apart = texts.str.replace(r"([a-z])([A-Z])", r"\1 \2", regex=True).str.replace("#", " no")
    return apart.str.lower().str.replace(r"[^a-z0-9]+", " ", regex=True).str.strip()


def _in_column(sheet: Sheet, column: int, vocabulary: Vocabulary) -> Iterator[tuple[int, str]]:
    cells, texts = sheet.cells[column], sheet.texts[column]
    of_cases = vocabulary.schema.name == "cases"
    # Each pattern is compiled afresh for a column, which would be most of a small file's time.
    if len(texts) < 100 and not any(map(ANY_SIGN.search, texts.tolist())):
        return

    def rows_of(some: pd.Series) -> pd.Index:
        return cells.index[among(cells, some)]

    def in_wordings(row: int, *also: str) -> bool:
        """A class may be worded “Employees”, and a carrier named for its founder."""
        above = [text for text in texts.head(60) if vocabulary.field(text) in (*WORDINGS, *also)]
        return bool(above) and rows_of(pd.Series(above))[0] < row

    if len(numbers := texts[texts.str.contains(SOCIAL_SECURITY)]):
        yield int(rows_of(numbers)[0]), "has what looks like a Social Security number"
    worded = texts[texts.str.contains("[A-Za-z]")]
    short = worded[worded.str.len() <= 50]
    plain = _plain(short)
    suspect = plain.str.fullmatch(f"{IDENTIFYING.pattern}|{NAMING.pattern}|{IN_CASES.pattern}")
    for text, heading in zip(short[suspect], plain[suspect], strict=True):
        if vocabulary.field(text) or (IN_CASES.fullmatch(heading) and not of_cases):
            continue
        for row in cells.index[cells == text][:50].tolist():
            if not in_wordings(row) and _heads_details(sheet, row, column, heading):
                yield row, f"column is headed “{text}”"
    for what, shape in SHAPES.items():
        alike = worded[worded.str.fullmatch(shape)]
        alike = alike[~alike.str.contains(FIRM)]
        if not len(alike):
            continue
        rows = rows_of(alike)
        above = [text for text in cells.loc[: rows[0] - 1].tail(20).tolist() if text]
        if in_wordings(rows[0], "carrier") or any(OTHERS.search(text.lower()) for text in above[-3:]):
            continue
        below = int((cells.loc[rows[0] :] != "").sum())
        in_table = of_cases and len(sheet.row(rows[0])) > 4
        if len(rows) > below / 4 and (len(alike) >= FEWEST or in_table):
            yield int(rows[0]), f"column holds what look like {what}"


def _heads_details(sheet: Sheet, row: int, column: int, heading: str) -> bool:
    """A heading has values under it, or one beside it as on a form."""
    beside = [text for at, text in sheet.row(row).items() if at != column]
    if any(OTHERS.search(text.lower()) for text in beside if len(beside) < 3):
        return False
    identifying = bool(IDENTIFYING.fullmatch(heading))
    if sheet.figures.loc[row].sum() > identifying:
        return False
    below = sheet.cells[column].loc[row + 1 :]
    values = [
        *below[below != ""].head(20),
        *beside * (len(beside) == 1 and ":" in sheet.cells.at[row, column]),
    ]
    worded = [
        text
        for text in values
        if re.search(r"[^\W\d_]{2}", text) and text.lower() not in ("n/a", "yes", "no", "null")
    ]
    return bool(values or len(beside) == 1) if identifying else len(worded) > len(values) / 2
