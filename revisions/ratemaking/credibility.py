"""Part of step 5: the provisional figure, which is the national indication or a formula."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratecouncil.formats import spoken

from .capped_classes import capped_figures, with_capped
from .exhibit import basic_totals, long_form
from .inputs import Basis
from .matching import positions, take
from .notices import Notice
from .settings import Credibility
from .sums import sum_by
from .three_way import cases_per_dollar, expected_volume, levelled, other_states

STEP = 0.25
METHODS = {
    "none": "None: the plain indication",
    "standard": "Limited fluctuation: own against all states",
    "buhlmann_straub": "Bühlmann-Straub",
    "three_way": "Three-way: own, wider and present",
    "capped": "Capped: extreme years shared",
}
METHOD_NAMES = {method: title.partition(":")[0] for method, title in METHODS.items()}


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

    Also gives the structure by division, where the method has one.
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
    if rules.method == "standard":
        rows["frequency"] = np.concatenate(
            [_frequency(exhibit, name, basis).reindex(sums.index) for name in settings.division_names]
        )
    rows["standard"] = rows["division"].map(rules.standards).astype("float64").fillna(rules.standard)
    if rules.method == "capped":
        figures, fitted, said = capped_figures(exhibit, basis)
        return with_capped(rows, figures, settings.pure_premium_places), fitted, said
    structures, notices = [], []
    if rules.method == "three_way":
        rows = _against_the_present(rows, exhibit, basis)
        if rules.measure == "cases" and rows["losses"].any() and not rows["per_dollar"].any():
            message = (
                "The cards count no cases, so no class's own experience gets any weight. Measure volume in"
                " losses."
            )
            notices.append(Notice("settings", message, {"setting": "credibility.measure"}))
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
                f"Bühlmann-Straub needs two classes and two years, so {spoken(name)} takes the plain"
                " indication."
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


def _against_the_present(rows: pd.DataFrame, exhibit: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    rules, width = basis.settings.credibility, len(basis.settings.divisions)
    per_dollar = cases_per_dollar(exhibit, basis)
    nation = rows.assign(
        state="", translation=1.0, state_payroll=rows["payroll"], state_losses=rows["losses"]
    )
    present = levelled(rows.get("present_level", rows["present"]).to_numpy("float64"), nation)
    expected = (rows["payroll"].to_numpy() * present / 100).reshape(width, -1).T
    volume = expected_volume(expected, np.array(list(per_dollar.values())), rules).T.ravel()
    weight = limited_fluctuation(pd.Series(volume), rows["standard"] * rules.national_multiple, rules)
    return rows.assign(
        weight=weight.where(~np.isnan(present), 1.0),
        complement=present,
        per_dollar=rows["division"].map(per_dollar),
    )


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
    columns = ["pure_premium", "formula", "frequency", "standard"]
    columns += ["payroll", "losses", "per_dollar"] if rules.method == "three_way" else []
    nation = pd.DataFrame({name: take(national[name], place, np.nan) for name in columns}, parts.index)
    if rules.method in ("none", "buhlmann_straub", "capped"):
        return parts.assign(provisional=nation["formula"])
    own = 100 * parts["basic_losses"] / parts["basic_payroll"].where(parts["basic_payroll"] > 0)
    if rules.method == "three_way":
        return _three_ways(parts, nation, own, rules)
    volume = _volume(nation, parts["basic_payroll"], rules)
    state = limited_fluctuation(volume, nation["standard"], rules)
    provisional = _blend((state, own), (1 - state, nation["pure_premium"]))
    return parts.assign(volume=volume, state_weight=state, national_weight=1 - state, provisional=provisional)


def _three_ways(
    parts: pd.DataFrame, nation: pd.DataFrame, own: pd.Series, rules: Credibility
) -> pd.DataFrame:
    """Volume is what the present figure expects, so that a class's own luck does not set its weight."""
    width = len(parts["division"].cat.categories)
    if "present_level" not in parts:
        parts = parts.assign(present_level=levelled(parts["present"].to_numpy(), parts))
    present = parts["present_level"]
    elsewhere, wider = other_states(parts, nation["payroll"], nation["losses"])
    # With no present figure to share the rest, other states with no losses would make the rate nothing.
    wider = parts.get("countrywide", wider.where(present.notna() | (wider > 0) | own.isna()))
    per_dollar = nation["per_dollar"].to_numpy().reshape(-1, width)

    def volume_of(payroll: pd.Series) -> pd.Series:
        expected = (payroll * present.fillna(wider) / 100).to_numpy().reshape(-1, width)
        return pd.Series(expected_volume(expected, per_dollar, rules).ravel(), parts.index)

    volume = volume_of(parts["basic_payroll"])
    state = limited_fluctuation(volume, nation["standard"], rules).where(present.notna() | wider.notna(), 1.0)
    earned = limited_fluctuation(volume_of(elsewhere), nation["standard"] * rules.national_multiple, rules)
    of_wider = np.minimum(1.0 if "countrywide" in parts else earned, (1 - state) / 2)
    of_wider = of_wider.where(present.notna(), 1 - state).where(wider.notna(), 0.0)
    provisional = _blend((state, own), (of_wider, wider), ((1 - state - of_wider).round(15), present))
    return parts.assign(
        volume=volume,
        state_weight=state,
        national_weight=of_wider,
        wider=wider,
        provisional=provisional,
    )


def formula_at(parts: pd.DataFrame, state: str) -> dict[tuple[str, str], tuple[float, float]]:
    """By class and division: the state's weight, and the provisional figure at the state's level."""
    own = parts[parts["state"] == state]
    weights = own.get("state_weight", own["provisional"] * np.nan)
    figures = zip(weights, own["provisional"] * own["translation"], strict=True)
    return dict(zip(zip(own["class_code"], own["division"], strict=True), figures, strict=True))
