"""One worksheet's inputs: its parameters, and its tables as the data and people's overrides make them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ratecouncil.formats import in_a_sentence
from ratecouncil.rows import Row
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.settings import SettingsError

from .definition import WorksheetDefinition
from .inputs import NothingToDoError, NotReadyError
from .outcome import Outcome
from .source import Source, once
from .tables import plain

CANNOT_WORK = (NotReadyError, CannotComputeError, SettingsError, ArithmeticError)
TableRows = dict[tuple[Any, ...], Row]


def as_not_ready(error: Exception) -> NotReadyError:
    if isinstance(error, ArithmeticError):
        return NotReadyError("A figure that this worksheet divides by is 0. Look over its inputs.")
    return NothingToDoError(str(error)) if isinstance(error, NothingToDoError) else NotReadyError(str(error))


class Inputs(ABC):
    worksheet: WorksheetDefinition

    @property
    @abstractmethod
    def states(self) -> dict[str, str]: ...

    @abstractmethod
    def part(self, name: str) -> Any:
        """What people have put into a table, or into "parameters"."""

    @abstractmethod
    def data(self, name: str) -> TableRows: ...

    def __getitem__(self, name: str) -> Any:
        value = (self.part("parameters") or {}).get(name, "")
        return {one.name: one.default for one in self.worksheet.parameters}[name] if value == "" else value

    def overrides(self, name: str) -> list[Row]:
        return list(self.part(name) or [])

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
            if row.get("state") and row["state"] not in self.states:
                raise NotReadyError(f"{table.named(row)}: that state is not in this revision.")
            values = {
                column.name: column.default if row[column.name] == "" else row[column.name]
                for column in table.values
            }
            if lacking := [one for one in table.values if values[one.name] is None and not one.optional]:
                said = f"give the {in_a_sentence(lacking[0].label)}, or strike the row out"
                raise NotReadyError(f"{table.named(row)}: {said}.")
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
            f"“{self.worksheet.filed_title}” needs rows in its input “{self.worksheet.table(name).title}”."
        )


@dataclass(frozen=True)
class Given(Inputs):
    """A worksheet's inputs in a worker's hands, with the source that they are worked from."""

    source: Source
    worksheet: WorksheetDefinition

    @classmethod
    def of(cls, source: Source, name: str) -> "Given":
        return cls(source, source.records.worksheets[name])

    @property
    def states(self) -> dict[str, str]:
        return self.source.states

    def part(self, name: str) -> Any:
        return self.source.input(self.worksheet.parts[name])

    def data(self, name: str) -> TableRows:
        return _data(self.source, self.worksheet, name)

    @property
    def narrowed(self) -> "Given":
        return Given(self.source.seeing(self.worksheet.sight), self.worksheet)

    def result(self) -> Any:
        """Read from the store if any worker has made it from the same inputs."""
        found = _result(self.narrowed.source, self.worksheet)
        if isinstance(found, NotReadyError):
            raise as_not_ready(found)
        return found

    def outcome(self) -> Outcome:
        """Never raises for bad inputs: its gaps say what is wrong."""
        return _outcome(self.narrowed.source, self.worksheet)


@once
def _data(source: Source, worksheet: WorksheetDefinition, name: str) -> TableRows:
    table = worksheet.table(name)
    rows = table.source(Given(source, worksheet)) if table.source else ()
    return {table.key_of(row): row for row in (plain(table, each) for each in rows)}


@once
def _result(source: Source, worksheet: WorksheetDefinition) -> Any:
    def make() -> Any:
        try:
            return worksheet.compute(Given(source, worksheet))
        except CANNOT_WORK as error:
            return as_not_ready(error)

    return make() if source.part else source.records.stored(worksheet.name, source.fingerprint, make)


@once
def _outcome(source: Source, worksheet: WorksheetDefinition) -> Outcome:
    given, outcome = Given(source, worksheet), Outcome(source.settings.factor_places)
    try:
        worksheet.conclude(given, given.result(), outcome)
    except NothingToDoError as error:
        return Outcome(outcome.places, idle=str(error), worked=False)
    except CANNOT_WORK as error:
        return Outcome(outcome.places, gaps=str(as_not_ready(error)).splitlines(), worked=False)
    outcome.indications = {name: one for name, one in outcome.indications.items() if one}
    return outcome
