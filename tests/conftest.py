import gc
import sys
from itertools import filterfalse

import pytest
from django.db import connection
from django.db.models.signals import post_migrate
from hypothesis import HealthCheck, settings

from ratecouncil.recent import Recent

from .people import Cast
from .rollback import rolled_back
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
            ("db", "database"),
            ("transactional_db", "database"),
            ("browser", "browser"),
            ("postgres", "postgres"),
            ("broker", "broker"),
            ("browser", "slow"),
            ("processes", "slow"),
        ):
            if fixture in item.fixturenames:
                item.add_marker(marker)
    if not config.getoption("--slow"):
        named = {(config.invocation_params.dir / one.partition("::")[0]).resolve() for one in config.args}
        slow = [item for item in items if item.get_closest_marker("slow") and item.path not in named]
        config.hook.pytest_deselected(items=slow)
        items[:] = filterfalse(set(slow).__contains__, items)


def pytest_collection_finish():
    # The collector would otherwise walk every library's objects again and again.
    gc.freeze()
    gc.set_threshold(20_000)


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
def db(request, django_db_setup, django_db_blocker):
    """Rolled back, unless the test also asks for `transactional_db`, as one with threads or servers must."""
    # SQLite gives a rolled-back row's id to the next test, and what is kept at hand goes by id.
    for name, module in list(sys.modules.items()):
        if name.startswith("revisions."):
            for kept in vars(module).values():
                if type(kept) is Recent:
                    kept.clear()
    if "transactional_db" in request.fixturenames:
        yield request.getfixturevalue("transactional_db")
    else:
        with django_db_blocker.unblock(), rolled_back():
            yield


@pytest.fixture
def cast(db):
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
