"""A revision's figures as they stand, or as they would be. A source never changes: it gives other sources."""

import datetime
import json
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from hashlib import sha256
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast
from uuid import uuid4

import pandas as pd

from ratecouncil.rows import Row
from revisions.ratemaking.combine import Experience, combine
from revisions.ratemaking.inputs import FACTOR_KEY, LOADING_KEY, Basis, conform, factors_frame, laid_over
from revisions.ratemaking.pipeline import Conversion, Rating, from_state_level, make_rates
from revisions.ratemaking.settings import BY_STATE, Settings, merged, parse_settings
from revisions.ratemaking.state_level import to_state_level

from .definition import ENTRIES, STATE_LEVEL, Sight, WorksheetDefinition
from .inputs import NotReadyError
from .outcome import Indication

T = TypeVar("T")
P = ParamSpec("P")
# What people have put into the worksheets, as "trend/selected", "trend/parameters" and "trend/applied".
Entered = Mapping[str, Any]


class Records(Protocol):
    """What is stored of a revision, for one job. Carriers' rows are in cents, and are never shown apart."""

    worksheets: Mapping[str, WorksheetDefinition]
    # They change whenever the records do: the selections' apart from the rest.
    mark: Hashable
    today: datetime.date
    worked: dict[Hashable, Any]

    @property
    def selections_mark(self) -> Hashable: ...
    @property
    def manual(self) -> Basis: ...
    @property
    def rows(self) -> list[pd.DataFrame]:
        """The cards and the cases that count."""

    @property
    def selections(self) -> pd.DataFrame: ...
    @property
    def last_settings(self) -> Settings | None: ...
    @property
    def present_loadings(self) -> dict[str, float]: ...
    def schedule(self, table: str) -> pd.DataFrame: ...
    def register(self, table: str, *, superseded: bool = False) -> pd.DataFrame:
        """The reports that count, and perhaps those that they supersede."""

    def rows_of(self, table: str, register: pd.DataFrame, *, sparse: bool = True) -> pd.DataFrame: ...
    def timeline_changes(self, basis: Basis) -> list[Row]: ...
    def last_run(self, source: "Source") -> tuple[Conversion | None, Rating | None]:
        """As much of it as was made from this source's entries."""

    def stored(self, name: str, fingerprint: str, make: Callable[[], T]) -> T: ...


def once(function: Callable[Concatenate["Source", P], T]) -> Callable[Concatenate["Source", P], T]:
    """Worked once in a job, for all the sources that have the same figures."""

    @wraps(function)
    def remembered(source: "Source", /, *args: P.args, **named: P.kwargs) -> T:
        key, worked = (function, source.fingerprint, args), source.records.worked
        if key not in worked:
            worked[key] = function(source, *args, **named)
        return cast(T, worked[key])

    return remembered


def _hashed(rows: pd.DataFrame) -> bytes:
    """Whatever their order and ids, so that rows that are tried stand for the same rows once stored."""
    columns = (rows[name].tolist() for name in rows if name != "id")
    return repr(sorted(zip(*columns, strict=True))).encode()


@dataclass(frozen=True, eq=False)
class Source:
    records: Records
    settings: Settings
    factors: pd.DataFrame
    loadings: pd.DataFrame
    entered: Entered
    # None sees everything.
    sight: Sight | None = None
    # Some of the experience in place of all, for a test. Nothing that comes of it is stored.
    part: Experience | None = None

    @cached_property
    def fingerprint(self) -> str:
        selections = self.records.selections_mark if self.sight and self.sight.selections else None
        marks = json.dumps([repr(self.records.mark), repr(selections), self.entered], sort_keys=True)
        # What is published beside the rates is read by no calculation.
        figures = [
            self.settings.model_dump_json(exclude=set(BY_STATE)).encode(),
            _hashed(self.factors),
            _hashed(self.loadings),
        ]
        return sha256(b"\0".join([marks.encode(), *figures])).hexdigest() + (uuid4().hex if self.part else "")

    @cached_property
    def _narrower(self) -> dict[Sight, "Source"]:
        return {}

    def seeing(self, sight: Sight) -> "Source":
        """With no more than this in it, so that nothing else can move what is worked from it."""
        if self.sight and not self.sight.covers(sight):
            raise LookupError(f"{self.sight} does not declare all of {sight}")
        if sight not in self._narrower:
            self._narrower[sight] = replace(
                self,
                factors=self.factors[self.factors["factor"].isin(sight.entries)].reset_index(drop=True),
                loadings=self.loadings[: None if "loadings" in sight.entries else 0],
                entered={part: value for part, value in self.entered.items() if sight.sees(part)},
                sight=sight,
            )
        return self._narrower[sight]

    @property
    def bare(self) -> "Source":
        """For what no factor and no worksheet moves."""
        return self.seeing(Sight())

    def input(self, part: str) -> Any:
        if self.sight and not self.sight.sees(part):
            raise LookupError(f"{self.sight} does not declare {part}")
        return self.entered.get(part)

    def applied(self, name: str) -> str:
        return str(self.input(f"{name}/applied") or "")

    def with_inputs(self, parts: Entered) -> "Source":
        """An empty part clears that input."""
        return replace(
            self, entered={part: value for part, value in {**self.entered, **parts}.items() if value}
        )

    def with_settings(self, paths: Mapping[str, Any]) -> "Source":
        if not paths:
            return self
        return replace(self, settings=parse_settings(merged(self.settings.model_dump(), dict(paths))))

    def with_entries(self, factors: list[Row], loadings: list[Row], worksheet: str = "") -> "Source":
        def laid(stored: pd.DataFrame, rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
            both = laid_over(stored, rows.assign(worksheet=worksheet), key)
            return both.assign(id=both.index + 1)

        return replace(
            self,
            factors=laid(self.factors, factors_frame(pd.DataFrame(factors)), FACTOR_KEY),
            loadings=laid(self.loadings, conform("loadings", pd.DataFrame(loadings)), LOADING_KEY),
        )

    def with_indication(self, name: str, indication: Indication, rivals: Collection[str] = ()) -> "Source":
        """Its rows take the place of all that the worksheet and its rivals gave before."""
        factors, loadings = (
            rows[~rows["worksheet"].isin([name, *rivals])] for rows in (self.factors, self.loadings)
        )
        kept = replace(
            self,
            factors=factors,
            loadings=loadings[~loadings["item"].str.casefold().isin(indication.retires)],
        )
        return kept.with_entries(indication.factors, indication.loadings, name).with_settings(
            indication.settings
        )

    @cached_property
    def basis(self) -> Basis:
        return replace(
            self.records.manual, settings=self.settings, factors=self.factors, loadings=self.loadings
        )

    @cached_property
    def states(self) -> dict[str, str]:
        return state_names(self.basis)

    @cached_property
    def years(self) -> list[int]:
        return sorted(self.settings.policy_years)

    @property
    def basic_state(self) -> str:
        if not (state := self.settings.basic_state or self.basis.sole_state):
            raise NotReadyError("This needs a basic state. Choose one in the settings.")
        return state

    @property
    def basic_years(self) -> list[int]:
        return self.settings.basic_years or self.years

    @property
    def experience(self) -> Experience:
        """Steps 1 and 2, with the factors in sight."""
        entries = self.sight.entries if self.sight else ENTRIES
        return self.part or _at_state_level(self.seeing(Sight(entries & set(STATE_LEVEL))))

    @property
    def conversion(self) -> Conversion:
        return _conversion(self.seeing(Sight(ENTRIES)))

    @property
    def rating(self) -> Rating:
        return _rating(self.seeing(Sight(ENTRIES, selections=True)))


def state_names(basis: Basis) -> dict[str, str]:
    names = {row.state: row.name or row.state for row in basis.states.itertuples()}
    return dict(sorted(names.items(), key=lambda pair: pair[1]))


@once
def _combined(source: Source) -> Experience:
    cards, cases = source.records.rows
    return combine(cards, source.basis, cases)


@once
def _at_state_level(source: Source) -> Experience:
    return to_state_level(_combined(source.bare), source.factors, source.basis.following_wages)


@once
def _conversion(source: Source) -> Conversion:
    return source.records.last_run(source)[0] or from_state_level(source.experience, source.basis)


@once
def _rating(source: Source) -> Rating:
    records = source.records
    return records.last_run(source)[1] or make_rates(source.conversion, records.selections, source.basis)
