"""What a worksheet declares. The pages, the folder and the workers serve every worksheet alike."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from ratecouncil.rows import Row
from revisions.ratemaking.factors import FACTORS

from .inputs import Input
from .outcome import Outcome
from .tables import Table

# The factors of step 2.
STATE_LEVEL = ("development", "wage", "amendment", "wage_effect", "trend", "excess_provision")
# With either, a revision of one state has a basic level too.
CONVERTING = ("conversion", "translation")
ENTRIES = frozenset([*FACTORS, "loadings"])


@dataclass(frozen=True)
class Sight:
    """What a calculation is given beside the reports, the manual and the settings. It can read no more."""

    # Factors by name, and "loadings".
    entries: frozenset[str] = frozenset()
    # Worksheets by name, or single tables as "projection/rate_changes".
    inputs: frozenset[str] = frozenset()
    selections: bool = False

    def sees(self, part: str) -> bool:
        name, _, table = part.partition("/")
        return part in self.inputs or (name in self.inputs and table != "applied")

    def covers(self, other: "Sight") -> bool:
        return (
            other.entries <= self.entries
            and other.selections <= self.selections
            and all(map(self.sees, other.inputs))
        )


@dataclass(frozen=True, eq=False)
class WorksheetDefinition:
    name: str
    title: str
    summary: str
    # From a `Given`: a frozen result of numbers, for all states.
    compute: Callable[[Any], Any]
    # From a `View` and that result: the blocks for the state in view.
    present: Callable[[Any, Any], None]
    # From a `Given` and that result: the indications and cautions, for all states.
    conclude: Callable[[Any, Any, Outcome], None] = lambda given, result, out: None
    parameters: tuple[Input, ...] = ()
    tables: tuple[Table, ...] = ()
    # From a `Given`: more numbers, which its page shows and no plan needs.
    detail: Callable[[Any], Any] = lambda given: None
    by_state: bool = True
    # Factors, "loadings", "settings", or figures that another worksheet draws on. They set the order.
    reads: tuple[str, ...] = ()
    gives: tuple[str, ...] = ()
    # For its `sight`: entries that it looks at and does not wait for, and other worksheets' inputs.
    consults: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()
    # How much of a run it reads. A run sees every entry, and its rates see the selections.
    run: Literal["", "conversion", "rates"] = ""
    # The carriers' schedules, other than cards, that its working shows or draws on.
    schedules: tuple[str, ...] = ()
    # The finest that its page shows of the cards: a state's totals, classes' figures or single claims.
    shows: Literal["nothing", "totals", "classes", "claims"] = "claims"
    # The presets whose path takes it, where several worksheets give the same thing. None is all.
    presets: tuple[str, ...] | None = None
    # Whether it waits until the steps that it reads have been applied.
    waits: bool = False
    # Whether it is of use only with several states.
    compares_states: bool = False
    # The setting, keyed by state, that it gives whole. That moves no rate, and it can be taken out again.
    publishes: str = ""
    # Its stored fields, from that setting, for a folder that gives only the setting.
    inputs_of: Callable[[dict[str, Any]], dict[str, Any]] = lambda setting: {}
    # A test gives nothing of its own. Its page offers the indications of the worksheet of this name.
    advises: str = ""
    # Raises NotReadyError for parameters that could never be worked, so that they are not saved.
    check: Callable[[Row], object] = lambda parameters: None
    # From a `Given`: those of its inputs that are stored in another form once it is applied.
    settled: Callable[[Any], dict[str, Any]] = lambda given: {}
    # Where its title names a paper, the one that a department reads.
    plain_title: str = ""

    @property
    def filed_title(self) -> str:
        return self.plain_title or self.title

    @cached_property
    def parts(self) -> dict[str, str]:
        """The key of each of its inputs in `Entered`, by the table's name or "parameters"."""
        tables = {table.name: f"{table.home or self.name}/{table.name}" for table in self.tables}
        return tables | {"parameters": f"{self.name}/parameters"}

    @cached_property
    def sight(self) -> Sight:
        entries = ENTRIES if self.run else ENTRIES & {*self.reads, *self.consults}
        return Sight(entries, frozenset([self.name, *self.parts.values(), *self.uses]), self.run == "rates")

    def table(self, name: str) -> Table:
        return next(table for table in self.tables if table.name == name)
