"""The frames that a run starts from, and the columns that each has."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .settings import Settings

COLUMNS: dict[str, dict[str, str]] = {
    "states": {"state": "str", "name": "str", "region": "str", "converted": "bool", "effective": "str"},
    "classes": {
        **dict.fromkeys(["code", "description", "group", "group_name"], "str"),
        **dict.fromkeys(["schedule", "schedule_name", "conversion_group"], "str"),
        **dict.fromkeys(
            ["industry_group", "merged_into", "special_state", "exposure", "hazard_group"], "str"
        ),
        **dict.fromkeys(["schedule_rated", "catastrophe_hazard", "discontinued"], "bool"),
    },
    "factors": {
        "id": "int64",
        **dict.fromkeys(["factor", "state", "policy_year", "conversion_group"], "str"),
        **dict.fromkeys(
            ["industry_group", "schedule", "hazard_group", "class_code", "loss", "worksheet"], "str"
        ),
        **dict.fromkeys(["band_from", "band_to", "value"], "float64"),
    },
    "loadings": {
        "id": "int64",
        **dict.fromkeys(["state", "class_code", "item", "how", "worksheet"], "str"),
        **dict.fromkeys(["band_from", "band_to", "value"], "float64"),
    },
    "present_rates": {"state": "str", "class_code": "str", "rate": "float64"},
    "present": {"class_code": "str", "scope": "str", "division": "str", "pure_premium": "float64"},
    "relativities": {"class_code": "str", "division": "str", "relativity": "float64"},
    "selections": {
        "id": "int64",
        **dict.fromkeys(["class_code", "scope", "division", "basis", "status"], "str"),
        "pure_premium": "float64",
        "by_state": "object",
    },
}
FACTOR_KEY = [
    "factor", "state", "policy_year", "conversion_group", "industry_group", "schedule", "hazard_group",
    "class_code", "band_from", "band_to", "loss",
]  # fmt: skip
LOADING_KEY = ["state", "item", "class_code", "band_from", "band_to"]
BLANK: dict[str, Any] = {"str": "", "bool": False, "int64": 0, "float64": 0, "object": None}


def conform(name: str, rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """Give a frame exactly the columns of its table, with blanks for those it lacks."""
    rows = pd.DataFrame() if rows is None else rows
    columns = {}
    for column, dtype in COLUMNS[name].items():
        if column not in rows:
            values = range(1, len(rows) + 1) if column == "id" else [BLANK[dtype]] * len(rows)
            columns[column] = _array(values, dtype)
            continue
        given = rows[column]
        if given.hasnans:
            given = given.astype(object).where(given.notna(), BLANK[dtype])
        columns[column] = (given if given.dtype == dtype else given.astype(dtype)).values
    return pd.DataFrame(columns)


def _array(values: Sequence[Any], dtype: str) -> Any:
    return pd.array(values, dtype) if dtype == "str" else np.array(values, dtype)


def from_rows(name: str, rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """A table from rows that have all of its columns."""
    columns = {
        column: _array([row[column] for row in rows], dtype) for column, dtype in COLUMNS[name].items()
    }
    return pd.DataFrame(columns, copy=False)


def factors_frame(rows: pd.DataFrame) -> pd.DataFrame:
    if "policy_year" in rows:
        rows = rows.assign(
            policy_year=[str(int(year)) if pd.notna(year) and year else "" for year in rows["policy_year"]]
        )
    return conform("factors", rows)


def laid_over(stored: pd.DataFrame, rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Added rows get ids below zero, which no stored row has."""
    return (
        pd.concat([stored, rows.assign(id=-1 - rows.index)])
        .drop_duplicates(key, keep="last")
        .reset_index(drop=True)
    )


class Period(NamedTuple):
    """When the policies that a state's rates are for will be written."""

    effective: datetime.date
    months: int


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
    # Countrywide, for a revision of one state. A blank division is the whole pure premium.
    relativities: pd.DataFrame = field(default_factory=lambda: conform("relativities"))

    def with_credibility(self, method: str) -> "Basis":
        rules = self.settings.credibility.model_copy(update={"method": method})
        return replace(self, settings=self.settings.model_copy(update={"credibility": rules}))

    @cached_property
    def per_unit(self) -> frozenset[str]:
        """Classes rated per head or per hour."""
        return frozenset(self.classes.loc[self.classes["exposure"].isin(["head", "hour"]), "code"])

    @cached_property
    def periods(self) -> dict[str, Period]:
        """A state with none is priced at its latest level."""
        common = self.settings.rate_period
        dates = self.states["effective"].replace("", common.effective if common else "")
        return {
            state: Period(datetime.date.fromisoformat(date), common.months if common else 12)
            for state, date in zip(self.states["state"], dates, strict=True)
            if date
        }

    @cached_property
    def on_current_method(self) -> frozenset[str]:
        """The states that are priced as today, and not as in the papers."""
        return frozenset(self.states["state"] if self.settings.preset == "current" else self.periods)

    @property
    def following_wages(self) -> frozenset[str]:
        """The states whose losses take the wage factor too. In the papers it is for payroll alone."""
        return self.on_current_method

    @cached_property
    def sole_state(self) -> str:
        """Of a revision with one state, whose selections are made at its own level. Otherwise blank."""
        settings = self.settings
        moved = self.factors["factor"].isin(["conversion", "translation"]).any() or (
            settings.converted_by("average_value")
            or set(settings.basic_years or []) not in (set(), set(settings.policy_years))
        )
        return (
            "" if moved or self.states["converted"].tolist() != [True] else str(self.states["state"].iloc[0])
        )
