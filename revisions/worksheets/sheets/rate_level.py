"""Projection factors, as found in 1917, 1920 and 1923."""

import datetime
import math

import pandas as pd

from ratecouncil import charts
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import figure, percent, years
from ratecouncil.frames import Row, records
from ratecouncil.pages.links import link
from revisions.ratemaking.derive import rate_level
from revisions.ratemaking.derive.policy_years import to_latest_level
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.load import attach_loadings
from revisions.worksheets.frame import STATE, YEAR, Input, Outcome, Sheet, Table
from revisions.worksheets.source import Given, Source

from .development import developed
from .laws import valuer

BASES = rate_level.BASES | {"keyed": "Keying rule"}


def _policy_years(source: Source) -> list[Row]:
    changes, found = source.given(PROJECTION).rows("rate_changes"), []
    for (state, year), row in developed(source).items():
        # A change for new and renewal policies goes by when they were written; one for all, by exposure.
        rate_change = math.prod(
            to_latest_level(
                year,
                [
                    (datetime.date.fromisoformat(one["effective"]), one["change"])
                    for one in changes
                    if (one["state"], one["policies"]) == (state, policies)
                ],
                term,
            )
            for policies, term in (("new", 0), ("all", valuer(source).term))
        )
        factors = {
            "conversion": source.entered("amendment", state, year),
            "payroll_factor": source.entered("wage", state, year),
        }
        if all(row.get(name, math.nan) >= 0 for name in ("premium", "losses")):
            found.append(row | factors | {"rate_change": rate_change})
    return found


def _manual_basis(given: Given, out: Outcome) -> dict[str, tuple[dict[int, float], dict[int, float]]]:
    """Each state's losses and premiums at one level, by year. Shows the working for the state in view."""
    headings = [
        "Losses ($)",
        "× Conversion",
        "Premium ($)",
        "× Payroll factor",
        "× Rate level change",
        "÷ Collected to manual",
        "= Manual premium ($)",
        "Manual loss ratio",
    ]
    block = out.block("Manual loss ratios", ["Policy year", *headings])
    found: dict[str, tuple[dict[int, float], dict[int, float]]] = {}
    for row in sorted(given.of(PROJECTION).needed("years"), key=lambda row: (row["state"], row["year"])):
        losses, premiums = found.setdefault(row["state"], ({}, {}))
        year = row["year"]
        factors = [row[name] for name in ("payroll_factor", "rate_change", "collected")]
        losses[year] = row["losses"] * row["conversion"]
        premiums[year] = rate_level.manual_premium(row["premium"], *factors)
        if row["state"] == given.state:
            shown = [
                figure(row["losses"]),
                figure(row["conversion"], 3),
                figure(row["premium"]),
                *(figure(each, 3) for each in factors),
                figure(premiums[year]),
            ]
            block.add(year, *shown, percent(ratio(losses[year], premiums[year])))
    if given.state in found:
        losses, premiums = found[given.state]
        block.chart = charts.lines(
            "Manual loss ratio",
            list(losses),
            {"": [ratio(losses[year], premiums[year]) for year in losses]},
            (640, 150),
            lambda value: percent(value, 0),
        )
    return found


def _state_cell(given: Given, state: str) -> Cell:
    return Cell(
        given.source.states[state],
        link("worksheet", given.source.revision.slug, given.sheet.name, state=state),
    )


def _projection(given: Given, out: Outcome) -> None:
    period = given.source.years
    applied = out.indicate("projection", "Projection factors")
    found = _manual_basis(given, out)
    block = out.block(
        "Projection",
        ["State", "Latest year", "Its loss ratio", f"That of {years(period)}", "Projection"],
        words=[0, 1],
    )
    for state, (losses, premiums) in found.items():
        factor = rate_level.projection_1920(losses, premiums, period)
        latest = max(losses)
        out.give(applied, "projection", factor, state=state)
        if given.shows(state):
            own = ratio(losses[latest], premiums[latest])
            block.add(
                _state_cell(given, state),
                latest,
                percent(own),
                percent(ratio(own, factor)),
                figure(factor, out.places),
            )


def _factor(name: str, label: str) -> Input:
    return Input(name, label, "factor", 1.0)


PROJECTION = Sheet(
    "projection",
    "Projection (1920)",
    "The latest year's loss ratio over the experience period's, both at the same manual rates.",
    _projection,
    tables=(
        Table(
            "years",
            "Ultimate premiums and losses",
            (STATE, YEAR),
            (
                Input("losses", "Losses ($)"),
                _factor("conversion", "Conversion"),
                Input("premium", "Collected premium ($)"),
                _factor("payroll_factor", "Payroll factor"),
                _factor("rate_change", "Rate level change"),
                _factor("collected", "Collected to manual"),
            ),
            "From “Development”, with the entered amendment and wage factors. Collected to manual is the"
            " effect of merit rating.",
            _policy_years,
        ),
        Table(
            "rate_changes",
            "Changes in rate level",
            (STATE, Input("effective", "Effective", "date")),
            (
                Input("change", "New over old", "factor"),
                Input(
                    "policies",
                    "Applies to",
                    "choice",
                    "new",
                    choices={"new": "New and renewal policies", "all": "All policies in force"},
                ),
            ),
        ),
    ),
)


def _bases(source: Source) -> list[Row]:
    """The cards' pure premium and the present manual rate, on the classes that have a present rate."""
    experience, key = source.experience, ["state", "class_code"]
    cells = experience.cells.assign(losses=experience.losses.groupby("cell")["state_losses"].sum())
    classes = (
        cells[~cells["per_unit"]]
        .groupby(key, as_index=False)[["state_payroll", "losses"]]
        .sum()
        .astype(dict.fromkeys(key, "str"))
    )
    classes = classes.merge(source.basis.present_rates, on=key).merge(
        source.basis.classes[["code", "schedule_rated"]], left_on="class_code", right_on="code"
    )
    classes = attach_loadings(
        classes.assign(pure_premium=100 * classes["losses"] / classes["state_payroll"].clip(lower=1)),
        source.basis,
    )
    amounts = {
        "payroll": classes["state_payroll"] / 100,
        "losses": classes["losses"],
        "premium": classes["state_payroll"] * classes["rate"] / 100,
        "loaded": (
            classes["losses"] * classes["multiplier"] + classes["state_payroll"] * classes["constant"] / 100
        ),
    }
    value = valuer(source)
    latest = {
        row["state"]: row
        for row in sorted(source.given(PROJECTION).rows("years"), key=lambda row: row["year"])
    }
    found = []
    for row in records(pd.DataFrame(amounts).groupby(classes["state"]).sum().reset_index()):
        state, rate = row["state"], ratio(row["premium"], row["payroll"])
        if state in latest and row["losses"] > 0 and rate > 0:
            figures = {
                "pure_premium": row["losses"] / row["payroll"],
                "manual": rate,
                "collectible": rate * latest[state]["collected"],
                "loading": row["loaded"] / row["losses"],
            }
            found.append(
                {
                    "state": state,
                    "wage_change": value.wage_change(state) if state in value.laws else 1,
                    **figures,
                }
            )
    return found


def _exhibit_c(given: Given, out: Outcome) -> None:
    manual = _manual_basis(given, out)
    chosen = out.indicate("selected", "As selected for each state")
    headings = [
        "State",
        "Basis",
        "Increasing cost",
        "Wage change",
        "Projection",
        "To present manual",
        "To present collectible",
        "Effective",
        "Action",
    ]
    summary = out.block("Rate level by state (Greene's Exhibit D)", headings, words=[0, 1, 7, 8])
    for row in given.needed("states"):
        state, base = row["state"], row["pure_premium"] / row["manual"]
        if state not in manual:
            out.gaps.append(f"{state} has no premiums and losses on the worksheet “{PROJECTION.title}”.")
            continue
        losses, premiums = manual[state]
        costs = rate_level.increasing_costs(
            base, given.source.years, {year: ratio(losses[year], premiums[year]) for year in losses}
        )
        # The average rate that an increasing cost of 1 would give.
        rate = row["pure_premium"] * row["wage_change"] * row["loading"]
        costs["keyed"] = rate_level.keyed(costs["one"], costs["two"], row["manual"] / rate)
        for basis, title in BASES.items():
            out.give(
                out.indicate(basis, f"{title}, everywhere"),
                "projection",
                costs[basis] * row["wage_change"],
                state=state,
            )
        selected = row["selected"] or costs[row["basis"]]
        out.give(chosen, "projection", selected * row["wage_change"], state=state)

        def figures(cost: float, row: Row = row, rate: float = rate) -> list[str]:
            return [
                figure(each, 3)
                for each in (
                    cost,
                    row["wage_change"],
                    cost * row["wage_change"],
                    cost * rate / row["manual"],
                    cost * rate / row["collectible"],
                )
            ]

        if given.shows(state):
            summary.add(
                _state_cell(given, state),
                "Judgment" if row["selected"] else BASES[row["basis"]],
                *figures(selected),
                row["effective"] or "",
                row["action"] or "",
            )
        if state == given.state:
            note = (
                f"The base, {years(given.source.years)}: pure premium {figure(row['pure_premium'], 3)} ÷"
                f" manual rate {figure(row['manual'], 3)} = {percent(base)}. The loading is"
                f" {figure(row['loading'], 3)}."
            )
            block = Block(
                "Increasing cost (Greene's Exhibit C)",
                ["Basis", "Loss ratio", *headings[2:7], "Average rate"],
                note,
            )
            out.blocks.insert(0, block)
            for title, cost in [
                *((BASES[basis], cost) for basis, cost in costs.items()),
                ("Selected", selected),
            ]:
                block.add(
                    title,
                    percent(cost * base),
                    *figures(cost),
                    figure(cost * rate, 3),
                    style="total" if title == "Selected" else "",
                )


RATE_LEVEL = Sheet(
    "rate-level",
    "Rate level (1923)",
    "Increasing cost on the latest one, two or five years, times the wage change, with the keying rule.",
    _exhibit_c,
    tables=(
        Table(
            "states",
            "Base and selection by state",
            (STATE,),
            (
                Input("pure_premium", "Base pure premium", "factor"),
                Input("manual", "Present manual rate", "factor"),
                Input("collectible", "Present collectible rate", "factor"),
                Input("loading", "Loading", "factor"),
                _factor("wage_change", "Wage change"),
                Input("basis", "Basis", "choice", "keyed", choices=BASES),
                Input("selected", "Or increasing cost", "factor", optional=True),
                Input("effective", "Effective", "date", optional=True),
                Input("action", "Action", "text", optional=True),
            ),
            "Averages on the cards' payrolls, from the present rates and the loadings. The years' figures are"
            " on “Projection (1920)”.",
            _bases,
        ),
    ),
)


def _increasing_cost(given: Given, out: Outcome) -> None:
    ages = {row["year"]: row["factor"] for row in given.needed("ages")}
    applied = out.indicate("projection", "Projection factors")
    block = out.block(
        "Increasing cost",
        ["State", "Year of the act", "Age of the act", "+ Industrial activity", "= Projection"],
    )
    for row in given.needed("states"):
        age = ages.get(min(row["year"], max(ages)), math.nan)
        factor = rate_level.increasing_cost_1917(age, given["activity"])
        out.give(applied, "projection", factor, state=row["state"])
        if given.shows(row["state"]):
            block.add(
                given.source.states[row["state"]],
                row["year"],
                *(figure(each, 3) for each in (age, given["activity"], factor)),
            )


ACT_YEAR = Input("year", "Year of the act", "whole")
INCREASING_COST = Sheet(
    "increasing-cost",
    "Increasing cost (1917)",
    "An allowance for the age of each state's act, plus one for industrial activity.",
    _increasing_cost,
    (Input("activity", "Industrial activity", "amount", 0.15),),
    (
        Table(
            "states",
            "Age of each act",
            (STATE,),
            (ACT_YEAR,),
            "The year of its act that each state will be in.",
        ),
        Table(
            "ages",
            "Allowance by age",
            (ACT_YEAR,),
            (Input("factor", "Factor", "factor"),),
            "Ryan's. Older acts take the last.",
            lambda source: [
                {"year": year, "factor": factor}
                for year, factor in enumerate((0.95, 1.05, 1.10, 1.125, 1.14), 1)
            ],
        ),
    ),
)
