"""Real servers: readiness, metrics, the access log, many browsers, and databases of other releases."""

import http.client
import json
import lzma
import sqlite3
import sys
from contextlib import ExitStack, closing

from prometheus_client.parser import text_string_to_metric_families

from tests.servers import free_port, listening, wait_for

from .test_release import RELEASE

GUNICORN = (sys.executable, "-m", "gunicorn", "-c", "python:ratecouncil.gunicorn")


def ask(port, path, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as server:
        server.request("GET", path, headers=headers)
        response = server.getresponse()
        return response.status, response.read().decode()


def test_readiness_and_metrics_follow_redis_and_the_worker(processes):
    web, port, log = free_port(), free_port(), processes.folder / "access.log"
    processes.env |= {
        "REDIS_URL": f"redis://127.0.0.1:{port}/0",
        "RATECOUNCIL_BIND": f"127.0.0.1:{web}",
        "RATECOUNCIL_METRICS_TOKEN": "a token",
        "RATECOUNCIL_ACCESS_LOG": str(log),
        "RATECOUNCIL_TRUSTED_PROXIES": "127.0.0.1",
        "RATECOUNCIL_HTTPS": "true",
        # So that what a killed server leaves is cleared away with the test.
        "TMPDIR": str(processes.folder),
    }
    assert processes.command("migrate").returncode == 0
    processes.start(*GUNICORN, "--preload")
    wait_for(lambda: listening(web))

    def becomes(status, **parts):
        expected = (status, {"ready": status == 200, "database": "ok", **parts})
        wait_for(lambda: ((answer := ask(web, "/ready/"))[0], json.loads(answer[1])) == expected)

    becomes(503, redis="cannot be reached", worker="unknown")
    assert ask(web, "/health/", **{"X-Forwarded-For": "203.0.113.9"}) == (200, "ok")
    by_address = [
        ask(web, path, Host="10.0.0.7:8000")[0] for path in ("/health/", "/ready/", "/metrics", "/")
    ]
    assert by_address == [200, 503, 401, 400]
    processes.redis(port)
    becomes(503, redis="ok", worker="none answers")
    worker = processes.worker()
    becomes(200, redis="ok", worker="ok")
    processes.kill(worker)
    becomes(503, redis="ok", worker="none answers")

    assert {ask(web, "/metrics", Authorization=given)[0] for given in ("", "Bearer other") * 4} == {401}
    figures = {
        (sample.name.removeprefix("ratecouncil_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(ask(web, "/metrics", Authorization="Bearer a token")[1])
        for sample in family.samples
    }
    assert [figures["up", part] for part in ("database", "redis", "worker")] == [1, 1, 0]
    assert (figures["request_seconds_count", "4xx"], figures["trail_last_hour", "refusal"]) == (9, 9)
    assert [line.split()[0] for line in log.read_text().splitlines() if "/health/" in line] == [
        "203.0.113.9",
        "127.0.0.1",
    ]


def test_serve_answers_sixty_browsers_with_six_connections_each(processes):
    processes.env["RATECOUNCIL_ACCESS_LOG"] = "-"
    few_files = ("sh", "-c", 'ulimit -S -n 256 && exec "$@"', "sh", sys.executable, "-m", "django")
    processes.env["DJANGO_SETTINGS_MODULE"] = "ratecouncil.settings"
    server = processes.serve(executable=few_files)
    port = int(server.address.rpartition(":")[2])
    with ExitStack() as held:
        for _ in range(60 * 6):
            one = held.enter_context(closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)))
            one.request("GET", "/health/")
            assert one.getresponse().read() == b"ok"
        assert ask(port, "/ready/")[0] == 200
    assert server.log.read_text().count('"GET /health/ HTTP/1.1" 200') == 360


def test_serve_backs_up_before_it_migrates_and_nothing_runs_on_a_newer_database(processes):
    (home := processes.folder / "home").mkdir()
    (database := home / "ratecouncil.sqlite3").write_bytes(
        lzma.decompress((RELEASE / "database.sqlite3.xz").read_bytes())
    )

    def dump(path):
        with closing(sqlite3.connect(path)) as opened:
            return list(opened.iterdump())

    before = dump(database)
    for _ in range(2):
        processes.kill(processes.serve())
    (copy,) = (home / "backups").iterdir()
    assert sorted(dump(copy)) == sorted(before) != sorted(dump(database))

    with closing(sqlite3.connect(database, isolation_level=None)) as opened:
        opened.execute("INSERT INTO django_migrations VALUES (NULL, 'revisions', '9999_later', '2030-01-01')")
    for command in (["serve", "--port", 0], ["migrate"], ["recompute", "test"]):
        done = processes.command(*command)
        assert (done.returncode, "from a newer release" in done.stderr, "Traceback" in done.stderr) == (
            1,
            True,
            False,
        )
    for process in (processes.start(*GUNICORN, "--bind", f"127.0.0.1:{free_port()}"), processes.worker()):
        assert process.wait(120)
        assert "from a newer release" in process.log.read_text()
    assert processes.command("backup", home / "copy.sqlite3").returncode == 0
