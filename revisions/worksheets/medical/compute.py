import math
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from ratecouncil.rows import Row, records
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.seven_factors import cost_per_accident, medical_and_cases
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.in_force import factor_in_force
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.base.source import Source
from revisions.worksheets.laws.compute import valuer


class Cost(NamedTuple):
    per_case: float
    compensable: float
    per_accident: float
    # The basic cost over this one, and the same without what the losses already take.
    factor: float
    conversion: float


@dataclass(frozen=True)
class Medical:
    costs: dict[tuple[str, int], Cost]
    basic: float


def already_taken(source: Source, state: str, year: int, kind: str) -> float:
    """For law and wages. The conversion factor must not repeat it."""
    followed = factor_in_force(source, "wage", state, year) if state in source.basis.following_wages else 1
    return followed * math.prod(
        factor_in_force(source, name, state, year, kind) for name in ("amendment", "wage_effect")
    )


def reported_costs(given: Given) -> list[Row]:
    lines, value = given.source.experience.losses, valuer(given.source)
    return [
        row | {"share": value.compensable_in_year(row["state"], row["year"])}
        for row in records(medical_and_cases(lines))
    ]


def compute(given: Given) -> Medical:
    source, rows = given.source, {(row["state"], row["year"]): row for row in given.needed("costs")}
    costs = {key: cost_per_accident(row["losses"], row["cases"], row["share"]) for key, row in rows.items()}
    basic, found = [costs.get((source.basic_state, year), 0) for year in source.basic_years], {}
    if not all(cost > 0 for cost in basic):
        raise NotReadyError(
            f"The worksheet “Medical differentials” needs medical losses and cases for {source.basic_state}"
            " in each basic year."
        )
    for key, row in rows.items():
        factor = ratio(fmean(basic), costs[key])
        found[key] = Cost(
            ratio(row["losses"], row["cases"]),
            row["share"],
            costs[key],
            factor,
            factor / already_taken(source, *key, "medical"),
        )
    return Medical(found, fmean(basic))
