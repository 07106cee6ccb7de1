"""Workers calculate, and requests read."""

import datetime
import pickle
import re
import zlib

import pytest

from ratecouncil.jobs import queue
from ratecouncil.pages.links import link
from revisions.calculations import store
from revisions.models import Result
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.source import Source
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine.records import source_of
from tests.folders import csv, rates_of
from tests.people import file
from tests.pricing.steps import select, sheet, worked
from tests.pricing.worlds import State, World

RISING = World([State(trend=(1.05, 1.05))])


@pytest.fixture
def slow_worker(monkeypatch):
    """From when it is called, jobs wait. What it gives runs them."""

    def start():
        sent = []
        monkeypatch.setattr(queue, "send", sent.append)

        def work():
            while sent:
                queue.run_job(sent.pop(0))

        return work

    return start


def test_no_request_calculates_and_the_last_result_is_shown_meanwhile(cast, slow_worker):
    revision = worked(RISING)
    page, seen = sheet(cast.staff, "development"), rates_of(revision)
    work, stored = slow_worker(), set(Result.objects.values_list("pk", flat=True))
    page = select(page, {"Incurred losses: tail": "1.1"})
    assert "The figures below are from before the last change" in page
    assert "<progress" in page.html
    assert "Apply" not in re.findall(r"<button[^>]*>\s*(\w+)", page.html)
    for route in ("revision", "worksheets", "apply_path", "filing_board", "progress"):
        assert cast.staff.get(link(route, "test")).status == 200
    for name in WORKSHEETS:
        assert sheet(cast.member, name).status == 200
    assert set(Result.objects.values_list("pk", flat=True)) == stored

    work()
    sheet(cast.staff, "development")
    work()
    page = sheet(cast.staff, "development")
    assert "from before the last change" not in page
    page.submit(reason="A tail")
    work()
    assert rates_of(revision)["NY", "1003"] == pytest.approx(seen["NY", "1003"] * 1.1, rel=0.003)


def test_a_worksheet_is_worked_once_and_again_only_for_its_own_inputs(cast):
    worked(RISING)

    def made(name):
        sheet(cast.staff, name)
        return list(Result.objects.filter(subject=f"worksheet {name}").values_list("pk", flat=True))

    development, trend = made("development"), made("trend")
    assert len(development) == 1
    grid = cast.staff.get(link("worksheet_table", "test", "trend", "selected"))
    grid.submit(file=file(csv("part,annual\nmedical,3")), reason="Judgment")
    assert made("development") == development
    assert set(made("trend")) > set(trend)


def test_a_result_that_this_site_did_not_store_is_not_opened(cast):
    revision = worked(RISING)
    Result.objects.update(data=zlib.compress(pickle.dumps("Something else")))
    store._opened.clear()
    assert store.once(revision, *Result.objects.values_list("subject", "fingerprint")[0], lambda: 1) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["current", "1920"])
def test_no_worksheet_would_use_a_factor_that_it_does_not_declare(cast, monkeypatch, name):
    law = (datetime.date(2025, 7, 1), 1.1, 1.2)
    states = [State(trend=(1.05, 1.02), laws=[law]), State("IL", 0.8, laws=[law])]
    world = World(states, call="parts", wages=True, limited=True, settings={"preset": name})
    revision = worked(world)

    def outcomes():
        Result.objects.all().delete()
        source = source_of(revision)
        return {name: repr(Given(source, one).outcome()) for name, one in WORKSHEETS.items()}

    declared = outcomes()
    monkeypatch.setattr(Source, "seeing", lambda source, sight: source)
    assert outcomes() == declared
