"""The workbook's first two sheets: how to read it, and the change that its rates come to."""

import textwrap

from revisions.filings.documents.disclosure import EXPERIENCE
from revisions.filings.rates.proposal import change_of, premiums

from .against import NO_GROUP
from .page import PERCENT, Page, Term
from .rates import Workbook

SHEETS = {
    "Summary": "The overall change and each industry group's, recalculated beside what was {word}.",
    "Rates": "Each rate as a formula, beside the one that was {word}.",
    "Indication": (
        "The loss ratios, the change that they indicate, and the projection that gives it to the rates."
    ),
    "Trend": "The fit to the loss ratios, the selected change a year, and the trend factors.",
    "Triangles": "The valuations, the link ratios, and the development factors.",
    "Factors": "Every factor that the rates use. Those in black come from the sheets before it.",
    "Loadings": "Expenses and other provisions, and the minimum premium rule.",
    "Pure premiums": "Each selection, through translation, correction and projection.",
    "Balance": "The test correction of each division.",
    "Payroll": (
        "The state's payroll, with the carriers added together. Heads and hours are carried times 100."
    ),
    "Losses": "The state's losses, with the carriers added together, and their factors.",
    "Swing limits": "Each industry group's limits, and the factor that restores its total.",
    "Swing search": "The steps by which that factor is found.",
    "Rating values": "What is published beside each rate, as formulas, and as it was {word}.",
    "Terms": "The figures that those values are made with.",
    "Size of loss": "The curves, each hazard group's mix of claims, and the excess ratios and factors.",
    "Weights": "The table of weights. It is not a formula: Terms works out any one risk's.",
    "Ballasts": "The table of ballasts, likewise.",
}
LIMITS = [
    "Blue figures are inputs, and black ones are formulas. Change a blue figure, or type over a black"
    " one, and the rates follow.",
    "A selection stays as the committee made it. So a change to development or trend reaches the"
    " rates through the correction and the projection.",
    "Where a change was selected by judgment it is an input, and the indication no longer moves the rates.",
    "A column headed “× The rest” holds what carriers' separate ages, their mix of losses or a case limit add"
    " to the formula beside it. It stays as it is when the formula moves.",
    "Computed translation factors rest on other states' experience too, so here they are inputs.",
    "A factor that goes by a band of selected pure premium keeps the band that it had when this was written.",
]


def notes(page: Page, book: Workbook) -> None:
    page.sheet.set_column(0, 0, 120)
    for place, line in enumerate(book.against.about):
        page.line(line, bold=not place, text_wrap=True)
    page.line(f"Confidential. This workbook holds {EXPERIENCE}.", bold=True)
    page.head("How to use it")
    # Not every spreadsheet makes a row taller for wrapped text.
    for line in (part for note in LIMITS for part in textwrap.wrap(note, 120, subsequent_indent="    ")):
        page.line(line)
    page.head("The sheets")
    for title in (sheet.name for sheet in book.book.worksheets() if sheet.name in SHEETS):
        page.line(f"{title}: {SHEETS[title].format(word=book.against.word)}", text_wrap=True)


def summary(page: Page, book: Workbook, values_differing: Term | None) -> None:
    against, rates = book.against, book.rates
    present, rate, payroll, group, gap = (
        rates.span(name, 2, rates.last) for name in (book.compared, "rate", "latest", "industry_group", "gap")
    )
    rows = [row for row in against.rows if row["present_rate"]] if against.alike else []
    groups = sorted({row["industry_group"] for row in rows})
    headings = [
        "Present premium ($)",
        "Recalculated premium ($)",
        "Recalculated change",
        f"Change as {against.word}",
    ]
    if rows:
        page.head("The change", "Industry group", *headings, note="Premium is at the latest year's payroll.")
    for name in [*(groups if len(groups) > 1 else []), None] if rows else []:
        own = [row for row in rows if name in (None, row["industry_group"])]
        page.line("All classes" if name is None else name or NO_GROUP, bold=name is None)
        chosen = f"({present}>0)" + (f"*EXACT({group},$A${page.row + 1})" if name is not None else "")
        weighted = premiums(own)[0] > 0
        sums = [
            Term(
                f"SUMPRODUCT({chosen}*{column}{f'*{payroll})/100' if weighted else ')'}",
                sum(
                    each * (row["payroll"] / 100 if weighted else 1)
                    for each, row in zip(figures, own, strict=True)
                ),
            )
            for column, figures in (
                (present, [row["present_rate"] or 0 for row in own]),
                (rate, [row["rate"] for row in own]),
            )
        ]
        before, after = (page.put(each if weighted else None, 0) for each in sums)
        page.put(
            (after / before if weighted else sums[1] / Term(f"({sums[0].text})", sums[0].value)) - 1,
            PERCENT,
            bold=True,
        )
        page.put(change_of(own), PERCENT)
    page.head("The check")
    page.line(f"Rates that differ from those {against.word}").put(
        Term(f"SUMPRODUCT(1*({gap}<>0))", book.differing), 0
    )
    if values_differing:
        page.line(f"Rating values that differ from those {against.word}").put(values_differing, 0)
    for label, term in book.headline.items():
        page.line(label).put(term, PERCENT)
