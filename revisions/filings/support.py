"""The worksheets behind one state's rates, as a filing sets them out."""

from dataclasses import replace

from ratecouncil.blocks import Block
from ratecouncil.formats import exact, figure, percent
from ratecouncil.frames import records
from revisions.exhibits.terms import said
from revisions.ratemaking.factors import FACTORS, describe
from revisions.ratemaking.load import HOWS, SHARES, in_use
from revisions.runs.results import Results
from revisions.worksheets import path
from revisions.worksheets.applying import reason_for
from revisions.worksheets.definitions import WORKSHEETS
from revisions.worksheets.definitions.loadings import EXPENSE, ITEMS
from revisions.worksheets.definitions.projection import PROJECTION
from revisions.worksheets.definitions.rate_level import RATE_LEVEL
from revisions.worksheets.definitions.statewide import STATEWIDE
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.source import Source
from revisions.worksheets.working import beside_adopted, beside_block, input_blocks, work

from .other_states import WITHHELD, OtherStates
from .trade import lowered, reworded


class Support:
    def __init__(self, results: Results, state: str) -> None:
        self.results, self.state, self.source = results, state, Source(results.run.revision)
        self.others = OtherStates(results, self.source, state)
        applied = [one for one in path.order() if Given(self.source, one).stored.applied]
        drawn_on = {thing for worksheet in applied for thing in worksheet.reads} - {*FACTORS, "loadings"}
        # Those that were applied, and those whose working they draw on.
        self.behind = [
            worksheet
            for worksheet in path.order()
            # What is published has a part of its own, from the run.
            if (worksheet in applied or drawn_on & set(worksheet.gives)) and not worksheet.publishes
        ]
        self._blocks: dict[WorksheetDefinition, list[Block]] = {}

    def given(self, worksheet: WorksheetDefinition) -> Given:
        return Given(self.source, worksheet, self.state, filed=True)

    def is_stale(self, worksheet: WorksheetDefinition) -> bool:
        return not {"", self.state}.isdisjoint(dict(path.step_of(self.source, worksheet).first_moved))

    def of(self, worksheet: WorksheetDefinition) -> list[Block]:
        if worksheet not in self._blocks:
            self._blocks[worksheet] = self._worked(worksheet) if worksheet in self.behind else []
        return self._blocks[worksheet]

    def _worked(self, worksheet: WorksheetDefinition) -> list[Block]:
        given = self.given(worksheet)
        outcome, stored = work(given), given.stored
        if not stored.applied and not outcome.blocks:
            return []
        indication = outcome.indications.get(stored.applied)
        lines = [
            f"Method: {lowered(indication.title).removesuffix(', everywhere')}." if indication else "",
            *(
                said(f"{one.label}: {one.shown(given[one.name])}.")
                for one in worksheet.parameters
                if given[one.name] not in (None, one.default)
            ),
            f"The bureau's reason: {reason}" if stored.applied and (reason := reason_for(given)) else "",
            *(outcome.findings if worksheet is STATEWIDE else []),
            "" if stored.applied else "Other exhibits draw on this one. It gives no factor of its own.",
        ]
        blocks = []
        if self.others.withholds(worksheet):
            lines.append(f"The working is withheld. {WITHHELD}")
        else:
            blocks += [reworded(block) for block in outcome.blocks]
            inputs = [
                given,
                *([given.of(PROJECTION)] * (worksheet is RATE_LEVEL and PROJECTION not in self.behind)),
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
        if stored.applied and self.is_stale(worksheet):
            lines.append(
                "The rates do not use these figures: an input or a factor changed after it was applied."
            )
            rows = beside_adopted(self.source.basis, worksheet.name, indication) if indication else []
            moved = beside_block("", [row for row in rows if row["differs"]], self.state)
            blocks += [replace(moved, headings=["What", "For", "Worked here", "In the rates", ""])] * bool(
                moved.rows
            )
        return [Block(f"Exhibit: {lowered(worksheet.title)}", note="\n".join(filter(None, lines))), *blocks]

    def rate_level(self) -> list[Block]:
        return [
            block
            for worksheet in self.behind
            if "projection" in worksheet.gives
            for block in self.of(worksheet)
        ]

    def worksheets(self) -> list[Block]:
        rest = [
            worksheet for worksheet in self.behind if not {"projection", "loadings"} & set(worksheet.gives)
        ]
        return [block for worksheet in rest for block in self.of(worksheet)]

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
                "The expense exhibit" if row["worksheet"] in WORKSHEETS else "Entered by the bureau",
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
        blocks += [
            block
            for worksheet in self.behind
            if "loadings" in worksheet.gives
            for block in self.of(worksheet)
        ]
        rows = self.source.schedule("schedule_w")
        sums = rows[rows["state"] == self.state].groupby("calendar_year")[["premium", *ITEMS]].sum() / 100
        if len(sums := sums[sums["premium"] > 0]):
            note = "All carriers together, as shares of premium."
            note += " The provisions were not computed from these." * (EXPENSE not in self.behind)
            items = [name for name in ITEMS if sums[name].any()]
            headings = ["Calendar year", "Premium ($)", *(ITEMS[name].capitalize() for name in items)]
            blocks.append(Block("Expenses reported in this state", headings, note))
            for year, row in sums.iterrows():
                shares = (percent(row[name] / row["premium"], 2) for name in items)
                blocks[-1].add(str(year), figure(row["premium"]), *shares)
        elif EXPENSE not in self.behind:
            blocks.append(
                Block(
                    "Expenses reported in this state", note="The carriers have reported none to the bureau."
                )
            )
        return blocks
