"""Each measure, against a floor that is timed in the same run."""

import multiprocessing
import os
import random
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any

import django
import pandas as pd
from django.db import connection
from django.db.models import Sum

from ratecouncil.files.models import StoredFile
from ratecouncil.formats import counted
from revisions.demonstration.generator import NATIONAL, made_up_folder
from revisions.filings.documents import Terms, documents
from revisions.folder.files import read_path, write_path
from revisions.folder.loading import read_folder, store_folder
from revisions.models import Revision
from revisions.ratemaking.pipeline import convert_experience, unwatched
from revisions.runs.compute import compute
from revisions.runs.inputs import gather
from revisions.runs.store import open_run

from .meeting import Meeting, percentile, serving

SLUG = "benchmark"
REPEATS = 5
PAGE_VIEWS = 100


def _timed(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _peak() -> float:
    """Gigabytes. Linux's own counter is used there, since `ru_maxrss` keeps the parent's peak."""
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def _alone(work: Callable[..., Any], *args: Any) -> Any:
    """In a new process, so that no cache is warm and the peak memory is this work's own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), django.setup) as pool:
        return pool.submit(work, *args).result()


def _generate(folder: Path, scale: float) -> None:
    size = (
        replace(NATIONAL, carriers=round(NATIONAL.carriers * scale))
        if scale >= 1
        else replace(
            NATIONAL, classes=max(round(1000 * scale**0.5), 35), states=max(round(50 * scale**0.5), 2)
        )
    )
    write_path(folder, made_up_folder(size, SLUG, "Benchmark (made up)", selected=1), [])


def _floor(folder: Path) -> tuple[float, int]:
    def read() -> pd.DataFrame:
        return pd.read_csv(folder / "cards.csv", dtype={"class_code": str})

    return median(
        _timed(lambda: read().groupby(["state", "policy_year", "class_code"]).sum(numeric_only=True))
        for _ in range(REPEATS)
    ), len(read())


def _load(folder: Path) -> tuple[float, float]:
    return _timed(lambda: compute(store_folder(read_folder(read_path(folder)), None))), _peak()


def _recompute() -> tuple[float, float]:
    return (
        median(_timed(lambda: compute(Revision.objects.get(slug=SLUG), afresh=True)) for _ in range(3)),
        _peak(),
    )


def _capping() -> tuple[float, float]:
    """What it adds to the conversion: the first time in a process, which loads SciPy, and from then on."""
    inputs = gather(Revision.objects.get(slug=SLUG))
    cards, cases = inputs.rows()

    def convert(method: str) -> float:
        return _timed(lambda: convert_experience(cards, inputs.basis.with_credibility(method), cases))

    convert("none")
    first, *later = (convert("capped") - convert("none") for _ in range(1 + REPEATS))
    return first, median(later)


def _documents() -> tuple[float, float]:
    results = open_run(compute(Revision.objects.get(slug=SLUG)))
    return (
        _timed(lambda: documents(results, "NY", Terms("2030-01-01"), None, unwatched)),
        _peak(),
    )


@dataclass
class Bench:
    floor: float

    def line(self, what: str, seconds: float, peak: float | None = None) -> str:
        return f"{what}: {seconds:.2f} s, {seconds / self.floor:.1f} x floor" + (
            f", peak {peak:.2f} GB" if peak else ""
        )

    def recompute(self) -> Iterator[str]:
        yield self.line("Full recompute", *_alone(_recompute))

    def capped(self) -> Iterator[str]:
        first, later = _alone(_capping)
        yield self.line("Capped credibility adds", later)
        yield self.line("Capped credibility adds, the first time in a process", first)

    def selections(self) -> Iterator[str]:
        with serving() as address:
            meeting = Meeting(address, Revision.objects.get(slug=SLUG), 1)
            member, runs = meeting.members[0], meeting.revision.runs

            def save(classes: int = 1) -> float:
                for code in random.sample(meeting.codes, classes):
                    seconds = member.select(code)
                return seconds + _timed(meeting.wait_for_rates)

            def stored() -> int:
                # A run gives up the old results only after it has shown the new.
                meeting.wait_for_jobs()
                return int(StoredFile.objects.aggregate(size=Sum("size"))["size"])

            save(), save(), save()
            before, times = stored(), [save() for _ in range(2 * REPEATS)]
            yield self.line("Saving a selection to fresh rates", median(times))
            yield f"Stored results grew by {(stored() - before) / 1000:.0f} kB over {len(times)} selections"
            count = runs.count()
            save(10)
            yield f"Ten saves, one straight after another: {counted(runs.count() - count, 'recompute')}"

    def pages(self) -> Iterator[str]:
        with serving() as address:
            meeting = Meeting(address, Revision.objects.get(slug=SLUG), 1)
            for page in meeting.PAGES:
                times = [meeting.members[0].view(page) for _ in range(PAGE_VIEWS + 3)][3:]
                yield (
                    f"{page}: median {1000 * median(times):.0f} ms, 95% within"
                    f" {1000 * percentile(times):.0f} ms"
                )

    def meeting(self) -> Iterator[str]:
        with serving() as address:
            times, errors, runs = Meeting(address, Revision.objects.get(slug=SLUG), 25).sit(seconds=60)
        yield (
            f"25 members for 60 s, during {runs} recomputes: {len(times)} actions, {len(errors)} errors,"
            f" median {1000 * median(times):.0f} ms, 95% within {1000 * percentile(times):.0f} ms"
        )
        yield from sorted(set(errors))[:5]

    def documents(self) -> Iterator[str]:
        yield self.line("One state's filing documents", *_alone(_documents))


PARTS = ("recompute", "capped", "selections", "pages", "meeting", "documents")


def run(scale: float, parts: list[str]) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / SLUG
        _alone(_generate, folder, scale)
        floor, cards = _alone(_floor, folder)
        bench = Bench(floor)
        yield (
            f"{cards:,} made-up cards, on {connection.display_name} with {os.cpu_count()} cores. Floor:"
            f" {floor:.2f} s"
        )
        yield bench.line("Load, audit and compute", *_alone(_load, folder))
    for part in parts:
        yield from getattr(bench, part)()
