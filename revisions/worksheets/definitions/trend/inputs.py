"""Each state's trend, from its years and what people have selected."""

import datetime

from revisions.ratemaking.level.trend import Fit, Series, Trend
from revisions.ratemaking.level.years import years_in
from revisions.worksheets.definitions import levels
from revisions.worksheets.frame import Given
from revisions.worksheets.inputs import for_state
from revisions.worksheets.source import Source


def is_pooled(given: Given) -> bool:
    """Rows that were typed for all states together keep their meaning."""
    stateless = any(not row["state"] for row in given.overrides("groups"))
    return bool(given.stored.parameters.get("pooled", "yes" if stateless else "no") == "yes")


def trends_of(given: Given) -> dict[str, Trend]:
    """For each state that has a year. Where states are pooled, one that has none takes the others' fit."""

    def make() -> dict[str, Trend]:
        source, selected, wages = given.source, given.rows("selected"), given.rows("wages")
        found = {
            state: own for state in source.states if (own := levels.years(source, state, given["source"]))
        }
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

    return given.source.shared("trends", make)


def unfollowed(source: Source, state: str, year: int, part: str) -> float:
    """A wage factor that payroll takes and losses do not. The trend factor makes it good."""
    table = source.kept("unfollowed", lambda: levels.factors(source)["unfollowed"].to_dict())
    return float(table.get((state, year, part), 1.0))
