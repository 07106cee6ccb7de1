"""A state that is priced from its call alone has no class experience, so its present rates all move alike."""

import numpy as np
import pandas as pd

from .inputs import Basis
from .load import unload
from .sums import arrays


def translated_states(basis: Basis) -> set[str]:
    """Those with a translation factor entered, which take the selections without any cards. "" is all."""
    return set(basis.factors.loc[basis.factors["factor"] == "translation", "state"])


def priced_alone(parts: pd.DataFrame, basis: Basis) -> np.ndarray:
    """The parts of states that have nothing to go by but the statewide indication's projection."""
    factor, state, worksheet = arrays(basis.factors, "factor", "state", "worksheet")
    states = set(state[(factor == "projection") & (worksheet == "statewide")])
    if not states or parts["experienced"].all():
        return np.zeros(len(parts), bool)
    translated = translated_states(basis)
    return (
        parts["state"].isin([] if "" in translated else states - translated) & ~parts["experienced"]
    ).to_numpy()


def at_present_rates(parts: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """Their provisional figure is what lies in the present rate, alike in each division."""
    if not (alone := priced_alone(parts, basis)).any():
        return parts
    present = unload(parts, basis) / len(basis.settings.divisions)
    own = {"present": present, "present_level": present, "provisional": present}
    own |= dict.fromkeys(["state_weight", "national_weight"], 0.0)
    return parts.assign(
        **{name: parts[name].mask(alone, value) for name, value in own.items() if name in parts}
    )
