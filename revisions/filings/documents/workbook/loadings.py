"""The loadings and the minimum premium, as formulas for a row of the sheet Rates."""

from collections.abc import Callable
from typing import Any

from ratecouncil.rows import Row, records
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.load import HOWS, SHARES, in_use, precedence

from .sheet import Sheet, rounded


class Loadings:
    def __init__(self, sheet: Sheet, basis: Basis, state: str, described: Callable[[Row], str]) -> None:
        self.sheet, self.settings, used = sheet, basis.settings, in_use(basis)
        used = used[used["state"].isin(["", state])]
        lines = [
            sheet.add(
                item=row["item"],
                description=HOWS[row["how"]],
                value=row["value"],
                **{"for": described(row) + (" in this state" if row["state"] else "")},
            )
            for row in records(used)
        ]
        self.rows = sorted(used.assign(line=lines).itertuples(), key=precedence)

    def shares(self, code: str) -> str:
        """With grades, the one share that gives the same rate as loading each slice by its own."""
        loadings = self.rows
        items = {row.item for row in loadings if row.how == "graded_share"}
        flat = self.loading([row for row in loadings if row.item not in items], code, {"share_of_rate"}, "+")
        if not items:
            return flat
        graded = [row for row in loadings if row.item in items]
        starts, slices = sorted({0.0, *(end for row in graded for end in (row.band_from, row.band_to))}), []
        for start, end in zip(starts, [*starts[1:], 1e15], strict=True):
            held = [
                row._replace(band_from=0, band_to=0)
                for row in graded
                if row.band_from <= start < (row.band_to or 1e15)
            ]
            share = self.loading(held, code, set(SHARES), "+")
            slices.append((f"(MIN(MAX({{final}},{start!r}),{end!r})-{start!r})", f"({flat}+{share})"))
        grossed = "+".join(f"{amount}/(1-{share})" for amount, share in slices)
        return f"IF({{final}}>0,1-{{final}}/({grossed}),{slices[0][1]})"

    def loading(self, loadings: list[Any], code: str, hows: set[str], joined: str) -> str:
        """Each item's most specific row; among bands, the formula chooses."""
        neutral = "1" if joined == "*" else "0"
        terms: dict[str, str] = {}
        for row in (row for row in loadings if row.class_code in ("", code)):
            term = self.sheet.at("value", row.line) if row.how in hows else neutral
            if row.band_from or row.band_to:
                within = f"ROUND({{final}},9)>={row.band_from!r},ROUND({{final}},9)<{row.band_to or 1e15!r}"
                term = f"IF(AND({within}),{term},{terms.get(row.item, neutral)})"
            terms[row.item] = term
        return joined.join(term for term in terms.values() if "!" in term) or neutral

    def minimum_premium(self) -> str:
        if not (rule := self.settings.minimum_premium):
            return ""
        cells = {
            name: self.sheet.at(
                "value", self.sheet.add(item="Minimum premium", description=name.capitalize(), value=value)
            )
            for name, value in rule
            if value is not None
        }
        return minimum_formula(cells, "{rate}")


def minimum_formula(cells: dict[str, str], rate: str) -> str:
    """`cells` refer to the rule's constant and multiple, and to any floor and cap."""
    formula = f"{cells['constant']}+{cells['multiple']}*{rate}"
    for name, function in (("floor", "MAX"), ("cap", "MIN")):
        formula = f"{function}({formula},{cells[name]})" if name in cells else formula
    return rounded(formula, 0)
