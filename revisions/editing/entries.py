"""Entering factors and loadings, by hand, from a file, from a worksheet or by a motion."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypedDict, cast, overload

import pandas as pd
from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.audit.rows import remove_row, save_row
from ratecouncil.formats import counted, spoken
from ratecouncil.refusal import RefusalError
from ratecouncil.rows import Row, records
from revisions.models import Factor, Loading, Revision
from revisions.ratemaking.factor_checks import clashes_anywhere, why_never_applies
from revisions.ratemaking.factors import FACTORS, describe
from revisions.ratemaking.inputs import FACTOR_KEY, LOADING_KEY, Basis
from revisions.ratemaking.load import attach_loadings, why_not_a_loading
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.project import scaled_projections
from revisions.runs.inputs import basis_of

from .changes import begin_change, changed

KEYS = {Factor: FACTOR_KEY, Loading: LOADING_KEY}
ZERO_WHEN_BLANK = ("policy_year", "band_from", "band_to")


class EntryRow(TypedDict):
    """A key that is empty or 0 applies to everything."""

    state: str
    class_code: str
    band_from: float
    band_to: float
    value: float


class FactorRow(EntryRow):
    factor: str
    policy_year: int
    conversion_group: str
    industry_group: str
    schedule: str
    hazard_group: str
    loss: str


class LoadingRow(EntryRow):
    item: str
    how: str


@overload
def as_stored(model: type[Factor], row: Mapping[str, Any]) -> FactorRow: ...
@overload
def as_stored(model: type[Loading], row: Mapping[str, Any]) -> LoadingRow: ...
def as_stored(model: type[Factor] | type[Loading], row: Mapping[str, Any]) -> FactorRow | LoadingRow:
    """A row with every key present, and blanks as the database has them."""
    keys = {key: row.get(key) or "" for key in KEYS[model]}
    numbers = {
        key: (int if key == "policy_year" else float)(keys[key] or 0)
        for key in ZERO_WHEN_BLANK
        if key in keys
    }
    how = {"how": row["how"]} if model is Loading else {}
    return cast(FactorRow | LoadingRow, keys | numbers | {"value": float(row["value"])} | how)


def faults(
    model: type[Factor] | type[Loading], rows: list[Row], basis: Basis | None
) -> Iterator[tuple[int, str, str]]:
    """The position, column and cause of each row that could not work, with this `basis` if any."""
    states, codes = (set(basis.states["state"]), set(basis.classes["code"])) if basis else ((), ())
    items: dict[str, str] = {}
    bands: dict[tuple[str, ...], list[Row]] = {}
    for place, row in enumerate(rows):
        if basis and row["state"] and row["state"] not in states:
            yield place, "state", f"the state {row['state']} is not in this revision"
        elif basis and row["class_code"] and row["class_code"] not in codes:
            yield place, "class_code", f"class {row['class_code']} is not in the manual"
        elif min(row["band_from"], row["band_to"]) < 0 or 0 < row["band_to"] <= row["band_from"]:
            yield place, "band_to", "a band must start at 0 or above, and end above where it starts"
        elif model is Factor:
            if row["value"] <= 0:
                yield place, "value", "a factor must be above 0"
            elif basis and (fault := why_never_applies(row, basis.settings)):
                yield place, *fault
        elif (spelt := items.setdefault(row["item"].casefold(), row["item"])) != row["item"]:
            yield (
                place,
                "item",
                f"“{row['item']}” differs from “{spelt}” only in capitals, so both would apply",
            )
        elif cause := why_not_a_loading(row["how"], row["value"]):
            yield place, "value", cause
        elif row["band_from"] or row["band_to"]:
            fellows = bands.setdefault((row["item"], row["state"], row["class_code"]), [])
            if any(_overlap(row, other) for other in fellows):
                yield place, "band_from", f"its band overlaps another of {row['item']}"
            fellows.append(row)


def _overlap(one: Row, other: Row) -> bool:
    return bool(
        max(one["band_from"], other["band_from"]) < min(one["band_to"] or 1e18, other["band_to"] or 1e18)
    )


def check_entries(revision: Revision, *, clashes: bool = True, among: Iterable[int] = ()) -> None:
    """Refuse faulty rows, and ties that involve the factors whose ids are `among`."""
    basis = basis_of(revision, rates=False)
    causes = []
    for model, frame in ((Factor, basis.factors), (Loading, basis.loadings)):
        rows = records(frame)
        for place, _, cause in faults(model, rows, basis):
            row = rows[place]
            causes.append(f"{row.get('factor') or row['item']} for {describe(row)}: {cause}.")
    if not causes:
        try:
            attach_loadings(
                basis.states[["state"]].assign(class_code="", pure_premium=0.0, schedule_rated=False), basis
            )
        except CannotComputeError as error:
            causes.append(str(error))
    if clashes and not causes:
        ids = set(among)
        touched = set(basis.factors.loc[basis.factors["id"].isin(ids), "factor"])
        for notice in (
            notice for name in FACTORS if name in touched for notice in clashes_anywhere(basis, name)
        ):
            if ids & {int(pk) for pk in notice.keys.get("rows", "0").split(",")}:
                causes.append(notice.message)
    if causes:
        raise RefusalError(*causes[:20])


@transaction.atomic
def save_entry(*, actor: User, entry: Factor | Loading, reason: str = "") -> None:
    revision = entry.revision
    begin_change(revision)
    if not type(entry).objects.filter(pk=entry.pk, value=entry.value).exists():
        entry.worksheet = ""
    save_row(actor, Area.REVISION, revision, entry, reason)
    check_entries(revision, among=[entry.pk] if isinstance(entry, Factor) else [])
    changed(revision, actor, same_data=True)


@transaction.atomic
def remove_entry(*, actor: User, entry: Factor | Loading, reason: str = "") -> None:
    begin_change(entry.revision)
    remove_row(actor, Area.REVISION, entry.revision, entry, reason)
    changed(entry.revision, actor, same_data=True)


def put_rows(
    revision: Revision,
    model: type[Factor] | type[Loading],
    rows: Iterable[Mapping[str, Any]],
    worksheet: str = "",
) -> list[int]:
    """Add rows, or replace those with the same keys. Unchecked; gives their ids."""
    distinct = {
        tuple(row[key] for key in KEYS[model]): row
        for row in ({**as_stored(model, r), "worksheet": r.get("worksheet") or worksheet} for r in rows)
    }
    made = model.objects.bulk_create(
        [model(revision=revision, **row) for row in distinct.values()],  # type: ignore[misc]
        update_conflicts=True,
        unique_fields=["revision", *KEYS[model]],
        update_fields=["value", "worksheet", *(["how"] if model is Loading else [])],
    )
    return [row.pk for row in made]


@transaction.atomic
def enter(
    *,
    actor: User | None,
    revision: Revision,
    factors: Sequence[Mapping[str, Any]],
    loadings: Sequence[Mapping[str, Any]],
    source: str,
    reason: str = "",
    worksheet: str = "",
) -> None:
    """Rows from one source, all or none. A worksheet's replace all that it gave before."""
    begin_change(revision)
    if bad := [row for row in factors if not row["value"] > 0]:
        raise RefusalError(f"{spoken(bad[0]['factor'])} for {describe(bad[0])}: a factor must be above 0.")
    if worksheet:
        revision.factors.filter(worksheet=worksheet).delete()
        revision.loadings.filter(worksheet=worksheet).delete()
    ids = put_rows(revision, Factor, factors, worksheet)
    put_rows(revision, Loading, loadings, worksheet)
    check_entries(revision, among=ids)
    listed = "; ".join(
        f"{r.get('factor') or r['item']} for {describe(r)} = {float(r['value']):g}"
        for r in [*factors, *loadings][:200]
    )
    record(
        actor,
        Area.REVISION,
        revision,
        f"Entered {counted(len(factors) + len(loadings), 'value')} from {source}: {listed}",
        reason,
    )
    changed(revision, actor, same_data=True)


def rows_from(frame: pd.DataFrame, model: type[Factor] | type[Loading]) -> list[Row]:
    return [{**as_stored(model, row), "worksheet": row.get("worksheet") or ""} for row in records(frame)]


def at_rate_level(revision: Revision, state: str, ratio: float) -> list[FactorRow]:
    """The rows to enter for a change in one state's rate level, or every state's."""
    rows = scaled_projections(basis_of(revision, rates=False).factors, state, ratio)
    return [as_stored(Factor, row | {"value": round(row["value"], 6)}) for row in records(rows)]
