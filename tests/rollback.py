"""A test's changes are rolled back, while the code under test sees the transactions of a real site.

Django's own TestCase would never run what waits for a commit, and would allow a lock outside a transaction.
So here Django knows nothing of the outer transaction, and each of its own becomes a savepoint.
"""

from contextlib import contextmanager

import pytest
from django.db import connections

from ratecouncil.jobs.work import Work

from .lock_order import LockWatcher


@contextmanager
def rolled_back():
    database = connections["default"]
    database.ensure_connection()
    execute, locks = database.connection.execute, LockWatcher()

    def begin():
        locks.forget()
        execute("SAVEPOINT begun")

    def commit():
        if database.vendor == "postgresql":
            execute("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED")
        execute("RELEASE begun")

    def roll_back():
        execute("ROLLBACK TO begun")
        execute("RELEASE begun")

    execute("BEGIN")
    with pytest.MonkeyPatch.context() as patch, database.execute_wrapper(locks):
        patch.setattr(database, "_start_transaction_under_autocommit", begin, raising=False)
        patch.setattr(database, "_set_autocommit", lambda on: on or begin())
        patch.setattr(database, "_commit", commit)
        patch.setattr(database, "_rollback", roll_back)
        patch.setattr(database, "close", lambda: None)
        # A heartbeat has a connection of its own, which would find no job.
        patch.setattr(Work, "beat", lambda work: None)
        try:
            yield
            database.check_constraints()
            assert not locks.faults, "\n".join(locks.faults)
        finally:
            execute("ROLLBACK")
