import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, cast

import pandas as pd

from ratecouncil.rows import Row, records
from revisions.ratemaking.derive import trend as goddard
from revisions.ratemaking.derive import year_levels
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.level.trend import Fit, Series, Trend
from revisions.ratemaking.level.years import LeftOut, Years, years_in
from revisions.worksheets.base.by_state import ByState
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import for_state
from revisions.worksheets.base.source import Source
from revisions.worksheets.levels import compute as levels


class ByGroup(NamedTuple):
    """Goddard's factors for one part, to the level of the latest years. A blank `state` is all together."""

    state: str
    part: str
    whole: float
    # Each industry group's `premium` and `losses` by year, and its factors.
    groups: dict[str, tuple[dict[int, tuple[float, float]], goddard.GroupTrend]]


@dataclass(frozen=True)
class Trends:
    # For each state that has a year. Where states are pooled, one that has none takes the others' fit.
    by_state: Mapping[str, Trend]
    years: Mapping[str, Years]
    left_out: dict[str, dict[int, LeftOut]]
    missing: dict[str, levels.Missing]
    pooled: bool
    # By state and part: each year's annual rate and factor.
    annual: dict[str, dict[str, float]]
    factors: dict[tuple[str, str], dict[int, float]]
    # By state, year and part: a wage factor that payroll takes and losses do not. The trend makes it good.
    unfollowed: dict[tuple[str, int, str], float]
    # The years whose level Goddard's factors reach.
    period: list[int]
    by_group: list[ByGroup]


def trends(source: Source) -> Trends:
    return cast(Trends, Given.of(source, "trend").result())


def is_pooled(given: Given) -> bool:
    """Rows that were typed for all states together keep their meaning."""
    stateless = any(not row["state"] for row in given.overrides("groups"))
    return bool((given.part("parameters") or {}).get("pooled", "yes" if stateless else "no") == "yes")


def by_group(given: Given) -> list[Row]:
    source = given.source
    rows = year_levels.card_years(source.experience, source.basis, ["industry_group"])
    if rows.empty:
        return []
    rows = (
        rows["adjusted"]
        .unstack("part")
        .assign(premium=rows["premium"].groupby(["state", "year", "industry_group"]).first())
    )
    rows = rows.reindex(columns=["premium", *PARTS]).reset_index()
    rows = rows.assign(state="") if is_pooled(given) else rows
    return records(rows.groupby(["state", "industry_group", "year"], as_index=False).sum())


def _by_state(given: Given, found: dict[str, Years]) -> dict[str, Trend]:
    source, selected, wages = given.source, given.rows("selected"), given.rows("wages")
    series = {state: Series.of(years) for state, years in found.items()}
    pooled = Fit.of(Series.together(series.values())) if series and is_pooled(given) else None
    latest = max((years_in(own.parts)[own.parts["in_level"]].max() for own in found.values()), default=0)
    return {
        state: Trend(
            pooled or Fit.of(series[state]),
            source.basis.periods.get(state),
            int(latest),
            state in found and found[state].by_accident,
            levels.data(source)[state].history.term,
            {row["part"]: 1 + row["annual"] / 100 for row in for_state(selected, state)},
            list(
                {
                    datetime.date.fromisoformat(row["effective"]): row["change"]
                    for row in for_state(wages, state)
                }.items()
            ),
        )
        for state in (source.states if pooled else found)
    }


def _by_group(rows: pd.DataFrame, period: list[int], years: list[int]) -> Iterator[ByGroup]:
    for state, of_state in rows.sort_values("year").groupby("state"):
        sums = of_state.groupby("year")[["premium", *PARTS]].sum()
        each = {str(group): own for group, own in of_state.set_index("year").groupby("industry_group")}
        for part in (part for part in PARTS if sums[part].any()):
            together, groups = sums.rename(columns={part: "losses"}), {}
            for group, own in each.items():
                amounts = dict(zip(own.index, zip(own["premium"], own[part], strict=True), strict=True))
                groups[group] = (
                    amounts,
                    goddard.GroupTrend.of(own.rename(columns={part: "losses"}), together, period, years),
                )
            yield ByGroup(str(state), part, goddard.uniform(together, period, years), groups)


def compute(given: Given) -> Trends:
    source, groups = given.source, given.frame("groups")
    found = levels.years_by_state(source, given["source"])
    by_state, unfollowed = _by_state(given, found), levels.factors(source)["unfollowed"].to_dict()
    factors = {}
    for state, own in found.items():
        wanted = sorted({*source.years, *years_in(own.parts)[own.parts["in_level"]].tolist()})
        for part in (
            part
            for part in PARTS
            if own.parts["adjusted"].to_numpy()[own.parts.index.get_level_values("part") == part].any()
        ):
            factors[state, part] = {
                year: by_state[state].factor(year, part) * unfollowed.get((state, year, part), 1.0)
                for year in wanted
            }
    period = sorted(set(groups["year"]))[-given["period"] :]
    return Trends(
        ByState(by_state),
        ByState(found),
        levels.left_out(source, given["source"]),
        {state: levels.Missing.among(own.parts, own.parts["in_level"]) for state, own in found.items()},
        is_pooled(given),
        {state: {part: own.annual(part) for part in PARTS} for state, own in by_state.items()},
        factors,
        unfollowed,
        period,
        list(_by_group(groups, period, source.years)),
    )
