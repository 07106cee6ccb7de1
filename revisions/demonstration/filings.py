"""Filings at each stage. The demonstration's reviewer has New York's."""

import datetime

from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Role
from revisions.filings.checklist import imbalances
from revisions.filings.documents.opening import FilingTerms
from revisions.filings.drafts import BUREAUS, DEPARTMENTS, SUGGESTED, save_draft
from revisions.filings.models import Filing
from revisions.filings.preparing.filing import freeze
from revisions.filings.review import actions as review
from revisions.models import Revision
from revisions.runs.compute import compute
from revisions.runs.results import Results
from revisions.runs.store import open_run
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine.applying import apply

from .committee import Cast, carry_with_dissent, move_own_experience

Status = Filing.Status


def adopt_rates(revision: Revision, cast: Cast) -> None:
    apply(
        actor=cast["staff"],
        revision=revision,
        worksheet=WORKSHEETS["rate-level"],
        name="two",
        reason="One year alone is too thin to key on.",
    )
    results = open_run(compute(revision))
    carry_with_dissent(
        move_own_experience(results, cast, results.converted.order, "Adopt each class's own experience"), cast
    )


def _terms(results: Results, state: str) -> FilingTerms:
    today, period = timezone.localdate(), results.basis.periods.get(state)
    return FilingTerms(
        (period.effective if period else today).isoformat(),
        "The bureau files these rates, as adopted by its committee. All of the data is made up.",
        "Death and permanent total cases are few in one state, so their correction is limited."
        if imbalances(results, state)
        else "",
        bureau="Demonstration Rating Bureau (made up)",
        contact="Filings desk\nfilings@example.invalid",
        addressee=f"The Commissioner of Insurance\n{results.scopes[state]}",
        statute="the rating law (a made-up citation)",
        actuary="Demonstration actuary (no real person)",
        certification=SUGGESTED["certification"],
        reliance=SUGGESTED["reliance"],
        information_date=today.isoformat(),
        memorandum={
            "purpose": "This filing brings the rates to the cost of the period in which they will be used.",
            "data": "Each carrier's reports passed the bureau's audit before they were counted.",
            "classes": (
                "The committee adopted each pure premium by motion. Its reasons and dissents are given below."
            ),
        },
    )


def file_state(revision: Revision, state: str, staff: User) -> Filing:
    run = revision.run if revision.run and revision.up_to_date else compute(revision)
    terms = _terms(open_run(run), state)
    for owner, names, more in (("", BUREAUS, terms.memorandum), (state, (*DEPARTMENTS, "imbalance"), {})):
        words = {name: getattr(terms, name) for name in names} | more
        save_draft(actor=staff, revision=revision, state=owner, words=words)
    return freeze(actor=staff, run=run, state=state, terms=terms)


def file_rates(revision: Revision, staff: User) -> None:
    results, today = open_run(compute(revision)), timezone.localdate()
    outcomes = [
        Status.IN_REVIEW,
        Status.OBJECTION,
        Status.APPROVED,
        Status.MODIFIED,
        Status.DISAPPROVED,
        Status.WITHDRAWN,
    ]
    for state, outcome in zip(results.states, outcomes, strict=False):
        if revision.filings.filter(state=state).exists():
            continue
        filing = file_state(revision, state, staff)
        if outcome == Status.IN_REVIEW:
            continue
        fields = {
            "name": f"Demonstration reviewer, {state}",
            "role": Role.REVIEWER,
            "state": state,
            "password": staff.password,
        }
        reviewer = User.objects.get_or_create(username=f"reviewer-{state.lower()}", defaults=fields)[0]
        if outcome == Status.OBJECTION:
            review.draft_item(
                filing=filing,
                class_code=results.converted.order[1],
                factor="",
                text="Please show that this rate does not rest on one accident.",
            )
            review.draft_item(
                filing=filing, class_code="", factor="The rate level", text="Why two years, and not five?"
            )
            review.send_objection(
                actor=reviewer, filing=filing, text="", due=today + datetime.timedelta(14), version=1
            )
        else:
            changes = {"level": 0.97} if outcome == Status.MODIFIED else None
            review.dispose(
                actor=staff if outcome == Status.WITHDRAWN else reviewer,
                filing=filing,
                outcome=outcome,
                date=today,
                reasons="Made up for the demonstration.",
                version=1,
                changes=changes,
            )
