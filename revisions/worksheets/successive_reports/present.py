from collections.abc import Mapping

from experience.kinds import KINDS
from ratecouncil.blocks import Cell
from ratecouncil.formats import figure, some
from ratecouncil.pages.links import link
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.serious_cases import SIDES
from revisions.worksheets.base.view import View

from .compute import Paired


def present(view: View, found: Mapping[str, Paired]) -> None:
    earlier = view["report"]
    if not (own := found.get(view.state)):
        view.gaps.append(
            f"This needs a state and policy year for which every carrier has sent reports {earlier} and"
            f" {earlier + 1}."
        )
        return
    block = view.block(
        f"{KINDS[view['kind']]} cases of policy year {own.year}",
        [
            "Class",
            *(
                f"Report {number}: {what}"
                for number in (earlier, earlier + 1)
                for what in ("cases", "losses ($)")
            ),
        ],
        f"Of {some(own.states, 60)}, where every carrier has sent both reports.",
    )
    for code, row in own.classes.iterrows():
        named = Cell(str(code), link("exhibit", view.slug, **{"class": code}, state=view.state))
        block.add(named, *(figure(value) if value else "" for value in row))
    total = own.classes.sum(skipna=False)
    block.add("Total", *map(figure, total), style="total")
    before, after = (figure(ratio(total[f"losses_{side}"], total[f"cases_{side}"])) for side in SIDES)
    block.add("Cost per case", "", before, "", after, style="subtotal")
