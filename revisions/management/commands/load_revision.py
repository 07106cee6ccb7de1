from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.db import transaction

from ratecouncil import commands
from ratecouncil.refusal import RefusalError
from revisions.editing.changes import queue_run
from revisions.folder.files import read_path
from revisions.folder.loading import read_folder, store_folder
from revisions.management.reporting import report_run
from revisions.runs.compute import compute

MOST_WARNINGS = 20


class Command(commands.Command):
    help = "Load a revision folder, or a zip of one, and compute it. All or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("path", type=Path)
        parser.add_argument(
            "--allow-incomplete", action="store_true", help="Keep it even if it cannot be computed yet."
        )

    def handle(self, *args: Any, path: Path, allow_incomplete: bool, **options: Any) -> None:
        folder = read_folder(read_path(path))
        with transaction.atomic():
            revision = store_folder(folder, None)
            try:
                compute(revision)
            except RefusalError as refusal:
                if not allow_incomplete:
                    advice = (
                        "Nothing was loaded. To load it and put this right in the browser, add"
                        " --allow-incomplete."
                    )
                    raise RefusalError(*refusal.causes, advice) from None
                self.stderr.write(str(refusal), style_func=str)
                queue_run(revision, None)
        warnings = folder.said(errors=False)
        more = (
            ["More warnings are listed under the revision's uploads."]
            if len(warnings) > MOST_WARNINGS
            else []
        )
        for line in warnings[:MOST_WARNINGS] + more:
            self.stderr.write(line, style_func=str)
        report_run(self, revision, "Loaded")
