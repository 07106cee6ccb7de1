"""Each class's page in a filing, and its working in an approved set."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ratecouncil.blocks import Block, Cell, to_json
from ratecouncil.formats import change, exact, figure
from ratecouncil.rows import Row
from revisions.exhibits.experience import exposure_heading
from revisions.exhibits.explanation import Explainer
from revisions.filings.frozen import FiledRate
from revisions.ratemaking.exhibit import pure_premium_of
from revisions.rating_values import working
from revisions.runs.results import Results
from revisions.runs.selections import FullSelection

from .other_states import OtherStates


def facts_of(row: FiledRate, filed: dict[str, Any]) -> dict[str, str]:
    places, word = filed["places"], {True: "loss cost", False: "rate"}
    facts = {word[filed["loss_costs"]].capitalize(): figure(row["rate"], places)}
    if row["present_rate"] is not None:
        facts[f"Present {word[filed['present']['loss_costs']]}"] = exact(row["present_rate"], places)
    if row["change"] is not None:
        facts["Change"] = change(row["change"])
    if row["minimum_premium"] is not None:
        facts["Minimum premium"] = f"${figure(row['minimum_premium'])}"
    return facts | working.facts(row, places)


def values(results: Results, state: str, row: FiledRate) -> dict[str, Any]:
    """The key that a class's page gains, where the state publishes more than the rate."""
    blocks = working.blocks(results, state, row["class_code"], row["rate"])
    return {"values": to_json(blocks)} if blocks else {}


class Unlinked(Explainer):
    """Links to the bureau's working pages are of no use to a department."""

    def _link(self, name: str, /, *args: Any, **query: Any) -> str:
        return ""

    def _conversion(self, line: Row) -> Cell:
        if line["averaged"]:
            return super()._conversion(line)
        return self._factor(line, "conversion")

    def _translation(self, part: Row) -> Cell:
        return Cell("none: local" if part["local"] else exact(part["translation"], 3))

    def _state_figures(self, code: str) -> Block:
        """Without the factors that are 1."""
        block = super()._state_figures(code)
        block.rows = [
            row
            for row in block.rows
            if row.key != "factor" or any(cell.number != 1 for cell in row.cells[1:-1])
        ]
        return block

    def _step(self, number: int, title: str) -> str:
        return title


class Filed(Unlinked):
    def __init__(self, results: Results, state: str, codes: Collection[str], others: OtherStates) -> None:
        super().__init__(results, state, codes)
        self.others = others

    def _scopes(self, code: str) -> Collection[str]:
        return self.sums if self.sole else self.others.scopes_shown(code)

    def _experience(self, code: str) -> Block:
        block, shown = super()._experience(code), self._scopes(code)
        if any(code in sums and scope not in shown for scope, sums in self.sums.items()):
            block.note = (
                ("Pure premiums at the basic level." if block.rows else "")
                + " A wider sum is withheld, since its other states' part would show a carrier's figures."
            ).strip()
        return block

    def _by_year(self, code: str) -> Block:
        title, cells = "Cases and losses by year", self.cells.get(code, [])
        if not cells:
            return Block(title, note="The state has no experience in this class.")
        lines, unit = self.losses.get(code, []), 100 if cells[0]["per_unit"] else 1
        headings = [exposure_heading(self.results, code), "Indemnity cases", "Reported losses ($)"]
        block = Block(title, ["Policy year", *headings, "Adjusted losses ($)", "Pure premium"])
        for year, own in [*((cell["policy_year"], [cell]) for cell in cells), ("All", cells)]:
            losses = [line for line in lines if year in ("All", line["policy_year"])]
            counted = [line for line in losses if line["kind"] != "medical"]
            cases = sum(line["cases"] + line["cases_out"] for line in counted)
            adjusted = sum(line["state_losses"] for line in losses)
            block.add(
                year,
                figure(sum(cell["payroll"] for cell in own) / unit),
                figure(None if any(line["uncounted"] for line in counted) else cases),
                figure(sum(line["reported"] for line in losses)),
                figure(adjusted),
                figure(
                    pure_premium_of(adjusted, sum(cell["state_payroll"] for cell in own)),
                    self.settings.pure_premium_places,
                ),
                style="total" if year == "All" else "",
            )
        return block

    def page(self, code: str) -> list[Block]:
        """The last five blocks are printed."""
        *cards, experience, selection, figures, rate = self.blocks(code)
        steps = [experience, selection.tidied(), figures, rate]
        return [*(cards if code in self.cells else []), self._by_year(code), *steps]


class Ordered(Unlinked):
    """Of a state's folder, which has no selections' history."""

    def _history(self, codes: Collection[str]) -> list[FullSelection]:
        return []

    def steps(self, code: str) -> list[dict[str, Any]]:
        return to_json([self._state_figures(code), self._rate(code)])


def _in_prose(block: Block) -> Block:
    """The divisions that were selected alike, together."""
    alike: dict[str, list[str]] = {}
    for row in block.rows:
        name, value, *rest = (cell.text for cell in row.cells)
        words = " ".join(
            f"{heading}: {text.removesuffix('.')}."
            for heading, text in zip(block.headings[2:], rest, strict=True)
            if text
        )
        alike.setdefault(words, []).append(f"{name} {value}")
    return replace(
        block, rows=[], note="\n".join(f"{'; '.join(own)}. {words}" for words, own in alike.items())
    )


def printed(blocks: list[Block]) -> list[Block]:
    """The shares of the rate stand once, under Expenses, and here only as their sum."""
    years, experience, selection, figures, rate = blocks[-5:]
    loadings = replace(rate, headings=[], rows=[row for row in rate.rows[1:] if row.key != "share_of_rate"])
    return [years, experience, _in_prose(selection), figures, loadings]
