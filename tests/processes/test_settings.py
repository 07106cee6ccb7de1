"""The environment is read as the manual says, and Compose passes all of it on."""

import json
import re
import runpy
import subprocess
import sys
import tomllib

import kombu
import pytest
import yaml

from ratecouncil import environment
from tests.folders import ROOT
from tests.servers import free_port, listening, program, wait_for

MANUAL = (ROOT / "docs/deployment.md").read_text()
DOCUMENTED = {
    name for cell in re.findall(r"^\| (`[A-Z].*?) \|", MANUAL, re.M) for name in re.findall(r"\w+", cell)
}
SHOW = "from django.conf import settings; import json; print(json.dumps([getattr(settings, n) for n in {}]))"


def settings_of(processes, *names, **env):
    done = processes.command("shell", "-v0", "-c", SHOW.format(names), **env)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_values_are_taken_as_they_are_written_and_empty_ones_as_unset(processes):
    given = dict.fromkeys(DOCUMENTED - {"RATECOUNCIL_HOME"}, "") | {
        "SECRET_KEY": "$HOME",
        "ALLOWED_HOSTS": "a.example, b.example,",
        "OIDC_CLIENT_SECRET": "$x",
    }
    key, hosts, secret, patience = settings_of(
        processes, "SECRET_KEY", "ALLOWED_HOSTS", "OIDC_CLIENT_SECRET", "JOB_PATIENCE", **given
    )
    assert (key, hosts[-2:], secret, patience) == ("$HOME", ["a.example", "b.example"], "$x", 30)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("RATECOUNCIL_HTTPS", "ture"),
        ("RATECOUNCIL_IDLE_MINUTES", "1h"),
        ("RATECOUNCIL_TRUSTED_PROXIES", "proxy"),
        ("TIME_ZONE", "Eastern"),
        ("OIDC_ISSUER", "http://sso.example"),
    ],
)
def test_a_value_that_cannot_be_read_is_named(processes, name, value):
    done = processes.command("check", **{name: value})
    assert (done.returncode, f"{name} has “{value}”" in done.stderr, "Traceback" in done.stderr) == (
        1,
        True,
        False,
    )


def test_an_old_zone_name_works_where_the_system_lacks_it(monkeypatch, tmp_path):
    monkeypatch.setattr(environment, "SYSTEM_ZONES", tmp_path)
    monkeypatch.setenv("TIME_ZONE", "US/Eastern")
    assert environment.time_zone("TIME_ZONE") == "America/New_York"


def test_the_manual_the_code_and_compose_have_the_same_variables():
    source = "".join((ROOT / "ratecouncil" / name).read_text() for name in ("settings.py", "gunicorn.py"))
    assert set(re.findall(r'env\w*\.\w+\("([A-Z_]+)"', source)) - {"PROMETHEUS_MULTIPROC_DIR"} == DOCUMENTED
    for name, service in yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"].items():
        assert service["mem_limit"]
        if "build" in service:
            passed = {key for key, value in service["environment"].items() if f"${{{key}:" in value}
            assert DOCUMENTED - passed == {"DATABASE_URL", "REDIS_URL", "RATECOUNCIL_BIND"}, name


@pytest.mark.parametrize(("given", "bind"), [("", "127.0.0.1:8000"), ("0.0.0.0:8001", "0.0.0.0:8001")])
def test_gunicorn_listens_where_it_is_told(monkeypatch, given, bind):
    monkeypatch.setenv("RATECOUNCIL_BIND", given)
    assert runpy.run_module("ratecouncil.gunicorn")["bind"] == bind


def test_a_redis_certificate_is_verified(processes):
    port, key, certificate = free_port(), processes.folder / "key.pem", processes.folder / "certificate.pem"
    subject = ["-subj", "/CN=made-up", "-addext", "subjectAltName=IP:127.0.0.1"]
    making = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", certificate, *subject]
    subprocess.run([program("openssl"), *making], check=True, capture_output=True)
    tls = [
        "--tls-port",
        port,
        "--tls-cert-file",
        certificate,
        "--tls-key-file",
        key,
        "--tls-auth-clients",
        "no",
    ]
    processes.start(program("redis-server"), "--bind", "127.0.0.1", "--port", 0, "--save", "", *tls)
    wait_for(lambda: listening(port))

    def connect(url):
        asking = "from ratecouncil.celery import app; app.connection_for_write().connect()"
        env = processes.env | {"REDIS_URL": url}
        return subprocess.run([sys.executable, "-c", asking], env=env, capture_output=True, text=True).stderr

    assert "self-signed certificate" in connect(f"rediss://127.0.0.1:{port}/0")
    assert "Hostname mismatch" in connect(f"rediss://localhost:{port}/0?ssl_ca_certs={certificate}")
    assert connect(f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}") == ""


@pytest.mark.parametrize("password", ["ab/cd", "12/34", "a?b=c", "a#b", "a@b/c", "a+b:c", "[a]"])
def test_a_password_may_have_any_character(monkeypatch, password):
    monkeypatch.setenv("DATABASE_URL", f"postgres://me:{password}@db.example:6432/rates?sslmode=require")
    monkeypatch.setenv("EMAIL_URL", f"smtp+tls://me@example.invalid:{password}@mail.example:587")
    monkeypatch.setenv("REDIS_URL", f"redis://:{password}@redis.example/0")
    database, mail = environment.database("DATABASE_URL"), environment.mail_server("EMAIL_URL")
    parts = [database[name] for name in ("PASSWORD", "HOST", "PORT", "NAME", "OPTIONS")]
    assert parts == [password, "db.example", 6432, "rates", {"sslmode": "require"}]
    parts = [mail[f"EMAIL_{name}"] for name in ("HOST_USER", "HOST_PASSWORD", "HOST")]
    assert parts == ["me@example.invalid", password, "mail.example"]
    assert kombu.Connection(environment.broker_url("REDIS_URL")).password == password


@pytest.mark.parametrize(
    ("url", "password", "host"),
    [
        ("postgres://me:a%2Fb@db/rates", "a/b", "db"),
        ("postgres://db:5432/rates?user=me@example.invalid", "", "db"),
        ("postgres://me:a@db/rates?application_name=a@b", "a", "db"),
        ("postgres://me:a@[::1]:5432/rates", "a", "::1"),
    ],
)
def test_an_address_that_is_well_formed_is_read_as_it_is(monkeypatch, url, password, host):
    monkeypatch.setenv("DATABASE_URL", url)
    assert [environment.database("DATABASE_URL")[name] for name in ("PASSWORD", "HOST")] == [password, host]


@pytest.mark.parametrize("name", ["DATABASE_URL", "EMAIL_URL"])
@pytest.mark.parametrize(
    "url", ["SCHEME://me:hidden/word", "me:hidden@host", "SCHEME://me:hidden@host:port/x"]
)
def test_an_address_that_cannot_be_read_is_never_quoted(processes, name, url):
    done = processes.command(
        "check", **{name: url.replace("SCHEME", "smtp" if "MAIL" in name else "postgres")}
    )
    said = f"{name} is not of the form scheme://user:password@host:port, with a known scheme.\n"
    assert (done.returncode, done.stderr) == (1, said)


@pytest.mark.parametrize(("scheme", "how"), [("smtps", "SSL"), ("smtp+ssl", "SSL"), ("smtp+tls", "TLS")])
def test_smtps_is_tls_from_the_start(monkeypatch, scheme, how):
    monkeypatch.setenv("EMAIL_URL", f"{scheme}://mail.example")
    assert [name for name in environment.mail_server("EMAIL_URL") if "_USE_" in name] == [f"EMAIL_USE_{how}"]


def test_celerys_task_is_bound_before_any_thread_can_ask_for_it(processes):
    asking = "import ratecouncil.jobs.queue as q; print(q.app.finalized, q.run_job.__evaluated__())"
    assert processes.command("shell", "-v0", "-c", asking).stdout == "True True\n"


def test_the_tests_database_sorts_as_composes_does():
    postgres = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["postgres"]
    assert postgres["environment"]["POSTGRES_INITDB_ARGS"] in (ROOT / ".ci/run").read_text()


def test_the_changelog_begins_with_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1] == version
