"""A bureau's published table is both its class list and its present rates, so it is uploaded only once."""

from dataclasses import dataclass

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.records import lock
from ratecouncil.refusal import require

from . import submissions
from .models import Submission
from .reading.headings import Vocabulary, words
from .reading.manuals import CLASSIFICATIONS, PRESENT_RATES
from .reading.titles import LABELLED_TITLE


@dataclass(frozen=True)
class RateColumn:
    letter: str
    heading: str
    # "loss costs" or "full rates". Blank where the headings do not say.
    kind: str


def rate_columns(classes: Submission) -> list[RateColumn]:
    """Those of an accepted class list, until its file has been read for rates."""
    accepted = classes.status == Submission.Status.ACCEPTED and not (classes.withdrawn or classes.purged_at)
    if classes.table != CLASSIFICATIONS.name or not accepted or not classes.audit:
        return []
    read = classes.call.submissions.filter(table=PRESENT_RATES.name, file__sha256=classes.file.sha256)
    if any(not one.withdrawn for one in read.exclude(status=Submission.Status.DISCARDED)):
        return []
    known = Vocabulary(PRESENT_RATES)
    headed = {one["heading"]: one["letter"] for one in classes.audit.columns[::-1]}
    costs = {name: {"loss", "cost"} <= set(words(name)) for name in headed if known.field(name) == "rate"}
    other = "full rates" if any(costs.values()) else ""
    found = [RateColumn(headed[name], name, "loss costs" if cost else other) for name, cost in costs.items()]
    return sorted(found, key=lambda column: column.letter)


@transaction.atomic
def read_rates(*, actor: User, classes: Submission, letter: str) -> Submission:
    """A new upload of the same file, which is audited and accepted as any other is."""
    lock(classes)
    column = next((one for one in rate_columns(classes) if one.letter == letter), None)
    require(column, "This file's rates have been read already. They are under Uploads.")
    assert column
    return submissions.upload(
        actor=actor,
        call=classes.call,
        table=PRESENT_RATES.name,
        name=classes.file.name,
        data=classes.file.read(),
        mapping={column.heading: "rate"},
        sources={"effective": LABELLED_TITLE},
        given={"published_as": column.kind} if column.kind else {},
    )
