"""What accepting a table would change, line by line."""

import pandas as pd

from .reading.schema import Schema
from .reading.writer import as_text

COLUMNS = ["change", "what", "field", "before", "after"]


def differences(before: pd.DataFrame, after: pd.DataFrame, schema: Schema, key: list[str]) -> pd.DataFrame:
    """A line for each row added or dropped, and for each field that changes in a row that stays."""
    if before.empty and after.empty:
        return pd.DataFrame(columns=COLUMNS, dtype="str")
    fields = [name for name in schema.columns if name not in key and name in after and name != "report"]

    def text(rows: pd.DataFrame) -> pd.DataFrame:
        frame = pd.DataFrame(
            {name: as_text(rows[name], schema[name]).astype("str") for name in [*key, *fields]}
        )
        # Rows with no key of their own, such as two deaths in one accident, pair off in order.
        return frame.assign(nth=frame.groupby(key).cumcount())

    both = text(before).merge(
        text(after), on=[*key, "nth"], how="outer", suffixes=("", ":after"), indicator=True
    )
    if "accident_year" in key:
        both["accident_year"] = both["accident_year"].str.replace(r"^(\d)", r"accident year \1", regex=True)
    what = both[key[0]].str.cat([both[name] for name in key[1:]], sep=" ") if key[1:] else both[key[0]]
    both["what"] = what.str.split().str.join(" ") if len(both) else what
    lines = [pd.DataFrame(columns=COLUMNS, dtype="str")]
    for place, name in enumerate(fields):
        pair = pd.DataFrame(
            {"what": both["what"], "field": name, "before": both[name], "after": both[f"{name}:after"]}
        )
        lines.append(
            pair[(both["_merge"] == "both") & (pair["before"] != pair["after"])].assign(change="Changed")
        )
        if place == 0:
            lines.append(pair[both["_merge"] == "left_only"].assign(change="Dropped"))
            lines.append(pair[both["_merge"] == "right_only"].assign(change="Added"))
    return pd.concat(lines).sort_index(kind="stable")[COLUMNS].fillna("").reset_index(drop=True)
