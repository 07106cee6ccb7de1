"""Entered factors that could never apply, that tie, or that look like slips."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from experience.kinds import KINDS
from ratecouncil.formats import spoken

from .factors import CLASS_KEYS, band_in_words, describe, lookup
from .inputs import Basis
from .notices import CannotComputeError, Notice, name_each
from .settings import Settings

APPLIED_TO_SELECTIONS = ("translation", "projection", "future_amendment")


UNLIKELY = 20
# Outside these, a typed figure is more likely a slip than meant.
LIKELY = {
    **dict.fromkeys(["projection", "future_amendment", "multiplier", "schedule_multiplier"], (0.5, 2.0)),
    **dict.fromkeys(["amendment", "wage_effect", "trend", "wage"], (0.33, 3.0)),
    **dict.fromkeys(["conversion", "translation"], (0.1, 10.0)),
    **dict.fromkeys(["share_of_rate", "graded_share"], (-0.1, 0.6)),
    "development": (0.5, 5.0),
    "excess_provision": (1.0, 3.0),
    "constant": (-1.0, 1.0),
    "average_value": (100.0, np.inf),
}


def why_doubtful(row: Mapping[Any, Any]) -> str:
    """The question to ask about a factor or loading of an unlikely size; blank for a likely one."""
    name, value = row.get("factor") or row["how"], float(row["value"])
    low, high = LIKELY[name]
    if low <= value <= high:
        return ""
    slips = [value / 100, 1 + value, value / 10, 1 + value / 100]
    # A figure below 1 is no percentage.
    slips = slips if abs(value) >= 1 else slips[1:3]
    # Of the figures that a slip could have come from, a factor is most likely the one nearest 1.
    slips.sort(key=lambda each: abs(each - 1) * (low < 1 < high))
    meant = next((each for each in slips if low <= each <= high), None)
    what = row.get("item") or f"{name.replace('_', ' ')} factor"
    return f"{value:g} is an unlikely {what}." + (f" Did you mean {meant:g}?" if meant else "")


def why_never_applies(row: Mapping[Any, Any], settings: Settings) -> tuple[str, str] | None:
    """The column at fault and the cause, for a row that no figure could ever match."""
    factor, loss = row["factor"], row["loss"]
    divisions = settings.division_names
    if loss not in ("", "payroll", *KINDS, *divisions):
        return (
            "loss",
            f"“{loss}” is not payroll, a kind or a division ({', '.join(settings.titles.values())})",
        )
    if factor == "wage" and loss != "payroll":
        return "loss", "a wage factor applies to payroll, so its loss must be “payroll”"
    if loss == "payroll" and factor not in ("wage", "conversion"):
        return "loss", f"a {spoken(factor)} factor never applies to payroll"
    if row["band_to"] and row["band_to"] <= row["band_from"]:
        return "band_to", "a band must end above where it starts"
    if band_in_words(row) and factor not in APPLIED_TO_SELECTIONS:
        return (
            "band_from",
            f"a {spoken(factor)} factor applies to experience, which has no selected pure premium",
        )
    if factor in APPLIED_TO_SELECTIONS:
        if row["policy_year"]:
            return "policy_year", f"a {spoken(factor)} factor applies to selections, which have no year"
        if loss and loss not in divisions:
            return (
                "loss",
                f"a {spoken(factor)} factor applies to a whole division, not the kind “{spoken(loss)}”",
            )
    return None


def clashes_anywhere(basis: Basis, name: str) -> list[Notice]:
    """Ties among one factor's rows for any state, year and class, with or without cards there."""
    settings = basis.settings
    codes = basis.classes["code"]
    keys = basis.classes[CLASS_KEYS].assign(
        class_code=codes.where(codes.isin(basis.factors["class_code"]), "")
    )
    keys = keys.drop_duplicates().merge(basis.states[["state"]], how="cross")
    if name in APPLIED_TO_SELECTIONS:
        keys = keys.merge(pd.DataFrame({"size": sorted({0.0, *basis.factors["band_from"]})}), how="cross")
        spaces = [keys.merge(pd.DataFrame({"division": settings.division_names}), how="cross")]
    else:
        keys = keys.merge(pd.DataFrame({"policy_year": settings.policy_years}), how="cross")
        kinds = pd.DataFrame(list(settings.division_of.items()), columns=["kind", "division"])
        spaces = [keys, keys.merge(kinds, how="cross")]
    try:
        for space in spaces:
            lookup(basis.factors, name, space)
    except CannotComputeError as error:
        return error.notices
    return []


def doubtful_factors(basis: Basis) -> list[Notice]:
    """Rows that today's manual and settings leave unused, or of an unlikely size: often a typing slip."""
    factors, settings = basis.factors, basis.settings
    known = {key: set(basis.classes[key]) for key in CLASS_KEYS}
    known["class_code"] = set(basis.classes["code"])
    known["policy_year"] = {str(year) for year in settings.policy_years}
    # The rate level reads these for the years of the loss ratio call, of which a run knows nothing.
    of_cards = ~factors["factor"].isin(["amendment", "wage_effect", "trend", "wage"])
    of_cards &= factors["worksheet"] != "development"
    notices = []
    for key, values in known.items():
        if unknown := sorted(set(factors[key][of_cards | (key != "policy_year")]) - values - {""}):
            words = f"{key.replace('_', ' ')} {', '.join(unknown)}"
            notices.append(Notice("factors", f"Factors for {words} are unused: this revision has none such."))
    idle_keys = {
        "a kind that is in no division": (
            factors["loss"].isin(set(KINDS) - {*settings.division_of, *settings.division_names})
        ),
        "a class that is merged into another": (
            factors["class_code"].isin(basis.classes.loc[basis.classes["merged_into"] != "", "code"])
        ),
    }
    notices += [
        Notice("factors", f"Factors for {words} are unused.")
        for words, idle in idle_keys.items()
        if idle.any()
    ]
    unlikely = (factors["factor"] != "average_value") & ~factors["value"].between(1 / UNLIKELY, UNLIKELY)
    notices += name_each(
        factors[unlikely],
        lambda row: Notice(
            "factors",
            f"The {spoken(row.factor)} factor for {describe(row._asdict())} is {row.value:g}. Is that meant?",
            {"rows": str(row.id)},
        ),
    )
    averaged = settings.converted_by("average_value")
    on_average = factors["loss"].replace(settings.division_of).isin(averaged)
    named = ~factors["loss"].isin(["", "payroll"]) | (not averaged)
    for name, idle in (("conversion", on_average), ("average_value", named & ~on_average)):
        if (idle & (factors["factor"] == name)).any():
            message = f"Some {spoken(name)} factors are unused: their division is converted another way."
            notices.append(Notice("factors", message, {"factor": name}))
    return notices


def rounded_away(factor: str, computed: pd.DataFrame) -> list[Notice]:
    return name_each(
        computed[computed["value"] == 0],
        lambda row: Notice(
            "settings",
            f"The {spoken(factor)} factor for {row.state}, {spoken(row.division)} is {row.unrounded:.3g}, and"
            " rounds to 0. Give computed factors more decimals.",
        ),
    )
