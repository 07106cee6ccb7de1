"""Step 3: from each state's level to the basic level."""

from dataclasses import dataclass
from functools import cache
from typing import Any, cast

import numpy as np
import pandas as pd

from ratecouncil.formats import spoken
from ratecouncil.rounding import round_half_up

from .combine import Experience
from .differential import basis_classes, pools_to_try, work_out
from .factors import KEYS, NOT_ENTERED, describe, lookup
from .inputs import Basis
from .matching import positions, take
from .notices import CannotComputeError, Notice, NoticeKeys, about_cell, name_each
from .settings import Settings
from .state_level import apply_payroll_factor
from .sums import group_numbers

FACTOR_KEY = ["state", "conversion_group", "division"]
LOOKED_UP = [*KEYS, "kind", "division"]
WORKING = ["value", "unrounded", "basic_average", "state_average", "r", "d"]


@dataclass(frozen=True)
class Converted(Experience):
    differentials: pd.DataFrame
    basis_classes: pd.DataFrame


def convert(experience: Experience, basis: Basis) -> Converted:
    settings = basis.settings
    cells = apply_payroll_factor(experience.cells, basis.factors, "conversion")
    cells["basic_payroll"] = cells["state_payroll"] * cells["conversion"]
    cells["basic"] = (cells["state"] == (settings.basic_state or basis.sole_state)) & cells[
        "policy_year"
    ].isin(settings.basic_years or settings.policy_years)
    losses = _entered(experience.losses, cells, basis)
    _check(cells, losses, settings)

    differentials, compared, failed = _differentials(cells, losses, basis)
    computed = take(
        differentials["value"], positions(losses, differentials, **{key: key for key in FACTOR_KEY}), np.nan
    )
    losses["conversion"] = np.where(losses["conversion"].isna(), computed, losses["conversion"])
    measure = losses["cases"].where(losses["averaged"], losses["state_losses"])
    losses["basic_losses"] = (measure * losses["conversion"]).where(measure != 0, 0.0)

    notices = [*experience.notices, *_without_cases(losses)]
    notices += [_unconverted(state, division, settings) for state, division in failed.items()]
    if failed:
        kept = (cells["basic"] | ~cells["state"].isin(failed)).to_numpy()
        cells = cells[kept].reset_index(drop=True)
        losses = losses[kept[losses["cell"]]].reset_index(drop=True)
        losses["cell"] = (np.cumsum(kept) - 1)[losses["cell"]]
    return Converted(cells, losses, notices, differentials, compared)


def _entered(losses: pd.DataFrame, cells: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """`conversion` is a factor, or dollars per case where `averaged`; blank where none is known."""
    averaged = losses["division"].isin(basis.settings.converted_by("average_value")).to_numpy()
    basic = cells["basic"].to_numpy()[losses["cell"]]
    value, row = np.full(len(losses), np.nan), np.full(len(losses), NOT_ENTERED)
    for name, lines in (("average_value", averaged), ("conversion", ~averaged)):
        value[lines], row[lines] = lookup(basis.factors, name, losses[LOOKED_UP][lines])
    value[basic & ~averaged & np.isnan(value)] = 1.0
    return losses.assign(basic=basic, averaged=averaged, conversion=value, conversion_row=row)


def _check(cells: pd.DataFrame, losses: pd.DataFrame, settings: Settings) -> None:
    unknown = losses["conversion"].isna()
    entered = losses["division"].isin(settings.converted_by("entered"))
    lacking = losses[unknown & entered & (losses["state_losses"] != 0)]
    unvalued = losses[unknown & losses["averaged"] & (losses["cases"] != 0)]
    uncounted = losses[losses["averaged"] & losses["uncounted"]]
    faults = [
        *_missing("conversion", lacking[["state", "policy_year", "conversion_group", "division"]]),
        *_missing("average_value", unvalued[["schedule", "division"]]),
        *name_each(
            uncounted,
            lambda row: about_cell(
                row, f"{spoken(row.kind)} losses have no case count, which average values need."
            ),
        ),
    ]
    compared = losses["division"].isin(settings.converted_by("differential"))
    if (unknown & compared).any() and not cells["basic"].any():
        cause = f"{settings.basic_state} has no converted cards in the basic years"
        cause = cause if settings.basic_state else "no basic_state is set"
        faults.append(Notice("settings", f"A differential needs basic experience, but {cause}."))
    if faults:
        raise CannotComputeError(faults)


def _missing(factor: str, keys: pd.DataFrame) -> list[Notice]:
    def name(row: Any) -> Notice:
        filled = {key: str(value) for key, value in row._asdict().items() if value}
        words = "conversion factor" if factor == "conversion" else "average value (average_value)"
        return Notice(
            "factor", f"No {words} for {describe(filled)}.", cast(NoticeKeys, {"factor": factor, **filled})
        )

    return name_each(keys.drop_duplicates().rename(columns={"division": "loss"}), name)


def _without_cases(losses: pd.DataFrame) -> list[Notice]:
    lost = losses["averaged"] & (losses["cases"] == 0) & (losses["actual"].abs() >= 0.005)
    message = "{} losses have a count of 0 cases, so average values convert them to nothing."
    return name_each(losses[lost], lambda row: about_cell(row, message.format(row.kind)))


def _unconverted(state: str, division: str, settings: Settings) -> Notice:
    what = f"{state} outside the basic years" if state == settings.basic_state else state
    return Notice(
        "factor",
        f"{what} is left unconverted and gives no experience: even with all groups pooled, too "
        f"few classes or losses can be compared to give a conversion factor for {spoken(division)}.",
        {"factor": "conversion", "state": state, "loss": division},
    )


def _wanted(cells: pd.DataFrame, lines: pd.DataFrame, basis: Basis, division: str) -> pd.DataFrame:
    """The states and groups that have experience in a division and no entered factor for it."""
    bare = cells[KEYS][~cells["basic"] & (np.bincount(lines["cell"], minlength=len(cells)) == 0)]
    for kind, its_division in basis.settings.division_of.items():
        if its_division == division and len(bare) and (basis.factors["factor"] == "conversion").any():
            keys = bare.assign(kind=kind, division=division)
            bare = bare[np.isnan(lookup(basis.factors, "conversion", keys)[0])]
    group = ["state", "conversion_group"]
    wanted = pd.concat([lines.loc[lines["conversion"].isna(), group], bare[group]])
    if not lines["basic"].any():
        # With no losses on either side there is nothing to convert, and no reason to drop a state.
        wanted = wanted[wanted["state"].isin(lines["state"].unique())]
    return wanted.iloc[group_numbers(wanted)[1]]


def _by_block(rows: pd.DataFrame, amounts: pd.Series) -> np.ndarray:
    """A matrix of sums: a row per state, then the basic experience; a column per class."""
    states, classes = (len(rows[key].cat.categories) for key in ("state", "class_code"))
    block = np.where(rows["basic"], states, rows["state"].cat.codes.astype("int64"))
    place = block * classes + rows["class_code"].cat.codes.to_numpy()
    return np.bincount(place, amounts, (states + 1) * classes).reshape(states + 1, classes)


def _differentials(
    cells: pd.DataFrame, losses: pd.DataFrame, basis: Basis
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """The factors, the classes that each compares, and the states for which one fails."""
    settings = basis.settings
    states = cells["state"].cat.categories
    codes = cells["class_code"].cat.categories.to_numpy(dtype=str)
    groups = basis.classes.set_index("code")["conversion_group"].loc[codes].to_numpy(dtype=str)
    payroll = _by_block(cells, cells["basic_payroll"])
    rules = settings.differential
    pinned = np.isin(codes, rules.pinned)
    usable = ~np.isin(codes, [*rules.excluded, *basis.per_unit])
    factors, compared, failed = [], [], {}

    @cache
    def in_pool(pool: tuple[str, ...] | None) -> np.ndarray:
        return np.flatnonzero(usable if pool is None else usable & np.isin(groups, pool))

    for division in settings.converted_by("differential"):
        lines = losses[[*FACTOR_KEY, "class_code", "cell", "basic", "conversion", "state_losses"]]
        lines = lines[lines["division"] == division]
        amounts = _by_block(lines, lines["state_losses"] * lines["conversion"].where(lines["basic"], 1))
        for state, group in _wanted(cells, lines, basis, division).itertuples(index=False):
            block = states.get_loc(state)
            for pool in pools_to_try(state, group, rules):
                among = in_pool(None if pool is None else tuple(pool))
                chosen = among[
                    basis_classes(
                        payroll[-1, among], payroll[block, among], pinned[among], rules.basis_classes
                    )
                ]
                pooled = "all groups" if pool is None else " + ".join(pool) * (len(pool) > 1)
                sides = [m[side, chosen] for m in (payroll, amounts) for side in (-1, block)]
                if working := work_out(sides[0], sides[1], sides[2], sides[3], rules):
                    key = (state, group, division)
                    value = round_half_up(working.unrounded, settings.factor_places)
                    factors.append((*key, pooled, value, *vars(working).values()))
                    compared += [(*key, *row) for row in zip(codes[chosen], *sides, strict=True)]
                    break
            else:
                failed[state] = division
    found = pd.DataFrame(factors, columns=[*FACTOR_KEY, "pooled", *WORKING])
    found = found.astype(dict.fromkeys(WORKING, "float64"))
    classes = pd.DataFrame(compared, columns=[*FACTOR_KEY, "class_code", "p0", "p1", "l0", "l1"])
    return found[~found["state"].isin(failed)], classes, failed
