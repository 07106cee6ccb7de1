"""A sheet's decimal mark and order of dates, from the evidence of its own cells."""

from collections import Counter
from collections.abc import Callable

import pandas as pd

from experience.findings import Finding, Rule

from .dates import ORDERS, date_order, first_of_month
from .numbers import UNDECIDED, decimal_mark
from .schema import FIGURE_TYPES, Column, Reading
from .sheet import Sheet

Sighting = tuple[str, int, Column]
MOST_WEIGHED = 2000


def _weigh(
    texts: list[tuple[Column, pd.Series]], judge: Callable[[str], str]
) -> tuple[Counter[str], dict[str, Sighting]]:
    votes: Counter[str] = Counter()
    first: dict[str, Sighting] = {}
    for column, cells in texts:
        for row, text in cells.drop_duplicates().head(MOST_WEIGHED).items():
            if verdict := judge(text):
                votes[verdict] += 1
                first.setdefault(verdict, (text, int(str(row)), column))
    return votes, first


def _ask(reading: Reading, sighting: Sighting, question: str) -> None:
    text, row, column = sighting
    reading.findings.append(Finding(Rule.AMBIGUOUS, f"“{text}” {question}", column.sheet, row, column.place))


def settle_mark(reading: Reading, sheet: Sheet, body: pd.DataFrame, columns: list[Column]) -> str:
    """A figure that does not fit the mark chosen here is refused when it is read."""
    if reading.options.decimal_mark or reading.options.strict:
        return reading.options.decimal_mark or "."
    texts = []
    for column in columns:
        if reading.schema[column.field].type in FIGURE_TYPES:
            cells = body[column.index]
            if sheet.typed is not None:
                cells = cells[~sheet.typed.loc[body.index, column.index]]
            texts.append((column, cells[cells.str.contains(r"[.,]")]))
    votes, first = _weigh(texts, decimal_mark)
    advice = "Say whether decimals follow a point or a comma (--decimal-mark)."
    if votes[","] > votes["."]:
        if sheet.separator == "," and votes[","] == 1 and "." not in first[","][0]:
            _ask(reading, first[","], f"may have a decimal comma or a misplaced one. {advice}")
        reading.findings.append(Finding(Rule.READ_AS, "Read with decimal commas.", sheet.name))
        return ","
    if votes[UNDECIDED] and not votes["."]:
        text, _, column = first[UNDECIDED]
        # Where commas part the cells, they are not decimal marks; but 1.250 is an odd way to write $1.25.
        odd = "." in text and reading.schema[column.field].type != "number" and column.scale == 1
        if sheet.separator != "," or odd:
            _ask(reading, first[UNDECIDED], f"may be in the thousands or have three decimals. {advice}")
    return "."


def settle_order(reading: Reading, body: pd.DataFrame, columns: list[Column]) -> str:
    if reading.options.date_order:
        return reading.options.date_order
    texts = [(c, body[c.index]) for c in columns if reading.schema[c.field].type == "date"]
    votes, first = _weigh(texts, date_order)
    if votes[UNDECIDED] and not (votes["mdy"] or votes["dmy"]):
        # Rates take effect on the first of a month, and not on several days of January.
        orders = _weigh(texts, first_of_month)[0] if [c.field for c, _ in texts] == ["effective"] else {}
        if len(orders) == 1 and UNDECIDED not in orders:
            (order,) = orders
            said = f"Read as the first of each month. {ORDERS[order]}."
            reading.findings.append(Finding(Rule.READ_AS, said, texts[0][0].sheet))
            return order
        _ask(
            reading,
            first[UNDECIDED],
            "may have the day or the month first. Say which, or write it as 2024-02-01.",
        )
    return "dmy" if votes["dmy"] > votes["mdy"] else "mdy"
