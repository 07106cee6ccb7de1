"""Rows between the database and pandas, without a model instance for each."""

import io
import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from django.db import connection, models
from pandas.api.extensions import ExtensionArray
from pyarrow import csv as arrow_csv

CHUNK, BINARY_CHUNK = 50_000, 5000
MOST_VALUES = 999
INTEGER_BYTES = {"integer": 4, "bigint": 8}


def frame_of(rows: models.QuerySet, *same: str, **renamed: str) -> pd.DataFrame:
    """For small tables. `renamed` maps a column's name to its field."""
    return pd.DataFrame(list(rows.values_list(*same, *renamed.values())), columns=[*same, *renamed])


def large_frame_of(rows: models.QuerySet, **types: str) -> pd.DataFrame:
    """For a `values_list` with no blanks or line breaks. `types` gives each column its Arrow type."""
    schema = pa.schema(types.items())
    statement, parameters = rows.query.sql_with_params()
    # One text for each column costs a fraction of a tuple for each row.
    if connection.vendor == "postgresql":
        joined = [f"string_agg({name}::text, chr(10))" for name in types]
    else:
        # `quote` writes as many digits as it takes to read the same number back.
        columns = (f"quote({name})" if kind == "float64" else name for name, kind in types.items())
        joined = [f"group_concat({column}, char(10))" for column in columns]
    with connection.cursor() as cursor, connection.wrap_database_errors:
        found = f"WITH found ({', '.join(types)}) AS ({statement})"
        cursor.execute(f"{found} SELECT {', '.join(joined)} FROM found", parameters)
        whole = [pa.array([text], pa.string()) for text in cursor.fetchone()]
    texts = [pc.split_pattern(text, "\n").flatten() for text in whole]
    return pa.table(texts, list(types)).cast(schema).to_pandas()


def as_json(values: Iterable[Any]) -> ExtensionArray:
    """A JSON column for `insert`. What is empty is null."""
    return pd.array([json.dumps(dict(own)) if own else None for own in values], "str")


def insert(model: type[models.Model], rows: pd.DataFrame) -> None:
    """Add rows whose columns are the table's own."""
    table = connection.ops.quote_name(model._meta.db_table)
    columns = ", ".join(connection.ops.quote_name(name) for name in rows.columns)
    chunks = (
        pa.Table.from_pandas(rows.iloc[start : start + CHUNK], preserve_index=False)
        for start in range(0, len(rows), CHUNK)
    )
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql" and (widths := _integer_widths(model, rows)):
            with cursor.copy(f"COPY {table} ({columns}) FROM STDIN (FORMAT binary)") as copy:
                for piece in _as_binary(rows, widths):
                    copy.write(piece)
        elif connection.vendor == "postgresql":
            with cursor.copy(f"COPY {table} ({columns}) FROM STDIN (FORMAT csv)") as copy:
                for chunk in chunks:
                    text = io.BytesIO()
                    arrow_csv.write_csv(chunk, text, arrow_csv.WriteOptions(include_header=False))
                    copy.write(text.getbuffer())
        else:
            one = f"({', '.join(['%s'] * len(rows.columns))})"
            for chunk in chunks:
                for count, values in _in_statements(chunk):
                    cursor.executemany(
                        f"INSERT INTO {table} ({columns}) VALUES {', '.join([one] * count)}", values
                    )


def _in_statements(chunk: pa.Table) -> Iterator[tuple[int, list[list[Any]]]]:
    """Many rows to a statement are faster than one. Gives their number, and each statement's values."""
    plain = all(pa.types.is_integer(column.type) and not column.null_count for column in chunk.columns)
    values = np.empty(chunk.shape, "int64" if plain else object)
    for place, column in enumerate(chunk.columns):
        values[:, place] = column.to_numpy() if plain else column.to_pylist()
    count = max(MOST_VALUES // chunk.num_columns, 1)
    whole = len(values) - len(values) % count
    yield count, values[:whole].reshape(-1, count * chunk.num_columns).tolist()
    yield 1, values[whole:].tolist()


def _integer_widths(model: type[models.Model], rows: pd.DataFrame) -> list[int]:
    """The bytes of each column, if all are whole numbers with no blank."""
    stored = {field.column: field.db_type(connection) for field in model._meta.concrete_fields}
    widths = [INTEGER_BYTES.get(stored.get(name) or "", 0) for name in rows]
    plain = all(rows[name].dtype.kind == "i" and not rows[name].hasnans for name in rows)
    fits = plain and all(
        width == 8 or (width and rows[name].abs().max() < 2**31)
        for name, width in zip(rows, widths, strict=True)
    )
    return widths if len(rows) and fits else []


def _as_binary(rows: pd.DataFrame, widths: list[int]) -> Iterator[bytes]:
    """COPY's binary format, which spares PostgreSQL the parsing of millions of numbers."""
    shape = [("fields", ">i2")]
    for name, width in zip(rows, widths, strict=True):
        shape += [(f"{name} bytes", ">i4"), (name, f">i{width}")]
    columns = {name: rows[name].to_numpy("int64") for name in rows}
    yield b"PGCOPY\n\xff\r\n\0" + bytes(8)
    for start in range(0, len(rows), BINARY_CHUNK):
        chunk = np.empty(min(BINARY_CHUNK, len(rows) - start), shape)
        chunk["fields"] = len(widths)
        for (name, values), width in zip(columns.items(), widths, strict=True):
            chunk[f"{name} bytes"], chunk[name] = width, values[start : start + BINARY_CHUNK]
        yield chunk.tobytes()
    yield b"\xff\xff"


def pack(frame: pd.DataFrame) -> bytes:
    """Parquet, which every later release can read; a pickle would not promise that."""
    repeated = [name for name in frame if frame[name].dtype.kind not in "fi"]
    return frame.to_parquet(
        compression="zstd", compression_level=1, use_dictionary=repeated, write_statistics=False
    )


def unpack(data: bytes | memoryview) -> pd.DataFrame:
    frame = pd.read_parquet(io.BytesIO(data))
    if frame.empty:
        # With no rows, Parquet forgets that a column was categorical.
        columns = pq.read_schema(io.BytesIO(data)).pandas_metadata["columns"]
        kinds = [column["name"] for column in columns if column["pandas_type"] == "categorical"]
        frame = frame.astype(dict.fromkeys(kinds, "str")).astype(dict.fromkeys(kinds, "category"))
    return frame
