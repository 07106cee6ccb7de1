from ratecouncil.blocks import Block
from ratecouncil.formats import figure, percent, years
from revisions.ratemaking.derive import rate_level
from revisions.ratemaking.derive.rate_level import BaseRates
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View
from revisions.worksheets.projection.present import cannot_use, doubt_manual_years, show_manual_years

from .compute import Costs, Greene

BASES = rate_level.BASES | {"keyed": "Keying rule"}

FIGURES = ["Cost level", "Wage change", "Projection", "Over present manual rates", "Over collected rates"]


def conclude(given: Given, found: Greene, out: Outcome) -> None:
    doubt_manual_years(found.manual, out)
    chosen = out.indicate("selected", "As selected for each state")
    ways = {basis: out.indicate(basis, title) for basis, title in BASES.items()}
    for state, costs in found.states.items():
        if costs:
            for basis, indication in ways.items():
                out.give(indication, "projection", costs.base.projection(costs.by_basis[basis]), state=state)
            out.give(chosen, "projection", costs.base.projection(costs.selected), state=state)
            continue
        own, latest = found.manual[state], found.manual[state].years.latest
        causes = cannot_use(state, own, [latest])
        if not own.measured(latest):
            causes.append(
                f"{state}: collected to manual is not known for {latest}, since no class reports measure it."
                " Give it on “Projection”."
            )
        for indication in (chosen, *ways.values()):
            indication.gaps += causes
    # The keying rule is a committee's choice to fall short, so it is not taken unasked.
    out.usual = (
        "selected"
        if any(row.get("basis") or row.get("selected") for row in given.overrides("states"))
        else "one"
    )


def _figures(base: BaseRates, cost: float) -> list[str]:
    shown = (cost, base.wage_change, base.projection(cost), base.to_manual(cost), base.to_collectible(cost))
    return [figure(each, 3) for each in shown]


def _show_costs(view: View, costs: Costs, results: dict[str, float]) -> None:
    base = costs.base
    block = view.block(
        "Cost level" + view.hint(" (Greene's Exhibit C)"),
        ["Basis", "Loss ratio", *FIGURES, "Average rate"],
        f"The base, {years(view.years)}: pure premium {figure(base.pure_premium, 3)} ÷ manual rate"
        f" {figure(base.manual, 3)} = {percent(base.loss_ratio)}. The loading is {figure(base.loading, 3)}.",
    )
    for title, cost in [*((BASES[basis], cost) for basis, cost in costs.by_basis.items()), *results.items()]:
        shown = (percent(cost * base.loss_ratio), *_figures(base, cost), figure(base.average_rate(cost), 3))
        block.add(title, *shown, style="total" if title == list(results)[-1] else "")


def present(view: View, found: Greene) -> None:
    title = "Rate level by state" + view.hint(" (Greene's Exhibit D)")
    summary = Block(title, ["State", "Basis", *FIGURES, "Effective", "Action"], words=[0, 1, 7, 8])
    # A basis that was applied to every state stands in the place of the table's own selection.
    applied = view.applied if view.applied in BASES else ""
    for row in view.rows("states"):
        if not (view.shows(state := row["state"]) and (costs := found.states.get(state))):
            continue
        results = (
            {"Selected in the table" if applied else "Selected": costs.selected}
            if view.describes("selected", "")
            else {}
        )
        results |= {f"Applied: {BASES[applied].lower()}": costs.by_basis[applied]} if applied else {}
        summary.add(
            view.link(view.states[state], state),
            list(results)[-1] if applied else "Judgment" if row["selected"] else BASES[row["basis"]],
            *_figures(costs.base, list(results.values())[-1]),
            row["effective"] or "",
            row["action"] or "",
        )
        if view.state:
            _show_costs(view, costs, results)
    show_manual_years(view, found.manual)
    view.blocks.append(summary)
