"""A department reads today's words, whatever the revision's preset."""

from ratecouncil.blocks import Block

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


def without_idle_factors(block: Block) -> Block:
    idle = {
        place
        for place, heading in enumerate(block.headings)
        if heading.startswith(("×", "÷"))
        and all(row.cells[place].number == 1 or not row.cells[place].text for row in block.rows)
    }
    return block.without(idle)
