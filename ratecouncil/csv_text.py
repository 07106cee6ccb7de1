"""CSV that is safe to open in a spreadsheet, and gives its text back exactly."""

import csv
import re
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from ratecouncil.figures import SPACE

GAP = rf"[\s{SPACE}]"
# A spreadsheet runs a formula, and takes #N/A for an error. The reader trims gaps, and takes a comma after a
# quotation mark for a ditto. Apostrophes before any of these count too, so that a guard is never in doubt.
RISKY = re.compile(rf"'*+(?:[-=+@,]|#[A-Z]|{GAP}|.*{GAP}\Z)", re.DOTALL)


def guarded(text: str) -> str:
    """An apostrophe first keeps it text."""
    return f"'{text}" if RISKY.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and RISKY.match(text) else text


def csv_text(rows: Iterable[Iterable[Any]], ending: str = "\n") -> str:
    """Text in the `rows` must already be guarded, since here it cannot be told from a figure."""
    lines: list[str] = []
    # Python 3.11 quotes only the line breaks that are in its own ending, and a bare CR would start a new row.
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(rows)
    return "".join(line[:-2] + ending for line in lines)
