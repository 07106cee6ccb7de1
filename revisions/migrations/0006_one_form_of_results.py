import io
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from django.db import migrations

from ratecouncil.files.migrations import _pieces


def _from_parquet(data):
    frame = pd.read_parquet(io.BytesIO(data))
    if frame.empty:
        # With no rows, Parquet forgets that a column was categorical.
        columns = pq.read_schema(io.BytesIO(data)).pandas_metadata["columns"]
        kinds = [column["name"] for column in columns if column["pandas_type"] == "categorical"]
        frame = frame.astype(dict.fromkeys(kinds, "str")).astype(dict.fromkeys(kinds, "category"))
    return frame


def _to_arrow(frame):
    table, out = pa.Table.from_pandas(frame), pa.BufferOutputStream()
    with pa.ipc.new_stream(out, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as stream:
        stream.write(pa.record_batch([one.combine_chunks() for one in table.columns], schema=table.schema))
    return out.getvalue().to_pybytes()


def _lacking(name, frame):
    """The columns of a conversion that came after release 1.0, as they would have stood."""
    columns = {}
    if name in ("cells", "losses", "parts"):
        columns["hazard_group"] = pd.Series("", frame.index, "str").astype("category")
    if name == "parts" and "present_rate" in frame:
        columns["present_given"] = frame["present_rate"].isna()
    return {column: values for column, values in columns.items() if column not in frame}


def _brought_forward(data, is_conversion):
    """None where it needs no change."""
    out, changed = io.BytesIO(), False
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w") as new:
        for path in old.namelist():
            (name, _, kind), content = path.rpartition("."), old.read(path)
            if kind == "parquet" or (kind == "arrows" and is_conversion):
                frame = (
                    _from_parquet(content) if kind == "parquet" else pa.ipc.open_stream(content).read_pandas()
                )
                more = _lacking(name, frame) if is_conversion else {}
                if more or kind == "parquet":
                    path, content, changed = f"{name}.arrows", _to_arrow(frame.assign(**more)), True
            new.writestr(path, content)
    return out.getvalue() if changed else None


def bring_results_forward(apps, schema_editor):
    """Every figure stays as it was stored."""
    alias = schema_editor.connection.alias
    for model, field in (("Snapshot", "inputs"), ("Snapshot", "conversion"), ("Run", "rating")):
        rows = apps.get_model("revisions", model).objects.using(alias)
        for file in set(rows.values_list(field, flat=True)) - {None}:
            if data := _brought_forward(_pieces.read(apps, alias, file), field == "conversion"):
                _pieces.rewrite(apps, alias, file, data)


class Migration(migrations.Migration):
    dependencies = [("revisions", "0005_archiving"), ("files", "0002_store_pieces_as_they_are")]

    operations = [migrations.RunPython(bring_results_forward)]
