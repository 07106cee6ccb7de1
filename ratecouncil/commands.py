"""What the commands share: a ready database, and refusals without a traceback."""

from typing import Any

from django.core.exceptions import ImproperlyConfigured
from django.core.management import BaseCommand, CommandError, call_command
from django.db import OperationalError

from .files.schema import is_behind, is_new, refuse_newer_database
from .jobs.queue import wait_for_jobs
from .refusal import RefusalError


class Command(BaseCommand):
    requires_system_checks: list[str] = []
    needs_database = True

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.needs_database:
                _ready_database()
            return super().execute(*args, **options)
        except (RefusalError, ImproperlyConfigured) as refusal:
            raise CommandError(str(refusal)) from None
        except OSError as error:
            raise CommandError(f"{error.filename or 'Failed'}: {error.strerror or error}") from None
        except OperationalError as error:
            raise CommandError(f"The database cannot be used: {error}") from None
        finally:
            if self.needs_database:
                # Once Python is shutting down, a job can no longer start a thread.
                wait_for_jobs()


def _ready_database() -> None:
    refuse_newer_database()
    if is_new():
        call_command("migrate", verbosity=0)
    elif is_behind():
        raise RefusalError("The database is from an earlier release. Back it up, then run `migrate`.")
