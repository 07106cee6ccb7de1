"""Seeing, stopping and retrying jobs; and mail, which no save waits for."""

import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection, transaction
from django.utils import timezone

from ratecouncil.accounts.models import Invitation
from ratecouncil.jobs import queue, work
from ratecouncil.jobs.models import Job, Mail
from ratecouncil.pages.links import link
from revisions.models import Revision
from revisions.runs import compute
from tests.folders import csv, load, rates_of, two_states
from tests.people import file
from tests.servers import wait_for

from .test_accounts import link_on

pytestmark = pytest.mark.usefixtures("transactional_db")


@pytest.fixture
def held(monkeypatch):
    """Jobs wait in this list."""
    waiting = []
    for module in ("queue", "actions"):
        monkeypatch.setattr(f"ratecouncil.jobs.{module}.send", waiting.append)
    return waiting


def in_a_thread(deed):
    def do():
        try:
            return deed()
        finally:
            connection.close()

    return ThreadPoolExecutor(1).submit(do)


def double_the_rates(cast):
    cast.staff.get(link("add_factor", "test")).submit(factor="projection", value="2")


def test_a_running_job_is_cancelled_and_tried_again_once(cast, monkeypatch):
    revision, rate = load(two_states()), compute.rate

    def cancel_meanwhile(*args):
        cast.admin.get("/").follow("Jobs").submit("cancel/")
        return rate(*args)

    with monkeypatch.context() as patch:
        patch.setattr(compute, "rate", cancel_meanwhile)
        double_the_rates(cast)
    assert revision.runs.count() == 1
    assert "Out of date: the last run was stopped" in cast.member.get(link("rates", "test"))
    assert "An administrator cancelled it" in cast.member.get(link("revision", "test"))
    page = cast.admin.get(link("jobs"), show="failed")
    assert "is queued again" in page.submit("retry/")
    assert rates_of(revision)["NY", "0001"] == 2.50
    assert "has been tried again already" in page.submit("retry/")


def test_a_retry_does_not_accept_what_its_person_never_saw(cast, held):
    revision = load(two_states())
    cards = file(
        csv("carrier,state,policy_year,class_code,payroll\nNew One,NY,2020,0003,2000000"), "Secret.csv"
    )
    url = cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=cards).url
    queue.run_job(held.pop())
    cast.staff.get(url).submit("accept/")
    page = cast.admin.get(link("jobs")).submit("cancel/")
    queue.run_job(held.pop())
    upload = revision.call.submissions.latest("pk")
    assert upload.pending
    queue.enqueue("audit", "Reading Secret.csv", submission=upload.pk)
    queue.run_job(held.pop())
    page.submit("retry/")
    queue.run_job(held.pop())
    assert "It has been read again since" in cast.staff.get(url)
    page = cast.admin.get(link("jobs"))
    assert ("Accepting an upload" in page, "Secret" in page, "retry/" in page.html) == (True, False, False)


@pytest.mark.parametrize("stuck", ["in Python", "between queries"])
def test_a_job_is_stopped_at_its_time_limit_and_saves_nothing(cast, settings, monkeypatch, held, stuck):
    settings.JOB_LIMIT, settings.JOB_PATIENCE, given_up = timedelta(seconds=0.3), 0.6, time.monotonic() + 60

    @transaction.atomic
    def endless(job):
        Invitation.objects.create(token_digest="x", expires_at=timezone.now())
        while time.monotonic() < given_up:
            _ = stuck == "between queries" and Invitation.objects.count()

    monkeypatch.setitem(work.HANDLERS, "endless", endless)
    job = queue.enqueue("endless", "Going on")
    in_a_thread(lambda: queue.run_job(job.pk)).result()
    assert not Invitation.objects.exists()
    assert "Out of time" in (page := cast.admin.get(link("jobs")))
    assert "stopped at its time limit" in page


def test_a_job_that_its_own_worker_cannot_stop_frees_its_place(cast, held):
    job = work.claim(queue.enqueue("recompute", "Stuck", revision=0).pk)
    Job.objects.update(started_at=timezone.now() - timedelta(minutes=62))
    queue.sweep()
    assert Job.objects.get(pk=job.pk).step == "Out of time"


def test_a_stalled_mail_server_holds_up_nobody_and_the_mail_goes_later(cast, settings, mailoutbox, held):
    load(two_states())
    held.clear()
    settings.MAIL_IS_SET, backend = True, settings.EMAIL_BACKEND
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        (settings.EMAIL_HOST, settings.EMAIL_PORT), settings.EMAIL_TIMEOUT = server.getsockname(), 120
        url = link_on(
            cast.admin.get(link("invite")).submit(name="A", role="member", email="a@example.invalid")
        )
        assert url.split("/")[2] not in str(list(Mail.objects.values()) + list(Job.objects.values()))
        sending = in_a_thread(lambda: queue.run_job(held.pop(0)))
        with server.accept()[0]:
            double_the_rates(cast)
            assert (Revision.objects.get().factors.filter(factor="projection").count(), sending.done()) == (
                1,
                False,
            )
    sending.result()
    settings.EMAIL_BACKEND = backend
    page = cast.admin.get(link("jobs"), show="failed")
    assert "1 message could not be sent" in page
    page.submit("retry/")
    queue.run_job(held.pop())
    assert (url in mailoutbox[0].body, Mail.objects.count()) == (True, 0)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_threads_of_its_own(settings, monkeypatch):
    settings.JOBS_INLINE, delivered = False, threading.Event()
    monkeypatch.setattr(queue, "_deliver", lambda pk: delivered.set())
    queue.send(1)
    wait_for(delivered.is_set)
    delivered.clear()
    # Until its thread has gone back to waiting, which is when the pool counts it as free.
    time.sleep(0.1)
    if not (child := os.fork()):
        queue.send(2)
        os._exit(0 if delivered.wait(20) else 1)
    assert os.waitpid(child, 0)[1] == 0
