"""The database's side of a `Source`."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

import pandas as pd
from django.db.models import Sum
from django.utils import timezone

from experience import reports
from ratecouncil.accounts.models import digest
from ratecouncil.rows import Row
from revisions.calculations import store
from revisions.models import Revision
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.level.indication import loadings_in
from revisions.ratemaking.pipeline import Conversion, Rating
from revisions.ratemaking.settings import Settings
from revisions.runs.inputs import basis_of, current_and_tried, entries_of
from revisions.runs.store import open_run
from revisions.worksheets.base.definition import ENTRIES, Sight, WorksheetDefinition
from revisions.worksheets.base.source import Source
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.models import Worksheet

from .timelines import timelines

T = TypeVar("T")


def _outside(revision: Revision) -> Hashable:
    last = Revision.objects.filter(pk=revision.previous_id or 0).values_list("version", "run")
    return (
        revision.created_at,
        timezone.localdate(),
        timelines.mark(),
        last.first() if revision.previous_id else None,
    )


def mark_of(revision: Revision, *, selections: bool = False) -> str:
    """It changes with anything that a worksheet reads or gives, and never comes back."""
    inputs = revision.worksheets.aggregate(versions=Sum("version"))["versions"] or 0
    return digest(
        repr((revision.version if selections else revision.basis_version, inputs, _outside(revision)))
    )


def entered_in(stored: Iterable[Worksheet]) -> dict[str, Any]:
    return {
        f"{one.name}/{part}": value
        for one in stored
        for part, value in {"applied": one.applied, "parameters": one.parameters, **one.overrides}.items()
        if value
    }


class StoredRecords:
    """A revision's `Records`. Each is read when it is first needed."""

    worksheets: Mapping[str, WorksheetDefinition] = WORKSHEETS

    def __init__(self, revision: Revision, tried: Sequence[Row] = ()) -> None:
        """`tried` are a scenario's selections."""
        self.tried, self.worked, self.today = tried, dict[Hashable, Any](), timezone.localdate()
        # Read again if anything changes meanwhile, so that the parts agree.
        while True:
            self.revision = revision = Revision.objects.select_related("run__snapshot").get(pk=revision.pk)
            self.rows_entered = {one.name: one for one in revision.worksheets.all()}
            self.released, entries = revision.released(), entries_of(revision)
            if Revision.objects.filter(pk=revision.pk, basis_version=revision.basis_version).exists():
                break
        self.mark: Hashable = (revision.data_version, _outside(revision))
        self.source = Source(self, revision.settings, *entries, entered_in(self.rows_entered.values()))

    @property
    def selections_mark(self) -> Hashable:
        return self.revision.version, repr(self.tried)

    @cached_property
    def manual(self) -> Basis:
        return basis_of(self.revision)

    @cached_property
    def rows(self) -> list[pd.DataFrame]:
        return [self.rows_of(table, self.register(table)) for table in ("cards", "cases")]

    @cached_property
    def selections(self) -> pd.DataFrame:
        return current_and_tried(self.revision, self.tried)

    @cached_property
    def last_settings(self) -> Settings | None:
        return self.revision.previous.settings if self.revision.previous else None

    @cached_property
    def present_loadings(self) -> dict[str, float]:
        """Premium over losses in the last revision's rates, where approval made them the present ones."""
        last = self.revision.previous
        if not last or not last.run:
            return {}
        rates = open_run(last.run).rating.rates.dropna(subset="rate")
        return loadings_in(
            rates[rates["state"].isin([one.state for one in last.filings.filter(status="approved")])]
        )

    def _read(self, key: Hashable, read: Callable[[], T]) -> T:
        if key not in self.worked:
            self.worked[key] = read()
        return cast(T, self.worked[key])

    def schedule(self, table: str) -> pd.DataFrame:
        return self._read(
            table,
            lambda: reports.counted(self.revision.call, table, marks=self.released).astype({"state": "str"}),
        )

    def register(self, table: str, *, superseded: bool = False) -> pd.DataFrame:
        found = self._read(
            ("register", table), lambda: reports.register(self.revision.call, table, self.released)
        )
        return (
            reports.with_superseded(found) if superseded else found[found["standing"] == reports.COUNTS_NOW]
        )

    def rows_of(self, table: str, register: pd.DataFrame, *, sparse: bool = True) -> pd.DataFrame:
        key = (table, frozenset(register["id"].tolist()), sparse)
        return self._read(key, lambda: reports.rows_of(register, reports.SCHEDULES[table], sparse=sparse))

    def timeline_changes(self, basis: Basis) -> list[Row]:
        return timelines.changes(self.revision, basis, self.rows[0])

    def last_run(self, source: Source) -> tuple[Conversion | None, Rating | None]:
        revision, run = self.revision, self.revision.run
        own, live = (each.seeing(Sight(ENTRIES)).fingerprint for each in (source, self.source))
        if not run or run.snapshot.basis_version != revision.basis_version or own != live:
            return None, None
        results = open_run(run)
        return results.conversion, results.rating if revision.up_to_date and not self.tried else None

    def stored(self, name: str, fingerprint: str, make: Callable[[], T]) -> T:
        return store.once(self.revision, f"worksheet {name}", fingerprint, make)


def source_of(revision: Revision) -> Source:
    return StoredRecords(revision).source
