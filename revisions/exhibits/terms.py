"""Today's terms for the papers': in every filing, and on the pages of a revision with the Current preset."""

import re
from dataclasses import replace
from functools import lru_cache

from ratecouncil.blocks import Block
from revisions.ratemaking.presets import preset_of
from revisions.ratemaking.settings import Settings

# Whole labels: menus, titles, buttons and headings.
TODAY = {
    "Schedule Z cards": "Class reports",
    "Upload: Schedule Z cards": "Upload: Class reports",
    "Upload the carriers' Schedule Z cards": "Upload the carriers' class reports",
    "Upload the carriers' loss ratio call": "Upload the carriers' financial call",
    "Cards and schedules": "Reported figures",
    "Key a card": "Type in a class report",
    "Cases": "Claims",
    "Individual case reports": "Large claim reports",
    "Upload: Individual case reports": "Upload: Large claim reports",
    "Schedule W": "Expense call",
    "Upload: Schedule W": "Upload: Expense call",
    "Loss ratio call": "Financial call",
    "Upload: Loss ratio call": "Upload: Financial call",
    "Loadings": "Expense provisions",
    "Add a loading": "Add a provision",
    "Enter the expense loadings": "Enter the expense provisions",
    "Upload: Loadings": "Upload: Expense provisions",
    "6. The loadings, and the rate": "6. The expense provisions, and the rate",
    "Amendment": "Benefit level",
    "× Amendment": "× Benefit level",
    "× Future amendment": "× Future benefit change",
    "Audit this card": "Audit this report",
    "× Law": "× Benefits",
}


def follows_today(settings: Settings) -> bool:
    return preset_of(settings) == "current"


# Within sentences, and so only for those that hold no words of a user's.
WORDS = {
    r" \((Greene's [^)]*|19\d\d)\)": "",
    r"\bThe cards for\b": "The experience of",
    r"\bsuccessive reports of the cards\b": "successive class reports",
    r"\bCards'": "Class reports'",
    r"\bcards'": "class reports'",
    r"\bcards\b": "class reports",
    r"\bloss ratio call\b": "financial call",
    r"\bSchedule W\b": "the expense call",
    r"\bIncreasing cost\b": "Cost level",
    r"\bAmendment factor": "Benefit level factor",
    r"^Overridden because$": "Reason",
    r"^To present manual$": "Over present manual rates",
    r"^To present collectible$": "Over collected rates",
    r"^× Law$": "× Benefits",
    r", as in 19\d\d\b": "",
}


@lru_cache(maxsize=1024)
def said(text: str) -> str:
    """Only for text that RateCouncil wrote. What people wrote is never changed."""
    for old, new in WORDS.items():
        text = re.sub(old, new, text)
    return text


def in_todays_words(block: Block) -> Block:
    return replace(
        block, title=said(block.title), note=said(block.note), headings=[*map(said, block.headings)]
    )
