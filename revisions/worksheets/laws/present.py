from experience.kinds import KINDS
from ratecouncil.formats import change, figure
from revisions.ratemaking.derive.benefits import VALUED_KINDS
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Laws


def conclude(given: Given, found: Laws, out: Outcome) -> None:
    if given["as_of"] and len(given.source.basis.periods) == len(given.states):
        out.gaps.append(
            "The date of the present law changes no amendment: each year is brought to the rate period's law."
        )


def present(view: View, found: Laws) -> None:
    kinds = [KINDS[kind] for kind in VALUED_KINDS]
    costs = view.block(
        f"The accident table under each law, at {found.year} wages ($)",
        ["State", "Effective", "Limit factor", *kinds, "Total", "Change"],
        words=[0, 1],
    )
    for state in filter(view.shows, found.valued):
        last = None
        for one in found.valued[state]:
            total = sum(one.costs.values())
            amounts = map(figure, [*one.costs.values(), total])
            costs.add(
                state,
                one.effective.isoformat(),
                figure(one.limit_factor, 4),
                *amounts,
                change(ratio(total, last) - 1),
            )
            last = total
    theory = view.block(
        "Theoretical conversion factors, and the wage change factor",
        ["State", *kinds, "Total", "Wage change"],
        "The basic state's cost over this state's, each under its present law and wage. The wage change is to"
        " the latest wage known.",
    )
    for state in filter(view.shows, found.conversions):
        theory.add(state, *(figure(each, 3) for each in found.conversions[state]))
