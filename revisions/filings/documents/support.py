"""The worksheets behind one state's rates, as a filing sets them out."""

from dataclasses import replace
from functools import cached_property

from ratecouncil.blocks import Block
from ratecouncil.formats import exact, figure, in_a_sentence, percent
from ratecouncil.rows import records
from revisions.filings.terminology import without_idle_factors
from revisions.ratemaking.factors import FACTORS, describe
from revisions.ratemaking.load import HOWS, SHARES, in_use
from revisions.runs.results import Results
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.view import View
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine.adopted import beside_block, moved
from revisions.worksheets.engine.graph import order
from revisions.worksheets.engine.rate_level import reason_for
from revisions.worksheets.engine.records import StoredRecords
from revisions.worksheets.engine.steps import PATH
from revisions.worksheets.engine.working import WORKING, input_blocks, view_of
from revisions.worksheets.expense.compute import ITEMS
from revisions.worksheets.expense.definition import EXPENSE
from revisions.worksheets.projection.definition import PROJECTION
from revisions.worksheets.rate_level.definition import RATE_LEVEL
from revisions.worksheets.statewide.definition import STATEWIDE

from .other_states import WITHHELD, OtherStates


class Support:
    def __init__(self, results: Results, state: str) -> None:
        self.results, self.state, self.records = results, state, StoredRecords(results.run.revision)
        self.source = self.records.source
        self.others = OtherStates(results, self.source, state)
        applied = [one for one in order() if self.source.applied(one.name)]
        drawn_on = {thing for worksheet in applied for thing in worksheet.reads} - {*FACTORS, "loadings"}
        # Those that were applied, and those whose working they draw on.
        self.behind = [
            worksheet
            for worksheet in order()
            # What is published has a part of its own, from the run.
            if (worksheet in applied or drawn_on & set(worksheet.gives)) and not worksheet.publishes
        ]
        self._blocks: dict[WorksheetDefinition, list[Block]] = {}

    def given(self, worksheet: WorksheetDefinition) -> Given:
        return Given(self.source, worksheet)

    def view(self, worksheet: WorksheetDefinition) -> View:
        working = WORKING.now(self.records.revision, worksheet.name).working
        return replace(view_of(self.records, worksheet, working, self.state), filed=True)

    @cached_property
    def _stale(self) -> set[str]:
        return {step.name for step in PATH.now(self.records.revision) if {"", self.state} & step.moved.keys()}

    def is_stale(self, worksheet: WorksheetDefinition) -> bool:
        return worksheet.name in self._stale

    def of(self, worksheet: WorksheetDefinition) -> list[Block]:
        if worksheet not in self._blocks:
            self._blocks[worksheet] = self._worked(worksheet) if worksheet in self.behind else []
        return self._blocks[worksheet]

    def _entered(self, view: View) -> list[Block]:
        blocks = input_blocks(view, overridden_only=True)
        if view.worksheet is RATE_LEVEL:
            # A selection that another basis stands in the place of is no part of the filing.
            others = any(
                row.keys() - {"state", "reason", "basis", "selected"} for row in view.overrides("states")
            )
            blocks = blocks if others or view.describes("selected") else []
            blocks += (
                [] if PROJECTION in self.behind else input_blocks(self.view(PROJECTION), overridden_only=True)
            )
        return [
            replace(block, title=f"Entered by the bureau: {block.title.lower()}", note="")
            for block in blocks
            if block.rows
        ]

    def _worked(self, worksheet: WorksheetDefinition) -> list[Block]:
        view = self.view(worksheet).drawn()
        if not view.applied and not view.blocks:
            return []
        indication = view.working.outcome.indications.get(view.applied)
        lines = [
            f"Method: {in_a_sentence(indication.title)}." if indication else "",
            *(
                f"{one.label}: {one.shown(view[one.name])}."
                for one in worksheet.parameters
                if view[one.name] not in (None, one.default)
            ),
            f"The bureau's reason: {reason}" if view.applied and (reason := reason_for(view)) else "",
            *(view.findings if worksheet is STATEWIDE else []),
            "" if view.applied else "Other exhibits draw on this one. It gives no factor of its own.",
        ]
        blocks = []
        if self.others.withholds(worksheet):
            lines.append(f"The working is withheld. {WITHHELD}")
        else:
            blocks += [*map(without_idle_factors, view.blocks), *self._entered(view)]
        if self.is_stale(worksheet):
            lines.append(
                "The rates do not use these figures: an input or a factor changed after it was applied."
            )
            differing = beside_block(
                "", moved(self.source, worksheet.name, indication) if indication else [], self.state
            )
            differing.headings = ["What", "For", "Worked here", "In the rates", ""]
            blocks += [differing] if differing.rows else []
        return [
            Block(f"Exhibit: {in_a_sentence(worksheet.filed_title)}", note="\n".join(filter(None, lines))),
            *blocks,
        ]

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
        rows = self.records.schedule("schedule_w")
        sums = rows[rows["state"] == self.state].groupby("calendar_year")[["premium", *ITEMS]].sum() / 100
        if len(sums := sums[sums["premium"] > 0]):
            note = "All carriers together, as shares of premium."
            note += " The provisions were not computed from these." if EXPENSE not in self.behind else ""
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
