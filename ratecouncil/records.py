"""What models share: records that are only ever added to, their authors, locks, copies and long lists."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

from django.db import OperationalError, connection, models
from django.db.models.expressions import RawSQL


class AppendOnlyError(Exception):
    pass


class AppendOnlyQuerySet(models.QuerySet):
    def update(self, **kwargs: Any) -> NoReturn:
        raise AppendOnlyError(f"{self.model.__name__} rows are never changed")

    def delete(self) -> NoReturn:
        raise AppendOnlyError(f"{self.model.__name__} rows are never deleted")


class AppendOnly(models.Model):
    objects = models.Manager.from_queryset(AppendOnlyQuerySet)()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise AppendOnlyError(f"{type(self).__name__} rows are never changed")
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise AppendOnlyError(f"{type(self).__name__} rows are never deleted")


def person(**options: Any) -> Any:
    """Who did it. Empty means the command line."""
    return models.ForeignKey("accounts.User", models.PROTECT, null=True, related_name="+", **options)


def copy_rows(rows: models.QuerySet, **changed: Any) -> None:
    copies = [rows.model(**{**row, "id": None, **changed}) for row in rows.order_by("pk").values()]
    rows.model.objects.bulk_create(copies)


def among(values: Iterable[int | str]) -> Any:
    """For `__in`, as one parameter however long the list. SQLite binds at most 32,766."""
    if connection.vendor != "sqlite":
        return list(values)
    return RawSQL("SELECT value FROM json_each(%s)", [json.dumps(list(values))])


def lock(record: models.Model) -> None:
    """Take a row's lock and read it afresh, so that two people acting at once take turns."""
    rows = record._meta.model._base_manager.select_for_update(of=["self"], no_key=True)
    record.refresh_from_db(from_queryset=rows)


@contextmanager
def unless_busy(milliseconds: int) -> Iterator[None]:
    """For a write that can be left undone. SQLite has one writer, and a large load holds it for seconds."""
    if connection.vendor != "sqlite":
        yield
        return
    with suppress(OperationalError), connection.cursor() as cursor:
        patience = cursor.execute("PRAGMA busy_timeout").fetchone()[0]
        cursor.execute(f"PRAGMA busy_timeout = {milliseconds}")
        try:
            yield
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {int(patience)}")
