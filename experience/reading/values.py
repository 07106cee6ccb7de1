"""A column of text becomes a column of its field's type."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratecouncil.csv_text import unguarded
from ratecouncil.figures import FOREIGN, Percent, as_factor, parse_number, sure_factor
from ratecouncil.formats import spoken

from .dates import parse_date, refuse_run_together
from .headings import words
from .numbers import as_change, is_nothing
from .schema import FIGURE_TYPES, TEXT_TYPES, Field, Options
from .sheet import NOT_CALCULATED, NULL
from .us_states import US_STATES

CODE = r"[^\W_][^/\\\x00-\x1f]{0,19}"
CODE_RULE = "a code starts with a letter or digit, has at most 20 characters, and no slash"
LARGEST_AMOUNT = 10**13
NOT_REPORTED = {"n/a", "na", "n.a.", "n/r", "nr", "not reported", "unknown", "?"}
FLAGS = dict.fromkeys(["yes", "y", "true", "1", "x"], True) | dict.fromkeys(["no", "n", "false", "0"], False)
ORDINALS = ["first", "second", "third", "fourth", "fifth"]
DITTO = re.compile(
    r"(?i)[\"\u201c\u201d\u3003\u2033]{1,2}|''|,,|\^|-?\"-?|-?do[.-]?|ditto|same|(same )?as above"
)
NO_NAME = re.compile(r"(?i)[\W_]+|null|none|nan|n/?a|\(blank\)")
RAISED = "¹²³⁰⁴⁵⁶⁷⁸⁹"
# After a code: a footnote's mark, or the class's wording.
FOOTNOTED = re.compile(rf"(\d+[A-Za-z]{{0,3}}?) ?(?:[*†‡§#{RAISED}]+|\(\w{{1,2}}\)|\[\w{{1,2}}\])+")
WORDED = re.compile(r"(\d+)(?: ?[-\u2013\u2014:] ?| )[^\W\d_]{2}.{2,}")
DTYPES = {"money": "Int64", "count": "float64", "year": "Int64", "flag": "boolean"}


@dataclass
class Parser:
    """Reads one field. `remarks` gathers the texts that were read but deserve a warning."""

    of: Field
    options: Options
    mark: str = "."
    order: str = "mdy"
    scale: int = 1
    remarks: dict[str, str] = field(default_factory=dict)

    def column(self, cells: pd.Series) -> tuple[pd.Series, dict[str, str]]:
        """The values, and the cause for each text that could not be read."""
        quick = self._quick(cells)
        if quick is not None and not quick.hasnans:
            return quick, {}
        slow = cells if quick is None else cells[quick.isna()]
        positions, texts = pd.factorize(slow)
        distinct, causes = self.each(texts.tolist())
        read = pd.Series(distinct.array.take(positions), slow.index, distinct.dtype, copy=False)
        if quick is None:
            return read, causes
        quick.array[quick.isna().to_numpy()] = read.array
        return quick, causes

    def each(self, texts: list[str]) -> tuple[pd.Series, dict[str, str]]:
        """As `column`, one text at a time."""
        values, causes = [], {}
        for text in texts:
            try:
                values.append(self.cell(text))
            except ValueError as error:
                values.append(None)
                causes[text] = str(error)
        dtype = DTYPES.get(self.of.type, "object" if self.of.type in ("number", "date") else "str")
        return pd.Series(values, dtype=dtype), causes

    def _quick(self, cells: pd.Series) -> pd.Series | None:
        """Plain amounts, a whole column at a time."""
        if self.of.type != "money":
            return None
        text = pa.array(cells)
        decimals = r"(\.[0-9]{1,2})?" if self.mark == "." else ""
        digits = 13 - len(str(self.scale)) + 1
        # The pattern is slow, and most columns hold nothing but digits.
        plain = pc.and_(pc.ascii_is_decimal(text), pc.less_equal(pc.binary_length(text), digits))
        if not pc.all(plain).as_py():
            plain = pc.match_substring_regex(text, rf"^-?[0-9]{{1,{digits}}}{decimals}$")
        # Exact: below 1e15 cents, a float is within a small fraction of the true number of cents.
        dollars = pc.cast(pc.if_else(plain, text, "0"), pa.float64()).to_numpy()
        cents = np.rint(dollars * 100).astype("int64") * self.scale
        unread = ~np.asarray(plain)
        return pd.Series(pd.arrays.IntegerArray(cents, unread), cells.index)

    def cell(self, text: str) -> Any:
        if self.of.no_value and not self.options.strict and self.of.no_value.fullmatch(text):
            return None
        if not text:
            if self.of.required and self.of.default is None:
                raise ValueError(f"is blank, but every row needs its {self.of.label.lower()}")
            return "" if self.of.type in TEXT_TYPES and self.of.default is None else self.of.default
        if text.startswith(NOT_CALCULATED):
            raise ValueError(
                "is a formula that was never calculated: open the workbook, calculate it and save it"
            )
        if self.of.type not in FIGURE_TYPES and text.startswith(
            ("#ERROR", "#REF!", "#N/A", "#NAME?", "#VALUE!")
        ):
            raise ValueError("is a spreadsheet error")
        if NULL in text:
            raise ValueError(f"has a null character (shown as {NULL})")
        if self.of.type in TEXT_TYPES and (self.options.escaped or not self.options.strict):
            text = unguarded(text)
        read: Callable[[str], Any] = getattr(self, f"_{self.of.type}")
        return read(text)

    def _figure(self, text: str, *, percent: bool = False) -> Decimal:
        bare = text if self.options.strict else text.rstrip(f"{RAISED}*†‡ ") or text
        read = Decimal(0) if is_nothing(bare) else parse_number(bare, self.mark, percent=percent)
        number = (
            read * 100 / self.scale if self.of.percent == "rate" and self.scale > 1 else read * self.scale
        )
        if bare != text:
            self.remarks[text] = "has a footnote mark, which is left out"
        if abs(number) >= LARGEST_AMOUNT:
            raise ValueError("is too large")
        if FOREIGN.search(text):
            self.remarks[text] = "is not in dollars, and is taken at its face value"
        return Percent(number, read.signed) if isinstance(read, Percent) else number

    def _money(self, text: str) -> int:
        cents = self._figure(text) * 100
        whole = cents.to_integral_value(ROUND_HALF_UP)
        if abs(cents - whole) > Decimal("0.001"):
            self.remarks[text] = "has a fraction of a cent, and is rounded"
        return int(whole)

    def _number(self, text: str) -> Decimal:
        number = self._figure(text, percent=True)
        if self.of.percent == "change":
            return as_change(number)
        if not isinstance(number, Percent):
            return number
        if self.of.percent == "rate":
            self.remarks[text] = "is a percent of payroll, and is read as so many dollars per $100"
        if self.of.percent in ("rate", "points"):
            return number * 100
        if self.of.percent == "share":
            return number
        factor, doubt = as_factor(number)
        if self.options.strict:
            factor = sure_factor(number)
        if doubt:
            self.remarks[text] = doubt
        return factor

    def _count(self, text: str) -> float | None:
        if self.of.name == "report":
            if (word := text.casefold().removesuffix(" report")) in ORDINALS:
                return ORDINALS.index(word) + 1
            text = re.sub(r"(?i)(?<=\d)(st|nd|rd|th)( report)?$", "", text)
        elif text.casefold() in NOT_REPORTED and not self.of.required:
            return None
        number = self._figure(text)
        least = int(self.of.name == "report")
        if number != int(number) or not least <= number < (1000 if least else 10**9):
            raise ValueError(f"is not a whole number of {least} or more, of a likely size")
        return float(number)

    def _year(self, text: str) -> int:
        kind = "c?ay|cy" if self.of.name == "accident_year" else "[pc]y"
        year = re.fullmatch(rf"(?i)(?:(?:{kind}) ?)?([12])[,. ]?(\d{{3}})(?:[.,]0+)?", _bare_digits(text))
        if re.fullmatch(r"\D{0,4}\d{4} ?[-/\u2013] ?(\d{2}|\d{4})", text):
            raise ValueError("spans two years, and only a year that runs from January to December is taken")
        if not year or not 1800 <= int(year[1] + year[2]) <= 2200:
            raise ValueError("is not a year of four digits")
        return int(year[1] + year[2])

    def _date(self, text: str) -> Any:
        if self.of.name in ("valued", "effective"):
            refuse_run_together(text)
        return parse_date(text, self.order)

    def _flag(self, text: str) -> bool:
        if text.casefold() not in FLAGS:
            raise ValueError("is neither yes nor no")
        return FLAGS[text.casefold()]

    def _text(self, text: str) -> str:
        if len(text) > self.of.longest:
            raise ValueError(f"is longer than {self.of.longest:,} characters")
        if self.of.name == "carrier" and (DITTO.fullmatch(text) or NO_NAME.fullmatch(text)):
            raise ValueError("is not a carrier's name")
        if self.options.strict:
            return text
        text = unicodedata.normalize("NFC", text)
        return " ".join(text.split()) if self.of.name == "carrier" else text

    def _choice(self, text: str) -> str:
        for choice, others in self.of.choices.items():
            spellings = [choice, *others.split("|")]
            if text == choice or (
                not self.options.strict and words(text) in map(words, filter(None, spellings))
            ):
                return choice
        # A folder must have the very key.
        named = self.of.choices if self.options.strict else map(spoken, self.of.choices)
        raise ValueError(f"is not one of {', '.join(named)}")

    def _code(self, text: str) -> str:
        codes = self.options.codes
        if self.options.strict and text.isdecimal() and text not in codes:
            if (padded := text.zfill(self.options.code_width)) in codes:
                self.remarks[text] = "has lost its zeros, and is read as the class that has them"
                return padded
        elif not self.options.strict and text not in codes:
            text = _bare_digits(text)
            if bare := FOOTNOTED.fullmatch(text) or WORDED.fullmatch(text):
                text = bare[1]
            if whole := re.fullmatch(r"([0-9]+)(?:[.,]0{1,2})?|([0-9]{1,3}),([0-9]{3})(?:\.0+)?", text):
                text = "".join(filter(None, whole.groups())).zfill(self.options.code_width)
            elif re.fullmatch(r"[-+]?[0-9.,]+([eE][-+][0-9]+)?|\d{4}-\d\d-\d\d", text):
                raise ValueError("is not a class code: a spreadsheet has changed it")
        if not re.fullmatch(CODE, text):
            raise ValueError(f"is not a code: {CODE_RULE}")
        return text

    def _state(self, text: str) -> str:
        if not self.options.strict and text not in self.options.states:
            wanted = re.sub(r"[\W_]", "", text).casefold()
            for code, name in [*self.options.states.items(), *US_STATES.items()]:
                if wanted in (re.sub(r"[\W_]", "", spelling).casefold() for spelling in (code, name or code)):
                    return code
        if not re.fullmatch(CODE, text):
            raise ValueError("is not a state's code or name")
        return text


def _bare_digits(text: str) -> str:
    """Undo what keeps a spreadsheet from dropping zeros: ="0042" or '0042."""
    return re.sub(r"""^="(.*)"$|^['\u2019](.*)""", r"\1\2", text).strip()
