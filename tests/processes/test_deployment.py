import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import sysconfig
import urllib.request
from pathlib import Path

import pytest
import yaml
from django.db import connection

from tests.folders import DATA, ROOT
from tests.servers import database_url, free_port, listening, program, wait_for

COMPOSE = ROOT / "docker-compose.yml"
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
WORKED = DATA / "revisions/worked-rate-1920"


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr + done.stdout
    return done.stdout


def fetch(url):
    return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url).read().decode()


@pytest.fixture
def new_database(postgres):
    made = []

    def make():
        made.append(f"test_ratecouncil_{secrets.token_hex(4)}")
        with connection.cursor() as cursor:
            cursor.execute(f"CREATE DATABASE {made[-1]}")
        return database_url(made[-1])

    yield make
    with connection.cursor() as cursor:
        for name in made:
            cursor.execute(f"DROP DATABASE {name} WITH (FORCE)")


def exported_rates(processes, slug, **env):
    folder = processes.folder / secrets.token_hex(4)
    done = processes.command("export_revision", slug, folder, **env)
    assert done.returncode == 0, done.stderr
    return (folder / "results/rates.csv").read_text()


def test_the_compose_file_fits_its_schema_and_has_no_default_secret():
    run(sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE)
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    assert services["web"]["environment"]["SECRET_KEY"].startswith("${SECRET_KEY:?")
    assert services["postgres"]["environment"]["POSTGRES_PASSWORD"].startswith("${POSTGRES_PASSWORD:?")


def test_the_deployment_check_is_clean(processes):
    done = processes.command(
        "check",
        "--deploy",
        "--fail-level",
        "WARNING",
        RATECOUNCIL_HTTPS="true",
        SECRET_KEY=secrets.token_urlsafe(48),
    )
    assert done.returncode == 0, done.stderr


def test_the_compose_files_own_commands_do_the_main_job(processes, new_database):
    services, port, web = yaml.safe_load(COMPOSE.read_text())["services"], free_port(), free_port()
    processes.redis(port)
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    processes.env |= {
        "DATABASE_URL": new_database(),
        "REDIS_URL": f"redis://127.0.0.1:{port}/0",
        "SECRET_KEY": secrets.token_urlsafe(48),
        "RATECOUNCIL_HTTPS": "true",
        "PATH": path,
    }
    assert processes.command(*services["migrate"]["command"][1:]).returncode == 0
    processes.start(*services["web"]["command"], "--bind", f"127.0.0.1:{web}")
    worker = processes.start(*services["worker"]["command"], "--loglevel", "INFO")
    wait_for(lambda: listening(web) and "ready." in worker.log.read_text())
    run(
        *(part.replace("8000", str(web)) for part in services["web"]["healthcheck"]["test"][1:]),
        env=processes.env | {"no_proxy": "127.0.0.1"},
    )
    run("sh", "-c", services["worker"]["healthcheck"]["test"][1].replace("$$", "$"), env=processes.env)

    archive = shutil.make_archive(processes.folder / "worked", "zip", WORKED)
    asking = f"""
from pathlib import Path
from ratecouncil.files.models import StoredFile
from ratecouncil.jobs.queue import enqueue
enqueue("load", "Loading", slug="", file=str(StoredFile.keep("a.zip", Path({archive!r}).read_bytes()).pk))
"""
    assert processes.command("shell", "-c", asking).returncode == 0
    # One task loads the folder, and a second computes it.
    wait_for(lambda: worker.log.read_text().count("succeeded") >= 2)
    assert processes.command("shell", "-v0", "-c", "print(Run.objects.count())").stdout == "1\n"
    assert "CT,0001,3.42" in exported_rates(processes, "worked-rate-1920")


def test_sqlite_is_backed_up_and_restored_and_a_refusal_exits_with_its_cause(processes):
    assert processes.command("load_revision", WORKED).returncode == 0
    (restored := processes.folder / "restored").mkdir()
    assert processes.command("backup", restored / "ratecouncil.sqlite3").returncode == 0
    assert ",5.81,66" in exported_rates(processes, "worked-rate-1920", RATECOUNCIL_HOME=str(restored))
    for command, cause in (
        (["load_revision", WORKED], "is in use"),
        (["recompute", "none"], "There is no revision"),
        (["backup", restored / "ratecouncil.sqlite3"], "exists"),
    ):
        done = processes.command(*command)
        assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (1, True, False)


def test_sqlite_moves_to_postgresql_which_is_dumped_and_restored(processes, new_database):
    from .test_release import EXPECTED, REPORT, upgraded

    moved, restored, dump = new_database(), new_database(), processes.folder / "dump"
    upgraded(processes, "print(0)")
    database = processes.folder / "home" / "ratecouncil.sqlite3"
    done = processes.command("copy_from_sqlite", database, DATABASE_URL=moved)
    assert done.returncode == 0, done.stderr
    assert "not empty" in processes.command("copy_from_sqlite", database, DATABASE_URL=moved).stderr
    run(program("pg_dump"), "--format", "custom", "--file", dump, moved)
    run(program("pg_restore"), "--no-owner", "--dbname", restored, dump)
    assert processes.command("load_revision", WORKED, DATABASE_URL=restored).returncode == 0
    assert (
        json.loads(processes.command("shell", "-v0", "-c", REPORT, DATABASE_URL=restored).stdout) == EXPECTED
    )


def test_the_manuals_commands_restore_a_dump_over_a_database_in_use(processes, new_database):
    """Each line that runs in Compose's database container is run on a database of this test's."""
    url, own = new_database(), connection.settings_dict
    env = os.environ | {
        "PGHOST": own["HOST"],
        "PGPORT": str(own["PORT"] or 5432),
        "PGPASSWORD": own["PASSWORD"],
    }
    manual = (ROOT / "docs/deployment.md").read_text()
    dump, *restore = (
        line.replace("-U ratecouncil", f"-U {own['USER']}").replace("ratecouncil", url.rpartition("/")[2])
        for line in re.findall(r"^docker compose exec -T postgres (.*)", manual, re.M)
    )
    assert processes.command("load_revision", WORKED, DATABASE_URL=url).returncode == 0
    program("pg_dump")
    run("sh", "-c", dump, env=env, cwd=processes.folder)
    run("psql", url, "-c", "UPDATE revisions_revision SET slug = 'spoilt'")
    run("sh", "-ec", "\n".join(restore), env=env, cwd=processes.folder)
    assert "CT,0001,3.42" in exported_rates(processes, "worked-rate-1920", DATABASE_URL=url)


def installed(processes, package):
    """Its dependencies are borrowed from this environment; the package itself is installed afresh."""
    home = processes.folder / f"venv-{secrets.token_hex(4)}"
    run(sys.executable, "-m", "venv", "--without-pip", home)
    site = next(home.glob("lib/*/site-packages"))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(
        *PIP,
        "--python",
        home / "bin/python",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-compile",
        package,
    )
    processes.env.pop("PYTHONPATH", None)
    return home / "bin/ratecouncil"


def test_a_wheel_serves_the_demonstration(processes):
    run(*PIP, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", processes.folder, ROOT)
    server = processes.serve(
        "--demo", executable=[installed(processes, next(processes.folder.glob("*.whl")))]
    )
    printed = server.log.read_text()
    assert all(role in printed for role in ("Staff", "Member", "Chair", "State reviewer NY", "Administrator"))
    assert Path(processes.env["RATECOUNCIL_HOME"], "demonstration-password").read_text() in printed
    assert "Sign in" in fetch(server.address)
    assert "--accent" in fetch(f"{server.address}/static/base.css")


def test_an_install_from_git_serves_its_pages(processes):
    if not (ROOT / ".git").exists():
        pytest.skip("Needs a git checkout.")
    server = processes.serve(executable=[installed(processes, f"git+{ROOT.as_uri()}")])
    assert "Nobody has an account yet" in server.log.read_text()
    assert "Sign in" in fetch(server.address)
    assert "--accent" in fetch(f"{server.address}/static/base.css")


def test_the_benchmark_runs(processes):
    done = processes.command("benchmark", "--scale", "0.001", "--only", "recompute", "--only", "worksheets")
    assert "Full recompute" in done.stdout, done.stderr
    assert "while staff apply the path" in done.stdout, done.stderr
