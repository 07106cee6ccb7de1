"""Keeping a run's results, and opening them. Results that were pruned are worked again."""

from copy import copy
from dataclasses import replace
from typing import Any
from uuid import UUID

import pandas as pd

from ratecouncil.accounts.models import digest
from ratecouncil.files.models import read_files
from ratecouncil.recent import Recent
from revisions.models import Run, Snapshot
from revisions.models.selections import Ruling
from revisions.ratemaking.exhibit import by_division
from revisions.ratemaking.pipeline import Conversion, Rating, make_rates

from .bundles import bundle, unbundle
from .inputs import Inputs
from .results import Converted, Results
from .selections import current_frame

# Two of national size, or eight small ones.
_snapshots = Recent[Converted](8, lambda opened: 1 + len(opened.conversion.cells) // 50_000)
_runs = Recent[Results](8, lambda opened: 1 + len(opened.rating.rates) // 15_000)
_without_drafts = Recent[Results](4, lambda opened: 1 + len(opened.rating.rates) // 15_000)


def conversion_bytes(conversion: Conversion) -> bytes:
    """Without the exhibit, which is summed again more quickly than it is read."""
    return bundle({name: table for name, table in vars(conversion).items() if name != "exhibit"})


def rating_bytes(rating: Rating, conversion: Conversion) -> bytes:
    """Without the columns that the conversion already holds."""
    same = [name for name in conversion.parts if rating.parts[name].equals(conversion.parts[name])]
    return bundle(vars(replace(rating, parts=rating.parts.drop(columns=same))))


def _stored(file_id: UUID | None) -> dict[str, Any] | None:
    """The file may have been pruned even since its id was read."""
    return next(map(unbundle, read_files([file_id])), None) if file_id else None


def open_snapshot(snapshot: Snapshot) -> Converted:
    def make() -> Converted:
        inputs = Inputs.from_bytes(snapshot.inputs.read())
        if not (tables := _stored(snapshot.conversion_id)):
            return Converted(inputs, inputs.convert())
        tables["exhibit"] = by_division(tables["cells"], tables["losses"], inputs.basis.settings)
        return Converted(inputs, Conversion(**tables))

    return _snapshots.get(snapshot.inputs_id, make)


def selections_of(run: Run, inputs: Inputs) -> pd.DataFrame:
    return inputs.with_selections(current_frame(run.revision, run))


def rate(run: Run, converted: Converted) -> Rating:
    return make_rates(converted.conversion, selections_of(run, converted.inputs), converted.inputs.basis)


def _adopted(results: Results, as_of: Run | None) -> Results:
    """Kept by what is adopted, since most of a meeting's runs change only drafts."""
    run, inputs = results.run, results.converted.inputs
    adopted = inputs.with_selections(current_frame(run.revision, as_of, drafts=False))
    # Ids alone can come round again after a rollback.
    marks = adopted.assign(by_state=adopted["by_state"].notna()).to_numpy(object).tolist()
    key = run.snapshot.inputs_id, digest(repr(marks))
    return _without_drafts.get(
        key, lambda: Results(run, results.converted, make_rates(results.conversion, adopted, inputs.basis))
    )


def drafts_left_out(results: Results) -> Results:
    """The run's rates from what was adopted alone. Any other class carries its provisional figure."""
    if "no drafts" not in results.kept:
        results.kept["no drafts"] = _adopted(results, results.run)
    return replace(results.kept["no drafts"], run=results.run, screened=results.screened)


def with_latest_decisions(results: Results) -> Results:
    """For `drafts_left_out`, while the run is still catching up."""
    run = results.run
    later = Ruling.objects.filter(pk__gt=run.last_ruling, selection__revision=run.revision)
    if run.version == run.revision.version or not later.filter(selection__rulings__status="adopted").exists():
        return results
    return replace(results, kept=results.kept | {"no drafts": _adopted(results, None)})


def _key(run: Run) -> tuple[UUID, int]:
    """A run's id alone can come round again after a rollback."""
    return run.snapshot.inputs_id, run.pk


def keep_at_hand(results: Results) -> None:
    _snapshots.put(results.run.snapshot.inputs_id, results.converted)
    _runs.put(_key(results.run), results)


def open_run(run: Run, *, or_earlier: bool = False) -> Results:
    """A large run takes a moment to open. Meanwhile, `or_earlier` lets other pages keep the run before."""

    def make() -> Results:
        converted = open_snapshot(run.snapshot)
        # Worked out now, or every page would wait for it as soon as the run is shown.
        _ = converted.figures, converted.order
        if not (tables := _stored(run.rating_id)):
            return Results(run, converted, rate(run, converted))
        tables["parts"] = converted.conversion.parts.assign(**dict(tables["parts"].items()))
        return Results(run, converted, Rating(**tables))

    def is_earlier(kept: Results) -> bool:
        return kept.run.revision_id == run.revision_id and not kept.run.scenario_id and kept.run.pk < run.pk

    results = _runs.get(_key(run), make, is_earlier if or_earlier else None)
    # What is kept is shared by every request, and each has its own reading of the revision.
    own = run if results.run.pk == run.pk else copy(results.run)
    own.revision = run.revision
    return replace(results, run=own)
