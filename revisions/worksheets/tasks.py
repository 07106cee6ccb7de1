from ratecouncil.jobs.work import Work, handles
from revisions.models import Revision

from .definitions import WORKSHEETS
from .models import Worksheet
from .path import step_of
from .source import Source


@handles("worksheets")
def recheck(job: Work, revision: int) -> None:
    """For the home page's count. A filing does not wait for this, and works each worksheet itself."""
    source = Source(Revision.objects.get(pk=revision))
    applied = [one for one in source.stored.values() if one.applied]
    for place, stored in enumerate(applied):
        job.progress(place / len(applied), f"Recomputing {WORKSHEETS[stored.name].title}")
        moved = step_of(source, WORKSHEETS[stored.name]).moved
        Worksheet.objects.filter(pk=stored.pk, version=stored.version).update(moved=moved)
