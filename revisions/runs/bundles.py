"""Data frames and a little JSON, kept together as one file."""

import io
import json
import zipfile
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pandas as pd
import pyarrow as pa

from revisions.ratemaking.notices import Notice


def _to_arrow(frame: pd.DataFrame) -> memoryview:
    """Arrow's stream format is as lasting as Parquet, and is written and read in half the time."""
    table, out = pa.Table.from_pandas(frame, nthreads=1), pa.BufferOutputStream()
    with pa.ipc.new_stream(out, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as stream:
        # As one batch: a table with no rows would write none, and so lose its categories.
        stream.write(
            pa.record_batch([column.combine_chunks() for column in table.columns], schema=table.schema)
        )
    return memoryview(out.getvalue())


def _from_arrow(data: bytes) -> pd.DataFrame:
    """With split blocks, pandas uses Arrow's memory and makes no copy."""
    return pa.ipc.open_stream(data).read_all().to_pandas(split_blocks=True, use_threads=False)


READERS: dict[str, Callable[[bytes], Any]] = {"arrows": _from_arrow, "json": json.loads}


def bundle(contents: dict[str, Any]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, value in contents.items():
            if isinstance(value, pd.DataFrame):
                archive.writestr(f"{name}.arrows", _to_arrow(value))
            else:
                archive.writestr(f"{name}.json", json.dumps(value, default=asdict))
    return out.getvalue()


def unbundle(data: bytes) -> dict[str, Any]:
    contents: dict[str, Any] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for path in archive.namelist():
            name, _, kind = path.rpartition(".")
            contents[name] = READERS[kind](archive.read(path))
    if "notices" in contents:
        contents["notices"] = [Notice(**notice) for notice in contents["notices"]]
    return contents
