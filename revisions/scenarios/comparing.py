"""Two runs compared: the change in each rate, divided among its causes."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from revisions.models import Run
from revisions.ratemaking.attribution import CAUSES, attribute, basis_through
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.pipeline import Progress, make_rates, unwatched
from revisions.ratemaking.settings import SettingsError
from revisions.runs.inputs import TABLES, Inputs
from revisions.runs.store import open_run, selections_of


def _alike(one: Inputs, other: Inputs) -> bool:
    def rows(inputs: Inputs, name: str) -> set[int]:
        return set(
            pd.util.hash_pandas_object(
                getattr(inputs.basis, name).drop(columns="id", errors="ignore"), index=False
            )
        )

    same_cards = one.cards.equals(other.cards) and one.cases.equals(other.cases)
    return (
        same_cards
        and one.basis.settings == other.basis.settings
        and all(rows(one, name) == rows(other, name) for name in TABLES)
    )


def compare(before: Run, after: Run, progress: Progress = unwatched) -> pd.DataFrame:
    old, new = open_run(before), open_run(after)
    converted = [(each.converted.inputs, each.conversion) for each in (old, new)]
    earlier, later = (selections_of(each.run, each.converted.inputs) for each in (old, new))
    stages = {"expense": new.rating.rates}
    for place, cause in enumerate(list(CAUSES)[:-1]):
        progress(place / len(CAUSES), f"Finding the part due to {CAUSES[cause].title.lower()}")
        # A mixture of two runs' inputs may not compute. Its part then goes to the next cause.
        with suppress(CannotComputeError, SettingsError):
            inputs = replace(new.converted.inputs, basis=basis_through(cause, old.basis, new.basis))
            conversion = (
                next((made for known, made in converted if _alike(known, inputs)), None) or inputs.convert()
            )
            converted[2:] = [(inputs, conversion)]
            stages[cause] = make_rates(
                conversion, earlier if cause == "experience" else later, inputs.basis
            ).rates
    return attribute(old.rating.rates, new.rating.rates, stages)


def differing(rows: pd.DataFrame) -> pd.DataFrame:
    """A comparison's rates that are not the same in both runs, each with its `change`."""
    return rows[rows["before"] != rows["after"]].assign(
        change=lambda own: own["after"] / own["before"].where(own["before"] > 0) - 1
    )
