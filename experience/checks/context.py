"""What a file is checked against."""

import datetime
from dataclasses import dataclass, field

import pandas as pd


@dataclass
class Context:
    """Empty, it lets only those rules speak that need nothing but the file."""

    # From code to description, and from code to name.
    classes: dict[str, str] | None = None
    states: dict[str, str] | None = None
    years: list[int] | None = None
    carriers: list[str] = field(default_factory=list)
    # Codes whose payroll column holds heads or hours.
    per_unit: frozenset[str] = frozenset()
    # The accepted cards that count, which may lack the figures that none has; and the present rates.
    cards: pd.DataFrame = field(default_factory=pd.DataFrame)
    rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The accepted call, and whether the file is known to hold all that is still to come.
    valuations: pd.DataFrame = field(default_factory=pd.DataFrame)
    all_in: bool = False
    today: datetime.date = field(default_factory=datetime.date.today)
