"""What a worksheet declares. The pages, the folder and the job serve every worksheet alike."""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from ratecouncil.accounts.models import digest
from ratecouncil.blocks import Block, Slot
from ratecouncil.formats import blank, exact, unlikely
from ratecouncil.frames import Row
from ratecouncil.rounding import round_half_up
from revisions.ratemaking.factors import describe

if TYPE_CHECKING:
    from .source import Given, Source

LARGEST = 1e15


class NotReadyError(Exception):
    """The worksheet lacks something. The message says what to give it."""


class NothingToDoError(NotReadyError):
    """The revision has no need of this worksheet. The message says why."""


@dataclass(frozen=True)
class Input:
    """A parameter, or a column of a table. Values are kept as JSON holds them; a blank is ""."""

    name: str
    label: str
    type: Literal[
        "amount",
        "number",
        "factor",
        "share",
        "percent",
        "whole",
        "year",
        "date",
        "text",
        "state",
        "code",
        "choice",
    ] = "number"
    default: Any = None
    help: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    optional: bool = False
    # A figure outside these is questioned before it is saved.
    likely: tuple[float, float] = (-math.inf, math.inf)

    @property
    def numeric(self) -> bool:
        return self.type in ("amount", "number", "factor", "share", "percent", "whole")

    @property
    def dollars(self) -> bool:
        return "$" in self.label

    def read(self, value: Any) -> Any:
        """Raises ValueError with the cause."""
        text = "" if value is None else str(value).strip()
        if not text:
            return ""
        if self.numeric or self.type == "year":
            text = text.removeprefix("$") if self.dollars else text
            return self._number(
                text.removesuffix("%").removeprefix("+").strip() if self.type == "percent" else text
            )
        if self.type == "date":
            try:
                return datetime.date.fromisoformat(text).isoformat()
            except ValueError:
                raise ValueError(f"“{text}” is not a date such as 1923-07-01") from None
        if self.choices and text not in self.choices:
            raise ValueError(f"“{text}” is not one of {', '.join(self.choices)}")
        if len(text) > 100 or not text.isprintable():
            raise ValueError("this must be one line of up to 100 characters")
        return text

    def _number(self, text: str) -> float:
        if "," in text and self.type != "amount" and not self.dollars:
            raise ValueError(f"write “{text}” with no comma, and a point before any decimals")
        if fraction := re.fullmatch(r"(\d{1,4})/([1-9]\d{0,3})", text):
            number = int(fraction[1]) / int(fraction[2])
        elif re.fullmatch(r"-?(([1-9]\d{0,2}(,\d{3})+|\d+)\.?\d*|\.\d+)(e-?\d+)?", text):
            number = float(text.replace(",", ""))
        else:
            raise ValueError(f"“{text}” is not a number")
        sound, shape = {
            "amount": (True, ""),
            "number": (number >= 0, "0 or more"),
            "factor": (number > 0, "above 0"),
            "share": (0 <= number <= 1, "a share from 0 to 1: write 17.5% as 0.175"),
            "percent": (number > -100, "a change above -100%"),
            "whole": (number >= 1 and number.is_integer(), "a whole number above 0"),
            "year": (1800 <= number <= 2200 and number.is_integer(), "a year such as 1917"),
        }[self.type]
        if not sound or abs(number) > LARGEST:
            raise ValueError(f"“{text}” is {f'not {shape}' if not sound else 'too large'}")
        return int(number) if self.type in ("whole", "year") else number

    def doubt(self, value: Any) -> list[str]:
        """The question to ask about a figure of an unlikely size, if this is one."""
        low, high = self.likely
        if not self.numeric or value in (None, ""):
            return []
        named = f"{self.label}: "
        if not low <= value <= high:
            return [unlikely(named + self.shown(value), low, high)]
        if self.type == "percent" and (0 < abs(value) < 0.1 or 0 < abs(value - 1) < 0.0999):
            return [f"{named}this is in percent, so it means {self.shown(value)}%. Write 5% as 5."]
        return []

    def shown(self, value: Any) -> str:
        if value in (None, ""):
            return ""
        return (
            exact(value, 0, 2 if abs(value) >= 1000 else 6)
            if self.numeric
            else str(self.choices.get(value, value))
        )


STATE = Input("state", "State", "state")
ANY_STATE = replace(STATE, optional=True)
YEAR = Input("year", "Policy year", "year")


def for_state(rows: Iterable[Row], state: str) -> list[Row]:
    """The rows for all states and then this one's own, so that the last wins."""
    return sorted((row for row in rows if row["state"] in ("", state)), key=lambda row: row["state"])


@dataclass(frozen=True)
class Table:
    """`source` gives the rows that the data implies. People override cells, and add or strike rows."""

    name: str
    title: str
    key: tuple[Input, ...]
    values: tuple[Input, ...]
    note: str = ""
    source: Callable[["Source"], Iterable[Row]] = lambda source: ()
    # Where several worksheets show the table, the name of the one that stores it.
    home: str = ""
    # Raises NotReadyError for a whole row that could never be worked, so that it is not saved.
    check: Callable[[Row], object] = lambda row: None

    @property
    def columns(self) -> tuple[Input, ...]:
        return (*self.key, *self.values)

    def key_of(self, row: Row) -> tuple[Any, ...]:
        return tuple(row.get(column.name, "") for column in self.key)

    def named(self, row: Row) -> str:
        return f"{self.title}, {' '.join(str(part) for part in self.key_of(row))}".strip()


@dataclass
class Indication:
    """What applying would enter. `retires` names loading items that these take the place of."""

    title: str
    factors: list[Row] = field(default_factory=list)
    loadings: list[Row] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    retires: tuple[str, ...] = ()
    # While there are any, it cannot be applied: the rest of it would leave a 1 in their place.
    gaps: list[str] = field(default_factory=list)
    # An unlisted one is another's earlier name.
    listed: bool = True

    def __bool__(self) -> bool:
        return bool(self.factors or self.loadings or self.settings or self.gaps)


@dataclass(frozen=True)
class Choice:
    """What a slot edits: one cell of a table's row. With no column, a tick keeps the row out of the table."""

    table: Table
    keys: Row
    column: Input | None
    label: str
    value: Any
    # What holds if it is left blank.
    otherwise: str = ""
    # Cells that are set along with it.
    also: Row = field(default_factory=dict)


@dataclass
class Outcome:
    places: int
    blocks: list[Block] = field(default_factory=list)
    indications: dict[str, Indication] = field(default_factory=dict)
    gaps: list[str] = field(default_factory=list)
    # Each state and what is doubtful in it. It can still be applied, but a filing then needs a reason.
    cautions: list[tuple[str, str]] = field(default_factory=list)
    # Why the revision has no need of it, if it has none.
    idle: str = ""
    # Shown first, and kept fresh as runs end.
    facts: dict[str, str] = field(default_factory=dict)
    # What it comes to, in sentences, above the working.
    findings: list[str] = field(default_factory=list)
    choices: dict[str, Choice] = field(default_factory=dict)
    # For a worksheet that `advises` another: the name of the indication that it finds best, and why.
    advice: tuple[str, str] = ("", "")

    def slot(self, text: str, choice: Choice) -> Slot:
        name = "slot-" + digest(repr((choice.table.name, choice.table.key_of(choice.keys))))[:12]
        self.choices[name] = choice
        return Slot(text, name=name, tick=choice.column is None)

    def block(
        self,
        title: str,
        headings: Iterable[str] = (),
        note: str = "",
        words: Iterable[int] = (0,),
        *,
        shown: bool = True,
    ) -> Block:
        block = Block(title, list(headings), note.strip(), list(words))
        self.blocks += [block] * shown
        return block

    def indicate(self, name: str, title: str, **more: Any) -> Indication:
        return self.indications.setdefault(name, Indication(title, **more))

    def give(self, indication: Indication, factor: str, value: float, **keys: Any) -> None:
        """Rounded as any computed factor is. One that cannot be found is named, and never taken as 1."""
        rounded = math.nan if blank(value) else float(round_half_up(value, self.places))
        if rounded > 0:
            indication.factors.append({"factor": factor, **keys, "value": rounded})
        else:
            indication.gaps.append(
                f"{indication.title}: the figures give no {factor.replace('_', ' ')} factor for"
                f" {describe(keys)}."
            )


@dataclass(frozen=True, eq=False)
class Sheet:
    """`work` fills an outcome: its indications for every state, its blocks for the state in view."""

    name: str
    title: str
    summary: str
    work: Callable[["Given", Outcome], None]
    parameters: tuple[Input, ...] = ()
    tables: tuple[Table, ...] = ()
    by_state: bool = True
    # Factors, "loadings", "settings", or figures that another worksheet draws on. "rates" is the latest run.
    reads: tuple[str, ...] = ()
    gives: tuple[str, ...] = ()
    # The carriers' schedules, other than cards, that its working shows or draws on.
    schedules: tuple[str, ...] = ()
    # The presets whose path takes it, where several worksheets give the same thing. None is all.
    presets: tuple[str, ...] | None = None
    # The indication to apply if none is named. Blank takes the first.
    default: Callable[["Given"], str] = lambda given: ""
    # Whether it waits until the steps that it reads have been applied.
    waits: bool = False
    # Whether it is of use only with several states.
    compares_states: bool = False
    # The setting, keyed by state, that it gives whole. That moves no rate, and it can be taken out again.
    publishes: str = ""
    # Its stored fields, from that setting, for a folder that gives only the setting.
    inputs_of: Callable[[dict[str, Any]], dict[str, Any]] = lambda setting: {}
    # A test gives nothing of its own. Its page offers this worksheet's indications.
    advises: "Sheet | None" = None
    # Raises NotReadyError for parameters that could never be worked, so that they are not saved.
    check: Callable[[Row], object] = lambda parameters: None
    # Its overrides in the form that lasts as the data grows. They are stored so when it is applied.
    settled: Callable[["Given"], dict[str, list[Row]]] = lambda given: given.stored.overrides

    @property
    def follows_selections(self) -> bool:
        return "rates" in self.reads

    def table(self, name: str) -> Table:
        return next(table for table in self.tables if table.name == name)


# The factors of step 2.
STATE_LEVEL = ("development", "wage", "amendment", "wage_effect", "trend", "excess_provision")
