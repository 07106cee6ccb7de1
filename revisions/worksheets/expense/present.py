import math

import pandas as pd

from ratecouncil.formats import exact, figure, percent
from ratecouncil.rounding import round_half_up
from ratecouncil.rows import Row
from revisions.ratemaking.derive.loadings import (
    expected_losses,
    expense_multiplier,
    expense_raised,
    losses_in_grade,
)
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import ITEMS, Adjustment, Expense

ADJUSTMENT = (
    "claim adjustment",
    "loss adjustment",
    "claim adjustment expense",
    "loss adjustment expense",
    "lae",
)

EXPENSES = (*ITEMS.values(), "expense", *ADJUSTMENT)


def _share(item: str, value: float, **keys: object) -> Row:
    return {"item": item, "how": "share_of_rate", "value": float(round_half_up(value, 4)), **keys}


def _conclude_adjustment(given: Given, found: Adjustment, out: Outcome) -> None:
    out.gaps += [
        f"“{table.title}” changes nothing: loss costs carry no share of the rate."
        for table in given.worksheet.tables
        if given.overrides(table.name)
    ]
    if found.multiplier is None:
        out.idle = (
            "Loss costs carry no expense but loss adjustment, and the expense call gives none. It can be"
            " typed under Loadings."
        )
    else:
        loadings = [{"item": "loss adjustment", "how": "multiplier", "value": found.multiplier}]
        out.indicate(
            "adjustment", "Loss adjustment, from the expense call", loadings=loadings, retires=ADJUSTMENT
        )


def conclude(given: Given, found: Expense | Adjustment, out: Outcome) -> None:
    if isinstance(found, Adjustment):
        return _conclude_adjustment(given, found, out)
    loadings = [_share(name, item.share) for name, item in found.items.items()]
    loadings += [_share("state taxes", share, state=state) for state, (share, _) in found.taxes.items()]
    out.indicate("schedule_w", "From the expense call", loadings=loadings, retires=EXPENSES)
    if found.by_differential and (others := given.states.keys() - found.by_differential.keys()):
        out.gaps.append(
            f"Expense by law differential needs a differential for every state, and {min(others)} has none."
        )
    else:
        loadings = [
            _share("expense", share, state=state) for state, (_, share) in found.by_differential.items()
        ]
        out.indicate("differential", "By law differential", loadings=loadings, retires=EXPENSES)
    if found.grades:
        loadings = [
            _share("expense", share, band_from=low, band_to=high, how="graded_share")
            for low, high, share in found.grades
        ]
        settings = {"policy_fee": given["fee"]}
        out.indicate(
            "graded",
            "Graded by size, with a policy fee",
            loadings=loadings,
            settings=settings,
            retires=EXPENSES,
        )
    if not any(out.indications.values()):
        out.idle = (
            "There is no expense call. Upload it under Data, fill in a table here, or type the loadings."
        )


def _show_grades(view: View, found: Expense, rates: pd.DataFrame) -> None:
    """On the last run's pure premiums."""
    rates = rates.dropna(subset="pure_premium")
    rates, flat = (
        rates.assign(losses=expected_losses(rates)),
        found.total if 0 < found.total < 1 else math.nan,
    )
    block = view.block(
        "Graded by size",
        ["Pure premium from", "Share", "Expected losses ($)", "Expense raised ($)", "At the flat share ($)"],
    )
    raised = 0.0
    for low, high, share in found.grades:
        losses = losses_in_grade(rates, low, high)
        raised += expense_raised(losses, share)
        amounts = (losses.sum(), expense_raised(losses, share), expense_raised(losses, flat))
        block.add(exact(low, 2), percent(share), *map(figure, amounts))
    whole = expense_raised(rates["losses"].to_numpy(), flat)
    block.add("Total", "", figure(rates["losses"].sum()), figure(raised), figure(whole), style="total")
    if (fee := view["fee"]) and whole > raised:
        block.note = (
            f"A fee of ${exact(fee)} makes up the difference on {figure((whole - raised) / fee)} policies."
        )


def present(view: View, found: Expense | Adjustment) -> None:
    if isinstance(found, Adjustment):
        block = view.block(
            "From the expense call",
            ["Item", "Expense ($)", "Losses ($)", "Multiplier"],
            shown=bool(found.multiplier),
        )
        block.add("Loss adjustment", figure(found.expense), figure(found.losses), exact(found.multiplier, 3))
        return
    shown = bool(found.items) and view.describes("schedule_w")
    block = view.block(
        "From the expense call", ["Item", "Expense ($)", "Premium ($)", "Share", "Selected"], shown=shown
    )
    for name, item in found.items.items():
        block.add(
            name.capitalize(),
            figure(item.amount),
            figure(item.premium),
            percent(item.indicated, 2),
            percent(item.share, 2),
        )
    block.add("Total", "", "", "", percent(found.total, 2), style="total")
    block = view.block(
        "With each state's own taxes", ["State", "State taxes", "All expenses", "Multiplier"], shown=shown
    )
    for state in filter(view.shows, found.taxes):
        taxes, total = found.taxes[state]
        block.add(
            view.states[state], percent(taxes, 2), percent(total, 2), figure(expense_multiplier(total), 3)
        )
    block = view.block(
        "By law differential",
        ["State", "Law differential", "Expense"],
        "Dearer benefits need a smaller share for the same work. The differentials are from “Law"
        " differentials”.",
        shown=view.describes("differential"),
    )
    for state in filter(view.shows, found.by_differential):
        differential, share = found.by_differential[state]
        block.add(view.states[state], figure(differential, 2), percent(share))
    if found.grades and view.describes("graded") and view.run:
        _show_grades(view, found, view.run.rates_in(view.state) if view.state else view.run.rating.rates)
