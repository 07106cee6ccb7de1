from collections.abc import Callable, Hashable
from dataclasses import dataclass

import pandas as pd

from ratecouncil.rows import Row
from revisions.models import Revision
from revisions.ratemaking.inputs import Basis


@dataclass
class Timelines:
    """The states' rates in force belong to the filings, a package above this one, which fills these in."""

    # It changes whenever a timeline does.
    mark: Callable[[], Hashable] = lambda: None
    changes: Callable[[Revision, Basis, pd.DataFrame], list[Row]] = lambda revision, basis, cards: []


timelines = Timelines()
