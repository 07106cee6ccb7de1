from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from experience.mergers import key_classes
from revisions.ratemaking.derive import serious_cases
from revisions.worksheets.base.by_state import ByState
from revisions.worksheets.base.given import Given


class Paired(NamedTuple):
    year: int
    states: list[str]
    # As `serious_cases.side_by_side` gives them.
    classes: pd.DataFrame


def compute(given: Given) -> Mapping[str, Paired]:
    """By state, and "" for all, where every carrier has sent both reports."""
    source, earlier, found = given.source, given["report"], {}
    paired = serious_cases.reported_twice(source.records.register("cards", superseded=True), earlier)
    for state, own in [("", paired), *paired.groupby("state")]:
        year = given["year"] or max(own["year"], default=0)
        if len(own := own[own["year"] == year]):
            cards = source.records.rows_of("cards", own, sparse=False).astype({"class_code": "str"})
            cards["class_code"] = cards["class_code"].replace(key_classes(source.basis.classes))
            found[str(state)] = Paired(
                year, sorted(set(own["state"])), serious_cases.side_by_side(cards, given["kind"], earlier)
            )
    return ByState(found)
