"""Step 6: selections go back from the basic level to each state's."""

from typing import Any

import numpy as np
import pandas as pd

from ratecouncil.formats import spoken
from ratecouncil.rounding import round_half_up

from .convert import FACTOR_KEY
from .exhibit import experienced, totals
from .factors import apply_factor, describe
from .inputs import Basis
from .notices import Notice, NoticeKeys, name_each
from .sums import arrays, group_numbers

SUMS = ["state_payroll", "state_losses", "basic_payroll", "basic_losses"]
SOURCES = {"group": "the conversion group", "state": "the whole state", "all": "all states"}
PER_UNIT = "per head or hour"


def _per_unit(groups: pd.Series) -> pd.Series:
    return (groups + f", {PER_UNIT}").str.removeprefix(", ")


def translation_factors(exhibit: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """A state's own pure premium at its level over the same at the basic level, with the sums.

    Heads and hours took no payroll factor, so their classes have rows of their own: the ratio of losses.
    """
    if not basis.per_unit:
        return _ratios(exhibit, basis)
    on_payroll = _ratios(exhibit[~exhibit["class_code"].isin(basis.per_unit)], basis)
    losses_alone = _ratios(exhibit.assign(basic_payroll=exhibit["state_payroll"]), basis)
    losses_alone["conversion_group"] = _per_unit(losses_alone["conversion_group"])
    return pd.concat([on_payroll, losses_alone], ignore_index=True)


def _ratios(exhibit: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    settings = basis.settings
    by_group = totals(exhibit, ["state", "conversion_group"])
    states, own_groups = (by_group[name].to_numpy(dtype=str) for name in ("state", "conversion_group"))
    groups = sorted(set(basis.classes["conversion_group"]))
    rows, with_experience = [], sorted(experienced(by_group))
    for division in settings.divisions:
        columns = ["state_payroll", f"state:{division.name}", "basic_payroll", f"basic:{division.name}"]
        table = by_group[columns].to_numpy()
        of_all, averaged = table.sum(axis=0), division.conversion == "average_value"
        for state in with_experience:
            own = states == state
            of_group = {} if averaged else dict(zip(own_groups[own], table[own], strict=True))
            of_state = table[own].sum(axis=0)
            for group in [""] if averaged else groups:
                tried = (of_group.get(group, np.zeros(len(SUMS))), of_state, of_all)
                for source, sums in zip(SOURCES, tried, strict=True):
                    if sums[0] > 0 and sums[2] > 0 and sums[1] * sums[3] > 0:
                        rows.append((state, group, division.name, source, *sums))
                        break
    found = pd.DataFrame(rows, columns=[*FACTOR_KEY, "source", *SUMS])
    found = found.astype(dict.fromkeys(FACTOR_KEY, "str") | dict.fromkeys(SUMS, "float64"))
    found["state_pure_premium"] = 100 * found["state_losses"] / found["state_payroll"]
    found["basic_pure_premium"] = 100 * found["basic_losses"] / found["basic_payroll"]
    found["unrounded"] = found["state_pure_premium"] / found["basic_pure_premium"]
    return found.assign(value=round_half_up(found["unrounded"], settings.factor_places))


def attach_translation(parts: pd.DataFrame, computed: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """Give each part its entered factor, or else the computed one and its position in `computed`."""
    parts = apply_factor(parts, basis.factors, "translation", np.nan)
    per_unit = parts["class_code"].isin(basis.per_unit)
    line, first = group_numbers(parts[FACTOR_KEY].assign(per_unit=per_unit))
    keys = parts[FACTOR_KEY].iloc[first].astype(str)
    keys.loc[keys["division"].isin(basis.settings.converted_by("average_value")), "conversion_group"] = ""
    keys["conversion_group"] = keys["conversion_group"].mask(
        per_unit.iloc[first], _per_unit(keys["conversion_group"])
    )
    found = keys.merge(computed.reset_index(names="position"), on=FACTOR_KEY, how="left")
    position = found["position"].fillna(-1).to_numpy(dtype="int64")[line]
    entered = parts["translation"].notna()
    return parts.assign(
        translation=parts["translation"].where(entered, found["value"].to_numpy()[line]),
        translation_computed=np.where(entered, -1, position),
    )


def translate(parts: pd.DataFrame) -> pd.DataFrame:
    """A `local` selection is already at its state's level."""
    selected, factor, local, has_experience = arrays(parts, "selected", "translation", "local", "experienced")
    translated = np.where(local, selected, selected * factor)
    # Where no state has any loss in a division there is no ratio, but nothing needs none.
    return parts.assign(state_pure_premium=np.where((selected == 0) & has_experience, 0.0, translated))


def at_basic_level(parts: pd.DataFrame) -> pd.Series:
    """The selections, with each `local` one taken back from its state's level."""
    return parts["selected"].where(~parts["local"], parts["selected"] / parts["translation"])


def untranslated(parts: pd.DataFrame) -> pd.DataFrame:
    return parts[parts["selected"].notna() & parts["state_pure_premium"].isna()]


def translation_notices(parts: pd.DataFrame, used: pd.DataFrame) -> list[Notice]:
    def missing(row: Any) -> Notice:
        keys: NoticeKeys = {"state": row.state, "loss": row.division}
        cause = "no state has losses" if row.experienced else "it has no converted experience"
        return Notice(
            "factor",
            f"{row.state} has no rates: no translation factor is entered for {describe(keys)}, "
            f"and {cause} to compute one from.",
            {"factor": "translation", **keys},
        )

    def borrowed(row: Any) -> Notice:
        return Notice(
            "factor",
            f"{row.state} has no converted {spoken(row.division)} losses, so its translation factor is all"
            " states'.",
            {"factor": "translation", "state": row.state, "loss": row.division},
        )

    lacking = untranslated(parts).drop_duplicates(["state", "division"]).sort_values("state", kind="stable")
    from_all = used[used["source"] == "all"].drop_duplicates(["state", "division"])
    return name_each(lacking, missing) + name_each(from_all, borrowed)
