"""The worksheets behind one state's rates, as a filing sets them out."""

from dataclasses import replace

from ratecouncil.blocks import Block
from ratecouncil.formats import exact, figure, percent
from ratecouncil.frames import records
from revisions.ratemaking.factors import FACTORS, describe
from revisions.ratemaking.load import HOWS, SHARES, in_use
from revisions.runs.results import Results
from revisions.worksheets import path
from revisions.worksheets.applying import reason_for
from revisions.worksheets.frame import Sheet
from revisions.worksheets.sheets import SHEETS
from revisions.worksheets.sheets.loadings import EXPENSE, ITEMS
from revisions.worksheets.sheets.rate_level import PROJECTION, RATE_LEVEL
from revisions.worksheets.sheets.statewide import STATEWIDE
from revisions.worksheets.source import Given, Source
from revisions.worksheets.working import beside_adopted, beside_block, input_blocks, work

from .other_states import WITHHELD, OtherStates
from .trade import lowered, reworded, said


class Support:
    def __init__(self, results: Results, state: str) -> None:
        self.results, self.state, self.source = results, state, Source(results.run.revision)
        self.others = OtherStates(results, self.source, state)
        self.applied = [sheet for sheet in path.order() if self.source.given(sheet).stored.applied]
        drawn_on = {thing for sheet in self.applied for thing in sheet.reads} - {*FACTORS, "loadings"}
        # Those that were applied, and those whose working they draw on.
        self.sheets = [
            sheet
            for sheet in path.order()
            # What is published has a part of its own, from the run.
            if (sheet in self.applied or drawn_on & set(sheet.gives)) and not sheet.publishes
        ]
        self._blocks: dict[Sheet, list[Block]] = {}

    def given(self, sheet: Sheet) -> Given:
        return Given(self.source, sheet, self.state, filed=True)

    def is_stale(self, sheet: Sheet) -> bool:
        return not {"", self.state}.isdisjoint(dict(path.step_of(self.source, sheet).first_moved))

    def of(self, sheet: Sheet) -> list[Block]:
        if sheet not in self._blocks:
            self._blocks[sheet] = self._worked(sheet) if sheet in self.sheets else []
        return self._blocks[sheet]

    def _worked(self, sheet: Sheet) -> list[Block]:
        given = self.given(sheet)
        outcome, stored = work(given), given.stored
        if not stored.applied and not outcome.blocks:
            return []
        indication = outcome.indications.get(stored.applied)
        lines = [
            f"Method: {lowered(indication.title).removesuffix(', everywhere')}." if indication else "",
            *(
                said(f"{one.label}: {one.shown(given[one.name])}.")
                for one in sheet.parameters
                if given[one.name] not in (None, one.default)
            ),
            f"The bureau's reason: {reason}" if stored.applied and (reason := reason_for(given)) else "",
            *(outcome.findings if sheet is STATEWIDE else []),
            "" if stored.applied else "Other exhibits draw on this one. It gives no factor of its own.",
        ]
        blocks = []
        if self.others.withholds(sheet):
            lines.append(f"The working is withheld. {WITHHELD}")
        else:
            blocks += [reworded(block) for block in outcome.blocks]
            inputs = [
                given,
                *([given.of(PROJECTION)] * (sheet is RATE_LEVEL and PROJECTION not in self.sheets)),
            ]
            blocks += [
                reworded(replace(block, title=f"Entered by the bureau: {block.title.lower()}", note=""))
                for each in inputs
                for block in input_blocks(each, overridden_only=True)
                if block.rows
                and (
                    given.describes("selected")
                    or block.title != RATE_LEVEL.tables[0].title
                    or any(
                        row.keys() - {"state", "reason", "basis", "selected"}
                        for row in given.overrides("states")
                    )
                )
            ]
        if stored.applied and self.is_stale(sheet):
            lines.append(
                "The rates do not use these figures: an input or a factor changed after it was applied."
            )
            rows = beside_adopted(self.source.basis, sheet.name, indication) if indication else []
            moved = beside_block("", [row for row in rows if row["differs"]], self.state)
            blocks += [replace(moved, headings=["What", "For", "Worked here", "In the rates", ""])] * bool(
                moved.rows
            )
        return [Block(f"Exhibit: {lowered(sheet.title)}", note="\n".join(filter(None, lines))), *blocks]

    def rate_level(self) -> list[Block]:
        return [block for sheet in self.sheets if "projection" in sheet.gives for block in self.of(sheet)]

    def worksheets(self) -> list[Block]:
        rest = [sheet for sheet in self.sheets if not {"projection", "loadings"} & set(sheet.gives)]
        return [block for sheet in rest for block in self.of(sheet)]

    def loadings(self) -> Block:
        """Those that reach this state. Its own row stands in the place of one for all states."""
        used = in_use(self.results.basis)
        own = used[used["state"].isin(["", self.state])].sort_values("state", kind="stable")
        rows = records(own.drop_duplicates(["item", "class_code", "band_from", "band_to"], keep="last"))
        block = Block(
            "Provisions in the rates", ["Item", "How", "For", "Source", "Value"], words=[0, 1, 2, 3]
        )
        for row in rows:
            block.add(
                row["item"],
                HOWS[row["how"]],
                describe(row | {"state": ""}).replace("everything", ""),
                "The expense exhibit" if row["worksheet"] in SHEETS else "Entered by the bureau",
                exact(100 * row["value"], 1) + "%" if row["how"] in SHARES else exact(row["value"], 3),
            )
        shares = [row for row in rows if row["how"] in SHARES]
        if shares and all(describe(row | {"state": ""}) == "everything" for row in shares):
            total = sum(row["value"] for row in shares)
            block.add("All shares of the rate", "", "", "", exact(100 * total, 1) + "%", style="subtotal")
            block.add("Permissible loss ratio", "", "", "", exact(100 - 100 * total, 1) + "%", style="total")
        if fee := self.results.settings.policy_fee:
            block.note = f"A fee of ${exact(fee, 2)} is charged on each policy, beside the rate."
        return block if rows else replace(block, note=f"The rates carry no loading. {block.note}".strip())

    def expenses(self) -> list[Block]:
        blocks = [self.loadings()]
        blocks += [block for sheet in self.sheets if "loadings" in sheet.gives for block in self.of(sheet)]
        rows = self.source.schedule("schedule_w")
        sums = rows[rows["state"] == self.state].groupby("calendar_year")[["premium", *ITEMS]].sum() / 100
        if len(sums := sums[sums["premium"] > 0]):
            note = "All carriers together, as shares of premium."
            note += " The provisions were not computed from these." * (EXPENSE not in self.applied)
            items = [name for name in ITEMS if sums[name].any()]
            headings = ["Calendar year", "Premium ($)", *(ITEMS[name].capitalize() for name in items)]
            blocks.append(Block("Expenses reported in this state", headings, note))
            for year, row in sums.iterrows():
                shares = (percent(row[name] / row["premium"], 2) for name in items)
                blocks[-1].add(str(year), figure(row["premium"]), *shares)
        elif EXPENSE not in self.applied:
            blocks.append(
                Block(
                    "Expenses reported in this state", note="The carriers have reported none to the bureau."
                )
            )
        return blocks
