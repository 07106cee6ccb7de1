"""Accepted cards, kept open between audits: each audit of cards needs those of every carrier."""

import hashlib
import threading

import pyarrow as pa
import pyarrow.parquet as pq

from ratecouncil.files.models import read_files
from ratecouncil.records import among

from .models import PackedRows

# About two million cards.
MOST_HELD_BYTES = 250_000_000
# By the digest of the file, so that none can be out of date. The last used come last.
_held: dict[str, pa.Table] = {}
_holding = threading.Lock()


def table_of(data: bytes, columns: list[str] | None = None) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(data)).read(columns)


def held_tables(submissions: list[int]) -> list[pa.Table]:
    """Each upload's accepted rows. Only those that this process does not yet hold are read."""
    packed = PackedRows.objects.filter(submission__in=among(submissions)).order_by("pk")
    files = list(packed.values_list("pk", "file__sha256"))
    with _holding:
        if new := [pk for pk, digest in files if digest not in _held]:
            for data in read_files(PackedRows.objects.filter(pk__in=among(new)).values("file")):
                _held[hashlib.sha256(data).hexdigest()] = table_of(data)
        for _, digest in files:
            _held[digest] = _held.pop(digest)
        tables = [_held[digest] for _, digest in files]
        excess = sum(table.get_total_buffer_size() for table in _held.values()) - MOST_HELD_BYTES
        while excess > 0:
            excess -= _held.pop(next(iter(_held))).get_total_buffer_size()
    return tables
