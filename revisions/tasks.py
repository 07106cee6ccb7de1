import time
from datetime import datetime, timedelta
from importlib import import_module

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from ratecouncil.files.erasing import erasing
from ratecouncil.files.models import StoredFile
from ratecouncil.frames import pack
from ratecouncil.jobs.work import Work, handles
from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError

from .calculations.calculation import CALCULATIONS
from .demonstration.loading import load_filings
from .editing.changes import queue_run
from .folder.export import export_files
from .folder.files import read_zip, write_zip
from .folder.loading import read_folder, store_folder
from .models import Comparison, Export, Revision, Run
from .runs.compute import compute
from .scenarios.comparing import compare
from .worksheets.engine.steps import PATH

# Each calculation enters itself when its module is imported, as a worker might otherwise never do.
import_module(settings.ROOT_URLCONF)

EXPORTS_KEPT = timedelta(days=1)
# A burst is over once saves stop for so long, and holds up the rates for no longer than this.
QUIET, LONGEST_BURST = timedelta(seconds=0.6), timedelta(seconds=5)
# With fewer rates than this, a run ends before even a quick second save can come.
FEW_RATES = 20_000


def _in_a_burst(last: Run | None, asked_at: datetime) -> bool:
    """A save starts a run at once, unless it came on the heels of the one before."""
    if not last:
        return False
    margin = QUIET if last.rates < FEW_RATES else timedelta(seconds=min(last.seconds / 5, 0.1))
    return asked_at < last.at + margin


def _let_the_burst_end(revision: Revision) -> None:
    versions = Revision.objects.filter(pk=revision.pk).values_list("version", flat=True)
    started = heard = timezone.now()
    seen = revision.version
    while timezone.now() < min(heard + QUIET, started + LONGEST_BURST):
        time.sleep(0.05)
        if (version := versions.get()) != seen:
            seen, heard = version, timezone.now()


@handles("recompute")
def recompute(work: Work, revision: int) -> None:
    wanted = Revision.objects.get(pk=revision)
    if not wanted.up_to_date and not settings.JOBS_INLINE and _in_a_burst(wanted.run, work.job.requested_at):
        _let_the_burst_end(wanted)
    try:
        if not wanted.up_to_date:
            compute(wanted, progress=work.progress)
    finally:
        if wanted.worksheets.exclude(applied="").exists():
            PATH.refresh(wanted)


@handles("load")
def load(work: Work, file: str, slug: str) -> None:
    upload = StoredFile.objects.get(pk=file)
    try:
        folder = read_folder(read_zip(upload.read()), work.progress, slug)
    except RefusalError:
        # It may have been refused for naming claimants.
        with erasing():
            upload.delete()
        raise
    work.progress(0.6, "Storing")
    with transaction.atomic():
        revision = store_folder(folder, work.job.requested_by)
        queue_run(revision, work.job.requested_by)
        upload.delete()
        work.finish(revision.get_absolute_url())


@handles("export")
def export(work: Work, revision: int) -> None:
    wanted = Revision.objects.get(pk=revision)
    work.progress(0.2, "Writing the folder")
    data = write_zip(wanted.slug, export_files(wanted))
    with transaction.atomic():
        old = Export.objects.filter(at__lt=timezone.now() - EXPORTS_KEPT)
        StoredFile.objects.filter(pk__in=list(old.values_list("file", flat=True))).delete()
        made = Export.objects.create(revision=wanted, file=StoredFile.keep(f"{wanted.slug}.zip", data))
        work.finish(link("exported", wanted.slug, made.pk))


@handles("result")
def calculate(work: Work, about: str, calculation: list[str], revision: int) -> None:
    kind, *arguments = calculation
    CALCULATIONS[kind].now(Revision.objects.get(pk=revision), *arguments, progress=work.progress)


@handles("compare")
def compare_runs(work: Work, before: int, after: int) -> None:
    rows = compare(Run.objects.get(pk=before), Run.objects.get(pk=after), work.progress)
    Comparison.objects.get_or_create(before_id=before, after_id=after, defaults={"data": pack(rows)})


@handles("demonstrate")
def demonstrate(work: Work) -> None:
    load_filings()
