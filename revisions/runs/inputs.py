"""Everything that a run is computed from, as it stands or as it stood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import pandas as pd

from experience import reports
from experience.models import Manual
from ratecouncil.frames import frame_of, large_frame_of
from revisions.models import Revision, Scenario
from revisions.models.revisions import FACTOR_KEY, LOADING_KEY
from revisions.ratemaking.inputs import COLUMNS, Basis, conform, from_rows
from revisions.ratemaking.pipeline import Conversion, convert_experience
from revisions.ratemaking.settings import Settings, merged, parse_settings

from .bundles import bundle, unbundle
from .selections import KEY, SelectionRow

TABLES = [field.name for field in fields(Basis) if field.name != "settings"]
REGISTER = ["id", "submission_id", "carrier", "state", "year", "number"]


@dataclass(frozen=True)
class Inputs:
    """Accepted reports never change, so a list of those that counted stands for their rows."""

    basis: Basis
    cards: pd.DataFrame
    cases: pd.DataFrame
    # A scenario's own selections, laid over the revision's.
    selections: pd.DataFrame

    def rows(self) -> list[pd.DataFrame]:
        """The cards and the cases."""
        return [
            reports.rows_of(getattr(self, name), reports.SCHEDULES[name], sparse=True)
            for name in ("cards", "cases")
        ]

    def convert(self) -> Conversion:
        cards, cases = self.rows()
        return convert_experience(cards, self.basis, cases)

    def with_selections(self, standing: Sequence[SelectionRow]) -> pd.DataFrame:
        rows = from_rows("selections", standing)
        if self.selections.empty:
            return rows
        return pd.concat([rows, self.selections]).drop_duplicates(KEY, keep="last")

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


def factors_frame(rows: pd.DataFrame) -> pd.DataFrame:
    if "policy_year" in rows:
        rows = rows.assign(
            policy_year=[str(int(year)) if pd.notna(year) and year else "" for year in rows["policy_year"]]
        )
    return conform("factors", rows)


def _present_rates(manual: Manual) -> pd.DataFrame:
    rows = manual.present_rates.values_list("state_id", "class_code", "rate")
    found = large_frame_of(rows, state="int64", class_code="string", rate="float64")
    codes = pd.Series(dict(manual.states.values_list("pk", "code")), dtype="str")
    return found.assign(state=codes.reindex(found["state"]).array)


def basis_of(revision: Revision, *, rates: bool = True) -> Basis:
    """Leave out the present rates where they are not needed: there may be 50,000."""
    manual = revision.manual
    return Basis(
        revision.settings,
        conform("states", manual.states_frame()),
        conform("classes", manual.classes_frame()),
        factors_frame(frame_of(revision.factors.order_by("pk"), "id", *FACTOR_KEY, "value", "worksheet")),
        conform(
            "loadings",
            frame_of(revision.loadings.order_by("pk"), "id", *LOADING_KEY, "how", "value", "worksheet"),
        ),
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
        for table in ("cards", "cases"):
            register = reports.register(revision.call, table, released)
            counted[table] = register.loc[register["standing"] == reports.COUNTS_NOW, REGISTER]
            begin(table, counted[table])
        inputs = Inputs(basis_of(revision), counted["cards"], counted["cases"], conform("selections"))
        if Revision.objects.filter(pk=revision.pk, basis_version=revision.basis_version).exists():
            return inputs


def laid_over(stored: pd.DataFrame, rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Added rows get ids below zero, which no stored row has."""
    return (
        pd.concat([stored, rows.assign(id=-1 - rows.index)])
        .drop_duplicates(key, keep="last")
        .reset_index(drop=True)
    )


def with_scenario(inputs: Inputs, scenario: Scenario) -> Inputs:
    basis = inputs.basis
    basis = replace(
        basis,
        settings=parse_settings(merged(basis.settings.model_dump(), scenario.settings)),
        factors=laid_over(basis.factors, factors_frame(pd.DataFrame(scenario.factors)), FACTOR_KEY),
        loadings=laid_over(basis.loadings, conform("loadings", pd.DataFrame(scenario.loadings)), LOADING_KEY),
    )
    selections = conform("selections", pd.DataFrame(scenario.selections))
    return replace(
        inputs, basis=basis, selections=selections.assign(id=-1 - selections.index, status="draft")
    )
