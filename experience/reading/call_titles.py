"""What the titles of a call's table say that it holds."""

import re
from dataclasses import dataclass

from experience.findings import Finding, Rule
from ratecouncil.formats import some

from .call_words import KNOWN, amount_of, loss_field, terms
from .layout import Layout
from .schema import IGNORE, Column, Reading
from .titles import DATE, MONTH
from .us_states import US_STATES

INCREMENTS = (
    r"increment\w*|during|movements?|changes? in|non-?cumulative|(paid|incurred) in (the )?(year|period)"
    r"|calendar[- ]year (paid|incurred|losses|payments)"
)
NOT_TO_DATE = re.compile(
    rf"(?i)\b({INCREMENTS}|averages?|ratios?|factors?|ultimates?|project\w+|developed|severity|frequency|ceded"
    r"|[au]?lae|dcc|expenses?|salvage|subrogation|recoveries|per claim|medical[- ]only|open|closed)\b"
)
NOT_IN_ROWS = re.compile(rf"(?i)\b({INCREMENTS}|ultimates?)\b")
# These say nothing of what is measured.
BESIDE_THE_POINT = re.compile(
    rf"(?i){DATE}|\b{MONTH} \d\d?\b|\b\d\d? {MONTH}|loss[ _]ratios?[ _](call|data|report)|calendar\W+accident"
    r"|\b(excl\w*\.?|without|net of) ([au]?lae|dcc|(\w+ ){0,2}expenses?|salvage( and subrogation)?)"
    r"|\b(carrier|insurer|company|state|naic)( name| code)? ?(:( \|)?|\|) ?[^|;]*|\bsheet ?\d+"
    rf"|\b({'|'.join(US_STATES.values())})\b"
)
OF_LAYOUT = {
    "by", "policy", "accident", "calendar", "underwriting", "year", "years", "py", "ay", "cay", "triangle",
    "triangles", "development", "age", "ages", "lag", "month", "months", "quarters", "valued", "valuation",
    "evaluated", "evaluation", "as", "on", "for", "to", "through", "each", "end", "date", "workers", "s",
    "wc", "compensation", "comp", "call", "financial", "data", "exhibit", "table", "page", "all", "state",
    "whole", "basis", "experience", "thousands", "figures", "are", *map(str.casefold, US_STATES),
}  # fmt: skip
# A company's name reaches back to the last word about amounts, and may have “Indemnity” in it.
COMPANY = re.compile(
    r"(?i)\b(?:(?!(?:loss|losses|paid|incurred|premiums?|reserves|counts?|standard|of|for|at)\b)[\w&.'’]+ )+"
    r"(?:co|llc|ltd|corp|company|mutual|insurance|casualty|assurance|group|fund)\b"
    r"(?! (?:level|rate|prem|stand))\.?(?:,? inc\b)?"
)
NARROWING = {"indemnity", "medical", "withibnr", "exibnr", "bureau", "net", "losttime"}


@dataclass
class Said:
    # The field, if the words agree on one.
    name: str
    # The title that says most, and the words of the titles that the call knows.
    title: str
    known: frozenset[str]
    # Words that may change its meaning.
    strange: list[str]
    # Every word that was not understood, in a title that speaks of amounts or not.
    others: list[str]


def own_titles(layout: Layout) -> list[str]:
    """Those just above the table, the nearest first; any at the sheet's foot; and its tab."""
    titles, top = dict(layout.titles), layout.row or 0
    others = layout.sheet.cells.index.difference(list(titles))
    start = others[others < top].max() if (others < top).any() else 0
    above = [text for row, text in titles.items() if start < row < top]
    foot = [text for row, text in titles.items() if row > others.max()]
    return [text for text in [*above[::-1], *foot, layout.sheet.name] if text]


def _hear(titles: list[str], carrier: str) -> Said:
    said = Said("", "", frozenset(), [], [])
    for title in titles:
        text = re.sub(rf"(?i)\b{re.escape(carrier)}\b", " ", title) if carrier else title
        text, known = COMPANY.sub(" ", BESIDE_THE_POINT.sub(" ", text)), frozenset[str]()
        for piece in re.split(r"[|;:]| [-–—] ", text):
            words = frozenset(word for word in terms(piece) - OF_LAYOUT if not word.isdecimal())
            said.others += sorted(words - KNOWN)
            speaks = amount_of(words & KNOWN) or words & {"withibnr"}
            if speaks or words <= KNOWN:
                known |= words & KNOWN
            if speaks or words & NARROWING:
                said.strange += sorted(words - KNOWN)
        if known and not amount_of(said.known):
            said.title, said.known = title, said.known | known
        else:
            said.known |= known & NARROWING
    said.name = amount_of(said.known)
    return said


def question_titles(reading: Reading, layout: Layout) -> None:
    """Gives a triangle's columns their field, and asks where the titles are against the columns."""
    titles = own_titles(layout)
    said = _hear(titles, reading.options.given.get("carrier", ""))
    spread = [column for column in layout.columns if column.across and (column.chosen or not column.field)]
    if spread := [column for column in spread if column.field != IGNORE]:
        _name_the_triangle(reading, layout, spread, said)
    else:
        _question_rows(reading, layout, titles, said)
    _question_wording(reading, layout, [*(column.heading for column in layout.columns if column.read)], said)


def _say(reading: Reading, layout: Layout, rule: Rule, message: str) -> None:
    reading.say(Finding(rule, message, layout.sheet.name, layout.row))


def _name_the_triangle(reading: Reading, layout: Layout, columns: list[Column], said: Said) -> None:
    schema, titles = reading.schema, own_titles(layout)
    bare = [column for column in columns if not column.field]
    told = reading.options.unpivot if bare else columns[0].field
    other = next((text for text in titles if NOT_TO_DATE.search(BESIDE_THE_POINT.sub(" ", text))), "")
    ask, name = "Skip it, or say what its columns hold (--across FIELD).", told or said.name
    if other:
        message = (
            f"The file says “{other[:100]}”, but a triangle must hold dollars to date, or lost-time claims."
        )
        _say(
            reading,
            layout,
            Rule.DOUBTFUL if told else Rule.AMBIGUOUS,
            message + (f" {ask}" if not told else ""),
        )
    elif told:
        refined = said.name == "premium" and told.endswith("_premium")
        if said.name not in ("", told) and not refined:
            message = (
                f"The file says “{said.title[:100]}”, but the columns of years or ages are read as {told}."
            )
            _say(reading, layout, Rule.AGAINST_TITLE, message)
    elif name:
        _say(reading, layout, Rule.READ_AS, f"By its title, the triangle holds: {schema[name].label}.")
        if said.strange:
            message = f"The triangle is read as {name}, but its titles also say {some(said.strange)}."
            _say(reading, layout, Rule.DOUBTFUL, f"{message} Check that this changes nothing.")
    elif said.known - {"indemnity", "medical"} or len(said.known) > 1 or said.others:
        title = said.title or next(text for text in titles if terms(text) & set(said.others))
        _say(reading, layout, Rule.AMBIGUOUS, f"“{title[:100]}” names no one amount of the call. {ask}")
    else:
        name = loss_field("incurred", min(said.known, default="losses"))
        message = f"Nothing says what the triangle holds, so it is read as {schema[name].label.lower()}."
        _say(reading, layout, Rule.DOUBTFUL, message)
    for column in bare:
        column.field = name or "incurred_losses"


def _question_rows(reading: Reading, layout: Layout, titles: list[str], said: Said) -> None:
    """A title may undo what a heading seems to say."""
    losses = {name for name in layout.fields if name.startswith(("paid_", "incurred_", "case_"))}
    if not losses:
        return
    advice = "If the title is wrong, skip its row."
    if other := next(filter(NOT_IN_ROWS.search, titles), ""):
        message = f"The file says “{other[:100]}”, but the call must hold dollars to date, as they stood."
        _say(reading, layout, Rule.AMBIGUOUS, f"{message} {advice}")
    incurred = [
        c for c in layout.columns if c.field.startswith("incurred_") and c.field != "incurred_with_ibnr"
    ]
    with_ibnr = next((text for text in titles if "withibnr" in terms(text)), "")
    if with_ibnr and incurred and not layout.fields & {"ibnr", "incurred_with_ibnr"}:
        message = (
            f"The file says “{with_ibnr[:100]}”, but incurred losses must be paid and case, with no IBNR."
        )
        _say(reading, layout, Rule.AMBIGUOUS, f"{message} {advice}")
    parts = said.known & {"indemnity", "medical"}
    if len(parts) == 1 and not any(name.endswith(("indemnity", "medical")) for name in losses):
        message = f"A title speaks of {min(parts)} alone, but the columns are read as all losses."
        _say(reading, layout, Rule.AGAINST_TITLE, f"{message} If they are not, say what each holds.")


def _question_wording(reading: Reading, layout: Layout, headings: list[str], said: Said) -> None:
    """Words that carriers use in two senses."""
    triangle = any(column.across and column.field == said.name for column in layout.columns)
    wordings = {heading: terms(heading) for heading in headings} | (
        {said.title: said.known} if triangle else {}
    )
    for text, words in wordings.items():
        name = amount_of(words)
        if name.startswith("case_") and not words & {"case", "outstanding", "exibnr"}:
            message = f"“{text[:100]}” is read as case reserves. Check that it includes no IBNR."
            _say(reading, layout, Rule.DOUBTFUL, message)
        if name == "lost_time_claims" and not words & {"losttime", "indemnity"}:
            message = (
                f"“{text[:100]}” is read as lost-time claims. Check that it counts no medical-only claim."
            )
            _say(reading, layout, Rule.DOUBTFUL, message)
