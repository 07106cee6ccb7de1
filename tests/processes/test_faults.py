"""Real processes are killed and brokers lost. Every acknowledged change must survive."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis
from django.db import connection, transaction

import experience.tasks
from experience.models import Card, Report, Submission
from ratecouncil.jobs import queue
from ratecouncil.jobs.models import Job
from ratecouncil.pages.links import link
from revisions.committee.models import Decision, Vote
from revisions.editing.changes import changed
from revisions.models import Revision
from revisions.runs.compute import compute
from tests.folders import csv, load, made_up, rates_of, two_states
from tests.people import Person, file
from tests.pricing.steps import written
from tests.servers import free_port, wait_for

pytestmark = pytest.mark.usefixtures("transactional_db")
WAITING_FOR_ME = "SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"


def up_to_date(revision):
    return wait_for(lambda: Revision.objects.select_related("run").get(pk=revision.pk).up_to_date)


def add_projection(cast, slug="test"):
    assert "Saved factor" in cast.staff.get(link("add_factor", slug)).submit(factor="projection", value="2")


def at_once(*deeds):
    gate = threading.Barrier(len(deeds))

    def do(deed):
        gate.wait()
        try:
            return deed()
        finally:
            connection.close()

    with ThreadPoolExecutor(len(deeds)) as pool:
        return list(pool.map(do, deeds))


@pytest.fixture
def broker(cast, processes, settings, monkeypatch):
    """Once called, this process sends its jobs to Redis on the port given, as a web server would."""

    def connect():
        port = free_port()
        settings.JOBS_INLINE, settings.REDIS_URL = False, f"redis://127.0.0.1:{port}/0"
        monkeypatch.setenv("CELERY_BROKER_WRITE_URL", settings.REDIS_URL)
        processes.share_database().env["REDIS_URL"] = settings.REDIS_URL
        return port

    return connect


def in_mid_run(kind):
    return wait_for(lambda: Job.objects.filter(kind=kind, status="running", progress__gt=0).first())


def test_a_worker_is_killed_in_mid_run(cast, processes, broker):
    revision = load(made_up(classes=400, states=25))
    before, run = rates_of(revision), revision.run_id
    processes.redis(broker())
    worker = processes.worker()
    add_projection(cast, revision.slug)
    job = in_mid_run("recompute")
    processes.kill(worker)
    assert (Revision.objects.get().run_id, revision.runs.count()) == (run, 1)
    processes.worker()
    up_to_date(revision)
    assert Job.objects.get(pk=job.pk).attempt == 2
    assert rates_of(revision) == pytest.approx(
        {key: 2 * rate - 0.01 for key, rate in before.items()}, abs=0.0151
    )


def test_the_embedded_server_is_killed_in_mid_import(cast, processes, monkeypatch):
    files = made_up(classes=400, states=25)
    cards = files.pop("cards.csv")
    revision = load(files)
    page = cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=file(cards))
    while "Ready" not in page:
        page = page.submit("clear/", reason="Made up")
    monkeypatch.setattr(queue, "send", lambda pk: None)
    page.submit("accept/")
    server = processes.share_database().serve()
    wait_for(lambda: Job.objects.filter(kind="accept", step="Storing").exists())
    time.sleep(0.1)
    processes.kill(server)
    assert (Card.objects.count(), Submission.objects.latest("pk").status) == (0, "pending")
    processes.serve()
    wait_for(lambda: Submission.objects.latest("pk").status == "accepted")
    assert Card.objects.count() == cards.count(b"\n") - 1


def test_the_embedded_server_ends_its_run_when_it_is_asked_to_stop(cast, processes, monkeypatch):
    revision = load(two_states())
    monkeypatch.setattr(queue, "send", lambda pk: None)
    add_projection(cast)
    job = Job.objects.get(kind="recompute", status="queued")
    server = processes.share_database().serve()
    wait_for(lambda: Job.objects.get(pk=job.pk).attempt)
    server.terminate()
    server.wait(timeout=120)
    assert not Job.objects.filter(status__in=["failed", "running"]).exists()
    assert rates_of(revision)["NY", "0001"] == 2.50


def test_redis_is_down_when_a_job_is_queued(cast, processes, broker):
    revision = load(two_states())
    port = broker()
    add_projection(cast)
    wait_for(lambda: "The queue cannot be reached" in cast.staff.get(link("rates", "test")))
    processes.worker()
    processes.redis(port)
    up_to_date(revision)
    assert rates_of(revision)["NY", "0001"] == 2.50


def test_redis_restarts_empty(cast, processes, broker):
    revision = load(two_states())
    first = processes.redis(port := broker())
    add_projection(cast)
    wait_for(lambda: redis.Redis("127.0.0.1", port).llen("celery"))
    processes.kill(first)
    processes.redis(port)
    processes.worker()
    up_to_date(revision)
    assert rates_of(revision)["NY", "0001"] == 2.50


def test_a_task_is_delivered_twice(cast, processes, broker):
    revision = load(two_states())
    processes.redis(port := broker())
    add_projection(cast)
    job, waiting = Job.objects.latest("pk"), redis.Redis("127.0.0.1", port)
    queue.send(job.pk)
    wait_for(lambda: waiting.llen("celery") == 2)
    processes.worker(), processes.worker()
    up_to_date(revision)
    wait_for(lambda: not waiting.llen("celery") and not waiting.hlen("unacked"))
    assert (Job.objects.get(pk=job.pk).attempt, revision.runs.count()) == (1, 2)


def test_a_worker_loses_its_database_connection(cast, postgres, processes, broker):
    revision = load(made_up(classes=400, states=25))
    processes.redis(broker())
    processes.env["PGAPPNAME"] = "worker under test"
    processes.worker()
    add_projection(cast, revision.slug)
    job = in_mid_run("recompute")
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND"
            " application_name = 'worker under test'"
        )
    up_to_date(revision)
    assert (Job.objects.get(pk=job.pk).attempt, revision.runs.count()) == (2, 2)


def test_two_runs_finish_out_of_order(cast, processes, monkeypatch):
    revision = load(two_states())
    monkeypatch.setattr(queue, "send", lambda pk: None)
    with transaction.atomic():
        changed(revision, None)

    def overtake(done, step):
        if step == "Saving":
            add_projection(cast)
            assert processes.share_database().command("recompute", "test").returncode == 0

    older = compute(Revision.objects.get(), progress=overtake)
    assert rates_of(revision)["NY", "0001"] == 2.50
    assert revision.run_id < older.pk


def test_a_form_is_submitted_twice(cast):
    revision = load(two_states())
    page = cast.member.get(link("add_scenario", "test"))
    at_once(*[lambda: page.submit(name="Once")] * 2)
    page.submit(name="Once")
    assert revision.scenarios.count() == 1


def test_two_people_accept_at_once(cast):
    revision = load(two_states())
    page = cast.staff.get(link("upload", revision.call_id, "cards")).submit(
        files=file(csv("carrier,state,policy_year,class_code,payroll\nNew One,NY,2020,0003,2000000"))
    )
    cast.admin.get(link("person", cast.third.user.pk)).submit(role="staff")
    other = cast.third.get(page.url)
    at_once(lambda: page.submit("accept/"), lambda: other.submit("accept/"))
    assert Report.objects.filter(carrier__name="New One").count() == 1
    assert rates_of(revision)["NY", "0003"] == 0.31


def test_people_vote_and_close_at_once(cast):
    load(two_states())
    cast.member.get(link("class_sheet", "test", "0001")).submit(then="move")
    members, chair = [cast.member, cast.second, cast.third], cast.chair
    at_once(*(lambda one=one: one.post(link("motion", "test", 1), {"choice": "for"}) for one in members))
    at_once(*[lambda: chair.post(link("decide", "test", 1))] * 2)
    assert (Vote.objects.count(), Decision.objects.get().how) == (3, "by ballot: 3 for, 0 against")


def test_redis_is_paused_when_a_job_is_queued(cast, processes, broker):
    load(two_states())
    server = processes.redis(broker())
    server.send_signal(signal.SIGSTOP)
    add_projection(cast)
    wait_for(lambda: "The queue cannot be reached" in cast.staff.get(link("rates", "test")))


def test_a_state_is_saved_while_cards_are_being_accepted(cast, postgres, monkeypatch):
    revision = load(two_states())
    cards = file(csv("carrier,state,policy_year,class_code,payroll\nNew One,NY,2020,0003,2000000"))
    upload = cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=cards)
    state = Person(cast.staff.user).get(
        link("edit_states", revision.manual_id, revision.manual.states.get(code="NY").pk)
    )
    holding, take_in = threading.Event(), experience.tasks.take_in

    def once_the_save_waits(**arguments):
        holding.set()
        with connection.cursor() as cursor:
            wait_for(lambda: cursor.execute(WAITING_FOR_ME).fetchone())
        take_in(**arguments)

    monkeypatch.setattr(experience.tasks, "take_in", once_the_save_waits)
    _, saved = at_once(
        lambda: upload.submit("accept/"), lambda: holding.wait(60) and state.submit(name="Renamed")
    )
    assert ("Saved state" in saved, Report.objects.filter(carrier__name="New One").count()) == (True, 1)


def test_a_command_sees_the_job_that_it_queued_to_its_end(processes):
    clashing = two_states(factors="factor,state,policy_year,value\ntrend,NY,,1.1\ntrend,,2020,1.2")
    folder = written(clashing, processes.folder / "incomplete")
    done = processes.share_database().command("load_revision", folder, "--allow-incomplete")
    assert (done.returncode, "Traceback" in done.stderr) == (0, False)
    assert "equally specific" in Job.objects.get().causes[0]["message"]
