"""Each state's final rates over its present ones."""

from revisions.models import Revision
from revisions.ratemaking.level.indication import achieved_changes
from revisions.ratemaking.pipeline import Progress
from revisions.runs.store import open_run

from .calculation import Calculation


def _achieved(revision: Revision, progress: Progress) -> dict[str, float]:
    if not (revision.run and revision.up_to_date):
        return {}
    results = open_run(revision.run)
    return achieved_changes(results.rating.rates, results.conversion.cells)


# Empty while the rates are out of date.
ACHIEVED = Calculation(
    "achieved", "Measuring the rates' change", lambda revision: (revision.run_id, revision.version), _achieved
)
