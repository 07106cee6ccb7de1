from argparse import ArgumentParser
from typing import Any

from ratecouncil import commands
from revisions.management.reporting import report_run, revision_named
from revisions.runs.compute import compute


class Command(commands.Command):
    help = "Compute every step of a revision afresh."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")

    def handle(self, *args: Any, slug: str, **options: Any) -> None:
        revision = revision_named(slug)
        compute(revision, afresh=True)
        report_run(self, revision, "Computed")
