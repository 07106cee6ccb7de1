"""The `ratecouncil` command."""

import os
import sys


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ratecouncil.settings")
    if sys.argv[1:2] == ["check_file"]:
        # It needs no database, so it must not create the data folder either.
        os.environ.update(DATABASE_URL="sqlite://:memory:", SECRET_KEY="unused")
    from django.conf import settings
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    if not any(argument.startswith(("--settings", "--pythonpath")) for argument in sys.argv):
        try:
            # Django would hide the cause behind “Unknown command”.
            _ = settings.INSTALLED_APPS
        except ImproperlyConfigured as error:
            sys.exit(str(error))
    execute_from_command_line(sys.argv)
