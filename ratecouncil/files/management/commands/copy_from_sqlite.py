from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.management.color import no_style
from django.db import DatabaseError, connection, connections, models, transaction
from django.db.migrations.recorder import MigrationRecorder

from ratecouncil import commands
from ratecouncil.accounts.models import User
from ratecouncil.audit.models import Event
from ratecouncil.refusal import RefusalError, require

SOURCE = "source"


class Command(commands.Command):
    help = "Copy a SQLite database, whole, into the empty PostgreSQL database of DATABASE_URL."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        require(
            connection.vendor == "postgresql",
            "Set DATABASE_URL to the PostgreSQL database that is to take the data.",
        )
        require(file.is_file(), f"There is no file {file}.")
        require(
            not User.objects.exists() and not Event.objects.exists(), "The PostgreSQL database is not empty."
        )
        connections.settings[SOURCE] = connection.settings_dict | {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": str(file),
            "OPTIONS": {},
        }
        try:
            theirs, ours = (
                set(MigrationRecorder(each).applied_migrations())
                for each in (connections[SOURCE], connection)
            )
        except DatabaseError:
            raise RefusalError(f"{file} is not a SQLite database.") from None
        require(theirs == ours, f"{file} is not from this release. Run `migrate` on it first.")
        # Django's own tables are filled by `migrate`, or hold only sign-ins.
        own = [
            model
            for model in apps.get_models(include_auto_created=True)
            if model.__module__.partition(".")[0] not in ("django", "axes")
        ]
        with transaction.atomic(SOURCE), transaction.atomic(), connection.cursor() as cursor:
            rows = sum(_copy(model, cursor) for model in own)
            for statement in connection.ops.sequence_reset_sql(no_style(), own):
                cursor.execute(statement)
        self.stdout.write(f"Copied {rows:,} rows.")


def _copy(model: type[models.Model], cursor: Any) -> int:
    fields, quote, count = model._meta.concrete_fields, connection.ops.quote_name, 0
    columns = ", ".join(quote(str(field.column)) for field in fields)
    with cursor.copy(f"COPY {quote(model._meta.db_table)} ({columns}) FROM STDIN") as copy:
        for row in (
            model._base_manager.using(SOURCE).values_list(*(field.attname for field in fields)).iterator(20)
        ):
            copy.write_row(
                [field.get_db_prep_save(value, connection) for field, value in zip(fields, row, strict=True)]
            )
            count += 1
    return count
