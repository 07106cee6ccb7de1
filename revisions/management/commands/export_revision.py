from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ratecouncil import commands
from ratecouncil.refusal import RefusalError
from revisions.folder.export import OWN_FILES, export_files
from revisions.folder.files import write_path
from revisions.management.reporting import revision_named
from revisions.runs.compute import compute


class Command(commands.Command):
    help = "Write a revision as a folder, with its results."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("folder", type=Path)

    def handle(self, *args: Any, slug: str, folder: Path, **options: Any) -> None:
        revision, stopped = revision_named(slug), None
        try:
            if not revision.up_to_date:
                compute(revision)
        except RefusalError as refusal:
            stopped = refusal
        files = export_files(revision)
        write_path(folder, files, OWN_FILES)
        if stopped:
            raise RefusalError(*stopped.causes, f"{folder} was written without results.")
        self.stdout.write(f"Wrote {folder}.")
