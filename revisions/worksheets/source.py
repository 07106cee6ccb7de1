"""The data that worksheets draw on, always with the carriers added together."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from experience import reports
from ratecouncil.accounts.models import digest
from ratecouncil.frames import Row
from ratecouncil.recent import Recent
from revisions.exhibits.concealment import is_concealed
from revisions.models import Revision
from revisions.ratemaking.combine import Experience, combine
from revisions.ratemaking.factors import CLASS_KEYS, lookup
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.state_level import to_state_level
from revisions.runs.inputs import Inputs, gather
from revisions.runs.results import Results
from revisions.runs.store import open_run

from .inputs import NotReadyError

T = TypeVar("T")
# By version of a revision's basis; and by that of its reports, manual and settings, which no factor moves.
_data, _raw = Recent[dict[Hashable, Any]](2), Recent[dict[Hashable, Any]](2)


@dataclass
class Timelines:
    """The states' rates in force belong to the filings, a package above this one, which fills these in."""

    # It changes whenever a timeline does.
    mark: Callable[[], Hashable] = lambda: None
    changes: Callable[["Source"], list[Row]] = lambda source: []


timelines = Timelines()


def forget() -> None:
    """After a rollback, a version's number will stand for other data."""
    _data.clear()
    _raw.clear()


class Source:
    """It works from the cards where it can, since a run may be waiting for these very factors."""

    def __init__(self, revision: Revision) -> None:
        self.revision = revision
        self.stored = {one.name: one for one in revision.worksheets.all()}
        self._of_data: dict[Hashable, Any] = _data.get(
            (revision.slug, revision.created_at, revision.basis_version), dict
        )
        self._own: dict[Hashable, Any] = {}

    def trying(self, basis: Basis, experience: Experience | None = None) -> "Source":
        """The same data, or a part of its `experience`, under other factors, which are stored nowhere."""
        trial = Source.__new__(Source)
        trial.revision, trial.stored, (inputs, raw) = self.revision, self.stored, self._gathered
        trial._of_data, trial._own = {"gathered": (replace(inputs, basis=basis), raw)}, {}
        trial._of_data |= {"experience": experience} if experience else {}
        return trial

    @cached_property
    def version(self) -> str:
        """Of the timelines and of people's inputs. A count of changes could recur after a rollback."""
        inputs = [
            (name, one.parameters, one.overrides, one.applied) for name, one in sorted(self.stored.items())
        ]
        return digest(repr((inputs, timelines.mark())))

    def raw(self, key: Hashable, make: Callable[[], T]) -> T:
        """Made once for as long as only factors and loadings change."""
        store = self._gathered[1]
        if key not in store:
            store[key] = make()
        return store[key]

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
    def _gathered(self) -> tuple[Inputs, dict[Hashable, Any]]:
        def make() -> tuple[Inputs, dict[Hashable, Any]]:
            revision = Revision.objects.get(pk=self.revision.pk)
            # Read first, so that data is never taken for newer than it is.
            versions = [call.version for call in revision.call.lineage()], revision.releases.count()
            inputs = gather(revision)
            key = repr((revision.slug, revision.created_at, versions, inputs.basis.settings))
            return inputs, _raw.get(key, dict)

        return self.kept("gathered", make, data_only=True)

    @property
    def inputs(self) -> Inputs:
        return self._gathered[0]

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
        return self.raw(
            ("concealed", table, state),
            lambda: is_concealed(table, self.schedule(table), self.inputs.cards, state),
        )

    def register(self, table: str) -> pd.DataFrame:
        return reports.register(self.revision.call, table, self.revision.released())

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
