"""The rates that a workbook is checked against."""

from collections.abc import Sequence
from dataclasses import dataclass

from revisions.filings.frozen import FiledRate

NO_GROUP = "In no group"


@dataclass(frozen=True)
class Against:
    """What the recalculated rates are set beside."""

    word: str
    rows: Sequence[FiledRate]
    about: list[str]
    alike: bool = True
