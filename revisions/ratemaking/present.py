"""Present pure premiums by division, at the basic level."""

import numpy as np
import pandas as pd

from .exhibit import NATIONAL, basic_totals
from .inputs import Basis
from .load import unload
from .matching import positions, take
from .select import closest
from .sums import sum_by


def attach_present(parts: pd.DataFrame, exhibit: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """Those that were given, or else those that lie in the present rates."""
    rates = basis.present_rates
    place = positions(parts, rates, class_code="class_code", state="state")
    parts = parts.assign(present_rate=take(rates["rate"], place, np.nan))
    given = take(basis.present["pure_premium"], closest(parts, basis.present), np.nan)
    if rates.empty:
        return parts.assign(present=given)
    width = len(basis.settings.divisions)
    shares = _shares(parts, exhibit, basis).reshape(-1, width)
    carried = (
        (parts["translation"] * parts["projection"] * parts["future_amendment"]).to_numpy().reshape(-1, width)
    )
    final = unload(parts.iloc[::width], basis).to_numpy()
    # Divided as the group divides, and carried forward again, these parts give the present rate.
    divided = shares * (final / np.where(shares > 0, shares * carried, 0).sum(axis=1))[:, None]
    return parts.assign(present=np.where(np.isnan(given), divided.ravel(), given))


def _shares(parts: pd.DataFrame, exhibit: pd.DataFrame, basis: Basis) -> np.ndarray:
    """Each part's share of its group's losses; of its schedule's, or of all, where there are none."""
    names = basis.settings.division_names
    classes = basis.classes.set_index("code")
    sums = basic_totals(exhibit, ["class_code"]).astype({"class_code": "str"}).set_index("class_code")
    losses = sums[[f"basic:{name}" for name in names]].reindex(classes.index, fill_value=0.0)
    shares = pd.DataFrame(np.nan, losses.index, losses.columns)
    for keys in (classes["group"], classes["schedule"], pd.Series("all", classes.index)):
        pooled = losses.groupby(keys).transform("sum").clip(lower=0)
        whole = pooled.sum(axis=1)
        shares = shares.fillna(pooled.div(whole.where((whole > 0) & (keys != "")), axis=0))
    table = shares.fillna(1 / len(names)).reindex(parts["class_code"].cat.categories).to_numpy()
    return table[parts["class_code"].cat.codes, parts["division"].cat.codes]


def national_present(parts: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """As given; else the basic state's; else the states' average, weighted by payroll."""
    key = ["class_code", "division"]
    known = parts.loc[parts["present"].notna(), [*key, "state", "present", "basic_payroll"]]
    weight = known["basic_payroll"].clip(lower=1)
    sums = sum_by(
        known.assign(weight=weight, product=weight * known["present"]), key, ["weight", "product"]
    ).set_index(key)
    given = basis.present[basis.present["scope"] == NATIONAL].rename(columns={"pure_premium": "present"})
    tried = [
        given,
        known[known["state"] == basis.settings.basic_state],
        (sums["product"] / sums["weight"]).rename("present").reset_index(),
    ]
    return pd.concat(
        [rows[[*key, "present"]].astype(dict.fromkeys(key, "str")) for rows in tried]
    ).drop_duplicates(key)
