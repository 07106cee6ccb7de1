from typing import Any

from django.dispatch import receiver

from ratecouncil.jobs.queue import enqueue, hourly
from ratecouncil.jobs.work import Work, handles
from ratecouncil.pages.links import link
from ratecouncil.refusal import Cause, PartlyDoneError, RefusalError, require
from revisions.editing.changes import require_unarchived
from revisions.filings.documents.opening import FilingTerms
from revisions.models import Run

from .models import Version
from .preparing.filing import freeze
from .review.approved import set_of, unfrozen
from .review.deadlines import keep_deadlines


def _still_wanted(work: Work, run: int) -> Run:
    """A second try may come days after the button was pressed."""
    seen = Run.objects.get(pk=run)
    require_unarchived(seen.revision)
    require(
        work.job.attempt == 1 or seen.version == seen.revision.version,
        "The revision has changed since this filing was asked for. File again.",
    )
    return seen


@handles("file_states")
def file_states(work: Work, digest: str, run: int, states: dict[str, dict[str, Any]]) -> None:
    """Each state is filed or not by itself, so one that is refused does not hold up the rest."""
    seen, job, refused = _still_wanted(work, run), work.job, []
    if len(states) == 1:
        ((state, terms),) = states.items()
        try:
            freeze(
                actor=job.requested_by,
                run=seen,
                state=state,
                terms=FilingTerms(**terms),
                progress=work.progress,
                finish=work.finish,
            )
            return
        except RefusalError as refusal:
            raise RefusalError(Cause(str(refusal), link("file_state", seen.revision.slug, state))) from None
    made = Version.objects.filter(
        filing__revision=seen.revision, author=job.requested_by, at__gt=job.requested_at
    )
    for place, (state, terms) in enumerate(states.items()):
        # An earlier attempt may have got this far.
        if job.attempt > 1 and made.filter(filing__state=state).exists():
            continue

        def progress(done: float, step: str, place: int = place, state: str = state) -> None:
            work.progress((place + done) / len(states), f"{state}: {step}")

        try:
            freeze(
                actor=job.requested_by, run=seen, state=state, terms=FilingTerms(**terms), progress=progress
            )
        except RefusalError as refusal:
            refused.append(
                Cause(f"{state} was not filed. {refusal}", link("file_state", seen.revision.slug, state))
            )
    board = link("filing_board", seen.revision.slug)
    if refused:
        raise PartlyDoneError(
            Cause(f"{len(states) - len(refused)} of {len(states)} states were filed.", board), *refused
        )
    work.finish(board)


@handles("orders")
def orders(work: Work) -> None:
    for order in unfrozen():
        set_of(order)


@receiver(hourly)
def _each_hour(**_: Any) -> None:
    keep_deadlines()
    if unfrozen():
        enqueue("orders", "Writing the orders' documents")
