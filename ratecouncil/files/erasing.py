"""Deleting so that the bytes are gone from the disk, as far as the database allows."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction

from ratecouncil.records import unless_busy


@contextmanager
def erasing() -> Iterator[None]:
    """SQLite overwrites what is deleted within, and empties its log. PostgreSQL waits for its vacuum."""
    if connection.vendor != "sqlite":
        yield
        return
    with connection.cursor() as cursor:
        was = cursor.execute("PRAGMA secure_delete").fetchone()[0]
        cursor.execute("PRAGMA secure_delete = ON")
        try:
            yield
        finally:
            connection.connection.execute(f"PRAGMA secure_delete = {int(was)}")
    transaction.on_commit(_empty_the_log)


def _empty_the_log() -> None:
    # It holds up every writer while it waits for the readers.
    with unless_busy(2000), connection.cursor() as cursor:
        cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
