import hashlib
import uuid
from collections.abc import Iterable
from typing import Any

import pyarrow as pa
from django.db import connection, models, transaction

# Neither database takes a value much over a gigabyte, and both are slow well before that.
PIECE = 16 * 1024 * 1024


class StoredFile(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    name = models.CharField(max_length=255)
    size = models.BigIntegerField()
    sha256 = models.CharField(max_length=64, db_index=True)

    @classmethod
    @transaction.atomic
    def keep(cls, name: str, data: bytes) -> "StoredFile":
        name = "".join(character for character in name if character.isprintable())[-255:]
        file = cls.objects.create(name=name, size=len(data), sha256=hashlib.sha256(data).hexdigest())
        for start in range(0, len(data), PIECE):
            piece = memoryview(data)[start : start + PIECE]
            packed = pa.compress(piece, "zstd", asbytes=True)
            _add_piece(file, start, len(piece), packed)
        return file

    def read(self) -> bytes:
        return b"".join(read_files([self.pk]))


class Piece(models.Model):
    file = models.ForeignKey(StoredFile, models.CASCADE, related_name="pieces")
    start = models.BigIntegerField()
    size = models.IntegerField()
    data = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["file", "start"], name="one_piece_at_a_place")]


def _add_piece(file: StoredFile, start: int, size: int, data: bytes) -> None:
    if connection.vendor != "postgresql":
        Piece.objects.create(file=file, start=start, size=size, data=data)
        return
    # An INSERT would send the bytes as hexadecimal text, at ten times the cost.
    statement = f"COPY {Piece._meta.db_table} (file_id, start, size, data) FROM STDIN (FORMAT binary)"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        copy.set_types(["uuid", "int8", "int4", "bytea"])
        copy.write_row([file.pk, start, size, data])


def _pieces(ids: Iterable[Any]) -> Iterable[tuple[uuid.UUID, int, bytes | memoryview]]:
    pieces = Piece.objects.filter(file__in=ids).order_by("pk").values_list("file", "size", "data")
    if connection.vendor != "postgresql":
        return pieces
    # A SELECT would send them back as hexadecimal text too.
    statement = connection.ops.compose_sql(*pieces.query.sql_with_params())  # type: ignore[attr-defined]
    with (
        connection.cursor() as cursor,
        connection.wrap_database_errors,
        cursor.copy(f"COPY ({statement}) TO STDOUT (FORMAT binary)") as copy,
    ):
        copy.set_types(["uuid", "int4", "bytea"])
        return list(copy.rows())


def read_files(ids: Iterable[Any]) -> list[bytes]:
    """In one query, and in the order that they were kept."""
    files: dict[uuid.UUID, list[bytes]] = {}
    for file, size, data in _pieces(ids):
        files.setdefault(file, []).append(pa.decompress(data, size, "zstd", asbytes=True))
    return [b"".join(pieces) for pieces in files.values()]
