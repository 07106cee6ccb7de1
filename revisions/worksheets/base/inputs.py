"""What people can put into a worksheet, and how it says that something is lacking."""

import datetime
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from ratecouncil.figures import Percent, parse_fraction, parse_typed, sure_factor
from ratecouncil.formats import exact, spoken, unlikely
from ratecouncil.rows import Row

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
    # How people write it, where its type does not say.
    written: Literal["", "with commas", "as a percentage", "as a decimal", "as words"] = ""

    @property
    def numeric(self) -> bool:
        return self.type in ("amount", "number", "factor", "share", "percent", "whole")

    @property
    def dollars(self) -> bool:
        return "$" in self.label

    @property
    def grouped(self) -> bool:
        return self.dollars or self.written == "with commas"

    @property
    def as_percent(self) -> bool:
        return self.written == "as a percentage" or (self.type == "share" and not self.written)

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
            named = {title.casefold(): key for key, title in self.choices.items()}
            if text.casefold() not in named:
                raise ValueError(f"“{text}” is not one of: {'; '.join(self.choices.values())}")
            return named[text.casefold()]
        if len(text) > 100 or not text.isprintable():
            raise ValueError("this must be one line of up to 100 characters")
        return text.replace(" ", "_") if self.written == "as words" else text

    def _figure(self, text: str) -> Decimal | Fraction:
        if (fraction := parse_fraction(text)) is not None:
            return fraction
        share = self.as_percent or self.type == "share"
        number = parse_typed(
            text,
            thousands=self.grouped or self.type in ("amount", "whole"),
            dollars=self.dollars,
            percent=share or (self.type in ("percent", "factor") and not self.grouped),
        )
        if share or not isinstance(number, Percent):
            return number
        return sure_factor(number) if self.type == "factor" else number * 100

    def _number(self, text: str) -> float:
        try:
            number = float(self._figure(text))
        except ValueError as error:
            raise ValueError(f"“{text}” {error}") from None
        sound, shape = {
            "amount": (True, ""),
            "number": (number >= 0, "0 or more"),
            "factor": (number > 0, "above 0"),
            "share": (0 <= number <= 1, "a share from 0 to 100%: write 17.5% or 0.175"),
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
            return [unlikely(named + self.shown(value), low, high, self.shown)]
        if self.type == "percent" and (0 < abs(value) < 0.1 or 0 < abs(value - 1) < 0.0999):
            return [
                f"{named}this is in percent, so it means {self.shown(value)}%. Write 5% for five percent."
            ]
        return []

    def shown(self, value: Any) -> str:
        if value in (None, ""):
            return ""
        if self.written == "as words":
            return spoken(value)
        if self.as_percent:
            return f"{exact(100 * value, 0, 4)}%"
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
