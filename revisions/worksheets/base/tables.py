"""A worksheet's table: rows that the data implies, which people may override."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from experience.reading.schema import Schema
from ratecouncil.formats import blank
from ratecouncil.rows import Row

from .inputs import Input


@dataclass(frozen=True)
class FileForm:
    """A table that is a file of its own in a folder, and how a row passes between the two forms."""

    schema: Schema
    read: Callable[[Row], Row]
    write: Callable[[Row], Row]


@dataclass(frozen=True)
class Table:
    """`source` makes the data's rows from a `Given`. People override cells, and add or strike rows."""

    name: str
    title: str
    key: tuple[Input, ...]
    values: tuple[Input, ...]
    note: str = ""
    source: Callable[[Any], Iterable[Row]] | None = None
    # Where several worksheets show the table, the name of the one that stores it.
    home: str = ""
    # Raises NotReadyError for a whole row that could never be worked, so that it is not saved.
    check: Callable[[Row], object] = lambda row: None
    file: FileForm | None = None

    @property
    def columns(self) -> tuple[Input, ...]:
        return (*self.key, *self.values)

    def column(self, name: str) -> Input:
        return next(one for one in self.columns if one.name == name)

    def key_of(self, row: Row) -> tuple[Any, ...]:
        return tuple(row.get(column.name, "") for column in self.key)

    def named(self, row: Row) -> str:
        parts = (
            column.shown(part) if column.choices or column.written == "as words" else str(part)
            for column, part in zip(self.key, self.key_of(row), strict=True)
        )
        return f"{self.title}, {' '.join(parts)}".strip()


def plain(table: Table, row: Mapping[str, Any]) -> Row:
    """A row of data in a table's own columns, as it would be stored."""
    found = {}
    for column in table.columns:
        value = row.get(column.name, column.default)
        if column.numeric or column.type == "year":
            value = "" if blank(value) else (int if column.type in ("whole", "year") else float)(value)
        found[column.name] = "" if value is None else value
    return found
