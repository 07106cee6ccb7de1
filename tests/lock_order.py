"""Two transactions that take locks in different orders may deadlock, so every test watches the order.

Only PostgreSQL's queries show their locks.
"""

import re
import traceback

# As docs/architecture.md gives it.
ORDER = [
    "experience_call",
    "filings_department",
    "revisions_revision",
    "committee_meeting",
    "filings_filing",
]
# These rows are locked or changed only under their owner's lock.
OWNERS = {
    "experience_state": "experience_call",
    "experience_classification": "experience_call",
    "experience_presentrate": "experience_call",
    "revisions_factor": "revisions_revision",
    "revisions_loading": "revisions_revision",
}
ADDING = re.compile(r'INSERT INTO "(\w+)"')
LOCKING = re.compile(r'(?:UPDATE|DELETE FROM|(?=.* FOR (?:NO KEY )?UPDATE)SELECT .*? FROM) "(\w+)"', re.S)


class LockWatcher:
    """A wrapper for Django's queries."""

    def __init__(self):
        self.faults, self.held, self.added = [], set(), set()

    def forget(self):
        self.held, self.added = set(), set()

    def __call__(self, execute, sql, params, many, context):
        if context["connection"].in_atomic_block and context["connection"].vendor == "postgresql":
            if found := ADDING.match(sql):
                # Nobody else can see a new row, and so nobody waits for it.
                self.added.add(found[1])
            elif found := LOCKING.match(sql):
                self._take(found[1])
        return execute(sql, params, many, context)

    def _take(self, table):
        if table in self.held or table in self.added:
            return
        later = self.held & set(ORDER[ORDER.index(table) + 1 :]) if table in ORDER else set()
        if later or OWNERS.get(table) not in (None, *self.held, *self.added):
            frames = [one for one in traceback.extract_stack() if "site-packages" not in one.filename]
            where = " < ".join(f"{one.name}:{one.lineno}" for one in frames[-3:-9:-1])
            self.faults.append(f"{table} was locked while holding {sorted(self.held)}, in {where}")
        self.held.add(table)
