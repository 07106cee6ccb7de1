import datetime
from dataclasses import dataclass, fields
from typing import NamedTuple

from ratecouncil.rows import Row, records
from revisions.ratemaking.derive import benefits
from revisions.ratemaking.derive.benefits import Accident, Law
from revisions.ratemaking.derive.valuation import Valuation, theoretical_conversions
from revisions.worksheets.base.definition import Sight
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.base.source import Source, once
from revisions.worksheets.limit_factors.compute import check_weekly, distribution

# The worksheets whose inputs a law is valued on.
VALUING = ("laws", "wages", "limit-factors")


class Valuer(Valuation):
    """It says where a wage that it lacks is to be given."""

    def wage(self, state: str, year: int) -> float:
        if year not in self.wages.get(state, {}):
            raise NotReadyError(
                f"“Wage levels” on the worksheet “Benefit laws” has no wage for {state} in {year}."
            )
        return super().wage(state, year)


class Valued(NamedTuple):
    effective: datetime.date
    limit_factor: float
    # By kind, at the present wage.
    costs: dict[str, float]


@dataclass(frozen=True)
class Laws:
    year: int
    valued: dict[str, list[Valued]]
    # By state: the basic state's cost over its own, by kind and in all, and then its wage change.
    conversions: dict[str, list[float]]


def wage_rows(given: Given) -> list[Row]:
    return records(Given.of(given.source, "wages").result().levels)


def valuer(source: Source) -> Valuer:
    return _valuer(source.seeing(Sight(inputs=frozenset(VALUING))))


@once
def _valuer(source: Source) -> Valuer:
    given = Given.of(source, "laws")
    as_of = datetime.date.fromisoformat(given["as_of"]) if given["as_of"] else datetime.date.max
    table = [
        Accident(**{one.name: row[one.name] for one in fields(Accident)}) for row in given.needed("accidents")
    ]
    year = Given.of(source, "wages")["year"] or source.years[-1]
    found = Valuer({}, {}, table, distribution(source), given["term"], as_of, year)
    for row in sorted(given.rows("laws"), key=lambda row: row["effective"]):
        check_weekly(given.worksheet.table("laws").named(row), row)
        law = Law(**{one.name: row[one.name] for one in fields(Law)})
        found.laws.setdefault(row["state"], []).append((datetime.date.fromisoformat(row["effective"]), law))
    for row in given.rows("wages") if found.laws else []:
        found.wages.setdefault(row["state"], {})[row["year"]] = (row["wage"], row["serious_wage"])
    return found


def compute(given: Given) -> Laws:
    given.needed("laws")
    value, basis = valuer(given.source), given.source.basis

    def valued(state: str, date: datetime.date, law: Law) -> Valued:
        limit = benefits.limit_factor(
            law.share, law.minimum, law.maximum, value.wage(state, value.year), value.workers
        )
        return Valued(date, limit, value.cost(state, law, value.year))

    basic = basis.settings.basic_state
    base = value.present_cost(basic) if basic in value.laws else {}
    return Laws(
        value.year,
        {state: [valued(state, *each) for each in laws] for state, laws in value.laws.items()},
        {
            state: [*theoretical_conversions(base, value.present_cost(state)), value.wage_change(state)]
            for state in ([] if basis.sole_state else value.laws)
        },
    )
