"""What of a filing is public. Any experience may be one carrier's, so all that is not named here is not."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ratecouncil.blocks import Block, from_json
from revisions.filings import frozen
from revisions.filings.drafts import MEMORANDUM
from revisions.filings.terminology import FACTORS
from revisions.rating_values.published import TABLES
from revisions.worksheets.statewide.opinions import RANGE

EXPERIENCE = "payroll, premium, claims or losses that may be one carrier's figures"
FILES = {frozen.PUBLIC, "manual.pdf", "rates.csv", "rates.xlsx", *(f"{name}.csv" for name in TABLES)}
FACTS = {"Overall change", "Classes", "Proposed effective date"}
BY_GROUP = {"Industry group", "Classes", "Change"}
WORDS: Collection[str] = ()
WHOLE = None
# By part and title, a block's public columns, or its public rows where it has no headings.
BLOCKS: dict[str, dict[str, Collection[str] | None]] = {
    "summary": {
        "The change": WORDS,
        "The change by industry group": BY_GROUP,
        "The largest movers": {"Class", "Present", "Proposed", "Change"},
    },
    "memorandum": {
        MEMORANDUM["purpose"]: {
            "Indicated change",
            RANGE,
            "Selected change",
            "Overall change, as filed",
            "Priced for",
        },
        MEMORANDUM["data"]: WORDS,
        MEMORANDUM["adjustments"]: {"Policy year", *FACTORS.values()},
        MEMORANDUM["expenses"]: {"Item", "How", "For", "Source", "Value"},
        MEMORANDUM["classes"]: BY_GROUP,
    },
    "certification": dict.fromkeys(
        ["", "Responsible actuary", "Opinion", "Reliance on data", "Information date"], WORDS
    ),
    "history": {"Changes in the state's rates": {"Effective", "Source", "Kind", "Classes", "Change"}},
    "values": {
        # The manual publishes these.
        **dict.fromkeys(
            ["The terms", "Excess factors", "Excess factors by hazard group", "Weights", "Ballasts"], WHOLE
        ),
        "Each class's values": {"Class", "Hazard group", "Expected loss rate", "D-ratio"},
    },
    "method": {"The steps": WORDS, "The divisions": {"Division", "Kinds of injury", "Converted by"}},
    "factors": {
        "": WORDS,
        **dict.fromkeys([*FACTORS.values(), f"{FACTORS['conversion']}, for payroll"], WHOLE),
    },
    "reasons": {
        "Dissents": {"From", "By", "Dissent"},
        "The motions behind these rates": {"Motion", "Reason", "Decided"},
        # A selection on the class's own experience is its indicated pure premium.
        "Selections with a reason given": {"Class", "For", "Reason"},
    },
}


@dataclass(frozen=True)
class Sifted:
    """What is public of one block, and the name of what is not."""

    public: Block | None
    left_out: str = ""


def _sift(block: Block, title: str, allowed: dict[str, Collection[str] | None]) -> Sifted:
    nothing = Sifted(None, title or "A note")
    if title not in allowed or block.chart:
        return nothing
    if (names := allowed[title]) is None or not block.rows:
        return Sifted(block)
    found = block.headings or [row.cells[0].text for row in block.rows]
    cut = [place for place, name in enumerate(found) if name not in names]
    if len(cut) == len(found):
        return nothing
    if not cut:
        return Sifted(block)
    rows = [row for place, row in enumerate(block.rows) if place not in cut]
    kept = block.without(cut) if block.headings else replace(block, rows=rows)
    return Sifted(replace(kept, rounded=False), f"{title}: {'; '.join(found[place] for place in cut)}")


def sifted(part: str, blocks: list[dict[str, Any]]) -> Iterator[Sifted]:
    title = ""
    for block in from_json(blocks):
        # In the memorandum, a table stands under the title of the staff's words.
        title = block.title or (title if part == "memorandum" else "")
        yield _sift(block, title, BLOCKS.get(part, {}))


def marked(part: str, blocks: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For the typesetter, which marks each page that a confidential block touches."""
    pairs = zip(blocks, sifted(part, blocks), strict=True)
    return [block | {"confidential": bool(one.left_out)} for block, one in pairs]


def is_confidential(filed: dict[str, Any], part: str) -> bool:
    facts = part == "summary" and not filed["facts"].keys() <= FACTS
    return facts or any(one.left_out for one in sifted(part, filed["parts"][part]))
