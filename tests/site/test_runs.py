"""When a run is made, and what pages see while one is opened."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.utils import timezone

from ratecouncil.files.models import StoredFile
from ratecouncil.jobs import queue
from ratecouncil.jobs.models import Job
from ratecouncil.pages.links import link
from revisions import tasks
from revisions.models import Run
from revisions.runs import store
from tests.folders import load, rates_of, two_states

BURST = ["1.1", "1.2", "1.4", "1.5", "2"]


def save(cast, value):
    cast.member.get(link("class_sheet", "test", "0001")).submit(reason="Trying", **{"value-total": value})


def test_old_runs_give_up_their_results(cast):
    revision = load(two_states())
    kept = []
    for value in ("1.1", "1.2", "1.3", "1.4", "1.5"):
        save(cast, value)
        kept.append(StoredFile.objects.count())
    assert (revision.runs.count(), len(set(kept))) == (6, 1)


def burst(cast, monkeypatch, settings, values):
    """Saves a quarter of a second apart, on a clock that moves only when the job sleeps."""
    sent, start, slept, waiting = [], timezone.now(), [0.0], list(values)
    settings.JOBS_INLINE = False
    monkeypatch.setattr(queue, "send", sent.append)
    save(cast, waiting.pop(0))
    # As if it had come while the last run was being made.
    Run.objects.update(at=timezone.now())

    def sleep(seconds):
        slept[0] += seconds
        while waiting and slept[0] >= 0.25 * (len(values) - len(waiting)):
            save(cast, waiting.pop(0))

    monkeypatch.setattr(tasks, "time", SimpleNamespace(sleep=sleep))
    monkeypatch.setattr(tasks, "timezone", SimpleNamespace(now=lambda: start + timedelta(seconds=slept[0])))
    while sent:
        queue.run_job(sent.pop(0))


@pytest.mark.parametrize(
    ("rates", "after", "waits"), [(6, 0.3, True), (6, 1, False), (50_000, -0.1, True), (50_000, 0.1, False)]
)
def test_only_a_save_on_the_heels_of_a_run_waits(cast, monkeypatch, settings, rates, after, waits):
    revision, sent, waited = load(two_states()), [], []
    settings.JOBS_INLINE = False
    monkeypatch.setattr(queue, "send", sent.append)
    monkeypatch.setattr(tasks, "_let_the_burst_end", waited.append)
    save(cast, "2")
    asked_at = Job.objects.get(pk=sent[0]).requested_at
    revision.runs.update(rates=rates, seconds=0.2, at=asked_at - timedelta(seconds=after))
    queue.run_job(sent[0])
    assert (bool(waited), rates_of(revision)["NY", "0001"]) == (waits, 2.50)


def test_the_rest_of_a_burst_is_one_run(cast, monkeypatch, settings):
    revision = load(two_states())
    burst(cast, monkeypatch, settings, BURST)
    assert (revision.runs.count(), rates_of(revision)["NY", "0001"]) == (2, 2.50)


def test_a_burst_that_goes_on_does_not_hold_up_the_rates(cast, monkeypatch, settings):
    revision = load(two_states())
    monkeypatch.setattr(tasks, "LONGEST_BURST", timedelta(seconds=0.6))
    burst(cast, monkeypatch, settings, BURST)
    # The run is made after the third save, with two yet to come.
    assert rates_of(revision)["NY", "0001"] == 1.75


@contextmanager
def another_page_opening():
    begun, done = threading.Event(), threading.Event()

    def open_slowly():
        begun.set()
        done.wait(60)
        raise LookupError("Nothing is to be kept.")

    with ThreadPoolExecutor(1) as pool:
        pool.submit(store._runs.get, "another", open_slowly)
        begun.wait(60)
        try:
            yield
        finally:
            done.set()


def test_a_page_keeps_the_run_before_while_another_opens_the_new_one(cast):
    revision = load(two_states())
    before = revision.run
    save(cast, "2")
    store._runs.clear()
    store.open_run(before)
    with another_page_opening():
        meanwhile = cast.member.get(link("rates", "test"))
    assert all(words in meanwhile for words in ("Bakeries 1.00 1.25", "Out of date"))
    assert "Bakeries 1.00 2.50" in cast.member.get(link("rates", "test"))
