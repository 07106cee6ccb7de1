from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.db import connection

from ratecouncil import commands
from ratecouncil.files.schema import back_up
from ratecouncil.refusal import require


class Command(commands.Command):
    help = "Write a copy of the SQLite database, even while it is in use."
    # A backup comes before a migration, so an earlier release's database must be taken as it is.
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        require(connection.vendor == "sqlite", "Back up PostgreSQL with pg_dump.")
        require(
            connection.introspection.table_names(), "There is no database to back up. Check RATECOUNCIL_HOME."
        )
        back_up(file)
        self.stdout.write(f"Wrote {file}.")
