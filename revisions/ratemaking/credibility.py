"""Part of step 5: the provisional figure, which is the national indication or a formula."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .exhibit import basic_totals, long_form
from .inputs import Basis
from .matching import positions, take
from .notices import Notice
from .settings import Credibility
from .sums import sum_by

STEP = 0.25
METHODS = {
    "none": "None",
    "standard": "Limited fluctuation: state against national",
    "buhlmann_straub": "Bühlmann-Straub",
    "three_way": "Three-way: state, national and present",
}


@dataclass(frozen=True)
class Structure:
    """Bühlmann and Straub's estimates. `weight` and `mean` have an entry per risk."""

    collective: float
    between: float
    within: float
    weight: np.ndarray
    mean: np.ndarray


def buhlmann_straub(ratios: np.ndarray, weights: np.ndarray) -> Structure | None:
    """Rows are risks and columns periods. None where the variances cannot be estimated."""
    seen = weights > 0
    weights, ratios = np.where(seen, weights, 0.0), np.where(seen, ratios, 0.0)
    own = weights.sum(axis=1)
    risks = own > 0
    freedom = seen.sum() - risks.sum()
    if risks.sum() < 2 or freedom < 1:
        return None
    mean = np.divide((weights * ratios).sum(axis=1), own, out=np.zeros(len(own)), where=risks)
    whole = own.sum()
    overall = (own * mean).sum() / whole
    within = (weights * (ratios - mean[:, None]) ** 2).sum() / freedom
    spread = (own * (mean - overall) ** 2).sum() - (risks.sum() - 1) * within
    between = spread / (whole - (own**2).sum() / whole)
    weight = np.zeros(len(own))
    if between > 0:
        weight[risks] = own[risks] / (own[risks] + within / between)
        overall = (weight * mean).sum() / weight.sum()
    return Structure(overall, between, within, weight, np.where(risks, mean, np.nan))


def limited_fluctuation(volume: pd.Series, standard: pd.Series, rules: Credibility) -> pd.Series:
    weight = ((volume.clip(lower=0) / standard) ** rules.power).clip(upper=1).fillna(0.0)
    return np.floor(weight.round(12) / STEP) * STEP if rules.stepped else weight


def national_figures(
    exhibit: pd.DataFrame, present: pd.DataFrame, basis: Basis
) -> tuple[pd.DataFrame, pd.DataFrame, list[Notice]]:
    """A row per class and division, with its `formula` as `weight` x own + the rest x `complement`.

    Also gives Bühlmann and Straub's structure by division, where that is the method.
    """
    settings, rules = basis.settings, basis.settings.credibility
    sums = basic_totals(exhibit, ["class_code"]).astype({"class_code": "str"}).set_index("class_code")
    sums = sums.reindex(
        pd.Index(sorted(basis.classes["code"]), name="class_code", dtype="str"), fill_value=0.0
    )
    rows = long_form(sums.reset_index(), ["class_code"], settings)
    rows = rows.merge(present, on=["class_code", "division"], how="left").assign(
        weight=1.0, complement=np.nan
    )
    rows["frequency"] = np.nan
    if rules.method in ("standard", "three_way"):
        rows["frequency"] = np.concatenate(
            [_frequency(exhibit, name, basis).reindex(sums.index) for name in settings.division_names]
        )
    rows["standard"] = rows["division"].map(rules.standards).astype("float64").fillna(rules.standard)
    structures, notices = [], []
    if rules.method == "three_way":
        weight = limited_fluctuation(
            _volume(rows, rows["payroll"], rules), rows["standard"] * rules.national_multiple, rules
        )
        rows = rows.assign(weight=weight.where(rows["present"].notna(), 1.0), complement=rows["present"])
    for name in settings.division_names if rules.method == "buhlmann_straub" else []:
        by_year = basic_totals(
            exhibit[~exhibit["class_code"].isin(basis.per_unit)], ["class_code", "policy_year"]
        )
        by_year = by_year.astype({"class_code": "str"}).set_index(["class_code", "policy_year"])
        payroll, losses = (
            by_year[column].unstack(fill_value=0.0).reindex(sums.index, fill_value=0.0).to_numpy()
            for column in ("basic_payroll", f"basic:{name}")
        )
        found = buhlmann_straub(100 * losses / np.where(payroll > 0, payroll, np.nan), payroll)
        if not found:
            message = (
                f"Bühlmann-Straub needs two classes and two years, so {name} takes the plain indication."
            )
            notices.append(Notice("settings", message))
            continue
        structures.append((name, found.collective, found.between, found.within))
        by_payroll = ~sums.index.isin(basis.per_unit)
        own = (rows["division"] == name) & ~rows["class_code"].isin(basis.per_unit)
        rows.loc[own, "weight"] = found.weight[by_payroll]
        rows.loc[own, "complement"] = found.collective
        rows.loc[own, "credible"] = found.mean[by_payroll]
    rows["credible"] = (
        rows["credible"].fillna(rows["pure_premium"]) if "credible" in rows else rows["pure_premium"]
    )
    rows["weight"] = rows["weight"].where(rows["credible"].notna(), 0.0)
    rows["formula"] = _blend((rows["weight"], rows["credible"]), (1 - rows["weight"], rows["complement"]))
    return rows, pd.DataFrame(structures, columns=["division", "collective", "between", "within"]), notices


def counted_cases(exhibit: pd.DataFrame, division: str, basis: Basis) -> tuple[pd.Series, pd.Series]:
    """Each cell's cases, and whether they were all counted. Medical goes by the indemnity cases."""
    names = (
        [division]
        if exhibit[f"cases:{division}"].any()
        else [other.name for other in basis.settings.divisions if other.kinds != ["medical"]]
    )
    cases, uncounted = (
        sum((exhibit[f"{part}:{name}"] for name in names), pd.Series(0.0, exhibit.index))
        for part in ("cases", "uncounted")
    )
    # A division that holds medical among other kinds has uncounted losses in every cell.
    return cases, (cases > 0) | (uncounted == 0)


def _frequency(exhibit: pd.DataFrame, division: str, basis: Basis) -> pd.Series:
    cases, known = counted_cases(exhibit, division, basis)
    counted = exhibit[["class_code"]].assign(cases=cases * known, payroll=exhibit["basic_payroll"] * known)
    sums = sum_by(counted, ["class_code"], ["cases", "payroll"]).set_index("class_code")
    return (sums["cases"] / sums["payroll"].where(sums["payroll"] > 0)).set_axis(sums.index.astype(str))


def _volume(national: pd.DataFrame, payroll: pd.Series, rules: Credibility) -> pd.Series:
    """Expected cases or losses: a payroll at the national frequency or pure premium."""
    return payroll * (national["frequency"] if rules.measure == "cases" else national["pure_premium"] / 100)


def _blend(*pairs: tuple[pd.Series, pd.Series]) -> pd.Series:
    return sum((weight * value).where(weight > 0, 0.0) for weight, value in pairs)


def attach_provisional(parts: pd.DataFrame, national: pd.DataFrame, rules: Credibility) -> pd.DataFrame:
    """Add each part's `provisional` figure and, where the state has a say, the weights behind it."""
    place = positions(parts, national, class_code="class_code", division="division")
    columns = ["pure_premium", "formula", "frequency", "standard", "weight"]
    nation = pd.DataFrame({name: take(national[name], place, np.nan) for name in columns}, parts.index)
    if rules.method in ("none", "buhlmann_straub"):
        return parts.assign(provisional=nation["formula"])
    volume = _volume(nation, parts["basic_payroll"], rules)
    state = limited_fluctuation(volume, nation["standard"], rules)
    own = 100 * parts["basic_losses"] / parts["basic_payroll"].where(parts["basic_payroll"] > 0)
    of_nation = 1 - state
    if rules.method == "three_way":
        of_nation = np.minimum(nation["weight"], of_nation / 2).where(parts["present"].notna(), of_nation)
    of_present = (1 - state - of_nation).round(15)
    provisional = _blend((state, own), (of_nation, nation["pure_premium"]), (of_present, parts["present"]))
    return parts.assign(volume=volume, state_weight=state, national_weight=of_nation, provisional=provisional)


def formula_at(parts: pd.DataFrame, state: str) -> dict[tuple[str, str], tuple[float, float]]:
    """By class and division: the state's weight, and the provisional figure at the state's level."""
    own = parts[parts["state"] == state]
    weights = own.get("state_weight", own["provisional"] * np.nan)
    figures = zip(weights, own["provisional"] * own["translation"], strict=True)
    return dict(zip(zip(own["class_code"], own["division"], strict=True), figures, strict=True))
