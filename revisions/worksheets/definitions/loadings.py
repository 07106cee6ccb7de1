"""Expense and occupational disease."""

import numpy as np
import pandas as pd

from ratecouncil.formats import exact, figure, percent
from ratecouncil.frames import Row, records
from ratecouncil.rounding import round_half_up
from revisions.ratemaking.derive.loadings import (
    BY_DIFFERENTIAL,
    adjustment_multiplier,
    disease_extras,
    disease_multiplier,
    expected_losses,
    expense_multiplier,
    expense_raised,
    in_scale,
    losses_in_grade,
)
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, Input, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from .conversion import LAW_DIFFERENTIALS

# Schedule W's columns, and the loading that each becomes.
ITEMS = {
    "acquisition": "acquisition",
    "administration": "administration",
    "inspection": "inspection",
    "claim_adjustment": "claim adjustment",
    "state_taxes": "state taxes",
    "other_taxes": "federal and other taxes",
}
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


def _items(source: Source) -> list[Row]:
    sums = source.schedule("schedule_w")[["premium", *ITEMS]].sum() / 100
    return [
        {"item": item, "amount": sums[name], "premium": sums["premium"]}
        for name, item in ITEMS.items()
        if sums["premium"] > 0
    ]


def _taxes(source: Source) -> list[Row]:
    sums = source.schedule("schedule_w").groupby("state", as_index=False)[["premium", "state_taxes"]].sum()
    return [
        {"state": row["state"], "share": round_half_up(row["state_taxes"] / row["premium"], 4)}
        for row in records(sums)
        if row["premium"] > 0
    ]


def _expected(source: Source) -> pd.DataFrame:
    rates = source.results.rating.rates.dropna(subset="pure_premium")
    return rates.assign(losses=expected_losses(rates))


def _from_schedule_w(given: Given, out: Outcome) -> dict[str, float]:
    shown = given.describes("schedule_w")
    block = out.block(
        "From Schedule W", ["Item", "Expense ($)", "Premium ($)", "Share", "Selected"], shown=shown
    )
    shares = {}
    for row in given.rows("items"):
        indicated = ratio(row["amount"], row["premium"])
        shares[row["item"]] = (
            row["selected"] if row["selected"] is not None else float(round_half_up(indicated, 4))
        )
        if np.isnan(shares[row["item"]]):
            raise NotReadyError(
                f"Expenses, {row['item']}: give the expense and the premium, or a selected share."
            )
        block.add(
            row["item"].capitalize(),
            figure(row["amount"]),
            figure(row["premium"]),
            percent(indicated, 2),
            percent(shares[row["item"]], 2),
        )
    if not shares:
        return {}
    block.add("Total", "", "", "", percent(sum(shares.values()), 2), style="total")
    taxes = {row["state"]: row["share"] for row in given.rows("taxes")}
    loadings = [
        *(_share(*pair) for pair in shares.items()),
        *(_share("state taxes", share, state=state) for state, share in taxes.items()),
    ]
    out.indicate("schedule_w", "From Schedule W", loadings=loadings, retires=EXPENSES)
    block = out.block(
        "With each state's own taxes", ["State", "State taxes", "All expenses", "Multiplier"], shown=shown
    )
    for state in filter(given.shows, taxes):
        total = sum((shares | {"state taxes": taxes[state]}).values())
        block.add(
            given.source.states[state],
            percent(taxes[state], 2),
            percent(total, 2),
            figure(expense_multiplier(total), 3),
        )
    return shares


def _by_differential(given: Given, out: Outcome) -> None:
    scale = {row["from"]: row["share"] for row in given.rows("scale")}
    applied = out.indicate("differential", "By law differential", retires=EXPENSES)
    block = out.block(
        "By law differential",
        ["State", "Law differential", "Expense"],
        "Dearer benefits need a smaller share for the same work. The differentials are from “Law"
        " differentials”.",
        shown=given.describes("differential"),
    )
    for row in given.of(LAW_DIFFERENTIALS).rows("states"):
        share = in_scale(scale, row["differential"])
        if np.isnan(share):
            raise NotReadyError(f"The scale has no step for a differential of {exact(row['differential'])}.")
        applied.loadings.append(_share("expense", share, state=row["state"]))
        if given.shows(row["state"]):
            block.add(given.source.states[row["state"]], figure(row["differential"], 2), percent(share))
    if applied and (others := given.source.states.keys() - {row["state"] for row in applied.loadings}):
        applied.loadings.clear()
        out.gaps.append(
            f"Expense by law differential needs a differential for every state, and {min(others)} has none."
        )


def _graded(given: Given, out: Outcome, flat: float) -> None:
    grades = dict(sorted((row["from"], row["share"]) for row in given.rows("grades")))
    if not grades:
        return
    if min(grades) or max(grades.values()) >= 1:
        raise NotReadyError("The first grade must start at 0, and every share be under 1.")
    bands = list(zip(grades, [*list(grades)[1:], 0.0], strict=True))
    loadings = [
        _share("expense", grades[low], band_from=low, band_to=high, how="graded_share") for low, high in bands
    ]
    out.indicate(
        "graded",
        "Graded by size, with a policy fee",
        loadings=loadings,
        settings={"policy_fee": given["fee"]},
        retires=EXPENSES,
    )
    if not given.source.revision.run:
        return
    rates = _expected(given.source)
    rates = rates[rates["state"] == given.state] if given.state else rates
    block = out.block(
        "Graded by size",
        ["Pure premium from", "Share", "Expected losses ($)", "Expense raised ($)", "At the flat share ($)"],
        shown=given.describes("graded"),
    )
    raised = 0.0
    for low, high in bands:
        losses = losses_in_grade(rates, low, high)
        raised += expense_raised(losses, grades[low])
        block.add(
            exact(low, 2),
            percent(grades[low]),
            figure(losses.sum()),
            figure(expense_raised(losses, grades[low])),
            figure(expense_raised(losses, flat)),
        )
    whole = expense_raised(rates["losses"].to_numpy(), flat)
    block.add("Total", "", figure(rates["losses"].sum()), figure(raised), figure(whole), style="total")
    if given["fee"] and whole > raised:
        block.note = (
            f"A fee of ${exact(given['fee'])} makes up the difference on"
            f" {figure((whole - raised) / given['fee'])} policies."
        )


def _adjustment(given: Given, out: Outcome) -> None:
    """Of all expenses, a loss cost may hold only this one, and as a multiple of the losses."""
    sums = given.source.schedule("schedule_w")[["claim_adjustment", "losses"]].sum() / 100
    out.gaps += [
        f"“{table.title}” changes nothing: loss costs carry no share of the rate."
        for table in given.worksheet.tables
        if given.overrides(table.name)
    ]
    if not (sums > 0).all():
        out.idle = (
            "Loss costs carry no expense but loss adjustment, and Schedule W gives none. It can be typed"
            " under Loadings."
        )
        return
    multiplier = adjustment_multiplier(sums["claim_adjustment"], sums["losses"])
    loadings = [{"item": "loss adjustment", "how": "multiplier", "value": multiplier}]
    out.indicate("adjustment", "Loss adjustment, from Schedule W", loadings=loadings, retires=ADJUSTMENT)
    block = out.block("From Schedule W", ["Item", "Expense ($)", "Losses ($)", "Multiplier"])
    block.add("Loss adjustment", *map(figure, sums), exact(multiplier, 3))


def _expense(given: Given, out: Outcome) -> None:
    if given.source.basis.settings.loss_costs:
        return _adjustment(given, out)
    shares = _from_schedule_w(given, out)
    _by_differential(given, out)
    _graded(given, out, sum(shares.values()) if 0 < sum(shares.values()) < 1 else np.nan)
    if not any(out.indications.values()):
        out.idle = "There is no Schedule W. Upload it under Data, fill in a table here, or type the loadings."


SHARE = Input("share", "Share of the rate", "share")
EXPENSE = WorksheetDefinition(
    "expense",
    "Expense",
    "The expense loading, or a loss cost's loss adjustment expense. It replaces the expense and tax"
    " loadings.",
    _expense,
    (Input("fee", "Policy fee ($)", default=0.0, help="For the graded loading."),),
    (
        Table(
            "items",
            "Expenses",
            (Input("item", "Item", "text"),),
            (
                Input("amount", "Expense ($)", optional=True),
                Input("premium", "Premium ($)", optional=True),
                Input("selected", "Selected share", "share", optional=True),
            ),
            "From Schedule W, all states and years together.",
            _items,
        ),
        Table("taxes", "State taxes", (STATE,), (SHARE,), source=_taxes),
        Table(
            "scale",
            "Scale by law differential",
            (Input("from", "Differential from"),),
            (SHARE,),
            "Ryan's.",
            lambda source: [{"from": start, "share": share} for start, share in BY_DIFFERENTIAL.items()],
        ),
        Table(
            "grades",
            "Grades by size",
            (Input("from", "Pure premium from"),),
            (SHARE,),
            "Each share is taken on the part of a pure premium that lies in its grade.",
        ),
    ),
    reads=("law differentials",),
    gives=("loadings",),
    schedules=("schedule_w",),
)


def _disease(given: Given, out: Outcome) -> None:
    losses = _expected(given.source).groupby("class_code")["losses"].sum().to_dict()
    extras = disease_extras(
        {row["class_code"]: row["weight"] for row in given.rows("classes")}, losses, given["extras"]
    )
    if np.isnan(list(extras.values())).any():
        raise NotReadyError("None of the chosen classes has expected losses to carry an extra.")
    multipliers = {
        code: disease_multiplier(given["all"], extra) for code, extra in {"": 0.0, **extras}.items()
    }
    loadings = [
        {"item": "occupational disease", "how": "multiplier", "class_code": code, "value": value}
        for code, value in multipliers.items()
    ]
    out.indicate("disease", "Occupational disease loadings", loadings=loadings)
    block = out.block(
        "The loading", ["Class", "Expected losses ($)", "Extra", "Extra raised ($)", "Multiplier"]
    )
    for code, extra in extras.items():
        block.add(
            code,
            figure(losses.get(code, 0)),
            percent(extra, 2),
            figure(extra * losses.get(code, 0)),
            exact(multipliers[code], 3),
        )
    raised = sum(extra * losses.get(code, 0) for code, extra in extras.items())
    whole = sum(losses.values())
    block.add(
        "All classes",
        figure(whole),
        percent(ratio(raised, whole), 2),
        figure(raised),
        exact(multipliers[""], 3),
        style="total",
    )


DISEASE = WorksheetDefinition(
    "occupational-disease",
    "Occupational disease",
    "A share on every class, and extras on chosen classes scaled to a further share in total.",
    _disease,
    (Input("all", "On every class", "share", 0.01), Input("extras", "Raised by the extras", "share", 0.01)),
    (
        Table(
            "classes",
            "Classes with the hazard",
            (Input("class_code", "Class", "code"),),
            (Input("weight", "Relative hazard", "factor", 1.0),),
        ),
    ),
    by_state=False,
    reads=("rates",),
    gives=("loadings",),
    presets=("1917",),
)
