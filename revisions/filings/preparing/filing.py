"""Filing a state's rates, and amending a filing."""

import datetime
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

from django.db import transaction
from django.utils import timezone

from ratecouncil.accounts.models import User, digest
from ratecouncil.audit.log import Area, record
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import day, some
from ratecouncil.jobs.models import Job
from ratecouncil.jobs.queue import enqueue
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require
from revisions.filings import frozen
from revisions.filings.checklist import Check, Checklist, imbalances, reasons_for
from revisions.filings.documents.assembling import documents
from revisions.filings.documents.opening import FilingTerms
from revisions.filings.drafts import after_filing
from revisions.filings.handovers import OPEN, hand_over, open_filing, reviewers
from revisions.filings.models import Department, Document, Filing, Version
from revisions.filings.rates.proposal import ProposedRates
from revisions.filings.timeline.dates import date_doubts
from revisions.filings.timeline.in_force import Timeline
from revisions.filings.timeline.present import base_of
from revisions.models import Reason, Revision, Run
from revisions.ratemaking.pipeline import Progress, unwatched
from revisions.runs.results import Results
from revisions.runs.store import open_run
from revisions.typesetting.pdf import unprintable


def next_number(filing: Filing | None) -> int:
    return filing.latest.number + 1 if filing else 1


def _still_next(revision: Revision, state: str, terms: FilingTerms) -> Filing | None:
    filing = open_filing(revision, state)
    require(
        terms.version == next_number(filing),
        "This state's filing has just been made, amended or closed by someone else. Look at it first.",
    )
    return filing


def to_explain(checks: list[Check], about: str) -> Check | None:
    """The check whose fault reads exactly so, if a reason can answer it."""
    return next((one for one in reversed(checks) if one.explainable and about and one.fault == about), None)


@transaction.atomic
def give_reason(
    *,
    actor: User,
    revision: Revision,
    checks: list[Check],
    state: str,
    others: list[str],
    about: str,
    text: str,
) -> None:
    """It lets the state and the `others` be filed for as long as the fault reads exactly so."""
    require(
        to_explain(checks, about),
        "The figures have moved since you opened this page. Look at the state's checklist again.",
    )
    states = [state, *others]
    lock(revision)
    Reason.objects.bulk_create(
        Reason(revision=revision, state=one, about=about, text=text, author=actor) for one in states
    )
    record(actor, Area.FILINGS, revision, f"Gave a reason for {some(states, 60)}: {about}", text)


@dataclass(frozen=True)
class FilingRequest:
    """A filing as it would be made, for the person to look over."""

    proposal: ProposedRates
    terms: FilingTerms
    doubts: list[str]


def _information_doubts(results: Results, terms: FilingTerms) -> list[str]:
    if not terms.information_date:
        return []
    date, year = datetime.date.fromisoformat(terms.information_date), max(results.settings.policy_years)
    if date.year <= year:
        return [f"The information date, {day(date)}, is before policy year {year} had been reported."]
    old = (timezone.localdate() - date).days > 365
    return [f"The information date, {day(date)}, is more than a year ago."] if old else []


def weigh(results: Results, checklist: Checklist, state: str, terms: FilingTerms) -> FilingRequest:
    revision = results.run.revision
    checks = checklist.of(state, terms.date)
    if faults := [f"{check.fault}." for check in checks if check.blocks]:
        raise RefusalError(*faults)
    require(terms.imbalance or not imbalances(results, state), "Explain the imbalance, or put it right.")
    require(
        terms.information_date <= timezone.localdate().isoformat(), "The information date is still to come."
    )
    proposal = ProposedRates(results, state, terms.date, terms.held_loss_costs)
    amended = _still_next(revision, state, terms)
    doubts = date_doubts(terms.date, Timeline(state, revision.made_up))
    others = Filing.objects.filter(state__iexact=state, status__in=OPEN, revision__made_up=revision.made_up)
    doubts += [
        f"Filing No. {one.pk} is still open, for {day(one.latest.effective)}. Its rates are not in"
        " force, so these are not compared with them."
        for one in others
        if one != amended
    ]
    doubts += _information_doubts(results, terms) + unprintable(terms.in_words().values())
    if not reviewers(state).exists():
        doubts.append(
            f"{state} has no reviewer, so nobody will be told of this until an administrator invites one."
        )
    return FilingRequest(
        proposal, replace(terms, base=proposal.base.key, explained=reasons_for(checks)), doubts
    )


@transaction.atomic
def ask_to_file(*, actor: User, revision: Revision, run: int, filings: dict[str, FilingTerms]) -> Job:
    """`run` is the one that the person saw, and each state's terms come from `weigh`."""
    lock(revision)
    require(
        revision.run_id == run and revision.up_to_date,
        "The rates have been recomputed since you opened this page. Look them over, and file again.",
    )
    for state, terms in filings.items():
        _still_next(revision, state, terms)
    listed = {state: asdict(terms) for state, terms in filings.items()}
    # A job's key is cut short, so the digest keeps two different requests apart.
    return enqueue(
        "file_states",
        f"Filing {some(filings)}",
        actor=actor,
        digest=digest(repr(listed)),
        run=run,
        states=listed,
    )


@transaction.atomic
def _new_number(revision: Revision) -> int:
    """The documents bear the number, so it is drawn first. Neither database gives an id out twice."""
    drawn = Filing.objects.create(revision=revision, status=Filing.Status.WITHDRAWN)
    number = drawn.pk
    drawn.delete()
    return number


def _latest_deadline(revision: Revision, state: str) -> datetime.date | None:
    """Of the state's undecided filings. Or the bureau could shorten a review by filing again."""
    undecided = Filing.objects.filter(
        state__iexact=state, status__in=[*OPEN, Filing.Status.WITHDRAWN], revision__made_up=revision.made_up
    )
    dates = (one.due if one.status == Filing.Status.IN_REVIEW else one.last_review_due for one in undecided)
    return max(filter(None, dates), default=None)


def freeze(
    *,
    actor: User | None,
    run: Run,
    state: str,
    terms: FilingTerms,
    progress: Progress = unwatched,
    finish: Callable[[str], None] = lambda url: None,
) -> Filing:
    """The documents are made first. The department sees all of them at once, or nothing."""
    revision, results = run.revision, open_run(run)
    filing = _still_next(revision, state, terms)
    number, last = (filing.pk, frozen.files_of(filing.latest)) if filing else (_new_number(revision), None)
    files = documents(results, state, terms, last, progress, number, str(actor or ""))
    filed = json.loads(files[frozen.CONTENT])
    with transaction.atomic():
        Department.locked(state)
        lock(revision)
        require(
            revision.basis_version == run.snapshot.basis_version,
            "The cards, the manual or a factor changed while the documents were made. File again.",
        )
        compared = filed["present"]["key"]
        require(
            base_of(results, state, terms.date).key == compared and terms.base in (None, compared),
            "The rates in force changed while the documents were made. File again.",
        )
        filing = _still_next(revision, state, terms) or Filing.objects.create(
            pk=number,
            revision=revision,
            state=state,
            title=f"{filed['state_name']}: {revision}",
            last_review_due=_latest_deadline(revision, state),
        )
        lock(filing)
        require(
            filing.status in OPEN and filing.pk == number,
            "The filing was closed while its amendment was made.",
        )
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
        after_filing(revision, state)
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
