"""What a worksheet declares. The pages, the folder and the job serve every worksheet alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ratecouncil.blocks import Cell
from ratecouncil.formats import in_a_sentence
from ratecouncil.frames import Row
from ratecouncil.pages.links import link

from .inputs import Input, NotReadyError, for_state
from .models import Worksheet
from .outcome import Outcome
from .source import Source
from .tables import Table, plain


@dataclass(frozen=True, eq=False)
class WorksheetDefinition:
    """`work` fills an outcome: its indications for every state, its blocks for the state in view."""

    name: str
    title: str
    summary: str
    work: Callable[["Given", Outcome], None]
    parameters: tuple[Input, ...] = ()
    tables: tuple[Table, ...] = ()
    by_state: bool = True
    # Factors, "loadings", "settings", or figures that another worksheet draws on. "rates" is the latest run.
    reads: tuple[str, ...] = ()
    gives: tuple[str, ...] = ()
    # The carriers' schedules, other than cards, that its working shows or draws on.
    schedules: tuple[str, ...] = ()
    # The presets whose path takes it, where several worksheets give the same thing. None is all.
    presets: tuple[str, ...] | None = None
    # The indication to apply if none is named. Blank takes the first.
    default: Callable[["Given"], str] = lambda given: ""
    # Whether it waits until the steps that it reads have been applied.
    waits: bool = False
    # Whether it is of use only with several states.
    compares_states: bool = False
    # The setting, keyed by state, that it gives whole. That moves no rate, and it can be taken out again.
    publishes: str = ""
    # Its stored fields, from that setting, for a folder that gives only the setting.
    inputs_of: Callable[[dict[str, Any]], dict[str, Any]] = lambda setting: {}
    # A test gives nothing of its own. Its page offers this worksheet's indications.
    advises: "WorksheetDefinition | None" = None
    # Raises NotReadyError for parameters that could never be worked, so that they are not saved.
    check: Callable[[Row], object] = lambda parameters: None
    # Its overrides in the form that lasts as the data grows. They are stored so when it is applied.
    settled: Callable[["Given"], dict[str, list[Row]]] = lambda given: given.stored.overrides

    @property
    def follows_selections(self) -> bool:
        return "rates" in self.reads

    def table(self, name: str) -> Table:
        return next(table for table in self.tables if table.name == name)


# The factors of step 2.
STATE_LEVEL = ("development", "wage", "amendment", "wage_effect", "trend", "excess_provision")


@dataclass(frozen=True)
class Given:
    """One worksheet's inputs. `state` is the one in view; blank is all of them."""

    source: Source
    worksheet: WorksheetDefinition
    state: str = ""
    # Whether it is being written into a filing, which has no fields and no choices left to make.
    filed: bool = False

    def describes(self, *indications: str) -> bool:
        """A page sets out every way of working. A filing has only the one that was applied."""
        return not self.filed or self.stored.applied in indications

    def hint(self, words: str) -> str:
        return "" if self.filed else words

    @property
    def stored(self) -> Worksheet:
        return self.source.stored.get(self.worksheet.name) or Worksheet(
            revision=self.source.revision, name=self.worksheet.name
        )

    def overrides(self, name: str) -> list[Row]:
        home = self.source.stored.get(self.worksheet.table(name).home or self.worksheet.name)
        return list(home.overrides.get(name, [])) if home else []

    @property
    def version(self) -> int:
        """It grows with any change to what this worksheet shows of people's inputs."""
        homes = {self.worksheet.name, *(table.home for table in self.worksheet.tables)}
        return sum(one.version for name, one in self.source.stored.items() if name in homes)

    def __getitem__(self, name: str) -> Any:
        value = self.stored.parameters.get(name, "")
        return {one.name: one.default for one in self.worksheet.parameters}[name] if value == "" else value

    def of(self, worksheet: WorksheetDefinition) -> "Given":
        return replace(self, worksheet=worksheet)

    def link(self, text: str, state: str) -> Cell:
        """To this worksheet for one state."""
        return Cell(text, link("worksheet", self.source.revision.slug, self.worksheet.name, state=state))

    def edited(self, rows: list[Row], **keys: Any) -> Row:
        """The row that a slot edits, or a new one's keys. With one state, a row for all is that state's."""
        own = [
            row
            for row in for_state(rows, self.state)
            if keys.items() <= row.items() and (row["state"] == self.state or len(self.source.states) == 1)
        ]
        return own[-1] if own else {"state": self.state, **keys}

    def shows(self, state: str) -> bool:
        return self.state in ("", state)

    def data(self, name: str) -> dict[tuple[Any, ...], Row]:
        table = self.worksheet.table(name)

        def make() -> dict[tuple[Any, ...], Row]:
            return {
                table.key_of(row): row for row in (plain(table, each) for each in table.source(self.source))
            }

        return self.source.kept((table.home or self.worksheet.name, name), make)

    def merged(self, name: str) -> list[Row]:
        """The data with its overrides, blanks and all."""
        table, rows = self.worksheet.table(name), dict(self.data(name))
        for override in self.overrides(name):
            key = table.key_of(override)
            rows[key] = (rows.get(key) or plain(table, {})) | override
        return list(rows.values())

    def rows(self, name: str) -> list[Row]:
        """The rows to work from, with None for a blank."""
        table, found = self.worksheet.table(name), []
        for row in self.merged(name):
            if row.get("struck"):
                continue
            if row.get("state") and row["state"] not in self.source.states:
                raise NotReadyError(f"{table.named(row)}: that state is not in this revision.")
            values = {
                column.name: column.default if row[column.name] == "" else row[column.name]
                for column in table.values
            }
            if lacking := [
                in_a_sentence(column.label)
                for column in table.values
                if values[column.name] is None and not column.optional
            ]:
                raise NotReadyError(f"{table.named(row)}: give the {lacking[0]}, or strike the row out.")
            found.append({column.name: row[column.name] for column in table.key} | values)
        return found

    def frame(self, name: str) -> pd.DataFrame:
        table = self.worksheet.table(name)
        frame = pd.DataFrame(self.rows(name), columns=[column.name for column in table.columns])
        return frame.astype({column.name: "float64" for column in table.values if column.numeric})

    def needed(self, name: str) -> list[Row]:
        if rows := self.rows(name):
            return rows
        raise NotReadyError(
            f"“{self.worksheet.title}” needs rows in its input “{self.worksheet.table(name).title}”."
        )


def shared_rows(source: Source, table: Table) -> list[Row]:
    """Of a table that several worksheets show."""
    home = WorksheetDefinition(table.home, table.title, "", lambda given, out: None, tables=(table,))
    return Given(source, home).rows(table.name)
