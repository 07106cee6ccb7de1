from collections.abc import Mapping
from typing import NamedTuple

from revisions.ratemaking.derive.differentials import law_conversion
from revisions.worksheets.base.given import Given


class LawDifferential(NamedTuple):
    differential: float
    special: float
    conversion: float


def compute(given: Given) -> Mapping[str, LawDifferential]:
    return {
        row["state"]: LawDifferential(
            row["differential"], row["special"], law_conversion(row["differential"], row["special"])
        )
        for row in given.rows("states")
    }
