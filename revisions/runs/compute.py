"""Making a run, and letting it replace the last only if it is newer."""

import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd
from django.db import transaction

from experience import reports
from ratecouncil.files.models import StoredFile
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require
from revisions.models import Revision, Run, Scenario, Snapshot
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.load import overall_change
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.pipeline import Progress, convert_experience, unwatched
from revisions.ratemaking.settings import SettingsError

from .inputs import gather, tried_selections
from .notices import causes
from .results import Converted, Results
from .selections import marks
from .staleness import fill_baselines
from .store import conversion_bytes, keep_at_hand, open_snapshot, rate, rating_bytes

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


def _convert(
    revision: Revision, tried: tuple[Scenario, Basis] | None, beside: Executor, progress: Progress
) -> tuple[Converted, dict[str, Future[bytes]]]:
    """The first half of a run. Unpacking and packing are done outside Python, so they go on `beside` it."""
    rows: dict[str, Future[pd.DataFrame]] = {}

    def begin(table: str, counted: pd.DataFrame) -> None:
        files = reports.packed_rows(counted)
        rows[table] = beside.submit(reports.unpacked, files, counted, reports.SCHEDULES[table], sparse=True)

    progress(0.1, "Reading the cards")
    inputs = gather(revision, begin=begin)
    if tried:
        inputs = replace(inputs, basis=tried[1], selections=tried_selections(tried[0].selections))
    cards, cases = rows["cards"].result(), rows["cases"].result()
    packing = {"inputs": beside.submit(inputs.to_bytes)}
    conversion = convert_experience(cards, inputs.basis, cases, progress)
    return Converted(inputs, conversion), packing | {
        "conversion": beside.submit(conversion_bytes, conversion)
    }


def compute(
    revision: Revision,
    *,
    afresh: bool = False,
    tried: tuple[Scenario, Basis] | None = None,
    progress: Progress = unwatched,
) -> Run:
    """Refuses, naming what is missing, and leaves the last good run in place.

    `tried` is a scenario, with the basis that its worksheets have come to.
    """
    started, scenario = time.monotonic(), tried[0] if tried else None
    revision.refresh_from_db()
    last = revision.run
    snapshot = last.snapshot if last and last.snapshot.basis_version == revision.basis_version else None
    packing: dict[str, Future[bytes]] = {}
    with refusing(revision), ThreadPoolExecutor(1) as beside:
        if snapshot and not afresh and not scenario:
            converted = open_snapshot(snapshot)
        else:
            snapshot, (converted, packing) = None, _convert(revision, tried, beside, progress)
        # The version was read before the selections, so a run is never taken for newer than it is.
        run = Run(revision=revision, version=revision.version, scenario=scenario, **marks(revision))
        basis_version = revision.basis_version
        progress(0.7, "Translating, balancing and loading")
        rating = rate(run, converted)
        progress(0.85, "Saving")
        files = {"rating": rating_bytes(rating, converted.conversion)}
        files |= {name: packed.result() for name, packed in packing.items()}
    change = overall_change(rating.rates)
    with transaction.atomic():
        kept = {name: StoredFile.keep(name, data) for name, data in files.items()}
        run.rating = kept.pop("rating")
        run.snapshot = snapshot or Snapshot.objects.create(
            revision=revision, basis_version=basis_version, marks=converted.inputs.marks, **kept
        )
        run.rates = int(rating.rates["rate"].count())
        run.change = None if pd.isna(change) else change
        run.seconds = time.monotonic() - started
        lock(revision)
        require(not scenario or revision.scenarios.filter(pk=scenario.pk).exists(), "It has been deleted.")
        run.save()
        results = Results(run, converted, rating)
        keep_at_hand(results)
        if not scenario and (revision.run is None or revision.run.version <= run.version):
            fill_baselines(results, revision.run.last_selection if revision.run else 0)
            revision.run = run
            revision.save(update_fields=["run"])
    # Apart, so that neither the new rates nor the next save wait for it.
    _prune(revision)
    return run


@transaction.atomic
def _prune(revision: Revision) -> None:
    held = revision.runs.exclude(rating=None).order_by("-version", "-pk")
    # Read before the runs: a snapshot that another worker adds meanwhile is then not among them.
    conversions = dict(revision.snapshots.exclude(conversion=None).values_list("pk", "conversion"))
    seen: Counter[int | None] = Counter()
    idle = []
    for scenario, snapshot, rating in held.values_list("scenario", "snapshot", "rating"):
        seen[scenario] += 1
        if seen[scenario] > (1 if scenario else RESULTS_KEPT):
            idle.append(rating)
        else:
            conversions.pop(snapshot, None)
    StoredFile.objects.filter(pk__in=[*idle, *conversions.values()]).delete()
