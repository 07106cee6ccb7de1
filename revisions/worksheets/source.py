"""The data that worksheets draw on, always with the carriers added together."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from experience import reports
from ratecouncil.accounts.models import digest
from ratecouncil.blocks import Cell
from ratecouncil.formats import blank, in_a_sentence
from ratecouncil.frames import Row
from ratecouncil.pages.links import link
from ratecouncil.recent import Recent
from revisions.concealment import is_concealed
from revisions.models import Revision
from revisions.ratemaking.combine import Experience, combine
from revisions.ratemaking.factors import CLASS_KEYS, lookup
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.state_level import to_state_level
from revisions.runs.inputs import Inputs, gather
from revisions.runs.results import Results
from revisions.runs.store import open_run

from .frame import NotReadyError, Sheet, Table, for_state
from .models import Worksheet

T = TypeVar("T")
_data = Recent[dict[Hashable, Any]](2)


def forget() -> None:
    """After a rollback, a version's number will stand for other data."""
    _data.clear()


class Source:
    """It works from the cards where it can, since a run may be waiting for these very factors."""

    def __init__(self, revision: Revision) -> None:
        self.revision = revision
        self.stored = {one.name: one for one in revision.worksheets.all()}
        self._of_data: dict[Hashable, Any] = _data.get(
            (revision.slug, revision.created_at, revision.basis_version), dict
        )
        # What no factor or loading can move.
        self._raw: dict[Hashable, Any] = self._of_data.setdefault("raw", {})
        self._own: dict[Hashable, Any] = {}

    def trying(self, basis: Basis, experience: Experience | None = None) -> "Source":
        """The same data, or a part of its `experience`, under other factors, which are stored nowhere."""
        trial = Source.__new__(Source)
        trial.revision, trial.stored, trial._raw = self.revision, self.stored, self._raw
        trial._of_data, trial._own = {"inputs": replace(self.inputs, basis=basis)}, {}
        trial._of_data |= {"experience": experience} if experience else {}
        return trial

    @cached_property
    def version(self) -> str:
        """Of what people have put into the worksheets. A count could come round again after a rollback."""
        return digest(
            repr(
                [
                    (name, one.parameters, one.overrides, one.applied)
                    for name, one in sorted(self.stored.items())
                ]
            )
        )

    def raw(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._raw:
            self._raw[key] = make()
        return self._raw[key]

    def shared(self, key: Hashable, make: Callable[[], T]) -> T:
        """Made once for as long as neither the data nor a worksheet changes."""
        # Held on to, or two requests on either side of a save would keep emptying each other's.
        store = self.kept("shared", self._shared_store)
        if key not in store:
            store[key] = make()
        return store[key]

    def _shared_store(self) -> dict[Hashable, Any]:
        version, store = self._of_data.get("shared", (None, {}))
        if version != self.version:
            store = {}
            self._of_data["shared"] = (self.version, store)
        return store

    def has_shared(self, key: Hashable) -> bool:
        version, store = self._of_data.get("shared", (None, {}))
        return version == self.version and key in store

    def kept(self, key: Hashable, make: Callable[[], T], *, data_only: bool = False) -> T:
        """Made once. What depends on no worksheet and no selection also serves later requests."""
        store = self._of_data if data_only else self._own
        if key not in store:
            store[key] = make()
        return store[key]

    @property
    def inputs(self) -> Inputs:
        return self.kept("inputs", lambda: gather(Revision.objects.get(pk=self.revision.pk)), data_only=True)

    @property
    def basis(self) -> Basis:
        return self.inputs.basis

    @cached_property
    def states(self) -> dict[str, str]:
        names = {row.state: row.name or row.state for row in self.basis.states.itertuples()}
        return dict(sorted(names.items(), key=lambda pair: pair[1]))

    @cached_property
    def years(self) -> list[int]:
        return sorted(self.basis.settings.policy_years)

    @property
    def basic_state(self) -> str:
        if not (state := self.basis.settings.basic_state or self.basis.sole_state):
            raise NotReadyError("This needs a basic state. Choose one in the settings.")
        return state

    @property
    def basic_years(self) -> list[int]:
        return self.basis.settings.basic_years or self.years

    @property
    def rows(self) -> list[pd.DataFrame]:
        """The carriers' cards and cases that count, in cents. Add them together before anything is shown."""
        return self.raw("rows", self.inputs.rows)

    @property
    def experience(self) -> Experience:
        """Steps 1 and 2."""

        def combined() -> Experience:
            return combine(self.rows[0], self.basis, self.rows[1])

        def make() -> Experience:
            return to_state_level(
                self.raw("combined", combined), self.basis.factors, self.basis.following_wages
            )

        return self.kept("experience", make, data_only=True)

    @cached_property
    def results(self) -> Results:
        if not self.revision.run:
            raise NotReadyError("This needs a run. The revision's checklist says what stops it.")
        return open_run(self.revision.run)

    def schedule(self, table: str) -> pd.DataFrame:
        """Carriers' rows, in cents. Add them together before anything is shown."""
        call = self.revision.call
        return self.raw(
            table,
            lambda: reports.counted(call, table, marks=self.revision.released()).astype({"state": "str"}),
        )

    def conceals(self, table: str, state: str) -> bool:
        return self.raw(("concealed", table, state), lambda: is_concealed(table, self.schedule(table), state))

    def register(self, table: str) -> pd.DataFrame:
        return reports.register(self.revision.call, table, self.revision.released())

    def shared_rows(self, table: Table) -> list[Row]:
        """Of a table that several worksheets show."""
        return self.given(Sheet(table.home, table.title, "", lambda given, out: None, tables=(table,))).rows(
            table.name
        )

    def entered(self, factor: str, state: str, year: int, kind: str = "") -> float:
        """The entered factor for a state and year, averaged over its losses or payroll; 1 if none."""
        sums = self.kept((factor, year), lambda: self._entered(factor, year), data_only=True)
        value, weight = sums.get((state, kind), (1.0, 1.0))
        return float(value / weight)

    def _entered(self, factor: str, year: int) -> dict[tuple[str, str], Any]:
        if not (self.basis.factors["factor"] == factor).any():
            return {}
        mix = self.kept(("mix", factor == "wage"), lambda: self._mix(factor == "wage"), data_only=True)
        value = lookup(self.basis.factors, factor, mix.assign(policy_year=year, class_code=""), 1.0)[0]
        lines = mix.assign(value=value * mix["weight"])
        parts = [lines.assign(kind=""), *([lines] if "kind" in mix else [])]
        sums = pd.concat(parts).groupby(["state", "kind"])[["value", "weight"]].sum()
        return dict(zip(sums.index, sums.to_numpy(), strict=True))

    def _mix(self, payroll: bool) -> pd.DataFrame:
        """Each state's volume by the keys of a factor. A trace everywhere covers states with no cards."""
        rows, amount = (self.experience.cells, "payroll") if payroll else (self.experience.losses, "actual")
        everywhere = self.basis.states[["state"]].assign(**dict.fromkeys(CLASS_KEYS, ""), weight=1e-9)
        if not payroll:
            kinds = pd.DataFrame(list(self.basis.settings.division_of.items()), columns=["kind", "division"])
            everywhere = everywhere.merge(kinds, how="cross")
        keys = [key for key in everywhere if key != "weight"]
        sums = rows.assign(weight=np.maximum(rows[amount], 0)).groupby(keys, as_index=False)["weight"].sum()
        return pd.concat([sums.astype(dict.fromkeys(keys, "str")), everywhere], ignore_index=True)

    def given(self, sheet: Sheet, state: str = "") -> "Given":
        return Given(self, sheet, state)


def plain(table: Table, row: Mapping[str, Any]) -> Row:
    """A row of data in a table's own columns, as it would be stored."""
    found = {}
    for column in table.columns:
        value = row.get(column.name, column.default)
        if column.numeric or column.type == "year":
            value = "" if blank(value) else (int if column.type in ("whole", "year") else float)(value)
        found[column.name] = "" if value is None else value
    return found


@dataclass(frozen=True)
class Given:
    """One worksheet's inputs. `state` is the one in view; blank is all of them."""

    source: Source
    sheet: Sheet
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
        return self.source.stored.get(self.sheet.name) or Worksheet(
            revision=self.source.revision, name=self.sheet.name
        )

    def overrides(self, name: str) -> list[Row]:
        home = self.source.stored.get(self.sheet.table(name).home or self.sheet.name)
        return list(home.overrides.get(name, [])) if home else []

    @property
    def version(self) -> int:
        """It grows with any change to what this worksheet shows of people's inputs."""
        homes = {self.sheet.name, *(table.home for table in self.sheet.tables)}
        return sum(one.version for name, one in self.source.stored.items() if name in homes)

    def __getitem__(self, name: str) -> Any:
        value = self.stored.parameters.get(name, "")
        return {one.name: one.default for one in self.sheet.parameters}[name] if value == "" else value

    def of(self, sheet: Sheet) -> "Given":
        return replace(self, sheet=sheet)

    def link(self, text: str, state: str) -> Cell:
        """To this worksheet for one state."""
        return Cell(text, link("worksheet", self.source.revision.slug, self.sheet.name, state=state))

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
        table = self.sheet.table(name)

        def make() -> dict[tuple[Any, ...], Row]:
            return {
                table.key_of(row): row for row in (plain(table, each) for each in table.source(self.source))
            }

        return self.source.kept((table.home or self.sheet.name, name), make)

    def merged(self, name: str) -> list[Row]:
        """The data with its overrides, blanks and all."""
        table, rows = self.sheet.table(name), dict(self.data(name))
        for override in self.overrides(name):
            key = table.key_of(override)
            rows[key] = (rows.get(key) or plain(table, {})) | override
        return list(rows.values())

    def rows(self, name: str) -> list[Row]:
        """The rows to work from, with None for a blank."""
        table, found = self.sheet.table(name), []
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
        table = self.sheet.table(name)
        frame = pd.DataFrame(self.rows(name), columns=[column.name for column in table.columns])
        return frame.astype({column.name: "float64" for column in table.values if column.numeric})

    def needed(self, name: str) -> list[Row]:
        if rows := self.rows(name):
            return rows
        raise NotReadyError(f"“{self.sheet.title}” needs rows in its input “{self.sheet.table(name).title}”.")
