"""Step 4: payroll, cases, losses and pure premiums, summed for any set of classes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .combine import CELL
from .settings import Settings
from .sums import add_up, sum_by

NATIONAL = "national"
# Each level's payroll column, and the prefix of its losses.
LEVELS = {"basic": "basic_payroll", "state": "state_payroll", "actual": "payroll"}


def pure_premium(losses: pd.Series, payroll: pd.Series) -> pd.Series:
    """Losses per $100 of payroll; blank where there is no payroll."""
    return 100 * losses / payroll.where(payroll > 0)


def pure_premium_of(losses: float, payroll: float) -> float | None:
    return 100 * losses / payroll if payroll > 0 else None


def by_division(cells: pd.DataFrame, losses: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """One row a cell, with columns such as `basic:medical` and `cases:medical`."""
    width = len(settings.divisions)
    place = losses["division"].cat.codes.to_numpy("int64") * len(cells) + losses["cell"].to_numpy()
    summed = {
        "cases": "cases",
        "uncounted": "uncounted",
        "actual": "actual",
        "state": "state_losses",
        "basic": "basic_losses",
    }
    columns: dict[str, np.ndarray] = {}
    for prefix, column in summed.items():
        sums = add_up(place, len(cells) * width, losses[column].to_numpy("float64")).reshape(width, -1)
        columns |= {f"{prefix}:{name}": sums[i] for i, name in enumerate(settings.division_names)}
    medical = (losses["kind"] == "medical").to_numpy()
    columns["medical_cases"] = add_up(
        losses["cell"].to_numpy(), len(cells), losses["cases"].to_numpy() * medical
    )
    for column in ("cases_out", "catastrophe", "excess"):
        columns[column] = add_up(losses["cell"].to_numpy(), len(cells), losses[column].to_numpy())
    return pd.concat(
        [cells[[*CELL, "conversion_group", *LEVELS.values()]], pd.DataFrame(columns, copy=False)], axis=1
    )


def indemnity_cases(exhibit: pd.DataFrame | Mapping[str, np.ndarray], divisions: list[str]) -> np.ndarray:
    """Each cell's counted cases, without the medical counts, which would count an injury twice."""
    counts = np.sum([np.asarray(exhibit[f"cases:{name}"]) for name in divisions], axis=0)
    return np.asarray(counts - np.asarray(exhibit["medical_cases"]))


def figures_of(exhibit: pd.DataFrame) -> list[str]:
    return [column for column in exhibit.columns.tolist() if column not in (*CELL, "conversion_group")]


def experienced(exhibit: pd.DataFrame) -> list[str]:
    """The states that have experience. Cards with nothing but zeros are none."""
    sums = totals(exhibit, ["state"])
    return list(sums.loc[sums[figures_of(sums)].any(axis=1), "state"])


def totals(exhibit: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    return sum_by(exhibit, by, figures_of(exhibit))


def basic_totals(exhibit: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Of the cases, and of payroll and losses at the basic level."""
    return sum_by(exhibit, by, [name for name in figures_of(exhibit) if name.startswith(("basic", "cases:"))])


def long_form(sums: pd.DataFrame, keys: list[str], settings: Settings) -> pd.DataFrame:
    """One row per key and division: payroll, cases, losses and pure premium at the basic level."""
    rows = pd.concat(
        [
            sums[keys].assign(
                division=name,
                payroll=sums["basic_payroll"],
                cases=sums[f"cases:{name}"],
                losses=sums[f"basic:{name}"],
            )
            for name in settings.division_names
        ],
        ignore_index=True,
    )
    return rows.assign(pure_premium=pure_premium(rows["losses"], rows["payroll"]))


def indications(exhibit: pd.DataFrame, states: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Each class's basic pure premiums for the nation, each region and each state."""
    by_state = basic_totals(exhibit, ["class_code", "state"])
    state = by_state["state"].astype(str)
    region = state.map(states.set_index("state")["region"]).astype(str)
    scoped = [
        by_state.groupby(["class_code", scope.rename("scope")])[figures_of(by_state)].sum().reset_index()
        for scope in (pd.Series(NATIONAL, state.index, dtype="str"), region, state)
    ]
    sums = pd.concat(scoped, ignore_index=True)
    return long_form(sums[sums["scope"] != ""], ["class_code", "scope"], settings)
