from argparse import ArgumentParser
from typing import Any

from ratecouncil import commands
from ratecouncil.refusal import require
from revisions.management.reporting import report_run, revision_named
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine.applying import apply_all


class Command(commands.Command):
    help = (
        "Apply worksheets in order and recompute, all or nothing. With none named, apply the preset's path."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("worksheets", nargs="*", metavar="NAME=INDICATION")

    def handle(self, *args: Any, slug: str, worksheets: list[str], **options: Any) -> None:
        revision = revision_named(slug)
        named = [(name, indication) for name, _, indication in (text.partition("=") for text in worksheets)]
        for name, _ in named:
            require(
                name in WORKSHEETS,
                f"There is no worksheet “{name}”. The worksheets are: {', '.join(WORKSHEETS)}.",
            )
        for line in apply_all(revision=revision, named=named, reason="Applied from the command line"):
            self.stdout.write(line)
        report_run(self, revision, "Computed")
