"""Whether the database fits this release, and copies of it from before it is changed."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from django.apps import apps
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from ratecouncil.formats import some
from ratecouncil.refusal import require

OWN = ("ratecouncil", "experience", "revisions")


@cache
def _known() -> set[tuple[str, str]]:
    return set(MigrationLoader(None).disk_migrations)


def unknown_migrations() -> list[str]:
    """A library's are left out, since one release may be installed with several versions of it."""
    libraries = {app.label for app in apps.get_app_configs() if app.name.partition(".")[0] not in OWN}
    applied = set(MigrationRecorder(connection).applied_migrations())
    return sorted(f"{app}.{name}" for app, name in applied - _known() if app not in libraries)


def refuse_newer_database() -> None:
    unknown = unknown_migrations()
    require(
        not unknown,
        f"The database is from a newer release than this one, which lacks {some(unknown, 3)}. Install the"
        " newer release, or restore a backup from before the upgrade.",
    )


def is_new() -> bool:
    return not MigrationRecorder(connection).applied_migrations()


def is_behind() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def back_up(file: Path) -> None:
    file.touch(mode=0o600, exist_ok=False)
    try:
        with connection.cursor() as cursor:
            cursor.execute("VACUUM INTO %s", [str(file)])
    except BaseException:
        # Half a copy must not pass for a backup.
        file.unlink()
        raise


def back_up_before_migrating() -> Path | None:
    if connection.vendor != "sqlite" or is_new() or not is_behind():
        return None
    folder = Path(connection.settings_dict["NAME"]).resolve().parent / "backups"
    folder.mkdir(mode=0o700, exist_ok=True)
    back_up(file := folder / f"before-upgrade-{timezone.localtime():%Y-%m-%d-%H%M%S}.sqlite3")
    return file


def check_on_start() -> None:
    """A server that starts before its database does goes on, and `/ready/` says how things stand."""
    with suppress(OperationalError):
        refuse_newer_database()
    # It may be about to fork.
    connection.close()
