from dataclasses import dataclass
from typing import NamedTuple

from ratecouncil.rows import Row
from revisions.ratemaking.derive import benefits
from revisions.ratemaking.derive.benefits import Distribution
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.base.source import Source


class Priced(NamedTuple):
    name: str
    # The share of the wage, the minimum, the maximum and the average wage.
    terms: tuple[float, float, float | None, float]
    benefit: float
    limit_factor: float


@dataclass(frozen=True)
class LimitFactors:
    workers: Distribution
    cases: list[Priced]


def check_weekly(name: str, row: Row) -> None:
    if not row["share"] or row["minimum"] > (row["maximum"] or row["minimum"]):
        raise NotReadyError(
            f"{name}: the share of the wage must be above 0, and the minimum no more than the maximum."
        )


def distribution(source: Source) -> Distribution:
    rows = sorted(Given.of(source, "limit-factors").needed("distribution"), key=lambda row: row["multiple"])
    return Distribution([row["multiple"] for row in rows], [row["workers"] for row in rows])


def compute(given: Given) -> LimitFactors:
    workers, cases = distribution(given.source), []
    for row in given.rows("cases"):
        check_weekly(row["name"], row)
        terms = (row["share"], row["minimum"], row["maximum"], row["wage"])
        cases.append(
            Priced(
                row["name"],
                terms,
                benefits.average_benefit(*terms, workers),
                benefits.limit_factor(*terms, workers),
            )
        )
    return LimitFactors(workers, cases)
