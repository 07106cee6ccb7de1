"""Stored files, for migrations, whose models have no methods. Released migrations call these."""

import hashlib

import pyarrow as pa

PIECE = 16 * 1024 * 1024


def read(apps, alias, file_id):
    pieces = apps.get_model("files", "Piece").objects.using(alias).filter(file=file_id).order_by("start")
    return b"".join(pa.decompress(one.data, one.size, "zstd", asbytes=True) for one in pieces)


def rewrite(apps, alias, file_id, data):
    pieces = apps.get_model("files", "Piece").objects.using(alias)
    pieces.filter(file=file_id).delete()
    for start in range(0, len(data), PIECE):
        piece = data[start : start + PIECE]
        packed = pa.compress(piece, "zstd", asbytes=True)
        pieces.create(file_id=file_id, start=start, size=len(piece), data=packed)
    files = apps.get_model("files", "StoredFile").objects.using(alias)
    files.filter(pk=file_id).update(size=len(data), sha256=hashlib.sha256(data).hexdigest())
