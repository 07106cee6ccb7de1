"""Withdrawing an upload that overwrote a table, such as a class list or present rates."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import transaction
from django.db.models import ProtectedError
from django.utils import timezone

from ratecouncil.accounts.models import User, digest
from ratecouncil.audit.log import Area, record
from ratecouncil.formats import counted, some
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row

from .models import Call, Imprint, Submission
from .reading.schema import Reading
from .registry import Keeping, intakes

# By part, and then by key. Both are JSON.
Parts = dict[str, dict[str, Row]]
UNTOUCHED = "untouched"


def held(keeping: Keeping, call: Call) -> Parts:
    rows = list(keeping.model._default_manager.filter(**keeping.owner(call)).values())
    parts: Parts = {}
    for row in json.loads(json.dumps(rows, cls=DjangoJSONEncoder)):
        key = [row[name] for name in keeping.key]
        parts.setdefault(json.dumps(key[: keeping.whole]), {})[json.dumps(key)] = row
    return parts


def _bare(rows: dict[str, Row]) -> dict[str, Row]:
    return {key: {name: value for name, value in row.items() if name != "id"} for key, row in rows.items()}


def store(submission: Submission, reading: Reading) -> None:
    """Stores the rows as the intake does, and keeps what they replaced."""
    intake = intakes()[submission.table]
    if not (keeping := intake.keeping):
        intake.store(submission, reading)
        return
    keeping.lock(submission.call)
    before = held(keeping, submission.call)
    notes = intake.store(submission, reading)
    after = held(keeping, submission.call)
    # A part that was written again has new ids, or is named by the file.
    named = {json.dumps(list(key)) for key in keeping.named(reading)}
    parts = {
        part: [_bare(before.get(part, {})), _bare(after.get(part, {}))]
        for part in before | after
        if before.get(part) != after.get(part) or part in named
    }
    # A class list leaves alone the fields that it has no column for.
    untouched = [
        name for name in reading.schema.columns if not reading.has(name) and name not in reading.marked
    ]
    notes = (notes or {}) | {UNTOUCHED: untouched * keeping.by_field}
    Imprint.objects.create(submission=submission, parts=parts, notes=notes)


@dataclass
class Undoing:
    """What withdrawing an upload would do."""

    restored: list[Row] = field(default_factory=list)
    removed: list[Row] = field(default_factory=list)
    # Rows that someone has changed since, which stay as they are.
    left: list[Row] = field(default_factory=list)
    # By a later upload's imprint, the parts that it has replaced in its turn.
    handed_on: dict[int, list[str]] = field(default_factory=dict)

    @property
    def mark(self) -> str:
        return digest(repr(self))[:16]


def plan(imprint: Imprint) -> Undoing:
    submission, undoing = imprint.submission, Undoing()
    keeping = intakes()[submission.table].keeping
    assert keeping
    now = held(keeping, submission.call)
    later = Imprint.objects.filter(
        submission__call=submission.call_id,
        submission__table=submission.table,
        submission__decided_at__gt=submission.decided_at,
        withdrawn_at=None,
    )
    heirs: dict[str, list[Imprint]] = {}
    for other in later.order_by("submission__decided_at"):
        for part in other.parts.keys() & imprint.parts.keys():
            heirs.setdefault(part, []).append(other)
    for part, (before, after) in imprint.parts.items():
        if part in heirs:
            undoing.handed_on.setdefault(heirs[part][0].pk, []).append(part)
            own = set.intersection(*(set(other.notes.get(UNTOUCHED, ())) for other in heirs[part]))
            before = {
                key: row | {name: before[key][name] for name in own & row.keys()} if key in before else row
                for key, row in after.items()
            }
        _plan_part(undoing, before, after, now.get(part, {}))
    return undoing


def _plan_part(undoing: Undoing, before: dict[str, Row], after: dict[str, Row], now: dict[str, Row]) -> None:
    bare = _bare(now)
    since = {key for key in before | after if after.get(key) != bare.get(key)}
    # Where most of a state's rates have changed, something else has replaced them all.
    replaced = len(since) > max(len(after) / 2, 1)
    for key in before | after:
        was, made, row = before.get(key), after.get(key), now.get(key)
        if was == made or was == bare.get(key):
            continue
        if replaced or (key in since and not (was and made and row)):
            undoing.left.append(row or made or was or {})
        elif was and made and row:
            own = {name: was[name] for name in was if was[name] != made[name] == row[name]}
            undoing.restored += [row | own] if own else []
            undoing.left += (
                [row] if any(was[name] != made[name] != row[name] != was[name] for name in was) else []
            )
        elif was:
            undoing.restored.append(was)
        elif row:
            undoing.removed.append(row)


@transaction.atomic
def withdraw(*, actor: User, submission: Submission, reason: str, seen: str) -> None:
    """`seen` is the mark of the plan that the person saw."""
    intake, call = intakes()[submission.table], submission.call
    assert intake.keeping
    lock(call)
    intake.keeping.lock(call)
    imprint = Imprint.objects.filter(submission=submission).first()
    require(imprint and not imprint.withdrawn_at, "This has already been withdrawn.")
    assert imprint
    undoing = plan(imprint)
    require(undoing.mark == seen, "The table has changed since you opened this page. Look it over again.")
    _carry_out(intake.keeping, undoing)
    for heir in Imprint.objects.filter(pk__in=undoing.handed_on):
        for part in undoing.handed_on[heir.pk]:
            heir.parts[part] = _without(imprint.parts[part], heir.parts[part])
        heir.save()
    imprint.withdrawn_by, imprint.withdrawn_at, imprint.reason = actor, timezone.now(), reason
    imprint.save()
    done = f"{counted(len(undoing.restored), 'row')} put back, {len(undoing.removed):,} removed"
    record(actor, Area.UPLOADS, call, f"Withdrew {submission}: {done}", reason)
    intake.keeping.take_back(imprint.notes, actor, reason)
    intake.announce(call, actor)


def _without(gone: list[dict[str, Row]], heir: list[dict[str, Row]]) -> list[dict[str, Row]]:
    """Should the later upload be withdrawn too, it must not bring this one's rows back."""
    return [gone[0] if gone[1] == heir[0] else heir[0], heir[1]]


def _carry_out(keeping: Keeping, undoing: Undoing) -> None:
    rows = keeping.model._default_manager
    try:
        for batch in _batches(undoing.removed):
            rows.filter(pk__in=[row["id"] for row in batch]).delete()
    except ProtectedError as error:
        used = {
            str(getattr(one, "classification", None) or getattr(one, "state", one))
            for one in list(error.protected_objects)[:200]
        }
        raise RefusalError(
            f"It added {some(sorted(used))}, which accepted reports or present rates have used since. Upload"
            " the right rows over it, or edit them."
        ) from None
    if undoing.restored:
        unique = [*keeping.unique]
        rows.bulk_create(
            [keeping.model(**row | {"id": None}) for row in undoing.restored],
            update_conflicts=True,
            unique_fields=unique,
            update_fields=[name for name in undoing.restored[0] if name not in ("id", *unique)],
        )


def _batches(rows: list[Any]) -> Iterator[list[Any]]:
    return (rows[start : start + 5000] for start in range(0, len(rows), 5000))
