"""Making a run, and letting it replace the last only if it is newer."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pandas as pd
from django.db import transaction

from ratecouncil.files.models import StoredFile
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError
from revisions.committee.staleness import fill_baselines
from revisions.committee.standing import marks
from revisions.models import Revision, Run, Scenario, Snapshot
from revisions.ratemaking.load import overall_change
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.pipeline import Progress, make_rates
from revisions.ratemaking.settings import SettingsError

from .bundles import bundle
from .inputs import gather, with_scenario
from .notices import causes
from .results import Converted, open_run, open_snapshot, rating_bytes, selections_of

# The run before the latest stays, for a page that was being drawn as it was replaced.
RESULTS_KEPT = 2


@contextmanager
def refusing(revision: Revision) -> Iterator[None]:
    try:
        yield
    except CannotComputeError as error:
        raise RefusalError(*causes(revision, error.notices)) from None
    except SettingsError as error:
        raise RefusalError(*error.causes) from None


def compute(
    revision: Revision,
    *,
    afresh: bool = False,
    scenario: Scenario | None = None,
    progress: Progress = lambda done, step: None,
) -> Run:
    """Refuses, naming what is missing, and leaves the last good run in place."""
    started = time.monotonic()
    revision.refresh_from_db()
    last = revision.run
    snapshot = last.snapshot if last and last.snapshot.basis_version == revision.basis_version else None
    packing = None
    with refusing(revision), ThreadPoolExecutor(1) as beside:
        if snapshot and not afresh and not scenario:
            converted = open_snapshot(snapshot)
        else:
            snapshot, inputs = None, gather(revision)
            inputs = with_scenario(inputs, scenario) if scenario else inputs
            converted = Converted(inputs, inputs.convert(progress))
            # Parquet is written outside Python, so it can go on while the rates are made.
            packing = beside.submit(bundle, vars(converted.conversion))
        # The version was read before the selections, so a run is never taken for newer than it is.
        run = Run(revision=revision, version=revision.version, scenario=scenario, **marks(revision))
        basis_version = revision.basis_version
        progress(0.7, "Translating, balancing and loading")
        rating = make_rates(
            converted.conversion, selections_of(run, converted.inputs), converted.inputs.basis
        )
        progress(0.85, "Saving")
        files = {"rating": rating_bytes(rating, converted.conversion)}
        if packing:
            files |= {"inputs": converted.inputs.to_bytes(), "conversion": packing.result()}
    change = overall_change(rating.rates)
    with transaction.atomic():
        kept = {name: StoredFile.keep(name, data) for name, data in files.items()}
        run.rating = kept.pop("rating")
        run.snapshot = snapshot or Snapshot.objects.create(
            revision=revision, basis_version=basis_version, **kept
        )
        run.scenario_version = scenario.version if scenario else 0
        run.rates, run.change = int(rating.rates["rate"].count()), None if pd.isna(change) else change
        run.seconds = time.monotonic() - started
        lock(revision)
        run.save()
        open_snapshot(run.snapshot, converted)
        results = open_run(run, rating)
        if not scenario and (revision.run is None or revision.run.version <= run.version):
            revision.run = run
            revision.save(update_fields=["run"])
            fill_baselines(results)
        _prune(revision)
    return run


def _prune(revision: Revision) -> None:
    held = revision.runs.exclude(rating=None).order_by("-version", "-pk")
    keep: dict[int | None, list[Run]] = {}
    for run in held.select_related("snapshot"):
        fellows = keep.setdefault(run.scenario_id, [])
        if len(fellows) < (1 if run.scenario_id else RESULTS_KEPT):
            fellows.append(run)
    kept = [run for fellows in keep.values() for run in fellows]
    ratings = held.exclude(pk__in=[run.pk for run in kept]).values_list("rating", flat=True)
    idle = revision.snapshots.exclude(conversion=None).exclude(pk__in=[run.snapshot_id for run in kept])
    StoredFile.objects.filter(pk__in=[*ratings, *idle.values_list("conversion", flat=True)]).delete()
