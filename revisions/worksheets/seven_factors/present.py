from experience.kinds import KINDS
from ratecouncil.formats import figure
from revisions.ratemaking.derive.benefits import VALUED_KINDS
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NothingToDoError
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import SevenFactors


def conclude(given: Given, found: SevenFactors, out: Outcome) -> None:
    if not found.factors:
        raise NothingToDoError("With one state and no laws to value, there is nothing to convert.")
    applied, basis = out.indicate("seven", "Conversion and reversion factors"), given.source.basis
    if not found.conversions:
        out.idle = "No division is converted by entered factors, so these are for study only."
    for (state, year), factors in found.conversions.items():
        for loss, factor in factors.items():
            out.give(applied, "conversion", factor, state=state, policy_year=year, loss=loss)
    for state, reversions in found.reversions.items():
        for division in basis.settings.converted_by("entered"):
            on_payroll, per_unit = reversions[division]
            out.give(applied, "translation", on_payroll, state=state, loss=division)
            for code in sorted(basis.per_unit):
                out.give(applied, "translation", per_unit, state=state, loss=division, class_code=code)


def present(view: View, found: SevenFactors) -> None:
    kinds = [*VALUED_KINDS, "medical"]
    block = view.block(
        "The seven factors",
        ["State", "Policy year", "Payroll", *(KINDS[kind] for kind in kinds)],
        "From the experience as reported to the basic level. Any entered wage or amendment factor is divided"
        " out of what is applied.",
        [0, 1],
    )
    for (state, year), factors in found.factors.items():
        if view.shows(state):
            block.add(state, year, *(figure(factors[name], view.places) for name in ("payroll", *kinds)))
    block = view.block(
        "Reversion factors",
        ["State", *view.basis.settings.titles.values()],
        "Cost per dollar of wage under the state's present law and wage, over the same at the basic level.",
    )
    for state in filter(view.shows, found.reversions):
        block.add(
            state, *(figure(on_payroll, view.places) for on_payroll, _ in found.reversions[state].values())
        )
