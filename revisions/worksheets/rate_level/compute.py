from dataclasses import asdict, dataclass, fields

from ratecouncil.rows import Row
from revisions.ratemaking.derive.rate_level import BaseRates
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.source import Source
from revisions.worksheets.levels import compute as levels
from revisions.worksheets.projection.compute import Manual, manual_basis, onward, untrended, wage_change


@dataclass(frozen=True)
class Costs:
    """One state's increasing cost on each basis, and the one that the table selects."""

    base: BaseRates
    by_basis: dict[str, float]
    selected: float


@dataclass(frozen=True)
class Greene:
    manual: dict[str, Manual]
    # None for a state whose latest year cannot be used.
    states: dict[str, Costs | None]


def base_rows(given: Given) -> list[Row]:
    """The cards' pure premium and the present manual rate, on the classes that have a present rate."""
    source, found = given.source, []
    latest = {
        row["state"]: row
        for row in sorted(Given.of(source, "projection").rows("years"), key=lambda row: row["year"])
    }
    for state, row in levels.bases(source).iterrows():
        if (last := latest.get(state)) and row["payroll"] > 0:
            base = BaseRates.of(row, last["collected"], wage_change(source, state, last["year"]))
            found.append({"state": state, **asdict(base)})
    return found


def _costs(source: Source, row: Row, own: Manual) -> Costs | None:
    state, latest = row["state"], own.years.latest
    if own.missing([latest]) or not own.measured(latest):
        return None
    base = BaseRates(**{one.name: row[one.name] for one in fields(BaseRates)})
    ahead = {year: onward(source, own, state, year) for year in (*source.years, *own.years.losses)}
    costs = base.costs(own.years, source.years, ahead, untrended(source, state))
    return Costs(base, costs, row["selected"] or costs[row["basis"]])


def compute(given: Given) -> Greene:
    manual = manual_basis(given.source)
    rows = [row for row in given.needed("states") if row["state"] in manual]
    return Greene(manual, {row["state"]: _costs(given.source, row, manual[row["state"]]) for row in rows})
