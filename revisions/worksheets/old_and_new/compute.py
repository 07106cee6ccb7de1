from collections.abc import Mapping

import pandas as pd

from revisions.ratemaking.derive import differentials
from revisions.worksheets.base.by_state import ByState
from revisions.worksheets.base.given import Given


def compute(given: Given) -> Mapping[str, pd.DataFrame]:
    """By state, and "" for all: each schedule's sums, as `differentials.old_and_new` gives them."""
    parts = given.source.rating.parts.dropna(subset=["present", "selected"])
    each = [("", parts), *parts.groupby("state")]
    return ByState({str(state): differentials.old_and_new(own) for state, own in each if len(own)})
