"""The rates that some selections would give."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import cast

import numpy as np
import pandas as pd

from ratecouncil.formats import blank, change, figure, numeral, percent, some
from ratecouncil.recent import Recent
from ratecouncil.rounding import round_half_up
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.inputs import from_rows
from revisions.ratemaking.load import weighted_change
from revisions.ratemaking.matching import places_of, rows_for
from revisions.ratemaking.pipeline import with_selections
from revisions.ratemaking.preview import departing, others_moves, preview_rates
from revisions.ratemaking.screen import blurred
from revisions.ratemaking.sums import arrays
from revisions.ratemaking.swing import at_a_limit
from revisions.runs.results import Results
from revisions.runs.store import drafts_left_out

from .docket import Docket, Line

# A class's docket, and all the selections that it would have.
Selected = tuple[Docket, Sequence[Line]]
FEW_CLASSES, KEPT = 50, 200
UNWEIGHED = (
    "A rate that reads “about” leaves out the figure's own effect on the correction and the swing limits,"
    " which would show concealed payroll. It is exact once the figure is on the floor."
)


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
    about: bool = False

    def rate_in(self, places: int) -> str:
        return rate_in_words(self.rate, places, about=self.about)


def rate_in_words(rate: float | None, places: int, *, about: bool) -> str:
    return f"about {figure(rate, places)}" if about and not blank(rate) else figure(rate, places)


def _as_they_stand(adopted: Results, codes: Collection[str], lines: list[Line]) -> pd.DataFrame | None:
    """The run's own rates, if it used just these lines."""
    parts, ids = adopted.rating.parts, {line.id for line in lines}
    places = places_of(parts, codes)
    if 0 in ids or set(parts["selection"].to_numpy()[places].tolist()) - {0} != ids:
        return None
    rates, width = rows_for(adopted.rating.rates, codes), len(adopted.settings.divisions)
    selected = parts["selected"].to_numpy()[places].reshape(-1, width).sum(axis=1)
    rated = np.isin(parts["state"].array.codes[places[::width]], rates["state"].array.codes)
    return rates.assign(selected=selected[rated], unweighed=False)


def _as_frame(lines: Iterable[Line]) -> pd.DataFrame:
    return from_rows("selections", [line.as_row() for line in lines])


def _at(results: Results, table: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
    """Each row's entry in one of the screen's tables."""
    own, codes = pd.factorize(rows["class_code"])
    places = np.array([results.figures.codes[code] for code in codes], int)[own]
    return np.asarray(table[places, rows["state"].cat.codes])


def rates_with(results: Results, proposed: Sequence[Selected]) -> pd.DataFrame:
    """Other classes have what is adopted for them, since their drafts may yet be withdrawn.

    How far a figure moves its state's balance shows the payroll behind it. Where that is concealed, members
    are shown it only of what is before the committee. The rest is `unweighed`.
    """
    adopted, screen, settings = drafts_left_out(results), results.screen, results.settings
    codes, lines = [docket.code for docket, _ in proposed], [line for _, own in proposed for line in own]
    tried = [docket for docket, own in proposed if screen and not docket.has_taken_up(own)]

    def unweighed(parts: pd.DataFrame) -> np.ndarray:
        assert screen
        weighs = parts["class_code"].isin([one.code for one in tried]) & (parts["state_payroll"] != 0)
        if any(one.floor for one in tried):
            floors = _as_frame(line for one in tried for line in one.working)
            taken_up = with_selections(parts, results.conversion, floors, results.basis)
            weighs &= departing(parts, taken_up, results.basis)
        return np.asarray(weighs & _at(results, screen.telling, parts))

    rates = _as_they_stand(adopted, codes, lines)
    if rates is None:
        picks = unweighed if tried else None
        rates = preview_rates(
            results.conversion, adopted.rating, codes, _as_frame(lines), results.basis, picks
        )
    hidden = _at(results, screen.hidden, rates) if screen else np.zeros(len(rates), bool)
    # The change of most of a manual is too coarse to tell any one class's weight, unless that is varied.
    most = len(codes) > max(FEW_CLASSES, len(results.converted.order) / 2) and not rates["unweighed"].any()
    about = rates["state"].isin(rates.loc[rates["unweighed"], "state"].unique())
    return rates.assign(
        hidden=hidden,
        hidden_in_all=hidden & (not most),
        about=about & bool(settings.balance or settings.swing),
    )


def mark_of_others(results: Results) -> str:
    """It changes with any decision that could move another class's rate."""
    if not (results.settings.balance or results.settings.swing):
        return "none"
    return sha256(drafts_left_out(results).rating.rates["rate"].to_numpy().tobytes()).hexdigest()[:12]


def knock_on(results: Results, dockets: Sequence[Docket]) -> list[float]:
    """The least and the most that these floors would move any other class's rate. Empty if none shows."""
    adopted = drafts_left_out(results)

    def make() -> list[float]:
        codes, lines = (
            [one.code for one in dockets],
            _as_frame(line for one in dockets for line in one.working),
        )
        moves = others_moves(results.conversion, adopted.rating, codes, lines, results.basis)
        ends = [float(round_half_up(end(moves), 3)) for end in (np.min, np.max)] if moves.size else []
        return ends if any(ends) else []

    recent: Recent[list[float]] = adopted.kept.setdefault("knock-on", Recent[list[float]](KEPT))
    return recent.get(tuple((one.code, *(line.meaning for line in one.working)) for one in dockets), make)


def knock_on_in_words(ends: Sequence[float], verb: str = "moves") -> str:
    said = " to ".join(dict.fromkeys(map(change, ends)))
    return f"To keep the level, it {verb} other classes' rates, adopted or not, by {said}." if ends else ""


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
    held, about, found = at_a_limit(rates) != 0, rates["about"].to_numpy(), {}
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
            bool(about[shown].any()),
        )
    return found


def class_rates(results: Results, docket: Docket, selections: list[Line]) -> pd.DataFrame:
    """As `rates_with`. A roomful of pages asks for the same few, so they are kept until a decision."""
    recent = drafts_left_out(results).kept.setdefault("class rates", Recent[pd.DataFrame](KEPT))
    meaning = frozenset(line.meaning for line in selections)
    key = docket.code, meaning, docket.has_taken_up(selections) or docket.mark, id(results.screened)
    found = recent.find(key)
    return cast(
        pd.DataFrame, recent.put(key, rates_with(results, [(docket, selections)])) if found is None else found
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
