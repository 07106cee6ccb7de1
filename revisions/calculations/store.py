"""Keeping results. They are pickled, so only the code that made one, on the same site, will open it."""

import hashlib
import pickle
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd
from django.db import transaction
from django.db.models import QuerySet
from django.utils.crypto import constant_time_compare, salted_hmac

from ratecouncil.recent import Recent
from revisions.models import Result, Revision

T = TypeVar("T")
# Of one subject. A plan or a scenario may have stored its own since the revision's.
KEPT = 4


class Stored(NamedTuple):
    value: Any
    fingerprint: str


_opened = Recent[Stored](24)


def _signed(data: bytes) -> str:
    return salted_hmac(__name__, hashlib.sha256(data).digest(), algorithm="sha256").hexdigest()


@cache
def _code() -> str:
    root = Path(__file__).parents[2]
    files = (
        path for name in ("ratecouncil", "experience", "revisions") for path in (root / name).rglob("*.py")
    )
    return _signed(b"".join(path.read_bytes() for path in sorted(files)) + pd.__version__.encode())[:16]


def _own(revision: Revision, subject: str) -> QuerySet[Result]:
    return Result.objects.filter(revision=revision, subject=subject, seal__startswith=_code()).order_by("-pk")


def has(revision: Revision, subject: str, fingerprint: str) -> bool:
    return _own(revision, subject).filter(fingerprint=fingerprint).exists()


def find(revision: Revision, subject: str, fingerprint: str | None = None) -> Stored | None:
    """With no fingerprint, the last that was stored."""
    rows = _own(revision, subject)
    rows = rows if fingerprint is None else rows.filter(fingerprint=fingerprint)
    if not (row := rows.values_list("pk", "fingerprint", "seal").first()):
        return None

    def unpack() -> Stored:
        data = bytes(rows.values_list("data", flat=True).get(pk=row[0]))
        if not constant_time_compare(_code() + _signed(data), row[2]):
            rows.filter(pk=row[0]).delete()
            raise Result.DoesNotExist
        return Stored(pickle.loads(zlib.decompress(data)), row[1])

    try:
        return _opened.get(row, unpack)
    except Result.DoesNotExist:
        return None


def once(revision: Revision, subject: str, fingerprint: str, make: Callable[[], T]) -> T:
    """The stored result, which is first made if there is none."""
    if stored := find(revision, subject, fingerprint):
        return stored.value
    value = make()
    data = zlib.compress(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), 1)
    with transaction.atomic():
        Result.objects.create(
            revision=revision,
            subject=subject,
            fingerprint=fingerprint,
            seal=_code() + _signed(data),
            data=data,
        )
        older = revision.results.filter(subject=subject).order_by("-pk").values_list("pk", flat=True)[KEPT:]
        Result.objects.filter(pk__in=list(older)).delete()
    return value
