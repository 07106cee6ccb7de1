"""What is concealed of a run's experience, by its classes and states."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .disclosure import Contributions


def blurred(weights: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """An average gives its weights away, so a concealed one goes to the nearest power of two."""
    return np.where(hidden & (weights > 0), 2 ** np.round(np.log2(np.maximum(weights, 1))), weights)


@dataclass(frozen=True)
class Screen:
    """Classes and states are positions, in the order of their codes."""

    # Whether each row of the exhibit is concealed; and by class and state, whether any is.
    cells: np.ndarray
    hidden: np.ndarray
    # By class and state, whether its weight in the balance would tell of a carrier: its own payroll, or
    # the little that is concealed of its industry group or its state.
    telling: np.ndarray
    # The states in which a year's totals, less the cells that are shown, would leave an unsafe sum.
    exposed_states: frozenset[str]
    # The concealed contributions, in the order of their classes, with each one's class and state.
    rest: Contributions
    classes: np.ndarray
    states: np.ndarray
    # Those that are concealed for how they differ from what was shown before.
    moved: np.ndarray
    # Whether any carrier is protected. Kinds of injury and large claims are then not shown apart.
    protects: bool
    _covered: dict[tuple[object, ...], bool] = field(default_factory=dict)

    @cached_property
    def _uncovered(self) -> np.ndarray:
        """By class and state, all at once, since a class sheet asks about each state."""
        sums = np.ravel_multi_index((self.classes, self.states), self.hidden.shape)
        found = replace(self.rest, sums=sums).unsafe(self.hidden.size)
        found[sums[self.moved]] = True
        return found.reshape(self.hidden.shape)

    def covers(self, classes: list[int], states: np.ndarray) -> bool:
        """Whether the concealed part of their sum is itself a safe sum."""
        if len(classes) == len(states) == 1:
            return not self._uncovered[classes[0], states[0]]
        if (key := (*classes, states.tobytes())) not in self._covered:
            ends = zip(*(self.classes.searchsorted(classes, side) for side in ("left", "right")), strict=True)
            rows = np.concatenate([np.arange(*each) for each in ends])
            rows = rows[np.isin(self.states[rows], states)]
            self._covered[key] = not (self.moved[rows].any() or self.rest.among(rows).unsafe().any())
        return self._covered[key]
