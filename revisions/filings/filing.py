"""Filing a state's rates, and amending a filing."""

import json
from collections.abc import Callable
from dataclasses import asdict

from django.db import transaction

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import day, some
from ratecouncil.jobs.models import Job
from ratecouncil.jobs.queue import enqueue
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require
from revisions.models import Reason, Revision, Run
from revisions.ratemaking.pipeline import Progress, unwatched
from revisions.runs.store import open_run

from . import frozen
from .checklist import Checklist, imbalances
from .documents import Terms, documents
from .handovers import OPEN, hand_over
from .models import Document, Filing, Version


def open_filing(revision: Revision, state: str) -> Filing | None:
    return revision.filings.filter(state=state, status__in=OPEN).first()


def next_number(filing: Filing | None) -> int:
    return filing.latest.number + 1 if filing else 1


def _still_next(revision: Revision, state: str, terms: Terms) -> Filing | None:
    filing = open_filing(revision, state)
    require(
        terms.version == next_number(filing),
        "This state's filing has just been made, amended or closed by someone else. Look at it first.",
    )
    return filing


@transaction.atomic
def give_reason(*, actor: User, revision: Revision, states: list[str], about: str, text: str) -> None:
    """It lets these states be filed for as long as the fault reads exactly so."""
    lock(revision)
    Reason.objects.bulk_create(
        Reason(revision=revision, state=state, about=about, text=text, author=actor) for state in states
    )
    record(actor, Area.FILINGS, revision, f"Gave a reason for {some(states, 60)}: {about}", text)


@transaction.atomic
def ask_to_file(*, actor: User, revision: Revision, state: str, run: int, terms: Terms) -> Job:
    """`run` is the one that the person saw."""
    lock(revision)
    require(
        revision.run and revision.run_id == run,
        "The rates have been recomputed since you opened this page. Look them over, and file again.",
    )
    assert revision.run
    results = open_run(revision.run)
    if faults := [f"{check.fault}." for check in Checklist(results).of(state) if check.blocks]:
        raise RefusalError(*faults)
    require(terms.imbalance or not imbalances(results, state), "Explain the imbalance, or put it right.")
    if (period := results.basis.periods.get(state)) and period.effective.isoformat() != terms.effective:
        require(
            terms.letter,
            f"The rates are priced to take effect on {day(period.effective)}. Propose that date, change the"
            " rate period, or say in the letter why it differs.",
        )
    _still_next(revision, state, terms)
    return enqueue(
        "file", f"Filing {results.scopes[state]}", actor=actor, run=run, state=state, terms=asdict(terms)
    )


def freeze(
    *,
    actor: User | None,
    run: Run,
    state: str,
    terms: Terms,
    progress: Progress = unwatched,
    finish: Callable[[str], None] = lambda url: None,
) -> Filing:
    """The documents are made first. The department sees all of them at once, or nothing."""
    revision = run.revision
    filing = _still_next(revision, state, terms)
    files = documents(open_run(run), state, terms, frozen.read(filing.latest) if filing else None, progress)
    filed = json.loads(files[frozen.CONTENT])
    with transaction.atomic():
        lock(revision)
        require(
            revision.basis_version == run.snapshot.basis_version,
            "The cards, the manual or a factor changed while the documents were made. File again.",
        )
        filing = _still_next(revision, state, terms) or Filing.objects.create(
            revision=revision,
            state=state,
            title=f"{filed['state_name']}: {revision}",
            review_days=terms.review_days,
        )
        lock(filing)
        require(filing.status in OPEN, "The filing was closed while its amendment was made.")
        version = Version.objects.create(
            filing=filing,
            number=terms.version,
            effective=terms.effective,
            change=filed["change"],
            content_hash=frozen.content_hash(files),
            author=actor,
        )
        Document.objects.bulk_create(
            [Document(version=version, file=StoredFile.keep(name, data)) for name, data in files.items()]
        )
        # An amendment does not answer an objection: each of its items still needs its answer.
        hand_over(
            actor,
            filing,
            filing.status,
            "Filed for review" if terms.version == 1 else f"Amended: version {terms.version}",
            reason=terms.letter,
        )
        finish(filing.get_absolute_url())
    return filing
