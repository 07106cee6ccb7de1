"""Rows between the database and pandas, without a model instance for each."""

import io
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from django.db import connection, models
from pyarrow import csv as arrow_csv

CHUNK = 50_000


def frame_of(rows: models.QuerySet, *same: str, **renamed: str) -> pd.DataFrame:
    """For small tables. `renamed` maps a column's name to its field."""
    return pd.DataFrame(list(rows.values_list(*same, *renamed.values())), columns=[*same, *renamed])


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Plain dictionaries, with None for blanks."""
    values, names = frame.to_numpy(dtype=object, copy=True), frame.columns.tolist()
    values[pd.isna(values)] = None
    return [dict(zip(names, row, strict=True)) for row in values.tolist()]


def insert(model: type[models.Model], rows: pd.DataFrame) -> None:
    """Add rows whose columns are the table's own."""
    table = connection.ops.quote_name(model._meta.db_table)
    columns = ", ".join(connection.ops.quote_name(name) for name in rows.columns)
    with connection.cursor() as cursor:
        for start in range(0, len(rows), CHUNK):
            chunk = pa.Table.from_pandas(rows.iloc[start : start + CHUNK], preserve_index=False)
            if connection.vendor == "postgresql":
                text = io.BytesIO()
                arrow_csv.write_csv(chunk, text, arrow_csv.WriteOptions(include_header=False))
                with (
                    connection.wrap_database_errors,
                    cursor.copy(f"COPY {table} ({columns}) FROM STDIN (FORMAT csv)") as copy,
                ):
                    copy.write(text.getbuffer())
            else:
                marks = ", ".join(["%s"] * len(rows.columns))
                values = zip(*(column.to_pylist() for column in chunk.columns), strict=True)
                cursor.executemany(f"INSERT INTO {table} ({columns}) VALUES ({marks})", list(values))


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
