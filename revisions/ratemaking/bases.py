"""The figure that each basis of selection gives (Michelbacher, "Establishment of basic pure premiums")."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any, Literal, TypedDict, cast

import numpy as np
import pandas as pd

from ratecouncil.rounding import round_half_up

from .exhibit import NATIONAL, indemnity_cases
from .inputs import Basis
from .pipeline import Conversion
from .screen import Screen, blurred

NUMBER = r"\d{0,6}\.?\d{1,9}"
# A class's selection for a scope and division, if it has one.
Selected = Callable[[str, str, str], float | None]
# The keys of a `ClassRow` that place it in the manual.
Grouping = Literal["group", "schedule"]


def none_selected(code: str, scope: str, division: str) -> None:
    """For bases that name no other class."""


class NoFigureError(ValueError):
    """The message says why a basis gives nothing."""


@dataclass(frozen=True)
class Recipe:
    """`details` names other classes: "2501, 2502" for a set; "4581 x 1.1"; "3018 x 2, 3000 x 1"."""

    class_code: str
    scope: str
    division: str
    basis: str
    details: str = ""


class ClassRow(TypedDict):
    """A class of the manual. Text that is not given is empty."""

    code: str
    description: str
    group: str
    group_name: str
    schedule: str
    schedule_name: str
    conversion_group: str
    industry_group: str
    hazard_group: str
    merged_into: str
    special_state: str
    exposure: str
    schedule_rated: bool
    catastrophe_hazard: bool
    discontinued: bool


def _keyed(rows: pd.DataFrame, *key: str) -> dict[Any, dict[str, Any]]:
    names, key_of = rows.columns.tolist(), itemgetter(*key)
    plain = (dict(zip(names, row, strict=True)) for row in rows.to_numpy(dtype=object).tolist())
    return {key_of(row): row for row in plain}


class Figures:
    """A run's experience as arrays by class, state and division, so that any basis is a quick sum.

    Behind a `screen`, what it conceals is blank.
    """

    screen: Screen | None = None

    def __init__(self, conversion: Conversion, basis: Basis) -> None:
        exhibit, self.basis, self.conversion = conversion.exhibit, basis, conversion
        self.names = basis.settings.division_names
        self.codes = {code: n for n, code in enumerate(sorted(basis.classes["code"].tolist()))}
        states = basis.states.sort_values("state")
        self.scopes = {NATIONAL: np.arange(len(states))}
        for keys in (states[name].to_numpy(dtype=object) for name in ("region", "state")):
            self.scopes |= {key: np.flatnonzero(keys == key) for key in dict.fromkeys(keys) if key}
        self.classes = cast(dict[str, ClassRow], _keyed(basis.classes, "code"))
        self.fellows: dict[tuple[str, str], list[str]] = {}
        for code, row in self.classes.items():
            for level in ("group", "schedule"):
                self.fellows.setdefault((level, row[level]), []).append(code)
        shape = (len(self.codes), len(states))
        self._place = place = (
            exhibit["class_code"].cat.codes.to_numpy("int64") * shape[1]
            + exhibit["state"].cat.codes.to_numpy()
        )
        self.sums = {
            level: np.stack(
                [
                    np.bincount(place, exhibit[column], shape[0] * shape[1]).reshape(shape)
                    for column in [f"{level}_payroll", *(f"{level}:{name}" for name in self.names)]
                ],
                axis=-1,
            )
            for level in ("basic", "state")
        }
        self.national = _keyed(conversion.national, "class_code", "division")
        parts = conversion.parts
        rated = parts["class_code"].array
        at = (
            np.array([self.codes[code] for code in rated.categories.tolist()], "int64")[rated.codes],
            parts["state"].cat.codes.to_numpy(),
            parts["division"].cat.codes.to_numpy(),
        )
        self.by_state = {name: np.full((*shape, len(self.names)), np.nan) for name in ("present", "formula")}
        for name, table in self.by_state.items():
            table[at] = parts["provisional" if name == "formula" else name]

    def behind(self, screen: Screen) -> "Figures":
        screened = copy(self)
        screened.screen = screen
        return screened

    def conceals(self, codes: Iterable[str], scope: str = NATIONAL) -> bool:
        if not self.screen:
            return False
        return bool(self.screen.hidden[[self.codes[code] for code in codes]][:, self.scopes[scope]].any())

    @cached_property
    def _cases(self) -> np.ndarray:
        counts, shape = indemnity_cases(self.conversion.exhibit, self.names), self.sums["basic"].shape[:2]
        return np.bincount(self._place, counts, shape[0] * shape[1]).reshape(shape)

    def cases(self, codes: list[str], scope: str) -> float | None:
        """Those with indemnity that were counted. None where there are losses and no count."""
        if self.conceals(codes, scope):
            return None
        found = float(self._cases[[self.codes[code] for code in codes]][:, self.scopes[scope]].sum())
        return found if found or not self.volume(codes, scope)[1:].any() else None

    def members(self, code: str, level: Grouping) -> list[str]:
        """The class's group or schedule, of classes rated on the same unit."""
        own = self.classes[code]
        if not own[level]:
            raise NoFigureError(f"Class {code} is in no {level}.")
        return [
            other
            for other in self.fellows[level, own[level]]
            if self.classes[other]["exposure"] == own["exposure"]
        ]

    def _volume(self, codes: list[str], scope: str, level: str) -> np.ndarray:
        rows = self.sums[level][[self.codes[code] for code in codes]]
        return np.asarray(rows[:, self.scopes[scope]].sum(axis=(0, 1)))

    def volume(self, codes: list[str], scope: str, level: str = "basic") -> np.ndarray:
        """Payroll, then the losses of each division."""
        return self._volume(codes, scope, level) * (np.nan if self.conceals(codes, scope) else 1)

    def _shows_ratio(self, codes: list[str], scope: str, level: str) -> bool:
        """Of a sum with concealed figures in it. Ratios of sums that overlap freely could be solved."""
        assert self.screen
        states, first = self.scopes[scope], self.classes[codes[0]]
        national = len(states) == len(self.scopes[NATIONAL])
        if level != "basic":
            return False
        if len(codes) == 1 and national and self.basis.settings.credibility.method == "none":
            # It is what the rates use until something is selected.
            return True
        sets = (self.members(codes[0], name) for name in ("group", "schedule") if first[name])
        named = national or len(states) == 1 if len(codes) == 1 else national and codes in sets
        return named and self.screen.covers([self.codes[code] for code in codes], states)

    def pure_premiums(self, codes: list[str], scope: str, level: str = "basic") -> np.ndarray:
        """Each division's indication, and then the whole's. Blank with no payroll."""
        payroll, *losses = self._volume(codes, scope, level).tolist()
        found = 100 * np.array([*losses, sum(losses)]) / (payroll if payroll > 0 else np.nan)
        if not self.conceals(codes, scope):
            return found
        shown = self._shows_ratio(codes, scope, level)
        return round_half_up(found, self.basis.settings.pure_premium_places) if shown else found * np.nan

    def indication(self, codes: list[str], scope: str, division: str, level: str = "basic") -> float:
        if not math.isnan(found := self.pure_premiums(codes, scope, level)[self.names.index(division)]):
            return float(found)
        where = "" if scope == NATIONAL else f" in {scope}"
        named = codes[0] if len(codes) == 1 else "those classes"
        if self.conceals(codes, scope):
            raise NoFigureError(
                f"The experience of {named}{where} is concealed, since it would show a carrier's figures."
            )
        raise NoFigureError(f"There is no payroll{where} for {named}.")

    def figure(self, recipe: Recipe, selected: Selected) -> float:
        """Unrounded. Judgment gives the class's own indication, which is what it was weighed against."""
        code = recipe.class_code
        scope = recipe.scope
        division = recipe.division
        basis = recipe.basis
        if code not in self.codes or scope not in self.scopes or division not in self.names:
            raise NoFigureError("The figures are being recomputed. Try again in a moment.")
        if basis in ("group", "schedule"):
            named = list(self.named(recipe)) if basis == "group" else []
            return self.indication(named or self.members(code, cast(Grouping, basis)), scope, division)
        if basis in ("analogy", "blend"):
            weights = self.named(recipe)
            if len(weights) != 1 if basis == "analogy" else len(weights) < 2:
                example = (
                    "one class, such as 4581 x 1.1"
                    if basis == "analogy"
                    else "classes and weights, such as 3018 x 2, 3000 x 1"
                )
                raise NoFigureError(f"Name {example}.")
            if basis == "blend":
                return float(
                    np.average(
                        [self.indication([c], scope, division) for c in weights],
                        weights=list(weights.values()),
                    )
                )
            ((other, factor),) = weights.items()
            own = selected(other, scope, division)
            return factor * (self.indication([other], scope, division) if own is None else own)
        if basis in ("present", "formula"):
            return self._given(recipe)
        if basis == "local" and scope not in set(self.basis.states["state"]):
            raise NoFigureError("Local experience is for one state. Choose the state.")
        return self.indication([code], scope, division, "state" if basis == "local" else "basic")

    def figure_if_any(self, recipe: Recipe, selected: Selected = none_selected) -> float | None:
        try:
            return self.figure(recipe, selected)
        except NoFigureError:
            return None

    def formulas(self, keys: Sequence[tuple[str, str]], states: Iterable[str]) -> np.ndarray:
        """The formula's `figure`: a row for each class and division, and a column for each state."""
        rows, divisions = [self.codes[code] for code, _ in keys], [self.names.index(name) for _, name in keys]
        own = self.by_state["formula"][rows, :, divisions][:, [self.scopes[state][0] for state in states]]
        own = np.where(np.isnan(own), np.array([[self.national[key]["formula"]] for key in keys]), own)
        return own * np.nan if self.basis.settings.credibility.method == "none" else own

    def _given(self, recipe: Recipe) -> float:
        """A region's is its states' average, weighted by payroll."""
        if recipe.basis == "formula" and self.basis.settings.credibility.method == "none":
            raise NoFigureError("This revision has no credibility formula.")
        value = self.national[recipe.class_code, recipe.division][recipe.basis]
        if recipe.scope != NATIONAL:
            row, states = self.codes[recipe.class_code], self.scopes[recipe.scope]
            values = self.by_state[recipe.basis][row, :, self.names.index(recipe.division)]
            if len(states) == 1:
                value = value if math.isnan(own := values[states[0]]) else own
            elif len(known := states[~np.isnan(values[states])]):
                value = np.average(values[known], weights=self._weights(row, known))
        if math.isnan(value):
            raise NoFigureError(f"Class {recipe.class_code} has no {recipe.basis} pure premium.")
        return float(value)

    def _weights(self, row: int, states: np.ndarray) -> np.ndarray:
        payroll = np.maximum(self.sums["basic"][row, states, 0], 1)
        return blurred(payroll, self.screen.hidden[row, states]) if self.screen else payroll

    def named(self, recipe: Recipe) -> dict[str, float]:
        """The classes in a recipe's details, each with its weight or factor."""
        weights: dict[str, float] = {}
        text = re.sub(rf"(?:\s*[×*:]\s*|\s+x\s*)({NUMBER})", r"*\1", recipe.details)
        for term in filter(None, re.split(r"[,;+\s]+", text)):
            code, _, weight = term.partition("*")
            if code not in self.codes:
                raise NoFigureError(f"Class {code} is not in the manual.")
            if self.classes[code]["merged_into"]:
                raise NoFigureError(
                    f"Class {code} is merged into {self.classes[code]['merged_into']}, which has its"
                    " experience."
                )
            if code in weights or (weight and (not re.fullmatch(NUMBER, weight) or not float(weight))):
                raise NoFigureError(f"Name class {code} once, with a number above 0.")
            if weight and recipe.basis == "group":
                raise NoFigureError(
                    "A set of classes is weighted by payroll. For your own weights, choose a blend."
                )
            weights[code] = float(weight or 1)
        return weights
