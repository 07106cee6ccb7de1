"""What a run took as 1, or left out, without being told to."""

import numpy as np
import pandas as pd

from ratecouncil.formats import exact, figure, years

from .factors import NOT_ENTERED
from .inputs import Basis
from .load import in_use
from .notices import Notice
from .pipeline import Conversion
from .sums import group_numbers

BY_YEAR = ("development", "amendment", "wage_effect", "trend", "excess_provision")


def _years_without(rows: pd.DataFrame, name: str, alike: list[str]) -> pd.DataFrame:
    """The states and years in which a figure has no such factor, though its like in another year has."""
    covered = rows[f"{name}_row"].to_numpy() != NOT_ENTERED
    if covered.all() or not covered.any():
        return rows[["state", "policy_year"]][:0]
    group, first = group_numbers(rows[["state", *alike]])
    elsewhere = np.bincount(group[covered], minlength=len(first)) > 0
    return rows.loc[~covered & elsewhere[group], ["state", "policy_year"]].drop_duplicates()


def missing_factors(conversion: Conversion) -> dict[tuple[str, str], list[int]]:
    """By state and factor, the years that lack one which their neighbours have."""
    lines, cells = conversion.losses, conversion.cells[~conversion.cells["per_unit"]]
    lacking = {name: _years_without(lines, name, ["class_code", "kind"]) for name in BY_YEAR if name in lines}
    lacking["wage"] = _years_without(cells, "wage", ["class_code"])
    lacking["payroll_conversion"] = _years_without(cells[~cells["basic"]], "conversion", ["class_code"])
    return {
        (str(state), name): sorted(own.tolist())
        for name, rows in lacking.items()
        for state, own in rows.groupby("state")["policy_year"]
    }


def _notice(kind: str, state: str, message: str, for_members: str = "") -> Notice:
    return Notice("omission", message, {"state": state, "about": kind}, for_members)


def omissions(conversion: Conversion, basis: Basis) -> list[Notice]:
    """Each blocks its state's filing. `about` is its kind. No message names the state."""
    settings, lines, factors = basis.settings, conversion.losses, basis.factors
    found = [
        _notice(
            "factor",
            state,
            f"There is no {name.replace('_', ' ')} factor for {years(lacking)}, though other years have one",
        )
        for (state, name), lacking in missing_factors(conversion).items()
    ]
    # A worksheet is for every state, so one that it passed over was not meant to take 1.
    for name, rows in (("development", lines), ("trend", lines), ("projection", conversion.parts)):
        if ((factors["factor"] == name) & (factors["worksheet"] != "")).any():
            covered = (rows[f"{name}_row"] != NOT_ENTERED).groupby(rows["state"]).any()
            message = f"There is no {name} factor, though a worksheet gave other states one"
            found += [_notice("factor", str(state), message) for state in covered.index[~covered]]
    provided = lines.get("excess_provision_row", NOT_ENTERED) != NOT_ENTERED
    amounts = {"excess": lines["excess"] * np.logical_not(provided), "catastrophe": lines["catastrophe"]}
    loadings = in_use(basis)
    loaded = set(loadings.loc[loadings["item"].str.contains("catastroph", case=False), "state"])
    for state, row in pd.DataFrame(amounts).groupby(lines["state"]).sum().iterrows():
        if row["excess"] > 0:
            message = (
                f"The case limit of ${exact(settings.case_limit)} takes out ${figure(row['excess'])}, and"
                " nothing puts it back. Provide for the excess"
            )
            found.append(
                _notice("excess", str(state), message, "Nothing puts back what the case limit takes out")
            )
        if row["catastrophe"] > 0 and not loaded & {"", state}:
            message = (
                f"Catastrophes of ${figure(row['catastrophe'])} are left out, and no loading is named"
                " catastrophe"
            )
            found.append(_notice("catastrophe", str(state), message, "Catastrophes are not loaded for"))
    everywhere = {
        "provision": "An excess provision is in force, but no case limit takes anything out"
        if (lines.get("excess_provision", pd.Series([1.0])) != 1).any() and not settings.case_limit
        else "",
        "swing": "A set swing change names no state, and so goes to every state"
        if settings.swing and settings.swing.changes and len(basis.states) > 1
        else "",
    }
    found += _translated_with_payroll(conversion, basis) + _years_without_cards(conversion, basis)
    return found + [
        _notice(kind, state, message)
        for kind, message in everywhere.items()
        if message
        for state in basis.states["state"]
    ]


def _years_without_cards(conversion: Conversion, basis: Basis) -> list[Notice]:
    """In the papers a state may lack years. To price a period it must have all, the newest above all."""
    cells, wanted = conversion.cells, set(basis.settings.policy_years)
    newest = {max(wanted)} - set(cells["policy_year"].unique().tolist())
    found = []
    for state, own in cells.groupby("state")["policy_year"].unique().items():
        if lacking := wanted - set(own.tolist()) if state in basis.on_current_method else newest:
            found.append(_notice("cards", str(state), f"There are no class reports for {years(lacking)}"))
    return found


def _translated_with_payroll(conversion: Conversion, basis: Basis) -> list[Notice]:
    """An entered translation is used as it stands, though it may hold a payroll factor."""
    parts, cells = conversion.parts, conversion.cells
    general = basis.factors.loc[basis.factors["class_code"] == "", "id"]
    converted = cells.loc[cells["conversion"] != 1, "state"].unique() if basis.per_unit else []
    own = parts[
        parts["class_code"].isin(basis.per_unit)
        & parts["translation_row"].isin(general)
        & parts["state"].isin(converted)
    ]
    return [
        _notice(
            "translation",
            state,
            f"Class {code} is not rated on payroll, yet takes a translation factor entered for those"
            " that are",
        )
        for state, code in own[["state", "class_code"]].drop_duplicates().itertuples(index=False)
    ]
