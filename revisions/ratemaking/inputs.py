"""The frames that a run starts from, and the columns that each has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .settings import Settings

COLUMNS: dict[str, dict[str, str]] = {
    "states": {"state": "str", "name": "str", "region": "str", "converted": "bool"},
    "classes": {
        **dict.fromkeys(["code", "description", "group", "group_name"], "str"),
        **dict.fromkeys(["schedule", "schedule_name", "conversion_group"], "str"),
        **dict.fromkeys(["industry_group", "merged_into", "special_state", "exposure"], "str"),
        **dict.fromkeys(["schedule_rated", "catastrophe_hazard", "discontinued"], "bool"),
    },
    "factors": {
        "id": "int64",
        **dict.fromkeys(["factor", "state", "policy_year", "conversion_group"], "str"),
        **dict.fromkeys(["industry_group", "schedule", "class_code", "loss", "worksheet"], "str"),
        **dict.fromkeys(["band_from", "band_to", "value"], "float64"),
    },
    "loadings": {
        "id": "int64",
        **dict.fromkeys(["state", "class_code", "item", "how", "worksheet"], "str"),
        **dict.fromkeys(["band_from", "band_to", "value"], "float64"),
    },
    "present_rates": {"state": "str", "class_code": "str", "rate": "float64"},
    "present": {"class_code": "str", "scope": "str", "division": "str", "pure_premium": "float64"},
    "selections": {
        "id": "int64",
        **dict.fromkeys(["class_code", "scope", "division", "basis", "status"], "str"),
        "pure_premium": "float64",
    },
}
BLANK: dict[str, str | bool | int] = {"str": "", "bool": False, "int64": 0, "float64": 0}


def conform(name: str, rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """Give a frame exactly the columns of its table, with blanks for those it lacks."""
    rows = pd.DataFrame() if rows is None else rows.reset_index(drop=True)
    if "id" not in rows:
        rows = rows.assign(id=rows.index + 1)
    columns = {}
    for column, dtype in COLUMNS[name].items():
        values = rows[column] if column in rows else pd.Series(None, rows.index, dtype=object)
        if values.hasnans:
            values = values.astype(object).where(values.notna(), BLANK[dtype])
        columns[column] = values.astype(dtype)
    return pd.DataFrame(columns)


def from_rows(name: str, rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """A table from rows that have all of its columns."""
    columns = {}
    for column, dtype in COLUMNS[name].items():
        values = [row[column] for row in rows]
        columns[column] = pd.array(values, dtype) if dtype == "str" else np.array(values, dtype)
    return pd.DataFrame(columns, copy=False)


@dataclass(frozen=True)
class Basis:
    """Everything that a run depends on, apart from the cards and the selections."""

    settings: Settings
    states: pd.DataFrame
    classes: pd.DataFrame
    factors: pd.DataFrame = field(default_factory=lambda: conform("factors"))
    loadings: pd.DataFrame = field(default_factory=lambda: conform("loadings"))
    present_rates: pd.DataFrame = field(default_factory=lambda: conform("present_rates"))
    # Present pure premiums, at the basic level.
    present: pd.DataFrame = field(default_factory=lambda: conform("present"))

    def with_credibility(self, method: str) -> "Basis":
        rules = self.settings.credibility.model_copy(update={"method": method})
        return replace(self, settings=self.settings.model_copy(update={"credibility": rules}))

    @cached_property
    def per_unit(self) -> frozenset[str]:
        """Classes rated per head or per hour."""
        return frozenset(self.classes.loc[self.classes["exposure"].isin(["head", "hour"]), "code"])
