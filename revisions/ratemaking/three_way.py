"""Three-way credibility: a class's own experience, that of the other states, and its present figure."""

import numpy as np
import pandas as pd

from .exhibit import pure_premium
from .inputs import Basis
from .matching import positions, take
from .present import division_shares
from .settings import Credibility
from .sums import add_up, arrays, group_numbers


def cases_per_dollar(exhibit: pd.DataFrame, basis: Basis) -> dict[str, float]:
    """By division, where cases were counted. Medical counts are left out, whoever reports them."""
    found = {}
    for division in basis.settings.divisions:
        cases, uncounted, losses = arrays(
            exhibit, *(f"{part}:{division.name}" for part in ("cases", "uncounted", "basic"))
        )
        if "medical" in division.kinds and "medical_cases" in exhibit:
            cases = cases - exhibit["medical_cases"].to_numpy()
        cost = losses[(cases > 0) | (uncounted == 0)].sum()
        found[division.name] = cases.sum() / cost if cost > 0 and division.kinds != ["medical"] else 0.0
    return found


def expected_volume(losses: np.ndarray, per_dollar: np.ndarray, rules: Credibility) -> np.ndarray:
    """From expected losses, a column for each division. One with no cases goes by those of the others."""
    if rules.measure == "losses":
        return losses
    cases = np.nan_to_num(losses * per_dollar)
    return np.where(per_dollar > 0, cases, cases.sum(axis=1, keepdims=True))


def levelled(figures: np.ndarray, parts: pd.DataFrame) -> np.ndarray:
    """Scaled, by state and division, to give back the losses of the classes that have such a figure."""
    payroll, translation, losses = arrays(parts, "state_payroll", "translation", "state_losses")
    expected = payroll * figures * translation / 100
    known, scale = ~np.isnan(expected), np.ones(len(parts))
    # A state with no losses of its own takes all states' scale.
    for keys in (["division"], ["state", "division"]):
        group, first = group_numbers(parts[keys])
        above, below = (add_up(group[known], len(first), each[known])[group] for each in (losses, expected))
        np.divide(above, below, out=scale, where=(above > 0) & (below > 0))
    return figures * scale


def _divided(wholes: np.ndarray, shares: np.ndarray, parts: pd.DataFrame, width: int) -> np.ndarray:
    """Figures at a state's level, by division at the basic level."""
    carried = np.where(shares > 0, shares * parts["translation"].to_numpy(), 0).reshape(-1, width).sum(axis=1)
    return np.asarray(wholes * shares / np.repeat(np.where(carried > 0, carried, np.nan), width))


def _present_shape(parts: pd.DataFrame, shares: np.ndarray, basis: Basis) -> np.ndarray:
    """The present figures, with none of today's loadings taken off unless the rates are said to hold them."""
    width = len(basis.settings.divisions)
    present, rate, translation, given = arrays(
        parts, "present", "present_rate", "translation", "present_given"
    )
    whole = np.repeat(np.where(present == 0, 0, present * translation).reshape(-1, width).sum(axis=1), width)
    if not basis.settings.credibility.present_loaded:
        # One ratio for the whole state puts rates on the scale of any pure premiums that were given.
        state, first = group_numbers(parts[["state"]])
        both = ~np.isnan(whole + rate)
        above, below = (add_up(state[both], len(first), each[both])[state] for each in (whole, rate))
        whole = rate * above / np.where(below > 0, below, np.nan)
    return np.where(given, present, _divided(whole, shares, parts, width))


def _countrywide(parts: pd.DataFrame, shares: np.ndarray, basis: Basis) -> np.ndarray:
    rows = basis.relativities
    own = positions(parts, rows, class_code="class_code", division="division")
    whole = positions(parts, rows, among=(rows["division"] == "").to_numpy(), class_code="class_code")
    divided = _divided(take(rows["relativity"], whole, np.nan), shares, parts, len(basis.settings.divisions))
    return levelled(np.where(own >= 0, take(rows["relativity"], own, np.nan), divided), parts)


def attach_complements(parts: pd.DataFrame, exhibit: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """Add the present figure at the proposed level and, in a state that stands alone, the countrywide one."""
    rules = basis.settings.credibility
    losses = np.array([exhibit[f"basic:{name}"].sum() for name in basis.settings.division_names])
    cases = losses @ np.array(list(cases_per_dollar(exhibit, basis).values()))
    by_cases = rules.standard * losses.sum() / cases if cases > 0 else losses.sum()
    # A thin group's own mix of losses would hand a class with no cases the volume of none.
    shares = division_shares(parts, exhibit, basis, by_cases if rules.measure == "cases" else rules.standard)
    parts = parts.assign(present_level=levelled(_present_shape(parts, shares, basis), parts))
    if len(basis.relativities) and len(basis.states) == 1:
        return parts.assign(countrywide=_countrywide(parts, shares, basis))
    return parts


def other_states(parts: pd.DataFrame, payroll: pd.Series, losses: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The payroll and pure premium of the nation without the state."""
    # Less than a cent is what subtraction leaves of nothing.
    rest, lost = (
        each.where(each.abs() >= 0.005, 0.0)
        for each in (payroll - parts["basic_payroll"], losses - parts["basic_losses"])
    )
    return rest, pure_premium(lost, rest)
