from collections.abc import Mapping

from ratecouncil.blocks import Cell
from ratecouncil.formats import change, figure, percent
from ratecouncil.pages.links import link
from ratecouncil.rows import records
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.base.view import View

from .compute import Moved


def present(view: View, found: Mapping[str, Moved | None]) -> None:
    if not (own := found.get(view.state)):
        view.gaps.append("There are no losses here yet.")
        return
    payroll = own.classes["state_payroll"]
    block = view.block(
        "Pure premiums by policy year and by uniform factors",
        ["Class", "Payroll ($)", "Actual", "By policy year", "Uniform", "Difference"],
        f"Modifying by policy year moves {percent(own.share, 2)} of all losses between classes. The largest"
        " moves come first.",
    )
    for code, row in own.classes.iterrows():
        named = Cell(str(code), link("exhibit", view.slug, **{"class": code}, by="year", state=view.state))
        pure = (
            figure(ratio(100 * row[name], payroll[code]), 3) for name in ("developed", "by_year", "uniform")
        )
        block.add(named, figure(payroll[code]), *pure, change(ratio(row["by_year"], row["uniform"]) - 1))
    headings = ["Class", "Division", "Credibility", "Actual ($)", "Modified ($)", "Ratio"]
    block = view.block(
        "Actual against modified losses",
        [*headings, "Actual pure premium", "Modified", "Formula"],
        "Credibility and the formula, at the state's level, are shown for one state at a time.",
        [0, 1],
    )
    for row in records(own.rows):
        code, amounts = row["class_code"], (row["developed"], row["by_year"])
        weight, formula = own.formulas.get((code, row["division"]), (None, None))
        ratios = (ratio(*amounts[::-1]), *(ratio(100 * each, payroll[code]) for each in amounts), formula)
        title = view.basis.settings.titles[row["division"]]
        block.add(
            code, title, percent(weight, 0), *map(figure, amounts), *(figure(each, 3) for each in ratios)
        )
