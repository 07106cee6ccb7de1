"""What other selections for a few classes would do to a run's rates, by the run's own steps."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from . import balance, swing
from .inputs import Basis
from .matching import rows_for
from .outputs import Conversion, Rating
from .pipeline import to_final_rates, to_loaded_rates, with_selections
from .project import PROJECTION_FACTORS
from .sums import arrays


def departing(parts: pd.DataFrame, others: pd.DataFrame, basis: Basis) -> np.ndarray:
    """Whether each part's class has other figures in its state than `others`, the same parts, give it."""
    own, theirs = (np.array(arrays(each, "selected", "local"), "float64") for each in (parts, others))
    differs, width = ~np.isclose(own, theirs, 0, 0, equal_nan=True).all(axis=0), len(basis.settings.divisions)
    return np.asarray(differs.reshape(-1, width).any(axis=1).repeat(width))


def preview_rates(
    conversion: Conversion,
    rating: Rating,
    codes: list[str],
    selections: pd.DataFrame,
    basis: Basis,
    unweighed: Callable[[pd.DataFrame], np.ndarray] | None = None,
) -> pd.DataFrame:
    """The rates that some classes would get from these selections, each with its `selected` total.

    Their effect on each state's correction is included, and so is that on the swing limits. `unweighed`
    picks parts whose effect is left out, and a rate says whether its own was.
    """
    before, width = rows_for(rating.parts, codes), len(basis.settings.divisions)
    weighed = parts = with_selections(before, conversion, selections, basis)
    moved = departing(parts, before, basis)
    left_out = moved & unweighed(parts) if unweighed else np.zeros(len(parts), bool)
    if left_out.any():
        kept = ("state_pure_premium", "local", *PROJECTION_FACTORS)
        weighed = parts.assign(**{name: np.where(left_out, before[name], parts[name]) for name in kept})
    test = balance.corrections(balance.exchanged(rating.balance, before, weighed), basis.settings)
    selected = parts["selected"].to_numpy().reshape(-1, width).sum(axis=1)
    rates = to_loaded_rates(parts, test, basis)[1].assign(selected=selected, unweighed=left_out[::width])
    rated, swings = rating.rates["state"].unique(), rating.swings
    states = parts.loc[moved & ~left_out & parts["state"].isin(rated), "state"].unique()
    if basis.settings.swing and len(states):
        # The limits centre on the industry group's change, and a new correction moves all of its classes.
        rest = rating.parts["industry_group"].isin(before["industry_group"].unique())
        rest &= rating.parts["state"].isin(states) & ~rating.parts["class_code"].isin(codes)
        own = rates if weighed is parts else to_loaded_rates(weighed, test, basis)[1]
        group = pd.concat(
            [own[own["state"].isin(states)], to_loaded_rates(rating.parts[rest], test, basis)[1]]
        )
        swings = pd.concat([swings[~swings["state"].isin(states)], swing.solve(group, basis.settings.swing)])
    return to_final_rates(rates[rates["state"].isin(rated)], swings, basis)


def others_moves(
    conversion: Conversion, rating: Rating, codes: list[str], selections: pd.DataFrame, basis: Basis
) -> np.ndarray:
    """How far these selections would move each other class's rate, before it is rounded."""
    if not (basis.settings.balance or basis.settings.swing):
        return np.zeros(0)
    before = rows_for(rating.parts, codes)
    parts = with_selections(before, conversion, selections, basis)
    if not departing(parts, before, basis).any():
        return np.zeros(0)
    test = balance.corrections(balance.exchanged(rating.balance, before, parts), basis.settings)
    rest = rating.parts[~rating.parts["class_code"].isin(codes)]
    rates = pd.concat([to_loaded_rates(each, test, basis)[1] for each in (rest, parts)], ignore_index=True)
    rates = rates[rates["state"].isin(rating.rates["state"].unique())]
    swings = swing.solve(rates, basis.settings.swing) if basis.settings.swing else rating.swings
    old, new = (
        each.loc[~each["class_code"].isin(codes), "unrounded"].to_numpy()
        for each in (rating.rates, to_final_rates(rates, swings, basis))
    )
    return np.asarray(new[old > 0] / old[old > 0] - 1)
