"""Present pure premiums by division, at the basic level."""

import numpy as np
import pandas as pd

from .exhibit import NATIONAL
from .inputs import Basis
from .load import unload
from .matching import positions, take
from .select import closest
from .sums import add_up, arrays, sum_by


def attach_present(parts: pd.DataFrame, exhibit: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """Those that were given, or else those that lie in the present rates."""
    rates = basis.present_rates
    place = positions(parts, rates, class_code="class_code", state="state")
    parts = parts.assign(present_rate=take(rates["rate"], place, np.nan))
    given = take(basis.present["pure_premium"], closest(parts, basis.present), np.nan)
    if rates.empty:
        return parts.assign(present=given, present_given=True)
    width = len(basis.settings.divisions)
    shares = division_shares(parts, exhibit, basis).reshape(-1, width)
    carried = (
        (parts["translation"] * parts["projection"] * parts["future_amendment"]).to_numpy().reshape(-1, width)
    )
    final = unload(parts.iloc[::width], basis).to_numpy()
    # Divided as the group divides, and carried forward again, these parts give the present rate.
    whole = np.where(shares > 0, shares * carried, 0).sum(axis=1)
    divided = shares * (final / np.where(whole > 0, whole, np.nan))[:, None]
    return parts.assign(
        present=np.where(np.isnan(given), divided.ravel(), given), present_given=~np.isnan(given)
    )


def division_shares(
    parts: pd.DataFrame, exhibit: pd.DataFrame, basis: Basis, ballast: float = 0
) -> np.ndarray:
    """Each part's share of its group's losses; of its schedule's, or of all, where there are none.

    `ballast` is dollars added to each group and schedule, divided as the next wider set divides.
    """
    classes = basis.classes.sort_values("code")
    number = exhibit["class_code"].cat.codes.to_numpy("int64")
    losses = np.column_stack(
        [
            add_up(number, len(classes), exhibit[f"basic:{name}"].to_numpy())
            for name in basis.settings.division_names
        ]
    )
    shares = np.full(losses.shape, 1 / losses.shape[1])
    # From the widest to the narrowest, so that the narrowest with losses is left.
    for narrower, keys in enumerate((np.full(len(classes), "all"), *arrays(classes, "schedule", "group"))):
        pool, names = pd.factorize(keys)
        pooled = np.column_stack([add_up(pool, len(names), each) for each in losses.T]).clip(min=0)[pool]
        pooled = pooled + shares * max(ballast, 0) * bool(narrower)
        whole = pooled.sum(axis=1, keepdims=True)
        np.divide(pooled, whole, out=shares, where=(whole > 0) & (keys != "")[:, None])
    place = pd.Index(classes["code"]).get_indexer(parts["class_code"].cat.categories)
    return shares[place[parts["class_code"].cat.codes], parts["division"].cat.codes]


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
