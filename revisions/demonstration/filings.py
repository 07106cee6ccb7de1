"""Filings at each stage. The demonstration's reviewer has New York's."""

import datetime
from dataclasses import replace

from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Role
from revisions.filings import review
from revisions.filings.checklist import imbalances
from revisions.filings.documents import Terms
from revisions.filings.filing import freeze
from revisions.filings.models import Filing
from revisions.models import Revision
from revisions.runs.compute import compute
from revisions.runs.store import open_run
from revisions.worksheets import applying as worksheets
from revisions.worksheets.sheets import SHEETS

from .committee import Cast, carry_with_dissent, move_own_experience

Status = Filing.Status


def adopt_rates(revision: Revision, cast: Cast) -> None:
    worksheets.apply(
        actor=cast["staff"],
        revision=revision,
        sheet=SHEETS["rate-level"],
        name="two",
        reason="One year alone is too thin to key on.",
    )
    results = open_run(compute(revision))
    carry_with_dissent(
        move_own_experience(results, cast, results.converted.order, "Adopt each class's own experience"), cast
    )


def file_rates(revision: Revision, staff: User) -> None:
    run, today = compute(revision), timezone.localdate()
    results = open_run(run)
    terms = Terms(
        today.isoformat(),
        "The bureau files these rates, as adopted by its committee. All of the data is made up.",
        "Death and permanent total cases are few in one state, so their correction is limited.",
    )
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
        filing = freeze(
            actor=staff,
            run=run,
            state=state,
            terms=terms if imbalances(results, state) else replace(terms, imbalance=""),
        )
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
