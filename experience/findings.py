"""The numbered rules of reading and audit, and what is found under them."""

import re
from dataclasses import dataclass, field, replace
from enum import Enum

ERROR, WARNING, NOTE = "error", "warning", "note"
# A finding names the flag of `check_file` that answers it. A page has its own controls.
FLAG = re.compile(r" \(--[a-z][^)]*\)(?=\.($| So too))")
# A sentence that names a flag, or asks for an answer.
ADVICE = re.compile(r"(?<=[.?]) ([^.?]*\(--[a-z][^)]*\)\.|Say [^.]*\.|What [^.?]*\?)")


class Rule(Enum):
    """An error blocks an upload. A warning must be cleared with a reason. A note only informs."""

    UNREADABLE = (101, ERROR, "The file cannot be opened, or holds no table")
    TOO_LARGE = (102, ERROR, "The file is beyond a limit of size")
    MISSING_COLUMN = (103, ERROR, "A required column is missing")
    UNKNOWN_COLUMN = (104, ERROR, "A column is not understood")
    AMBIGUOUS = (105, ERROR, "The file can be read in two ways")
    BAD_VALUE = (106, ERROR, "A cell does not hold what its column needs")
    BAD_ROW = (107, ERROR, "A row has more or fewer cells than the headings")
    AGAINST_FORM = (108, ERROR, "The file disagrees with the upload form")
    PERSONAL = (109, ERROR, "The file identifies claimants")
    NOT_READ = (151, WARNING, "Part of the file was not read")
    ADJUSTED = (152, WARNING, "A figure was rounded, converted or typed over, or is not in dollars")
    DOUBTFUL = (153, WARNING, "A cell or a column may not mean what it was read as")
    AGAINST_TITLE = (154, WARNING, "A title or a tab contradicts the form or the rows")
    READ_AS = (191, NOTE, "How the file was understood")

    UNKNOWN_CLASS = (201, ERROR, "The class is not in the manual")
    UNKNOWN_STATE = (202, ERROR, "The state is not in the call")
    REPEATED = (203, ERROR, "A card or row is repeated")
    TOTALS = (204, ERROR, "A total disagrees with its parts")
    EX_MEDICAL = (205, ERROR, "Ex-medical payroll is above the payroll")
    YEAR = (206, ERROR, "The year is outside the call")
    CASES_BEYOND_CARD = (207, ERROR, "Case reports have no card, or exceed it")
    INCONSISTENT = (208, ERROR, "A row cannot apply, or contradicts another")
    CANNOT_BE_RIGHT = (209, ERROR, "A call's valuations cannot be right")
    SAME_FILE = (251, WARNING, "The same file was uploaded before")
    NO_PAYROLL = (252, WARNING, "Losses without payroll")
    NO_CASES = (253, WARNING, "Indemnity losses without cases")
    NEGATIVE = (254, WARNING, "A negative amount")
    PREMIUM = (255, WARNING, "Premium is far from payroll times the present rate")
    COST_PER_CASE = (256, WARNING, "A cost per case is far from the other carriers'")
    PURE_PREMIUM = (257, WARNING, "A pure premium is far from the other carriers'")
    SWING_YEAR = (258, WARNING, "A big swing from the year before")
    SWING_REPORT = (259, WARNING, "A big swing from the last report")
    HUNDRED_TIMES = (260, WARNING, "Payroll looks 100 times too large or too small")
    NEW_CARRIER = (261, WARNING, "A new carrier's name is close to a known one")
    EARLIER_REPORT = (262, WARNING, "A higher report or later valuation is already accepted")
    CASES_SHORT = (263, WARNING, "Case reports account for less than the card")
    IMPLAUSIBLE = (264, WARNING, "A figure or date is implausible")
    NO_AGE = (265, WARNING, "Older years have no report number or valuation date")
    TIMELINE = (266, WARNING, "Rates would displace or contradict those on the state's timeline")
    SAME_CARDS = (267, WARNING, "The same figures stand under another carrier's name")
    SMALL_ODDITY = (291, NOTE, "An oddity in a call, too small to hold it up")

    def __init__(self, number: int, severity: str, title: str) -> None:
        self.number, self.severity, self.title = number, severity, title


RULES = {rule.number: rule for rule in Rule}


@dataclass(frozen=True)
class Finding:
    rule: Rule
    message: str
    sheet: str = ""
    row: int | None = None
    column: str = ""
    value: str = ""
    # The dollars of losses or premium that are wrong, if the finding is right.
    stake: int = 0
    # The sheets and rows of which it speaks, and its words without their numbers. It holds wherever they are.
    of_rows: tuple[tuple[str, int], ...] = field(default=(), compare=False, repr=False)
    gist: str = field(default="", compare=False, repr=False)
    # Findings of one rule with the same cause are told as one.
    cause: str = field(default="", compare=False)

    @property
    def place(self) -> str:
        named = (("sheet", self.sheet), ("row", self.row), ("column", self.column))
        return ", ".join(f"{what} {where}" for what, where in named if where)

    @property
    def for_a_page(self) -> str:
        return FLAG.sub("", self.message)

    @property
    def without_advice(self) -> str:
        """For a form that has no way to mend a file."""
        return FLAG.sub("", ADVICE.sub("", self.message))

    def __str__(self) -> str:
        place = f"{self.place}: " if self.place else ""
        return f"{self.rule.severity} {self.rule.number}: {place}{self.message}"


class UnreadableError(Exception):
    """The file as a whole is refused."""

    def __init__(self, message: str, rule: Rule = Rule.UNREADABLE, row: int | None = None) -> None:
        super().__init__(message)
        self.finding = Finding(rule, message, row=row)


def errors(findings: list[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.rule.severity == ERROR]


def by_cause(findings: list[Finding]) -> list[Finding]:
    """One finding for a cause that shows in several columns or sheets. It names the other places."""
    groups: dict[tuple[Rule, str], list[Finding]] = {}
    for finding in findings:
        groups.setdefault((finding.rule, finding.cause or finding.message), []).append(finding)
    told = []
    for first, *others in groups.values():
        places = [place for place in dict.fromkeys(other.place for other in others) if place != first.place]
        more = f" So too in {'; '.join(places[:30])}{' and elsewhere' if len(places) > 30 else ''}."
        told.append(replace(first, message=first.message + more, of_rows=()) if places else first)
    return told
