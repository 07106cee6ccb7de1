from collections.abc import Mapping

from ratecouncil.formats import figure
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Allowance


def conclude(given: Given, found: Mapping[str, Allowance], out: Outcome) -> None:
    applied = out.indicate("projection", "Projection factors")
    for state, one in found.items():
        out.give(applied, "projection", one.projection, state=state)
    if (given.source.factors["factor"] == "trend").any():
        out.gaps.append(
            "Trend factors are in force too. These allowances are not measured, and may count the same rise"
            " again."
        )


def present(view: View, found: Mapping[str, Allowance]) -> None:
    block = view.block(
        "Cost level", ["State", "Year of the act", "Age of the act", "+ Industrial activity", "= Projection"]
    )
    for state in filter(view.shows, found):
        block.add(view.states[state], found[state].year, *(figure(each, 3) for each in found[state][1:]))
