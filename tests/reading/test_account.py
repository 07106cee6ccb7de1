"""Over generated layouts, every figure is either read or reported as skipped."""

import csv
import io
import random
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.books import xlsx
from tests.reading.steps import read

WORDS = {
    "class_code": ["Class Code", "class_code", "Code", "CLASS"],
    "payroll": ["Payroll", "Earned Payroll", "Sum of payroll", "Remuneration"],
    "premium": ["Premium", "Earned Premium"],
    "medical_losses": ["Medical", "Medical Losses", "Incurred Medical"],
}
AMOUNTS = list(WORDS)[1:]
PIECES = [
    "title",
    "blank",
    "rule",
    "numbers",
    "total",
    "stray",
    "headless",
    "unknown",
    "hidden",
    "struck",
    "twin",
]


class Drawing:
    """A made-up file. Every amount is different, so each can be followed."""

    def __init__(self, seed, book):
        self.random, self.book = random.Random(seed), book
        self.amounts, self.codes = count(100_003, 101), count(3001)
        self.sheets, self.hidden = {}, []
        # Each amount's sheet, row and column; its class and field; and whether a person would expect it read.
        self.placed = {}

    def line(self, cells):
        self.rows.append(cells)

    def card(self, blocks, left, expected, style=None):
        cells = [""] * left
        for fields in blocks:
            code = str(next(self.codes))
            for field in fields:
                value = code if field == "class_code" else next(self.amounts)
                if field != "class_code":
                    self.placed[value] = (self.name, len(self.rows) + 1, len(cells)), (code, field), expected
                cells.append((value, style) if style else value)
            cells.append("")
        self.line(cells[:-1])
        return cells[:-1]

    def table(self, pieces, first):
        draw = self.random
        fields = ["class_code", "payroll", *draw.sample(AMOUNTS[1:], draw.randint(0, 2))]
        draw.shuffle(fields)
        blocks, left = [fields] * (1 + ("twin" in pieces)), draw.randint(0, 1)
        width = left + len(blocks) * (len(fields) + 1) - 1
        if "headless" in pieces and first:
            self.card(blocks, left, False)
        if "title" in pieces:
            self.line(draw.choice([["Schedule Z"], ["Made-up Mutual", "", "Page 2"], ["100 Example Street"]]))
        self.line(
            [""] * left + [draw.choice(WORDS[f]) if f else "" for one in blocks for f in [*one, ""]][:-1]
        )
        if "rule" in pieces:
            self.line(["-----"] * width)
        if "numbers" in pieces:
            self.line([""] * left + [f"({n + 1})" for n in range(width - left)])
        cards = []
        for _ in range(draw.randint(1, 3)):
            cards.append(self.card(blocks, left, True))
            if "blank" in pieces:
                self.line([])
        if "total" in pieces:
            names = [""] * left + [f for one in blocks for f in [*one, ""]][:-1]
            self.line(
                [
                    {"": "", "class_code": "Total"}.get(f) if f not in AMOUNTS else sum(c[at] for c in cards)
                    for at, f in enumerate(names)
                ]
            )
        if self.book and "hidden" in pieces:
            self.card(blocks, left, False)
            self.hidden.append((len(self.sheets) - 1, len(self.rows) - 1))
        if self.book and "struck" in pieces:
            self.card(blocks, left, False, {"font_strikeout": True})
        if "stray" in pieces:
            self.placed[value := next(self.amounts)] = (self.name, len(self.rows) + 1, 14), None, False
            self.line([""] * 14 + [value])
        if "unknown" in pieces:
            self.line(
                [""] * left
                + [
                    {"class_code": "Klasse"}.get(f, "Betrag") if f else ""
                    for one in blocks
                    for f in [*one, ""]
                ][:-1]
            )
            self.card(blocks, left, False)

    def file(self, sheets):
        for number, tables in enumerate(sheets if self.book else sheets[:1]):
            self.name = f"Tab {'ABC'[number]}" * self.book
            self.rows = self.sheets[self.name] = []
            if not tables:
                self.card([["class_code", "payroll"]], 0, False)
            for place, pieces in enumerate(tables):
                self.table(pieces, not place)
        if self.book:
            return xlsx(
                self.sheets,
                lambda _, *pages: [
                    pages[at].set_row(row, options={"hidden": True}) for at, row in self.hidden
                ],
            )
        out = io.StringIO()
        csv.writer(out).writerows(row + [""] * (15 - len(row)) for row in self.rows)
        return out.getvalue()


TABLES = st.lists(st.sets(st.sampled_from(PIECES)), min_size=1, max_size=3)
SHEETS = st.tuples(TABLES, st.lists(TABLES | st.just([]), max_size=2)).map(lambda both: [both[0], *both[1]])


@pytest.mark.slow
@settings(max_examples=80)
@given(SHEETS, st.integers(0, 999), st.booleans())
def test_the_figures_read_and_those_reported_as_skipped_are_the_figures_in_the_file(sheets, seed, book):
    drawing = Drawing(seed, book)
    reading = read(drawing.file(sheets))
    assert not reading.refused, (reading.findings, drawing.sheets)
    got = {
        row[name] // 100: (row["class_code"], name)
        for row in reading.rows.to_dict("records")
        for name in AMOUNTS
        if row[name]
    }
    assert got == {amount: meant for amount, (_, meant, expected) in drawing.placed.items() if expected}

    skipped = [entry for entry in reading.account if entry.taken == "skipped"]
    reported = {
        amount
        for amount, ((sheet, row, column), _, _) in drawing.placed.items()
        for entry in skipped
        if entry.sheet == sheet and column in entry.columns and any(a <= row <= b for a, b in entry.rows)
    }
    assert sum(got) + sum(reported) == sum(drawing.placed)
    warned = " ".join(str(one) for one in reading.findings if one.rule.number == 151)
    assert all(warned and entry.sheet in warned for entry in skipped if entry.figures)
    cells = sum(cell != "" for rows in drawing.sheets.values() for row in rows for cell in row)
    assert sum(entry.cells for entry in reading.account) == cells
