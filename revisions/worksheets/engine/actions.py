"""Changing a worksheet's inputs."""

from collections.abc import Callable
from typing import Any

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, changes, record
from ratecouncil.formats import some
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row
from revisions.editing.changes import begin_change
from revisions.models import Revision
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.given import Given, TableRows
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.base.tables import Table
from revisions.worksheets.models import Worksheet

from .records import source_of
from .steps import PATH


def _stored(revision: Revision, name: str) -> Worksheet:
    begin_change(revision)
    return Worksheet.objects.get_or_create(revision=revision, name=name)[0]


def _save(stored: Worksheet, actor: User | None, what: str, reason: str) -> None:
    stored.version += 1
    stored.save()
    record(actor, Area.REVISION, stored.revision, what, reason)
    if stored.revision.worksheets.exclude(applied="").exists():
        # The home page says which are stale.
        PATH.queue(stored.revision)


@transaction.atomic
def set_parameters(
    *,
    actor: User | None,
    revision: Revision,
    worksheet: WorksheetDefinition,
    values: dict[str, Any],
    reason: str,
) -> None:
    stored = _stored(revision, worksheet.name)
    defaults = {one.name: one.default for one in worksheet.parameters}
    before = defaults | stored.parameters
    stored.parameters = {
        name: value for name, value in (before | values).items() if value not in ("", defaults[name])
    }
    if what := changes(before, defaults | stored.parameters):
        refuse_unless(worksheet.check, defaults | stored.parameters)
        _save(stored, actor, f"Worksheet {worksheet.title}: changed {what}", reason)


def override(
    *,
    actor: User | None,
    revision: Revision,
    worksheet: WorksheetDefinition,
    table: Table,
    rows: list[Row],
    reason: str,
    data: TableRows | None = None,
) -> int:
    """Each row gives its keys and whatever should hold for them. Only what differs from the data is kept.

    `data` is the table's as the person saw it. Without that it is worked out first, before the lock.
    """
    if data is None:
        data = Given(source_of(revision), worksheet).data(table.name) if table.source else {}
    with transaction.atomic():
        stored = _stored(revision, table.home or worksheet.name)
        stored.overrides[table.name], touched = overridden(
            revision, table, stored.overrides.get(table.name, []), rows, data, reason
        )
        if touched:
            require(reason, "Give the reason for the change.")
            _save(stored, actor, f"Worksheet {worksheet.title}, {table.title}: {some(touched, 100)}", reason)
    return len(touched)


def overridden(
    revision: Revision, table: Table, before: list[Row], rows: list[Row], data: TableRows, reason: str
) -> tuple[list[Row], list[str]]:
    """The table's overrides with these rows, and what has changed in words."""
    manual = revision.manual
    known = {"state": set(manual.state_names()), "code": set(manual.classes.values_list("code", flat=True))}
    overrides = {table.key_of(row): row for row in before}
    touched = []
    for row in rows:
        key = table.key_of(row)
        was = {name: value for name, value in overrides.get(key, {}).items() if name != "reason"}
        wanted, base = was | row, data.get(key, {})
        cells = {
            column.name: wanted[column.name]
            for column in table.values
            if column.name in wanted and not _same(wanted[column.name], base.get(column.name, ""))
        }
        now = (
            {column.name: row.get(column.name, "") for column in table.key}
            | cells
            | ({"struck": True} if wanted.get("struck") else {})
        )
        if (key in data and len(now) == len(table.key)) or (key not in data and now.get("struck")):
            now = {}
        if now == was:
            continue
        for column in table.key if now else ():
            named = now[column.name]
            require(
                not named or named in known.get(column.type, [named]),
                f"{table.named(row)}: {named} is not in this revision.",
            )
        if now and not now.get("struck"):
            _check(table, base | now)
        if now:
            overrides[key] = now | {"reason": reason}
        else:
            del overrides[key]
        touched.append(f"{' '.join(map(str, key))}: {changes(base | was, base | now) or 'added'}")
    return list(overrides.values()), touched


def _check(table: Table, row: Row) -> None:
    """A row that still lacks a figure may be saved. The worksheet asks for it."""
    values = {one.name: None if row.get(one.name, "") == "" else row[one.name] for one in table.values}
    if all(one.optional or values[one.name] is not None for one in table.values):
        refuse_unless(table.check, row | values)


def refuse_unless(check: Callable[[Row], object], values: Row) -> None:
    try:
        check(values)
    except NotReadyError as error:
        raise RefusalError(*str(error).splitlines()) from None


def _same(typed: Any, known: Any) -> bool:
    """A download has fifteen digits, and sending them back is no change."""
    return (
        abs(typed - known) <= abs(known) * 1e-11
        if isinstance(typed, float) and isinstance(known, float)
        else bool(typed == known)
    )
