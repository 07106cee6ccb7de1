"""The rates that a workbook is checked against."""

from dataclasses import dataclass

from ratecouncil.frames import Row

NO_GROUP = "In no group"


@dataclass(frozen=True)
class Against:
    """What the recalculated rates are set beside. Each row has a rate, a present rate and a payroll."""

    word: str
    rows: list[Row]
    about: list[str]
    alike: bool = True
