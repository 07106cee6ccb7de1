"""The `ratecouncil` command."""

import os
import sys


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ratecouncil.settings")
    if sys.argv[1:2] == ["check_file"]:
        # It needs no database, so it must not create the data folder either.
        os.environ.update(DATABASE_URL="sqlite://:memory:", SECRET_KEY="unused")
    from django.core.management import execute_from_command_line

    execute_from_command_line(sys.argv)
