from collections.abc import Mapping

from ratecouncil.formats import figure
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NothingToDoError
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import LawDifferential


def conclude(given: Given, found: Mapping[str, LawDifferential], out: Outcome) -> None:
    if given.source.basis.sole_state and not found:
        raise NothingToDoError("With one state there is nothing to convert.")
    given.needed("states")
    both, alone = (
        out.indicate("both", "Conversion and translation"),
        out.indicate("conversion", "Conversion only"),
    )
    for state, one in found.items():
        for indication in (both, alone):
            out.give(indication, "conversion", one.conversion, state=state)
        out.give(both, "translation", one.differential, state=state)


def present(view: View, found: Mapping[str, LawDifferential]) -> None:
    note = "Conversion = special factor ÷ differential."
    if view.describes("both"):
        note += " The differential itself is the translation factor."
    block = view.block("Differentials", ["State", "Law differential", "Special factor", "Conversion"], note)
    for state in filter(view.shows, found):
        block.add(view.states[state], *map(figure, found[state], (3, 3, 6)))
