"""Opening a run's results. They never change, so each process keeps the last few at hand."""

import threading
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from experience.mergers import key_classes
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import natural
from ratecouncil.frames import records
from revisions.committee.standing import history, standing
from revisions.models import Run, Snapshot
from revisions.ratemaking.bases import Figures
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.notices import Notice
from revisions.ratemaking.pipeline import Conversion, Rating, make_rates
from revisions.ratemaking.select import in_force
from revisions.ratemaking.settings import Settings

from .bundles import Recent, bundle, unbundle
from .inputs import Inputs

# Two of national size, or eight small ones.
_converted = Recent(8, lambda opened: 1 + len(opened.conversion.cells) // 50_000)
_rated = Recent(8, lambda rating: 1 + len(rating.rates) // 15_000)

_opening = threading.Lock()
_shown: dict[int, "Results"] = {}


@dataclass
class Converted:
    """A snapshot, opened."""

    inputs: Inputs
    conversion: Conversion

    def prepare(self) -> None:
        """Work out now what every class sheet needs."""
        _ = self.figures, self.order

    @cached_property
    def figures(self) -> Figures:
        return Figures(self.conversion, self.inputs.basis)

    @cached_property
    def order(self) -> list[str]:
        """The classes in force, in the order that a committee takes them."""
        classes = records(in_force(self.inputs.basis.classes))
        return [
            c["code"]
            for c in sorted(classes, key=lambda c: (natural(c["schedule"]), natural(c["group"]), c["code"]))
        ]

    @cached_property
    def keys(self) -> dict[str, str]:
        """The class that has each class's experience."""
        return key_classes(self.inputs.basis.classes)

    @cached_property
    def states(self) -> dict[str, dict[Any, Any]]:
        return {
            row["state"]: row | {"name": row["name"] or row["state"]}
            for row in self.inputs.basis.states.to_dict("records")
        }


@dataclass(frozen=True)
class Results:
    run: Run
    converted: Converted
    rating: Rating

    @property
    def basis(self) -> Basis:
        return self.converted.inputs.basis

    @property
    def settings(self) -> Settings:
        return self.basis.settings

    @property
    def conversion(self) -> Conversion:
        return self.converted.conversion

    @property
    def figures(self) -> Figures:
        return self.converted.figures

    @property
    def classes(self) -> dict[str, dict[Any, Any]]:
        return self.figures.classes

    @property
    def states(self) -> dict[str, dict[Any, Any]]:
        return self.converted.states

    @property
    def notices(self) -> list[Notice]:
        return self.conversion.notices + self.rating.notices

    @cached_property
    def scopes(self) -> dict[str, str]:
        """The nation, its regions and its states, with their names."""
        regions = {
            state["region"]: f"{state['region']} region" for state in self.states.values() if state["region"]
        }
        states = sorted(self.states.values(), key=lambda state: state["name"])
        return {NATIONAL: "National", **regions, **{state["state"]: state["name"] for state in states}}

    def rates_in(self, state: str) -> pd.DataFrame:
        return self.rating.rates[self.rating.rates["state"] == state]


def _kept(file_id: Any, otherwise: Callable[[], Any], build: Callable[..., Any]) -> Any:
    """Results may have been pruned, even since the row was read. They are then worked again."""
    file = StoredFile.objects.filter(pk=file_id).first() if file_id else None
    data = file.read() if file else b""
    return build(**unbundle(data)) if data else otherwise()


def open_snapshot(snapshot: Snapshot, fresh: Converted | None = None) -> Converted:
    def make() -> Converted:
        inputs = Inputs.from_bytes(snapshot.inputs.read())
        return Converted(inputs, _kept(snapshot.conversion_id, inputs.convert, Conversion))

    return _converted.get(snapshot.inputs_id, (lambda: fresh) if fresh else make)


def selections_of(run: Run, inputs: Inputs) -> pd.DataFrame:
    return inputs.with_selections(standing(history(run.revision, as_of=run)))


def open_run(run: Run, fresh: Rating | None = None) -> Results:
    converted = open_snapshot(run.snapshot)
    conversion = converted.conversion

    def again() -> Rating:
        return make_rates(conversion, selections_of(run, converted.inputs), converted.inputs.basis)

    def rebuilt(parts: pd.DataFrame, **rest: Any) -> Rating:
        return Rating(parts=conversion.parts.assign(**dict(parts.items())), **rest)

    rating = _rated.get(
        (run.snapshot.inputs_id, run.pk), lambda: fresh or _kept(run.rating_id, again, rebuilt)
    )
    return Results(run, converted, rating)


def open_without_waiting(run: Run) -> Results:
    """A large run takes most of a second to open. While one page does that, others keep the run before."""
    last = _shown.get(run.revision_id)
    if not _opening.acquire(blocking=last is None):
        assert last
        earlier = copy(last.run)
        earlier.revision = run.revision
        return replace(last, run=earlier)
    try:
        results = open_run(run)
        results.converted.prepare()
        _shown.clear()
        _shown[run.revision_id] = results
        return results
    finally:
        _opening.release()


def rating_bytes(rating: Rating, conversion: Conversion) -> bytes:
    """Without the columns that the conversion already holds."""
    same = [name for name in conversion.parts if rating.parts[name].equals(conversion.parts[name])]
    return bundle(vars(replace(rating, parts=rating.parts.drop(columns=same))))
