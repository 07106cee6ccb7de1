"""Each measure, against a floor that is timed in the same run."""

import multiprocessing
import os
import random
import re
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any

import django
import pandas as pd
from django.db import connection
from django.db.models import Sum

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Role
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import counted
from ratecouncil.pages.links import link
from ratecouncil.refusal import require
from revisions.demonstration.committee import open_meeting
from revisions.demonstration.generator import NATIONAL, Size, current_folder
from revisions.filings.documents.assembling import documents
from revisions.filings.documents.opening import FilingTerms
from revisions.folder.files import read_path, write_path
from revisions.folder.loading import read_folder, store_folder
from revisions.models import Revision
from revisions.ratemaking.pipeline import convert_experience, unwatched
from revisions.runs.compute import compute
from revisions.runs.inputs import gather
from revisions.runs.store import open_run
from revisions.worksheets.engine.applying import apply_all

from .meeting import Meeting, Member, percentile, serving
from .upload import small_upload

SLUG, STATE = "benchmark", "benchmark-state"
REPEATS, VIEWERS = 5, 8
BOARDS = {"Overview": "revision", "Filing board": "filing_board", "Progress": "progress"}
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


def _national(scale: float) -> Size:
    if scale >= 1:
        return replace(NATIONAL, carriers=round(NATIONAL.carriers * scale))
    return replace(NATIONAL, classes=max(round(1000 * scale**0.5), 35), states=max(round(50 * scale**0.5), 2))


def _one_state(scale: float, carriers: int) -> Size:
    """The commonest real size. A smaller scale shrinks it, and a larger leaves it."""
    share = min(scale, 1) ** 0.5
    return Size(
        max(round(600 * share), 35), 1, 10, max(round(carriers * share), 3), reach=0.15, payroll_per_class=4e8
    )


def _generate(folder: Path, size: Size) -> None:
    write_path(folder, current_folder(size, folder.name, f"Benchmark: {folder.name} (made up)"), [])


def _floor(folder: Path) -> tuple[float, int]:
    def read() -> pd.DataFrame:
        return pd.read_csv(folder / "cards.csv", dtype={"class_code": str})

    return median(
        _timed(lambda: read().groupby(["state", "policy_year", "class_code"]).sum(numeric_only=True))
        for _ in range(REPEATS)
    ), len(read())


def _load(folder: Path) -> tuple[float, float]:
    return _timed(lambda: compute(store_folder(read_folder(read_path(folder)), None))), _peak()


def _apply(slug: str) -> tuple[float, float]:
    revision = Revision.objects.get(slug=slug)
    return _timed(lambda: apply_all(revision=revision, named=[], reason="Benchmark")), _peak()


def _committee(slug: str) -> tuple[Revision, dict[str, User]]:
    roles = {"member": Role.MEMBER, "chair": Role.CHAIR}
    cast = {
        name: User.objects.get_or_create(username=f"benchmark-{name}", defaults={"role": role})[0]
        for name, role in roles.items()
    }
    return Revision.objects.get(slug=slug), cast


def _open_meeting(slug: str) -> None:
    open_meeting(*_committee(slug), "Benchmark", [])


def _recompute(slug: str = SLUG) -> tuple[float, float]:
    return median(
        _timed(lambda: compute(Revision.objects.get(slug=slug), afresh=True)) for _ in range(3)
    ), _peak()


def _upload(slug: str) -> float:
    return median([small_upload(Revision.objects.get(slug=slug)) for _ in range(4)][1:])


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
        _timed(lambda: documents(results, "NY", FilingTerms("2030-01-01"), None, unwatched)),
        _peak(),
    )


@dataclass
class Bench:
    scale: float
    floor: float = 0

    def line(self, what: str, seconds: float, peak: float | None = None) -> str:
        return f"{what}: {seconds:.2f} s, {seconds / self.floor:.1f} x floor" + (
            f", peak {peak:.2f} GB" if peak else ""
        )

    def prepare(self, slug: str, size: Size, label: str = "") -> Iterator[str]:
        """A revision late in the year: loaded, its path applied, and its manual adopted."""
        with tempfile.TemporaryDirectory() as scratch:
            _alone(_generate, folder := Path(scratch) / slug, size)
            floor, cards = _alone(_floor, folder)
            self.floor = self.floor or floor
            yield (
                f"{label}{cards:,} made-up cards, on {connection.display_name} with {os.cpu_count()} cores."
                f" Floor: {self.floor:.2f} s"
            )
            yield self.line(f"{label}Load, audit and compute", *_alone(_load, folder))
        yield self.line(f"{label}apply_worksheets, the whole path", *_alone(_apply, slug))
        _alone(_open_meeting, slug)
        yield from self.adopting(slug, label)

    def adopting(self, slug: str, label: str) -> Iterator[str]:
        """The whole manual by formula, through its pages, while someone else keeps saving."""
        with serving() as address:
            meeting = Meeting(address, Revision.objects.get(slug=slug), 1)
            chair, member = meeting.chair, meeting.members[0]
            waits: list[float] = []

            def beside(work: Callable[[], float]) -> float:
                with ThreadPoolExecutor(1) as pool:
                    working = pool.submit(work)
                    while not waits or not working.done():
                        waits.append(
                            member.ask(link("comment", slug, meeting.codes[0]), {"reason": "A word"})[0]
                        )
                        time.sleep(0.2)
                return working.result()

            yield self.line(
                f"{label}A member's first page, which finds what to conceal", member.view("Class sheet")
            )
            seen = re.findall(
                r'name="seen" value="(\w+)"', chair.ask(path := link("move_rest", slug, all="yes"))[1]
            )[0]
            yield self.line(
                f"{label}Moving the whole manual by formula",
                beside(lambda: chair.ask(path, {"seen": seen})[0]),
            )
            meeting.wait_for_jobs()
            motion = meeting.revision.motions.get()
            yield self.line(f"{label}That motion's page", chair.ask(motion.get_absolute_url())[0])
            meeting.revision.meetings.get().present.add(*motion.electors.values_list("member", flat=True))
            carrying = beside(lambda: chair.ask(link("decide", slug, motion.number), {"how": "consensus"})[0])
            require(meeting.revision.motions.get().standing == "Carried", "The motion did not carry.")
            yield self.line(f"{label}Carrying it, in {motion.selections.count():,} selections", carrying)
            yield f"{label}The slowest comment meanwhile: {max(waits):.2f} s"
            meeting.wait_for_jobs()

    def boards(self, slug: str = SLUG, label: str = "") -> Iterator[str]:
        with serving() as address:
            meeting = Meeting(address, Revision.objects.get(slug=slug), 0)
            staff = [Member(meeting, number, Role.STAFF) for number in range(VIEWERS)]
            paths = {name: link(route, slug) for name, route in BOARDS.items()}
            # The port opens before the server has loaded.
            staff[0].ask("/health/")
            for name, path in paths.items():
                first = max(staff[0].awaiting(path)[0])
                later = median(staff[0].ask(path)[0] for _ in range(REPEATS))
                yield self.line(label + name, later) + f"; the first time {first:.2f} s"
            with ThreadPoolExecutor(VIEWERS) as pool:
                slowest = max(pool.map(lambda one: max(one.ask(path)[0] for path in paths.values()), staff))
            yield self.line(f"{label}The slowest of those, with {VIEWERS} viewers at once", slowest)

    def worksheets(self, slug: str = SLUG, label: str = "") -> Iterator[str]:
        with serving() as address:
            meeting = Meeting(address, Revision.objects.get(slug=slug), 1)
            staff, member = Member(meeting, 0, Role.STAFF), meeting.members[0]
            names = meeting.revision.worksheets.exclude(applied="").values_list("name", flat=True)
            paths = [link("worksheet", slug, name, state=state) for name in names for state in ("", "NY")]
            for path in paths:
                staff.awaiting(path)
            tail = {"0-state": "", "0-measure": "incurred_losses", "0-factor": "1.02", "reason": "Benchmark"}
            staff.send(link("worksheet_table", slug, "development", "tails"), **tail)
            started = time.perf_counter()
            times = staff.awaiting(link("worksheets", slug))[0]
            yield self.line(
                f"{label}From a change in Development to a fresh path", time.perf_counter() - started
            )
            times += [seconds for path in paths for seconds in staff.awaiting(path)[0]]
            yield self.line(f"{label}The slowest worksheet page after that change", max(times))
            applications, waits = meeting.revision.applications.count(), list[float]()

            def apply_the_path() -> None:
                staff.send(link("apply_path", slug), reason="Benchmark")
                connection.close()

            with ThreadPoolExecutor(1) as pool:
                applying = pool.submit(apply_the_path)
                while not waits or not applying.done():
                    waits += [
                        meeting.chair.select(member.random.choice(meeting.codes)),
                        member.ask("/health/")[0],
                    ]
                    time.sleep(0.2)
            applying.result()
            require(meeting.revision.applications.count() > applications, "The path was not applied.")
            yield f"{label}The slowest save or /health/ while staff apply the path: {max(waits):.2f} s"
            meeting.wait_for_jobs()

    def state(self) -> Iterator[str]:
        label = "One state: "
        yield from self.prepare(STATE, _one_state(self.scale, 300), label)
        yield self.line(f"{label}Full recompute", *_alone(_recompute, STATE))
        yield from self.boards(STATE, label)
        yield from self.worksheets(STATE, label)

    def uploads(self) -> Iterator[str]:
        for carriers in (75, 300):
            size, slug = _one_state(self.scale, carriers), f"{SLUG}-{carriers}"
            with tempfile.TemporaryDirectory() as scratch:
                _alone(_generate, folder := Path(scratch) / slug, size)
                _alone(_load, folder)
            yield f"A 200-row upload, with {size.carriers} carriers: {_alone(_upload, slug):.2f} s"

    def recompute(self) -> Iterator[str]:
        yield self.line("Full recompute", *_alone(_recompute))

    def capped(self) -> Iterator[str]:
        first, later = _alone(_capping)
        yield self.line("Capped credibility adds", later)
        yield self.line("Capped credibility adds, the first time in a process", first)

    def selections(self) -> Iterator[str]:
        with serving() as address:
            meeting = Meeting(address, Revision.objects.get(slug=SLUG), 1).reopened()
            runs = meeting.revision.runs

            def save(classes: int = 1) -> float:
                for code in random.sample(meeting.codes, classes):
                    seconds = meeting.chair.select(code)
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
            times, errors, runs = (
                Meeting(address, Revision.objects.get(slug=SLUG), 25).reopened().sit(seconds=60)
            )
        yield (
            f"25 members for 60 s, during {runs} recomputes: {len(times)} actions, {len(errors)} errors,"
            f" median {1000 * median(times):.0f} ms, 95% within {1000 * percentile(times):.0f} ms"
        )
        yield from sorted(set(errors))[:5]

    def documents(self) -> Iterator[str]:
        yield self.line("One state's filing documents", *_alone(_documents))


# Those that reopen classes or change an input come after those that need the manual as it was adopted.
PARTS = (
    "recompute",
    "capped",
    "boards",
    "documents",
    "pages",
    "worksheets",
    "selections",
    "meeting",
    "state",
    "uploads",
)


def run(scale: float, parts: list[str]) -> Iterator[str]:
    bench = Bench(scale)
    yield from bench.prepare(SLUG, _national(scale))
    for part in (part for part in PARTS if part in parts):
        yield from getattr(bench, part)()
