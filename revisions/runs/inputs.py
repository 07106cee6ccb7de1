"""Everything that a run is computed from, as it stands or as it stood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import pandas as pd

from experience import reports
from experience.models import Manual
from ratecouncil.frames import frame_of, large_frame_of
from ratecouncil.rows import Row
from revisions.models import Revision
from revisions.ratemaking.inputs import (
    COLUMNS,
    FACTOR_KEY,
    LOADING_KEY,
    Basis,
    conform,
    factors_frame,
    from_rows,
)
from revisions.ratemaking.pipeline import Conversion, convert_experience
from revisions.ratemaking.settings import Settings

from .bundles import bundle, unbundle
from .selections import KEY, SelectionRow, current_frame

TABLES = [field.name for field in fields(Basis) if field.name != "settings"]
REGISTER = ["id", "submission_id", "carrier", "state", "year", "number"]


def _over(current: pd.DataFrame, tried: pd.DataFrame) -> pd.DataFrame:
    return current if tried.empty else pd.concat([current, tried]).drop_duplicates(KEY, keep="last")


@dataclass(frozen=True)
class Inputs:
    """Accepted reports never change, so a list of those that counted stands for their rows."""

    basis: Basis
    cards: pd.DataFrame
    cases: pd.DataFrame
    # A scenario's own selections, laid over the revision's.
    selections: pd.DataFrame
    # Which reports there were, when these have just been gathered.
    marks: reports.Marks | None = None

    def rows(self) -> list[pd.DataFrame]:
        """The cards and the cases."""
        return [
            reports.rows_of(getattr(self, name), reports.SCHEDULES[name], sparse=True)
            for name in ("cards", "cases")
        ]

    def convert(self) -> Conversion:
        cards, cases = self.rows()
        return convert_experience(cards, self.basis, cases)

    def with_selections(self, current: pd.DataFrame | Sequence[SelectionRow]) -> pd.DataFrame:
        rows = current if isinstance(current, pd.DataFrame) else from_rows("selections", current)
        return _over(rows, self.selections)

    def to_bytes(self) -> bytes:
        tables = {name: getattr(self.basis, name) for name in TABLES}
        own = {name: getattr(self, name) for name in ("cards", "cases", "selections")}
        return bundle({"settings": self.basis.settings.model_dump(), **tables, **own})

    @classmethod
    def from_bytes(cls, data: bytes) -> "Inputs":
        kept = unbundle(data)
        basis = Basis(
            Settings.model_validate(kept["settings"]),
            **{name: conform(name, kept.get(name)) for name in TABLES},
        )
        return cls(basis, kept["cards"], kept["cases"], conform("selections", kept["selections"]))


def _present_rates(manual: Manual) -> pd.DataFrame:
    rows = manual.present_rates.values_list("state_id", "class_code", "rate")
    found = large_frame_of(rows, state="int64", class_code="string", rate="float64")
    codes = pd.Series(dict(manual.states.values_list("pk", "code")), dtype="str")
    return found.assign(state=codes.reindex(found["state"]).array)


def entries_of(revision: Revision) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The factors and the loadings."""
    factors = frame_of(revision.factors.order_by("pk"), "id", *FACTOR_KEY, "value", "worksheet")
    loadings = frame_of(revision.loadings.order_by("pk"), "id", *LOADING_KEY, "how", "value", "worksheet")
    return factors_frame(factors), conform("loadings", loadings)


def basis_of(revision: Revision, *, rates: bool = True) -> Basis:
    """Leave out the present rates where they are not needed: there may be 50,000."""
    manual = revision.manual
    return Basis(
        revision.settings,
        conform("states", manual.states_frame()),
        conform("classes", manual.classes_frame()),
        *entries_of(revision),
        conform("present_rates", _present_rates(manual) if rates else None),
        conform("present", frame_of(revision.present.order_by("pk"), *KEY, "pure_premium")),
        conform("relativities", frame_of(revision.relativities.order_by("pk"), *COLUMNS["relativities"])),
    )


def gather(
    revision: Revision,
    marks: reports.Marks | None = None,
    begin: Callable[[str, pd.DataFrame], None] = lambda table, counted: None,
) -> Inputs:
    """Reads again if anything but a selection changes meanwhile, so that the parts agree.

    The reports are those that have been released, unless `marks` names others. `begin` hears of them first.
    """
    while True:
        revision.refresh_from_db()
        released, counted = marks or revision.released(), {}
        if released is None:
            released = reports.marks_of(revision.call)
        for table in ("cards", "cases"):
            register = reports.register(revision.call, table, released)
            counted[table] = register.loc[register["standing"] == reports.COUNTS_NOW, REGISTER]
            begin(table, counted[table])
        inputs = Inputs(
            basis_of(revision), counted["cards"], counted["cases"], conform("selections"), released
        )
        if Revision.objects.filter(pk=revision.pk, basis_version=revision.basis_version).exists():
            return inputs


def tried_selections(rows: Sequence[Row]) -> pd.DataFrame:
    """A scenario's. They get ids below zero, which no stored row has."""
    selections = conform("selections", pd.DataFrame(rows))
    return selections.assign(id=-1 - selections.index, status="draft")


def current_and_tried(revision: Revision, tried: Sequence[Row] = ()) -> pd.DataFrame:
    return _over(current_frame(revision), tried_selections(tried))
