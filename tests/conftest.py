import gc
from itertools import filterfalse

import pytest
from django.db import connection
from django.db.models.signals import post_migrate
from hypothesis import HealthCheck, settings

from .people import Cast
from .servers import Processes

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Fail a test that would be skipped.")
    parser.addoption("--slow", action="store_true", help="Run the slow tests too.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        for fixture, marker in (
            ("transactional_db", "database"),
            ("browser", "browser"),
            ("postgres", "postgres"),
            ("broker", "broker"),
            ("browser", "slow"),
            ("processes", "slow"),
        ):
            if fixture in item.fixturenames:
                item.add_marker(marker)
        marks = {one.name for one in item.iter_markers()}
        if "on_sqlite" in marks and marks & {"on_postgres", "postgres", "broker"}:
            raise pytest.UsageError(f"CI would run {item.nodeid} on neither database.")
    if not config.getoption("--slow"):
        named = {(config.invocation_params.dir / one.partition("::")[0]).resolve() for one in config.args}
        slow = [item for item in items if item.get_closest_marker("slow") and item.path not in named]
        config.hook.pytest_deselected(items=slow)
        items[:] = filterfalse(set(slow).__contains__, items)


def pytest_collection_finish():
    # The collector would otherwise walk every library's objects again and again.
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = (
            "failed",
            f"Skipped, which --no-skips forbids: {report.longrepr[-1]}",
        )
    return report


@pytest.fixture(scope="session", autouse=True)
def _no_stock_permissions():
    """Django would write its permissions again after every test. Nothing here reads them."""
    assert post_migrate.disconnect(dispatch_uid="django.contrib.auth.management.create_permissions")


@pytest.fixture
def cast(transactional_db):
    return Cast()


@pytest.fixture
def postgres(transactional_db):
    if connection.vendor != "postgresql":
        pytest.skip("Needs PostgreSQL: set DATABASE_URL.")


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.stop()
