from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ratecouncil import commands
from ratecouncil.formats import some
from ratecouncil.refusal import RefusalError, require
from revisions.filings.documents.workbook.writing import workbook as state_workbook
from revisions.folder.export import OWN_FILES, export_files
from revisions.folder.files import write_path
from revisions.management.reporting import revision_named
from revisions.runs.compute import compute
from revisions.runs.store import open_run


class Command(commands.Command):
    help = "Write a revision as a folder, with its results."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("folder", type=Path)
        parser.add_argument(
            "--workbook",
            metavar="STATE",
            action="append",
            help="Add a state's rates as a workbook of live formulas.",
        )

    def handle(self, *args: Any, slug: str, folder: Path, workbook: list[str] | None, **options: Any) -> None:
        revision, stopped = revision_named(slug), None
        try:
            if not revision.up_to_date:
                compute(revision)
        except RefusalError as refusal:
            stopped = refusal
        files = export_files(revision)
        for state in [] if stopped else workbook or []:
            assert revision.run
            results = open_run(revision.run)
            require(
                state in results.states,
                f"There is no state {state} in {slug}. Its states are: {some(results.states, 60)}.",
            )
            require(
                results.rates_in(state)["rate"].count(),
                f"{state} has no rates, so there is no workbook to write.",
            )
            files[f"results/workbook-{state}.xlsx"] = state_workbook(results, state)
        write_path(folder, files, OWN_FILES)
        if stopped:
            raise RefusalError(*stopped.causes, f"{folder} was written without results.")
        self.stdout.write(f"Wrote {folder}.")
