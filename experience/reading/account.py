"""How every cell that holds anything was taken. Whatever no step claims is skipped, and is reported."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from experience.findings import Finding, Rule
from ratecouncil.formats import some

from .schema import Entry
from .sheet import Sheet, letter
from .spans import in_words, spans

READ, HEADING, TITLE, TOTAL, SKIPPED = "read", "heading", "title", "total", "skipped"


@dataclass(frozen=True)
class Reason:
    taken: str
    why: str = ""
    # What is skipped is told by its "rows" or "columns", or as a whole "sheet".
    extent: str = "rows"
    # A warning even where it holds no figures.
    grave: bool = False


AS_READ, AS_HEADING, AS_TITLE, AS_TOTAL = (Reason(taken) for taken in (READ, HEADING, TITLE, TOTAL))
UNCLAIMED = Reason(SKIPPED, "not under any heading")


class Ledger:
    """One sheet's account. The first claim on a cell stands."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.reasons = [UNCLAIMED]
        self.marks = np.zeros(sheet.cells.shape, "uint8", order="F")
        # What a finding lists beside the rows, such as their codes.
        self.details: dict[Reason, list[str]] = {}

    def enter(
        self,
        reason: Reason,
        rows: Any,
        columns: Iterable[int] | None = None,
        details: Iterable[str] = (),
    ) -> None:
        """With no columns named, all of them."""
        cells = self.sheet.cells
        if not len(rows):
            return
        if reason not in self.reasons:
            self.reasons.append(reason)
        self.details.setdefault(reason, []).extend(details)
        places: Any = cells.index.get_indexer(rows)
        if (np.diff(places) == 1).all():
            places = slice(places[0], places[-1] + 1)
        for column in range(cells.shape[1]) if columns is None else cells.columns.get_indexer(list(columns)):
            if column >= 0:
                own = self.marks[places, column]
                self.marks[places, column] = np.where(own, own, self.reasons.index(reason))

    def pass_over(self, reason: Reason) -> None:
        """The whole sheet is skipped, whatever its rows were taken for."""
        self.reasons, self.details = [reason], {}
        self.marks[:] = 0

    def entries(self) -> Iterator[tuple[Reason, Entry]]:
        sheet = self.sheet
        filled, figures = sheet.filled.to_numpy(bool), sheet.figures.to_numpy(bool)
        for number, reason in enumerate(self.reasons):
            own = (self.marks == number) & filled
            if own.any():
                rows = own.any(axis=1)
                yield (
                    reason,
                    Entry(
                        sheet.name,
                        reason.taken,
                        reason.why,
                        spans(sheet.cells.index[rows]),
                        sheet.cells.columns[own.any(axis=0)].tolist(),
                        int(np.count_nonzero(own)),
                        int(np.count_nonzero(own & figures)),
                    ),
                )

    def finding(self, reason: Reason, entry: Entry) -> Finding:
        """Of an entry that was skipped."""
        details = list(dict.fromkeys(self.details.get(reason, [])))
        if reason.extent == "columns":
            several = len(details or entry.columns) > 1
            what = f"Column{'s' if several else ''} {some(details or map(letter, entry.columns), 30)}"
            details = []
        else:
            what = in_words(entry.rows).capitalize()
            several = what.startswith("Rows")
        message = _not_read(what, several, entry.figures, reason)
        return Finding(
            Rule.NOT_READ if entry.figures or reason.grave else Rule.READ_AS,
            f"{message} ({some(details, 60)})." if details else f"{message}.",
            entry.sheet,
            entry.rows[0][0] if reason.extent == "rows" else None,
        )


def sheets_finding(reason: Reason, entries: list[Entry]) -> Finding:
    """Of whole sheets that were skipped for one reason."""
    several, figures = len(entries) > 1, sum(entry.figures for entry in entries)
    what = f"Sheet{'s' if several else ''} {some((entry.sheet for entry in entries), 60)}"
    rule = Rule.NOT_READ if figures or reason.grave else Rule.READ_AS
    return Finding(rule, f"{_not_read(what, several, figures, reason)}.", "" if several else entries[0].sheet)


def _not_read(what: str, several: bool, figures: int, reason: Reason) -> str:
    holding = f", with {figures:,} figure{'s' if figures > 1 else ''}," if figures else ""
    return f"{what}{holding} {'are' if several else 'is'} not read: {reason.why}"
