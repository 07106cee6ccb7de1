"""A department reads today's words, whatever the revision's preset."""

from ratecouncil.blocks import Block
from revisions.exhibits.terms import in_todays_words, said

FACTORS = {
    "development": "Loss development",
    "amendment": "Benefit level",
    "wage": "Wage level",
    "wage_effect": "Effect of wages on benefits",
    "trend": "Trend",
    "excess_provision": "Excess loss provision",
    "conversion": "Conversion to the common level",
    "translation": "Translation to the state's level",
    "correction": "Test correction",
    "projection": "Projection",
    "future_amendment": "Future benefit change",
}


def lowered(text: str) -> str:
    return said(text)[:1].lower() + said(text)[1:]


def reworded(block: Block) -> Block:
    """In today's words, and without a column of factors that are all 1."""
    block = in_todays_words(block)
    idle = {
        place
        for place, heading in enumerate(block.headings)
        if heading.startswith(("×", "÷"))
        and all(row.cells[place].text in ("", "1.000") for row in block.rows)
    }
    return block.without(idle)
