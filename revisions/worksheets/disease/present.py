from ratecouncil.formats import exact, figure, percent
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Disease


def conclude(given: Given, found: Disease, out: Outcome) -> None:
    loadings = [
        {"item": "occupational disease", "how": "multiplier", "class_code": code, "value": one.multiplier}
        for code, one in {"": found.whole, **found.classes}.items()
    ]
    out.indicate("disease", "Occupational disease loadings", loadings=loadings)


def present(view: View, found: Disease) -> None:
    block = view.block(
        "The loading", ["Class", "Expected losses ($)", "Extra", "Extra raised ($)", "Multiplier"]
    )
    for name, one in [*found.classes.items(), ("All classes", found.whole)]:
        shown = (
            figure(one.losses),
            percent(one.extra, 2),
            figure(one.extra * one.losses),
            exact(one.multiplier, 3),
        )
        block.add(name, *shown, style="total" if one is found.whole else "")
