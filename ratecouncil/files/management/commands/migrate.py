from typing import Any

from django.core.management import CommandError
from django.core.management.commands import migrate

from ratecouncil.files.schema import refuse_newer_database
from ratecouncil.refusal import RefusalError


class Command(migrate.Command):
    """Django's own would say that a newer release's database has nothing to apply."""

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            refuse_newer_database()
        except RefusalError as refusal:
            raise CommandError(str(refusal)) from None
        super().handle(*args, **options)
