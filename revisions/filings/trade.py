"""A department reads today's words, where the bureau's own pages keep those of the papers."""

import re
from dataclasses import replace
from functools import lru_cache

from ratecouncil.blocks import Block

WORDS = {
    r" \((Greene's [^)]*|19\d\d)\)": "",
    r"\bThe cards for\b": "The experience of",
    r"\bsuccessive reports of the cards\b": "successive class reports",
    r"\bcards'": "class reports'",
    r"\bcards\b": "class reports",
    r"\bloss ratio call\b": "financial call",
    r"\bSchedule W\b": "the expense call",
    r"^Amendments$": "Benefit changes",
    r"\bIncreasing cost\b": "Cost level",
    r"\bAmendment factor": "Benefit level factor",
    r"^Overridden because$": "Reason",
    r"^To present manual$": "Over present manual rates",
    r"^To present collectible$": "Over collected rates",
    r"^× Law$": "× Benefits",
    r", as in 19\d\d\b": "",
}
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


@lru_cache(maxsize=1024)
def said(text: str) -> str:
    """Only for text that RateCouncil wrote. What people wrote is never changed."""
    for old, new in WORDS.items():
        text = re.sub(old, new, text)
    return text


def lowered(text: str) -> str:
    return said(text)[:1].lower() + said(text)[1:]


def reworded(block: Block) -> Block:
    """In today's words, and without a column of factors that are all 1."""
    headings = [said(heading) for heading in block.headings]
    idle = {
        place
        for place, heading in enumerate(headings)
        if heading.startswith(("×", "÷"))
        and all(row.cells[place].text in ("", "1.000") for row in block.rows)
    }
    return replace(block, title=said(block.title), note=said(block.note), headings=headings).without(idle)
