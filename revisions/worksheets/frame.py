"""What a worksheet declares. The pages, the folder and the job serve every worksheet alike."""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ratecouncil.blocks import Block
from ratecouncil.formats import blank, exact
from ratecouncil.frames import Row
from ratecouncil.rounding import round_half_up
from revisions.ratemaking.factors import describe

if TYPE_CHECKING:
    from .source import Given, Source

LARGEST = 1e15


class NotReadyError(Exception):
    """The worksheet lacks something. The message says what to give it."""


@dataclass(frozen=True)
class Input:
    """A parameter, or a column of a table. Values are kept as JSON holds them; a blank is ""."""

    name: str
    label: str
    type: Literal[
        "amount", "number", "factor", "share", "whole", "year", "date", "text", "state", "code", "choice"
    ] = "number"
    default: Any = None
    help: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    optional: bool = False

    @property
    def numeric(self) -> bool:
        return self.type in ("amount", "number", "factor", "share", "whole")

    def read(self, value: Any) -> Any:
        """Raises ValueError with the cause."""
        text = "" if value is None else str(value).strip()
        if not text:
            return ""
        if self.numeric or self.type == "year":
            return self._number(text)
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
        if "," in text and self.type != "amount" and "$" not in self.label:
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
            "whole": (number >= 1 and number.is_integer(), "a whole number above 0"),
            "year": (1800 <= number <= 2200 and number.is_integer(), "a year such as 1917"),
        }[self.type]
        if not sound or abs(number) > LARGEST:
            raise ValueError(f"“{text}” is {f'not {shape}' if not sound else 'too large'}")
        return int(number) if self.type in ("whole", "year") else number

    def shown(self, value: Any) -> str:
        if value in (None, ""):
            return ""
        return (
            exact(value, 0, 2 if abs(value) >= 1000 else 6)
            if self.numeric
            else str(self.choices.get(value, value))
        )


STATE = Input("state", "State", "state")
YEAR = Input("year", "Policy year", "year")


@dataclass(frozen=True)
class Table:
    """`source` gives the rows that the data implies. People override cells, and add or strike rows."""

    name: str
    title: str
    key: tuple[Input, ...]
    values: tuple[Input, ...]
    note: str = ""
    source: Callable[["Source"], Iterable[Row]] = lambda source: ()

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

    def __bool__(self) -> bool:
        return bool(self.factors or self.loadings or self.settings)


@dataclass
class Outcome:
    places: int
    blocks: list[Block] = field(default_factory=list)
    indications: dict[str, Indication] = field(default_factory=dict)
    gaps: list[str] = field(default_factory=list)

    def block(
        self, title: str, headings: Iterable[str] = (), note: str = "", words: Iterable[int] = (0,)
    ) -> Block:
        self.blocks.append(Block(title, list(headings), note, list(words)))
        return self.blocks[-1]

    def indicate(self, name: str, title: str, **more: Any) -> Indication:
        return self.indications.setdefault(name, Indication(title, **more))

    def give(self, indication: Indication, factor: str, value: float, **keys: Any) -> None:
        """Rounded as any computed factor is. One that cannot be found is named, and never taken as 1."""
        rounded = math.nan if blank(value) else float(round_half_up(value, self.places))
        if rounded > 0:
            indication.factors.append({"factor": factor, **keys, "value": rounded})
        else:
            self.gaps.append(
                f"{indication.title}: the figures give no {factor.replace('_', ' ')} factor for"
                f" {describe(keys)}."
            )


@dataclass(frozen=True)
class Sheet:
    """`work` fills an outcome: its indications for every state, its blocks for the state in view."""

    name: str
    title: str
    summary: str
    work: Callable[["Given", Outcome], None]
    parameters: tuple[Input, ...] = ()
    tables: tuple[Table, ...] = ()
    by_state: bool = True
    # Whether a selection can move its indications.
    follows_selections: bool = False

    def table(self, name: str) -> Table:
        return next(table for table in self.tables if table.name == name)
