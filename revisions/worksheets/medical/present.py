from ratecouncil.formats import figure, percent
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Medical


def conclude(given: Given, found: Medical, out: Outcome) -> None:
    applied = out.indicate("conversion", "Medical conversion factors")
    for (state, year), cost in found.costs.items():
        out.give(applied, "conversion", cost.conversion, state=state, policy_year=year, loss="medical")


def present(view: View, found: Medical) -> None:
    block = view.block(
        "Medical cost",
        [
            "State",
            "Policy year",
            "Per compensable case ($)",
            "Accidents compensable",
            "Per accident ($)",
            "Basic over this",
        ],
        "A longer waiting period leaves fewer compensable cases to share the same medical cost, so the cost"
        " is taken per accident.",
        [0, 1],
    )
    for (state, year), cost in found.costs.items():
        if view.shows(state):
            block.add(
                state,
                year,
                figure(cost.per_case, 2),
                percent(cost.compensable),
                figure(cost.per_accident, 2),
                figure(cost.factor, view.places),
            )
