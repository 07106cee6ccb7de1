"""The rates that some selections would give."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratecouncil.formats import blank, some
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.inputs import from_rows
from revisions.ratemaking.load import overall_change, weighted_change
from revisions.ratemaking.pipeline import preview_rates
from revisions.ratemaking.screen import blurred
from revisions.ratemaking.sums import arrays
from revisions.ratemaking.swing import at_a_limit
from revisions.runs.results import Results
from revisions.runs.store import drafts_left_out

from .docket import Line

FEW_CLASSES = 50


@dataclass(frozen=True)
class Effect:
    """One class's rates in one state, and its `change` from present rates in all states together."""

    rate: float | None = None
    in_force: float | None = None
    change: float | None = None
    # The states in which a swing limit holds its rate.
    limited: tuple[str, ...] = ()


def rates_with(results: Results, codes: Collection[str], selections: Iterable[Line]) -> pd.DataFrame:
    """`selections` are all that these classes would have. The others have what is adopted for them.

    Their drafts would move the correction and the swing limits, and may yet be withdrawn.
    """
    frame = from_rows("selections", [line.as_row() for line in selections])
    rates = preview_rates(
        results.conversion, drafts_left_out(results).rating, list(codes), frame, results.basis
    )
    # The change of most of a manual is too coarse to tell any one class's weight.
    if not results.screen or len(codes) > max(FEW_CLASSES, len(results.converted.order) / 2):
        return rates
    classes = rates["class_code"].array
    places = np.array([results.figures.codes[code] for code in classes.categories], int)[classes.codes]
    hidden = results.screen.hidden[places, rates["state"].cat.codes]
    return rates.assign(state_payroll=blurred(rates["state_payroll"].to_numpy(), hidden))


def states_in(results: Results, scope: str) -> list[str]:
    return [state for state in results.states if scope in results.reaching(state)]


def shown_state(results: Results, scope: str) -> str:
    """The state whose rate stands for a scope, where there is room for one alone."""
    within, basic = states_in(results, scope), results.settings.basic_state
    return basic if basic and basic in within else next(iter(within), "")


def change_heading(results: Results, scope: str) -> str:
    if len(results.states) == 1:
        return "Rate change"
    return "Change, all states" if scope == NATIONAL else f"Change in {scope}"


def change_of(rates: pd.DataFrame) -> float | None:
    return None if blank(found := overall_change(rates)) else found


def by_class(rates: pd.DataFrame, state: str) -> dict[str, Effect]:
    states, *figures = arrays(rates, "state", "rate", "present_rate", "state_payroll")
    held, found = at_a_limit(rates) != 0, {}
    for code, rows in rates.groupby("class_code").indices.items():
        shown, moved = rows[states[rows] == state], weighted_change(*(each[rows] for each in figures))
        rate, in_force = (
            next((x for x in each[shown].tolist() if not blank(x)), None) for each in figures[:2]
        )
        found[str(code)] = Effect(
            rate,
            in_force,
            None if blank(moved) else moved,
            tuple(states[rows][held[rows]]),
        )
    return found


def saved_rates(results: Results, code: str, selections: list[Line]) -> pd.DataFrame:
    """For lines that are stored, and so never change."""
    key = code, frozenset(line.id for line in selections), id(results.screened)
    if key not in results.kept:
        results.kept[key] = rates_with(results, [code], selections)
    return results.kept[key]


def rate_word(results: Results) -> str:
    return "Loss cost" if results.settings.loss_costs else "Rate"


def limits_in_words(rates: pd.DataFrame) -> list[str]:
    held, states = at_a_limit(rates), rates["state"].to_numpy(dtype=object)
    return [
        f"The {side} swing limit holds the rate in {some(states[held == sign], 60)}."
        for sign, side in ((1, "upper"), (-1, "lower"))
        if (held == sign).any()
    ]
