from collections.abc import Mapping

import pandas as pd

from ratecouncil.rows import Row, records
from revisions.ratemaking.derive import serious_cases
from revisions.worksheets.base.by_state import ByState
from revisions.worksheets.base.given import Given


def reported_counts(given: Given) -> list[Row]:
    experience = given.source.experience
    return records(serious_cases.counts(experience.cells, experience.losses))


def compute(given: Given) -> Mapping[str, pd.DataFrame]:
    """By state, and "" for all: each year as `serious_cases.frequency` gives it."""
    given.needed("years")
    rows = given.frame("years")
    return ByState(
        {str(state): serious_cases.frequency(own) for state, own in [("", rows), *rows.groupby("state")]}
    )
