from argparse import ArgumentParser
from typing import Any

from ratecouncil import commands
from ratecouncil.figures import parse_typed
from ratecouncil.refusal import require
from revisions.benchmark.measures import PARTS, run
from revisions.models import Revision


def figure(text: str) -> float:
    return float(parse_typed(text, thousands=False, dollars=False))


class Command(commands.Command):
    help = "Measure RateCouncil on a made-up revision of national size. It needs an empty database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--scale", type=figure, default=1, help="Times the national number of cards.")
        parser.add_argument(
            "--only", choices=PARTS, action="append", help="Measure just these, after the load."
        )

    def handle(self, *args: Any, scale: float, only: list[str] | None, **options: Any) -> None:
        require(0.001 <= scale <= 20, "The scale must be from 0.001 to 20.")
        require(
            not Revision.objects.exists(),
            "The benchmark fills its database with made-up data, so give it an empty one.",
        )
        for line in run(scale, only or list(PARTS)):
            self.stdout.write(line)
            self.stdout.flush()
