"""The rates that some selections would give."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from ratecouncil.formats import blank, change, numeral, percent, some
from ratecouncil.recent import Recent
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.inputs import from_rows
from revisions.ratemaking.load import weighted_change
from revisions.ratemaking.matching import places_of, rows_for
from revisions.ratemaking.pipeline import preview_rates
from revisions.ratemaking.screen import blurred
from revisions.ratemaking.sums import arrays
from revisions.ratemaking.swing import at_a_limit
from revisions.runs.results import Results
from revisions.runs.store import drafts_left_out

from .docket import Line

FEW_CLASSES, KEPT = 50, 200


class Rough(float):
    """A change that was averaged with blurred weights."""


def change_in_words(value: float | None) -> str:
    if not isinstance(value, Rough):
        return change(value)
    return numeral(f"about {percent(value, 0, signed=True)}", round(100 * value), 0, "change")


@dataclass(frozen=True)
class Effect:
    """One class's rates in one state, and its `change` from present rates in all states together."""

    rate: float | None = None
    in_force: float | None = None
    change: float | None = None
    # The states in which a swing limit holds its rate.
    limited: tuple[str, ...] = ()


def _as_they_stand(adopted: Results, codes: Collection[str], lines: list[Line]) -> pd.DataFrame | None:
    """The run's own rates, if it used just these lines."""
    parts, ids = adopted.rating.parts, {line.id for line in lines}
    places = places_of(parts, codes)
    if 0 in ids or set(parts["selection"].to_numpy()[places].tolist()) - {0} != ids:
        return None
    rates, width = rows_for(adopted.rating.rates, codes), len(adopted.settings.divisions)
    selected = parts["selected"].to_numpy()[places].reshape(-1, width).sum(axis=1)
    rated = np.isin(parts["state"].array.codes[places[::width]], rates["state"].array.codes)
    return rates.assign(selected=selected[rated])


def rates_with(results: Results, codes: Collection[str], selections: Iterable[Line]) -> pd.DataFrame:
    """`selections` are all that these classes would have. The others have what is adopted for them.

    Their drafts would move the correction and the swing limits, and may yet be withdrawn.
    """
    adopted, lines = drafts_left_out(results), list(selections)
    rates = _as_they_stand(adopted, codes, lines)
    if rates is None:
        frame = from_rows("selections", [line.as_row() for line in lines])
        rates = preview_rates(results.conversion, adopted.rating, list(codes), frame, results.basis)
    hidden = np.zeros(len(rates), bool)
    if results.screen:
        classes = rates["class_code"].array
        places = np.array([results.figures.codes[code] for code in classes.categories], int)[classes.codes]
        hidden = results.screen.hidden[places, rates["state"].cat.codes]
    # The change of most of a manual is too coarse to tell any one class's weight.
    most = len(codes) > max(FEW_CLASSES, len(results.converted.order) / 2)
    return rates.assign(hidden=hidden, hidden_in_all=hidden & (not most))


def _averaged(rate: np.ndarray, present: np.ndarray, payroll: np.ndarray, hidden: np.ndarray) -> float | None:
    found = weighted_change(rate, present, blurred(payroll, hidden))
    return None if blank(found) else Rough(found) if len(rate) > 1 and hidden.any() else found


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
    return _averaged(*arrays(rates, "rate", "present_rate", "state_payroll", "hidden_in_all"))


def by_class(rates: pd.DataFrame, state: str) -> dict[str, Effect]:
    states, *figures = arrays(rates, "state", "rate", "present_rate", "state_payroll", "hidden")
    held, found = at_a_limit(rates) != 0, {}
    for code, rows in rates.groupby("class_code").indices.items():
        shown, moved = rows[states[rows] == state], _averaged(*(each[rows] for each in figures))
        rate, in_force = (
            next((x for x in each[shown].tolist() if not blank(x)), None) for each in figures[:2]
        )
        found[str(code)] = Effect(
            rate,
            in_force,
            moved,
            tuple(states[rows][held[rows]]),
        )
    return found


def class_rates(results: Results, code: str, selections: list[Line]) -> pd.DataFrame:
    """As `rates_with`. A roomful of pages asks for the same few, so they are kept until a decision."""
    recent = drafts_left_out(results).kept.setdefault("class rates", Recent[pd.DataFrame](KEPT))
    key = code, frozenset(line.meaning for line in selections), id(results.screened)
    found = recent.find(key)
    return cast(
        pd.DataFrame, recent.put(key, rates_with(results, [code], selections)) if found is None else found
    )


def rate_word(results: Results) -> str:
    return "Loss cost" if results.settings.loss_costs else "Rate"


def limits_in_words(rates: pd.DataFrame) -> list[str]:
    held, states = at_a_limit(rates), rates["state"].to_numpy(dtype=object)
    return [
        f"The {side} swing limit holds the rate in {some(states[held == sign], 60)}."
        for sign, side in ((1, "upper"), (-1, "lower"))
        if (held == sign).any()
    ]
