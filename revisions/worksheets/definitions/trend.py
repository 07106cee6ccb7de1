"""Trend: an annual rate for indemnity and one for medical, or Goddard's factors by industry group."""

import math
from dataclasses import dataclass
from statistics import fmean

import pandas as pd

from ratecouncil import charts
from ratecouncil.formats import change, day, exact, figure, percent, some, years
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive import trend, year_levels
from revisions.ratemaking.derive.policy_years import years_to
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.factors import losses_by_part
from revisions.ratemaking.presets import preset_of
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import ANY_STATE, YEAR, Input, NothingToDoError, NotReadyError, for_state
from revisions.worksheets.outcome import Choice, Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from . import levels

SPANS = {3: "Latest 3 years", 5: "Latest 5 years", 0: "All years"}
ANNUAL = Input("annual", "Change a year (%)", "percent", likely=(-20, 20))
GODDARDS = {
    "by_year": "By policy year and industry group",
    "by_group": "One factor for each industry group",
    "by_division": "One factor for each division",
    "fitted": "A fit for each industry group",
}


def is_pooled(given: Given) -> bool:
    """Rows that were typed for all states together keep their meaning."""
    stateless = any(not row["state"] for row in given.overrides("groups"))
    return bool(given.stored.parameters.get("pooled", "yes" if stateless else "no") == "yes")


@dataclass(frozen=True)
class Series:
    """One state's years of one part, or all states'. `annual` is 1.03 for 3% a year."""

    rows: pd.DataFrame
    fits: dict[int, float]
    annual: float


def _years(given: Given, state: str) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        if state:
            return levels.years_of(given.source, state, given["source"])
        each = [_years(given, one) for one in given.source.states]
        sums = pd.concat(each).groupby(["year", "part"])
        return (
            sums[["premium", "adjusted", "developed"]].sum(skipna=False).assign(lacking=sums["lacking"].any())
        )

    return given.source.shared(("trend years", state), make)


def _selected(given: Given, state: str, part: str) -> list[Row]:
    rows = given.source.kept("selected trends", lambda: given.rows("selected"))
    return [row for row in for_state(rows, state) if row["part"] == part]


def series_of(given: Given, state: str, part: str) -> Series:
    def make() -> Series:
        rows = _years(given, "" if is_pooled(given) else state)
        rows = rows[rows.index.get_level_values("part") == part].droplevel("part")
        fits = trend.fits(rows["adjusted"] / rows["premium"], SPANS)
        chosen = _selected(given, state, part)
        # With no losses at all there is nothing to carry forward.
        return Series(
            rows,
            fits,
            1 + chosen[-1]["annual"] / 100 if chosen else fits[0] if rows["adjusted"].any() else 1.0,
        )

    return given.source.shared(("trend", state, part), make)


def span(given: Given, state: str, year: float, latest: float | None = None) -> float:
    """Years from a policy year's accidents to those of the rate period; with none, to the latest year's."""
    if period := given.source.basis.periods.get(state):
        return years_to(year, period)
    return (latest or max(_years(given, state).index.get_level_values("year"), default=year)) - year


def carried(source: Source, state: str, year: float, part: str, latest: float | None = None) -> float:
    """The selected trend, from a policy year to the period that is priced."""
    given = Given(source, TREND)
    years_on = span(given, state, year, latest)
    return float(series_of(given, state, part).annual ** years_on) if years_on else 1.0


def _unfollowed(source: Source, state: str, year: int, part: str) -> float:
    """A wage factor that payroll takes and losses do not. The trend factor makes it good."""
    table = source.kept("unfollowed", lambda: levels.factors(source)["unfollowed"].to_dict())
    return float(table.get((state, year, part), 1.0))


def _show_fits(given: Given, out: Outcome) -> None:
    source, state = given.source, given.state
    fits = out.block(
        "Change a year in the loss ratio, net of wages",
        ["", *SPANS.values(), "Selected (%)"],
        "Each fit is a line through the logarithms. With no selection, the fit over all years is used."
        " Cases are as reported on the cards, and not developed.",
        shown=given.describes("annual") or state in source.basis.periods,
    )
    counted = levels.cards(source)
    counted = (
        (levels.of_state(counted, state) if state and not is_pooled(given) else counted)
        .groupby(["year", "part"])
        .sum()
    )
    for part in PARTS:
        own = series_of(given, state, part)
        if not own.rows["adjusted"].any():
            continue
        row, text = given.edited(given.rows("selected"), part=part), figure(100 * (own.annual - 1), 2)
        choice = Choice(
            given.worksheet.table("selected"),
            row,
            ANNUAL,
            f"Selected {part} trend, in percent a year",
            row.get("annual"),
            text,
        )
        fits.add(
            part.capitalize(),
            *(percent(each - 1, 2, signed=True) for each in own.fits.values()),
            out.slot(text, choice),
            style="subtotal",
        )
        ratios = own.rows["adjusted"] / own.rows["premium"]
        block = out.block(
            f"{part.capitalize()}: the years",
            ["Policy year", "Premium ($)", "Losses ($)", "Loss ratio", "Years ahead", "Trend factor"],
            "Premium is at present rates. Losses are developed, unlimited and under the law that is priced.",
            shown=given.describes("annual"),
        )
        for year, line in own.rows.iterrows():
            ahead = [
                exact(span(given, state, year), 0, 2),
                figure(carried(source, state, year, part), out.places),
            ]
            block.add(
                str(year),
                figure(line["premium"]),
                figure(line["adjusted"]),
                percent(ratios[year]),
                *(ahead if state else ["", ""]),
            )
        lines = {
            "Loss ratio": ratios.tolist(),
            "Selected trend": trend.fitted_line(ratios, own.annual).tolist(),
        }
        block.chart = charts.lines("", list(ratios.index), lines, (640, 160), percent)
    if len(counted) and counted["cases"].any() and not counted["uncounted"].any():
        frequency, severities = trend.frequency_and_severity(counted)
        measures = {"Frequency: cases per dollar of premium": frequency}
        measures |= {f"Severity: {part} per case": severity for part, severity in severities.items()}
        for name, amounts in measures.items():
            fits.add(
                name, *(percent(each - 1, 2, signed=True) for each in trend.fits(amounts, SPANS).values()), ""
            )


def _annual(given: Given, out: Outcome) -> None:
    source = given.source
    annual, covers = (
        out.indicate("annual", "The selected annual rates"),
        losses_by_part(source.basis.settings),
    )
    summary = out.block(
        "The selected change a year, by state",
        ["State", *map(str.capitalize, PARTS)],
        "Choose a state for its fits.",
    )
    taken = set()
    for state, name in source.states.items():
        rows = _years(given, state)
        annual.gaps += levels.what_is_missing(state, rows)
        parts = [
            part for part in PARTS if rows.loc[rows.index.get_level_values("part") == part, "adjusted"].any()
        ]
        for part in parts:
            taken |= {(row["state"], part) for row in _selected(given, state, part)[-1:]}
            factors = {
                year: carried(source, state, year, part) * _unfollowed(source, state, year, part)
                for year in sorted({*source.years, *rows.index.get_level_values("year")})
            }
            if any(math.isnan(each) for each in factors.values()):
                annual.gaps.append(
                    f"{state}: no {part} trend can be fitted without losses in each of two years or more."
                    " Select one."
                )
                continue
            for year, factor in factors.items():
                for loss in covers[part]:
                    out.give(annual, "trend", factor, state=state, policy_year=year, loss=loss)
        if not given.state and parts:
            summary.add(
                given.link(name, state), *(change(series_of(given, state, part).annual - 1) for part in PARTS)
            )
    table = given.worksheet.table("selected")
    out.gaps += [
        f"{table.named(row)} changes nothing: there are no such losses, or each state has its own."
        for row in given.rows("selected")
        if (row["state"], row["part"]) not in taken
    ]


def _by_group(source: Source) -> list[Row]:
    rows = year_levels.card_years(source.experience, source.basis, ["industry_group"])
    rows = (
        rows["adjusted"]
        .unstack("part")
        .assign(premium=rows["premium"].groupby(["state", "year", "industry_group"]).first())
    )
    rows = rows.reindex(columns=["premium", *PARTS]).reset_index()
    rows = rows.assign(state="") if is_pooled(Given(source, TREND)) else rows
    return records(rows.groupby(["state", "industry_group", "year"], as_index=False).sum())


def _goddards(given: Given, out: Outcome) -> None:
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
                onward = carried(source, state, fmean(period), part) if state in source.basis.periods else 1.0
                wages = {year: _unfollowed(source, state, year, part) for year in source.years}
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


def _trend(given: Given, out: Outcome) -> None:
    source = given.source
    if not given.rows("groups"):
        raise NotReadyError("There are no losses to fit a trend to. Upload the cards under Data.")
    if period := source.basis.periods.get(given.state):
        out.facts = {"To the rate period from": day(period.effective), "Months": str(period.months)}
    elif not source.basis.periods:
        if (
            len(
                {row["year"] for row in given.rows("groups")}
                | set(_years(given, "").index.get_level_values("year"))
            )
            == 1
        ):
            raise NothingToDoError(
                "One year is already at its own level. To carry it forward, set a rate period in the"
                " settings."
            )
        out.facts = {"With no rate period, to": "The latest level"}
    if source.basis.per_unit:
        out.gaps.append(
            "These trends are net of wages, so they leave out what wages do to a class rated per head"
            f" or hour: {some(sorted(source.basis.per_unit))}. Allow for that in its selection."
        )
    _show_fits(given, out)
    _annual(given, out)
    _goddards(given, out)


def _default(given: Given) -> str:
    basis = given.source.basis
    modern = preset_of(basis.settings) == "current" or (basis.periods and basis.settings.preset != "1938")
    return "annual" if modern or given.overrides("selected") else "by_year"


TREND = WorksheetDefinition(
    "trend",
    "Trend",
    "How fast losses move against payroll, indemnity and medical apart, and the factors that carry each"
    " year forward.",
    _trend,
    (
        levels.EXPERIENCE,
        Input(
            "pooled",
            "Loss ratios from",
            "choice",
            "no",
            choices={"no": "Each state alone", "yes": "All states together"},
        ),
        Input(
            "period",
            "Years in the rate level period",
            "whole",
            2,
            "The latest so many. For the factors by industry group.",
        ),
    ),
    (
        Table(
            "selected",
            "Selected trends",
            (
                ANY_STATE,
                Input("part", "Losses", "choice", choices={part: part.capitalize() for part in PARTS}),
            ),
            (ANNUAL,),
        ),
        Table(
            "groups",
            "Premiums and losses by industry group",
            (ANY_STATE, Input("industry_group", "Industry group", "text", optional=True), YEAR),
            (
                Input("premium", "Premium ($)", "amount"),
                Input("indemnity", "Indemnity ($)", "amount", 0.0),
                Input("medical", "Medical ($)", "amount", 0.0),
            ),
            "For the factors by industry group alone. Premium is at present rates; with none, at each"
            " class's own pure premium.",
            _by_group,
        ),
    ),
    reads=("development", "wage", "amendment", "wage_effect"),
    gives=("trend",),
    default=_default,
    schedules=("loss_ratios",),
)
