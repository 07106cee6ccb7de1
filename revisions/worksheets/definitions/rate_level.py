"""The rate level of 1923: Greene's Exhibits C and D."""

from dataclasses import asdict, fields

from ratecouncil.blocks import Block
from ratecouncil.formats import figure, percent, years
from ratecouncil.frames import Row
from revisions.ratemaking.derive import rate_level
from revisions.ratemaking.derive.rate_level import BaseRates
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, Input
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from . import levels
from .projection import (
    PROJECTION,
    READS,
    cannot_use,
    factor_input,
    manual_basis,
    manual_years,
    onward,
    untrended,
    wage_change,
)

BASES = rate_level.BASES | {"keyed": "Keying rule"}


def _bases(source: Source) -> list[Row]:
    """The cards' pure premium and the present manual rate, on the classes that have a present rate."""
    rows = sorted(Given(source, PROJECTION).rows("years"), key=lambda row: row["year"])
    latest, found = {row["state"]: row for row in rows}, []
    for state, row in levels.bases(source).iterrows():
        if state in latest and row["payroll"] > 0:
            last = latest[state]
            base = BaseRates.of(row, last["collected"], wage_change(source, state, last["year"]))
            found.append({"state": state, **asdict(base)})
    return found


def _figures(base: BaseRates, cost: float) -> list[str]:
    shown = (cost, base.wage_change, base.projection(cost), base.to_manual(cost), base.to_collectible(cost))
    return [figure(each, 3) for each in shown]


def _exhibit_c(given: Given, out: Outcome) -> None:
    source, rows = given.source, manual_years(given)
    manual = manual_basis(given, out, rows)
    chosen = out.indicate("selected", "As selected for each state")
    ways = {basis: out.indicate(basis, f"{title}, everywhere") for basis, title in BASES.items()}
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
        state, base = row["state"], BaseRates(**{one.name: row[one.name] for one in fields(BaseRates)})
        if state not in manual:
            continue
        own = manual[state]
        causes = cannot_use(rows, state, [own.latest])
        if not any(
            one["collected"] > 0 for one in rows if (one["state"], one["year"]) == (state, own.latest)
        ):
            causes.append(
                f"{state}: collected to manual is not known for {own.latest}, since no cards"
                f" measure it. Give it on “{PROJECTION.title}”."
            )
        if causes:
            for indication in (chosen, *ways.values()):
                indication.gaps += causes
            continue
        ahead = {year: onward(source, manual, state, year) for year in (*source.years, *own.losses)}
        costs = base.costs(own, source.years, ahead, untrended(source, state))
        for basis, indication in ways.items():
            out.give(indication, "projection", base.projection(costs[basis]), state=state)
        selected = row["selected"] or costs[row["basis"]]
        out.give(chosen, "projection", base.projection(selected), state=state)
        # A basis that was applied to every state stands in the place of the table's own selection.
        applied = given.stored.applied if given.stored.applied in BASES else ""
        results = (
            {"Selected in the table" if applied else "Selected": selected}
            if given.describes("selected", "")
            else {}
        )
        results |= {f"Applied: {BASES[applied].lower()}": costs[applied]} if applied else {}
        if given.shows(state):
            summary.add(
                given.link(source.states[state], state),
                list(results)[-1] if applied else "Judgment" if row["selected"] else BASES[row["basis"]],
                *_figures(base, list(results.values())[-1]),
                row["effective"] or "",
                row["action"] or "",
            )
        if state == given.state:
            note = (
                f"The base, {years(given.source.years)}: pure premium {figure(row['pure_premium'], 3)} ÷"
                f" manual rate {figure(row['manual'], 3)} = {percent(base.loss_ratio)}. The loading is"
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
                *results.items(),
            ]:
                block.add(
                    title,
                    percent(cost * base.loss_ratio),
                    *_figures(base, cost),
                    figure(base.average_rate(cost), 3),
                    style="total" if title == list(results)[-1] else "",
                )


RATE_LEVEL = WorksheetDefinition(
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
                Input("collectible", "Present collectible rate", "factor", optional=True),
                Input("loading", "Loading", "factor"),
                factor_input("wage_change", "Wage change", 1.0),
                Input("basis", "Basis", "choice", "keyed", choices=BASES),
                factor_input("selected", "Or increasing cost"),
                Input("effective", "Effective", "date", optional=True),
                Input("action", "Action", "text", optional=True),
            ),
            "Averages on the cards' payrolls, from the present rates and the loadings. The years' figures are"
            " on “Projection (1920)”.",
            _bases,
        ),
    ),
    reads=(*READS, "loadings"),
    gives=("projection",),
    presets=("1923",),
    # The keying rule is a committee's choice to fall short, so it is not taken unasked.
    default=lambda given: (
        "selected"
        if any(row.get("basis") or row.get("selected") for row in given.overrides("states"))
        else "one"
    ),
    schedules=("loss_ratios", "wages"),
)
