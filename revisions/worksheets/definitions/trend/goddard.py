"""Goddard's trend factors, by industry group."""

from statistics import fmean

from ratecouncil.formats import figure, percent, years
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive import trend, year_levels
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.factors import losses_by_part
from revisions.worksheets.definitions import levels
from revisions.worksheets.frame import Given
from revisions.worksheets.outcome import Outcome

from .inputs import is_pooled, trends_of, unfollowed

GODDARDS = {
    "by_year": "By policy year and industry group",
    "by_group": "One factor for each industry group",
    "by_division": "One factor for each division",
    "fitted": "A fit for each industry group",
}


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


def indicate(given: Given, out: Outcome) -> None:
    """To the level of the latest years, and from there at the annual rate to any rate period."""
    source, rows = given.source, given.frame("groups")
    period, covers = sorted(set(rows["year"]))[-given["period"] :], losses_by_part(source.basis.settings)
    ways = {name: out.indicate(name, title) for name, title in GODDARDS.items()}
    apart = source.basis.periods or (levels.factors(source)["unfollowed"] != 1).any()
    for measured, of_state in rows.groupby("state"):
        states = [measured] if measured or not apart else list(source.states)
        for part in (part for part in PARTS if of_state[part].any()):
            together = of_state.groupby("year")[["premium", part]].sum().rename(columns={part: "losses"})
            whole = trend.uniform(together, period, source.years)
            block = out.block(
                f"By industry group, {part}{f', {measured}' if measured else ''}: to the level of"
                f" {years(period)}",
                [
                    "Industry group",
                    "Policy year",
                    "Premium ($)",
                    "Losses ($)",
                    "Loss ratio",
                    "By year",
                    "Fitted",
                    "Uniform",
                ],
                f"One factor for all groups and years: {figure(whole, out.places)}."
                * given.describes("by_division"),
                [0, 1],
                shown=given.describes(*GODDARDS),
            )
            found: list[tuple[str, Row, int, float]] = [("by_division", {}, 0, whole)]
            for group, own in of_state.groupby("industry_group"):
                series = own.set_index("year").sort_index().rename(columns={part: "losses"})
                one = trend.GroupTrend.of(series, together, period, source.years)
                keys = {"industry_group": group}
                found.append(("by_group", keys, 0, one.uniform))
                for year in (year for year in source.years if year in one.by_year):
                    found += [
                        ("by_year", keys, year, one.by_year[year]),
                        ("fitted", keys, year, one.fitted[year]),
                    ]
                name = (group or "All classes") + " (thin, so as all groups)" * one.thin
                for year, row in series.iterrows() if measured in ("", given.state) else []:
                    each_way = {
                        "by_year": one.by_year[year],
                        "fitted": one.fitted[year],
                        "by_group": one.uniform,
                    }
                    factors = (
                        figure(each, out.places) * given.describes(way) for way, each in each_way.items()
                    )
                    block.add(
                        name,
                        str(year),
                        figure(row["premium"]),
                        figure(row["losses"]),
                        percent(trend.loss_ratio(series, [year])),
                        *factors,
                    )
            for state in states:
                onward = (
                    trends_of(given)[state].factor(fmean(period), part)
                    if state in source.basis.periods and state in trends_of(given)
                    else 1.0
                )
                wages = {year: unfollowed(source, state, year, part) for year in source.years}
                for way, keys, year, factor in found:
                    value = trend.with_wages(factor * onward, wages, year)
                    for loss in covers[part]:
                        out.give(
                            ways[way],
                            "trend",
                            value,
                            state=state,
                            loss=loss,
                            **keys,
                            **({"policy_year": year} if year else {}),
                        )
