"""What the room sees: the class or the motion that the chair is on, in large type."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.idle import keep_awake
from ratecouncil.accounts.roles import Ability
from ratecouncil.audit.models import Area, Event
from ratecouncil.formats import exact, figure
from revisions.committee import board, effects, meetings
from revisions.committee.group import WHOLE, GroupSheet, SheetTerms
from revisions.committee.models import Decision, Motion
from revisions.committee.progress import credibility_in_words
from revisions.concealment.cells import for_members
from revisions.concealment.released import awaits_release
from revisions.exhibits.experience import CONCEALED
from revisions.pages.lookup import of_decisions
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results

ROWS_SHOWN = 5


def _class(results: Results, code: str) -> dict[str, Any]:
    row, places = GroupSheet(results, [code], SheetTerms()).rows[0], results.settings.pure_premium_places
    entries, state = board.entries(results, row.docket, NATIONAL), effects.shown_state(results, NATIONAL)
    return {
        "subject": f"{code} {row.description}",
        "entries": entries,
        "suggested": row.standing == "Suggested"
        and [
            figure(row.values[WHOLE], places),
            row.effect.rate_in(results.settings.rate_places),
            effects.change_in_words(row.effect.change),
        ],
        "rate_state": state,
        "effect": next((one.knock_on for one in entries if one.knock_on), ""),
        "by_state": row.beside[0] if row.varies and row.beside else "",
        "change_heading": effects.change_heading(results, NATIONAL),
        "poll": next((one.poll for one in entries if one.poll), None),
        "facts": {
            "Cases": CONCEALED if row.concealed else figure(row.cases),
            "Credibility": credibility_in_words(row.credibility, concealed=row.concealed),
            f"{effects.rate_word(results)} in force, {state}": exact(row.effect.in_force, 2),
            "Present pure premium": figure(row.present, places),
            "Indicated": figure(row.indicated, places),
        },
    }


def _motion(motion: Motion) -> dict[str, Any]:
    subject = board.subject(motion)
    rows = subject.brief.rows[:ROWS_SHOWN]
    return {
        "subject": str(motion),
        "blocks": [replace(subject.brief, rows=rows)],
        "more": len(subject.block.rows) - len(rows),
        "effect": subject.effect,
        "poll": board.Poll.on(motion) if motion.standing == "Open" else None,
    }


@allow(Ability.READ)
@of_decisions
def projector(request: Request, results: Results) -> HttpResponse:
    # The room sees it, whoever has signed in.
    revision, results = results.run.revision, for_members(results)
    meeting = meetings.sitting(revision)
    context: dict[str, Any] = {"title": "Projector", "meeting": meeting}
    if meeting:
        # Nobody touches the projector's machine, so the committee's work stands in for theirs.
        lately = timezone.now() - timedelta(minutes=2)
        last_heard = Event.objects.filter(area=Area.COMMITTEE).values_list("at", flat=True).last()
        if last_heard and last_heard > lately:
            keep_awake(request)
        context["last"] = (
            Decision.objects.filter(meeting=meeting).select_related("motion").order_by("pk").last()
        )
        if meeting.floor in results.converted.order and not awaits_release(revision):
            context |= _class(results, meeting.floor)
        elif motion := revision.motions.filter(number=meeting.on_motion or 0).first():
            context |= _motion(motion)
    return render(request, "committee/projector.html", context)
