import math
from collections.abc import Mapping
from typing import NamedTuple

from revisions.ratemaking.derive.rate_level import increasing_cost_1917
from revisions.worksheets.base.given import Given


class Allowance(NamedTuple):
    year: int
    age: float
    activity: float
    projection: float


def compute(given: Given) -> Mapping[str, Allowance]:
    ages, activity, found = (
        {row["year"]: row["factor"] for row in given.needed("ages")},
        given["activity"],
        {},
    )
    for row in given.needed("states"):
        age = ages.get(min(row["year"], max(ages)), math.nan)
        found[row["state"]] = Allowance(row["year"], age, activity, increasing_cost_1917(age, activity))
    return found
