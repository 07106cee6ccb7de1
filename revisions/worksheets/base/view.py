"""A stored result as a page or a filing sets it out, for one state or for all."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from ratecouncil.accounts.models import digest
from ratecouncil.blocks import Block, Cell, Slot
from ratecouncil.jobs.models import Job
from ratecouncil.pages.links import link
from ratecouncil.rows import Row
from revisions.calculations.calculation import Calculation
from revisions.models import Revision
from revisions.ratemaking.inputs import Basis
from revisions.runs.results import Results
from revisions.runs.store import open_run

from .definition import WorksheetDefinition
from .given import Inputs, TableRows, as_not_ready
from .inputs import Input, NotReadyError
from .outcome import Outcome
from .source import Entered, state_names
from .tables import Table

T = TypeVar("T")


@dataclass(frozen=True)
class Working:
    """All that a worksheet's page shows, as a worker left it."""

    result: Any
    detail: Any
    outcome: Outcome
    # What it was worked from. The basis has no present rates.
    basis: Basis
    entered: Entered
    # By table: the data's rows, or why there are none.
    data: dict[str, TableRows | NotReadyError]


@dataclass(frozen=True)
class Choice:
    """What a slot edits: one cell of a table's row. With no column, a tick keeps the row out of the table."""

    table: Table
    keys: Row
    column: Input | None
    label: str
    value: Any
    # What holds if it is left blank.
    otherwise: str = ""
    # Cells that are set along with it.
    also: Row = field(default_factory=dict)


@dataclass
class View(Inputs):
    """`present` fills it. Its inputs are those of the working; only a slot shows what is stored now."""

    worksheet: WorksheetDefinition
    working: Working
    revision: Revision
    # What people have put into the worksheets, as it now stands.
    live: Entered
    # It grows with any change to what this worksheet shows of that.
    version: int
    # The state in view. Blank is all of them.
    state: str = ""
    # Whether it is being written into a filing, which has no fields and no choices left to make.
    filed: bool = False
    # Whether its reader sees only ratios and factors of all classes: no dollars, counts or data tables.
    screened: bool = False
    blocks: list[Block] = field(default_factory=list, init=False)
    # These name carriers, so only staff see them, and no filing has them.
    for_staff: list[Block] = field(default_factory=list, init=False)
    # Those of the blocks that hold only results, and so are shown even where the working is concealed.
    results: list[Block] = field(default_factory=list, init=False)
    gaps: list[str] = field(default_factory=list, init=False)
    # Shown first, and kept fresh as runs end.
    facts: dict[str, str] = field(default_factory=dict, init=False)
    # What it comes to, in sentences, above the working.
    findings: list[str] = field(default_factory=list, init=False)
    choices: dict[str, Choice] = field(default_factory=dict, init=False)
    # The job that is making some of its facts.
    job: Job | None = field(default=None, init=False)

    def drawn(self) -> "View":
        if self.working.outcome.worked:
            self.worksheet.present(self, self.working.result)
        if self.screened:
            self.blocks, self.gaps = [block.without_amounts() for block in self.blocks], []
        self.blocks = [block for block in self.blocks if block.rows or block.chart]
        return self

    def conceals(self, table: Table) -> bool:
        return bool(self.screened and table.source and any(one.dollars for one in table.values))

    @property
    def to_edit(self) -> "View":
        """With the inputs as they now stand, over the working's data."""
        return replace(self, working=replace(self.working, entered=self.live))

    @cached_property
    def is_current(self) -> bool:
        """Whether the working has this worksheet's inputs as they now stand."""
        return all(
            self.working.entered.get(part) == self.live.get(part) for part in self.worksheet.parts.values()
        )

    @cached_property
    def states(self) -> dict[str, str]:
        return state_names(self.basis)

    @property
    def basis(self) -> Basis:
        return self.working.basis

    @property
    def years(self) -> list[int]:
        return sorted(self.basis.settings.policy_years)

    @property
    def places(self) -> int:
        return self.basis.settings.factor_places

    @property
    def slug(self) -> str:
        return self.revision.slug

    @property
    def applied(self) -> str:
        return str(self.live.get(f"{self.worksheet.name}/applied", ""))

    @cached_property
    def run(self) -> Results | None:
        return open_run(self.revision.run) if self.revision.run else None

    def part(self, name: str) -> Any:
        return self.working.entered.get(self.worksheet.parts[name])

    def data(self, name: str) -> TableRows:
        if isinstance(found := self.working.data[name], NotReadyError):
            raise as_not_ready(found)
        return found

    def ask(self, calculation: Calculation[T]) -> T | None:
        if self.filed:
            return calculation.now(self.revision)
        answer = calculation.ask(self.revision)
        self.job = answer.job or self.job
        return answer.fresh

    def shows(self, state: str) -> bool:
        return self.state in ("", state)

    def describes(self, *indications: str) -> bool:
        """A page sets out every way of working. A filing has only the one that was applied."""
        return not self.filed or self.applied in indications

    def hint(self, words: str) -> str:
        return "" if self.filed else words

    def link(self, text: str, state: str) -> Cell:
        """To this worksheet for one state."""
        return Cell(text, link("worksheet", self.slug, self.worksheet.name, state=state))

    def block(
        self,
        title: str,
        headings: Iterable[str] = (),
        note: str = "",
        words: Iterable[int] = (0,),
        *,
        shown: bool = True,
    ) -> Block:
        block = Block(title, list(headings), note.strip(), list(words))
        if shown:
            self.blocks.append(block)
        return block

    def typed(self, table: str, **keys: Any) -> Row:
        """The row that a slot edits, or a new one's keys. With one state, a row for all is that state's."""
        keys = keys if "state" in keys or table not in self._stated else keys | {"state": self.state}
        wanted = [keys, keys | {"state": ""}] if len(self.states) == 1 and "state" in keys else [keys]
        rows = [row for row in self.live.get(self.worksheet.parts[table], []) if not row.get("struck")]
        return next((row for own in wanted for row in rows if own.items() <= row.items()), keys)

    @cached_property
    def _stated(self) -> set[str]:
        return {table.name for table in self.worksheet.tables if table.key[0].type == "state"}

    def slot(self, table: str, keys: Row, text: str, label: str, **more: Any) -> Slot:
        """A field for the table's first value; or, where it has none, a tick that keeps the row out of it."""
        declared, row = self.worksheet.table(table), self.typed(table, **keys)
        column = declared.values[0] if declared.values else None
        value = row.get(column.name) if column else "reason" not in row
        name = "slot-" + digest(repr((table, declared.key_of(row))))[:12]
        choice = Choice(declared, row, column, label, value, text)
        self.choices[name] = replace(choice, **more)
        return Slot(text, name=name, tick=column is None)
