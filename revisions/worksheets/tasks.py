from ratecouncil.jobs.work import Work, handles
from revisions.models import Revision

from .models import Worksheet
from .sheets import SHEETS
from .source import Source
from .working import beside_adopted, work


def stamp(source: Source, stored: Worksheet) -> str:
    """It changes whenever the worksheet's indications might."""
    revision = source.revision
    snapshot = revision.run.snapshot_id if revision.run else 0
    figures = revision.run_id if SHEETS[stored.name].follows_selections else snapshot
    return f"{revision.basis_version}-{figures}-{sum(one.version for one in source.stored.values())}"


def moved_values(source: Source, stored: Worksheet) -> int:
    """How many adopted values the worksheet no longer gives."""
    indication = work(source.given(SHEETS[stored.name])).indications.get(stored.applied)
    return (
        sum(row["differs"] for row in beside_adopted(source.revision, stored.name, indication))
        if indication
        else 1
    )


@handles("worksheets")
def recheck(job: Work, revision: int) -> None:
    source = Source(Revision.objects.get(pk=revision))
    applied = [one for one in source.stored.values() if one.applied and one.checked != stamp(source, one)]
    for place, stored in enumerate(applied):
        job.progress(place / len(applied), f"Recomputing {SHEETS[stored.name].title}")
        moved = moved_values(source, stored)
        Worksheet.objects.filter(pk=stored.pk, version=stored.version).update(
            moved=moved, checked=stamp(source, stored)
        )
